"""Monte-Carlo campaigns: draws, their runs in vector lanes, the batch file and its summary."""
