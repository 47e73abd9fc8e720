"""One command per file. Each parses its options, calls its verb and prints the result."""
