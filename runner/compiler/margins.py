"""By how much a requirement is met, so that runs can be ranked from the worst."""

import math
from functools import reduce

import casadi as ca

from hybridsim.blocks.symbolic import Expr, dense, fold, minimum

from ..diagram.errors import InputError
from ..diagram.evaluate import Evaluator
from ..diagram.syntax import Term

_SIGNS = {"<": 1, "<=": 1, ">": -1, ">=": -1}


def margin(evaluator: Evaluator, term: Term) -> Expr:
    """For `a < b`, b − a. Of `and` the least margin counts, and of `or` the greatest.

    It is NaN where a requirement is not made of such comparisons of metrics and parameters.
    """
    operators = [token.text for token in term.value] if term.kind == "chain" else [""]
    if operators[0] in ("and", "or"):
        parts = (margin(evaluator, part) for part in term.parts)
        # A part with no margin, such as `captured == 1`, leaves the others to rank by.
        return reduce(ca.fmin if operators[0] == "and" else ca.fmax, parts)
    if not all(operator in _SIGNS for operator in operators):
        return dense(math.nan)
    try:
        sides = [evaluator.number(part).expr for part in term.parts]
    except InputError:
        return dense(math.nan)  # it reduces a signal in place
    gaps = (_SIGNS[o] * (b - a) for o, a, b in zip(operators, sides, sides[1:], strict=False))
    return reduce(minimum, (fold(minimum, gap) for gap in gaps))
