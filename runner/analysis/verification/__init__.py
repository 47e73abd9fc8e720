"""Published and independently computed figures, and how to recompute each."""
