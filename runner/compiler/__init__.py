"""From a checked graph of blocks to the Functions `start`, `tick` and `finish`."""
