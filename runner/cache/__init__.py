"""What is kept on disk between commands, so that it need not be made again."""
