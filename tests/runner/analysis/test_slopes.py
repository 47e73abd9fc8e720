"""The Jacobian is the same before and after it is expanded."""

import casadi as ca
import numpy as np
import pytest

from hybridsim.runner.analysis.linear.slopes import Slopes


def test_slopes_follow_the_closed_form_also_beside_a_branch_that_has_none():
    x, k, unused = ca.SX.sym("x", 3), ca.SX.sym("k"), ca.SX.sym("unused", 2)
    values = ca.vertcat(k * x[0] * ca.sin(x[2]), ca.if_else(x[0] > 0, ca.sqrt(x[0]), x[0]))
    slopes = Slopes(ca.Function("f", [x, unused, k], [values]), [0, 2], may_expand=True)
    by_column = slopes._evaluate
    for a, b, c in np.random.default_rng(0).normal(size=(40, 3)):
        wanted = [2 * np.sin(c), 0.5 / np.sqrt(a) if a > 0 else 1, 2 * a * np.cos(c), 0]
        assert slopes(np.array([a, b, c]), np.zeros(2), 2.0)[0] == pytest.approx(wanted, 1e-14)
    assert slopes._evaluate is not by_column
