"""Skipping an iteration's idle rounds changes no bit."""

import casadi as ca
import numpy as np
import pytest

from hybridsim.blocks.symbolic import iterate, stack
from hybridsim.runner.compiler.skipping import with_skipping


def square_root():
    x = ca.SX.sym("x")
    root = iterate(lambda r: (r + x / r) / 2, lambda r: ca.fabs(r**2 - x) > 1e-12 * x, x, 6)
    return ca.Function("root", [x], [root, stack([-ca.sin(root), 2, x])])


def test_it_gives_the_same_bits_after_any_number_of_rounds():
    plain = square_root()
    skipping = ca.Function.deserialize(with_skipping(plain).serialize())
    assert any(f.class_name() == "Switch" for f in skipping.find_functions())
    assert float(skipping(49)[0]) == pytest.approx(7)
    for x in (1, 0, -0.0, -3, np.nan, np.inf, *10 ** np.random.default_rng(0).uniform(-30, 30, 50)):
        for found, wanted in zip(skipping(x), plain(x), strict=True):
            assert found.full().tobytes() == wanted.full().tobytes()


def test_a_function_without_an_iteration_is_not_copied():
    x = ca.SX.sym("x")
    function = ca.Function("double", [x], [2 * x])
    assert with_skipping(function) is function
