from . import explicit

SOLVER = explicit([], [1], order=1)
