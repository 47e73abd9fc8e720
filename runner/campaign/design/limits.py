"""Bounds on a campaign, far above real use."""

RUNS = 100_000_000
VARIED_NUMBERS = 10_000  # in one draw, counting each element of a vector
DIAGRAMS = 100
JOBS = 4096
