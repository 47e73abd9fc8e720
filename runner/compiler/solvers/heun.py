from . import explicit

SOLVER = explicit([[1]], [1 / 2, 1 / 2], order=2)
