"""Runs against the wall clock and the outside world, and repeats such runs from their logs."""
