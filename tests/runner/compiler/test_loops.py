import numpy as np
import pytest
from helpers import diagram, refusal, simulate
from pytest import approx
from scipy.optimize import brentq

from hybridsim.runner import check


def solved(value, **options):
    return simulate(f"blocks:\n  y: {{type: expression, value: '{value}'}}\nlog: [y]", **options)


def test_a_linear_vector_loop():
    result = solved("[[0, 2], [3, 1]] @ y + [1, t]")
    assert result["y"][-1] == approx(np.linalg.solve(np.eye(2) - [[0, 2], [3, 1]], [1, 1]))


@pytest.mark.parametrize("engine", ["native", "reference"])
@pytest.mark.parametrize(
    ("value", "residual"),
    [
        ("cos(y) + t", lambda y: np.cos(y) + 1 - y),
        ("y - atan(y - 5 - t)", lambda y: y - 6),  # an undamped Newton step overshoots for ever
        ("5 * t - 30 * clip(y, -0.1, 0.1)", lambda y: 5 - 30 * np.clip(y, -0.1, 0.1) - y),
        ("2 / y + t", lambda y: 2 / y + 1 - y),
        (
            "t + 1 - sqrt(y)",
            lambda y: 2 - np.sqrt(y) - y,
        ),  # its slope is infinite at the first guess
        ("3 if y > -1 else 0", lambda y: 3 - y),
    ],
)
def test_a_nonlinear_loop(value, residual, engine):
    assert solved(value, engine=engine)["y"][-1] == approx(brentq(residual, 0.01, 9), abs=1e-11)


def test_a_relay_is_not_taken_for_linear():
    assert "y -> y" in refusal("blocks: {y: {type: expression, value: 1 if y < 0.5 else 0}}")


def test_a_loop_that_is_singular_for_these_values_names_its_blocks_and_the_cures():
    message = refusal("""
    parameters: {gain: 1}
    blocks:
      a: {type: expression, value: gain * b + 1}
      b: {type: saturation, input: a}
    """)
    assert "a -> b -> a" in message
    assert "unit_delay" in message


def test_a_loop_that_loses_its_solution_ends_the_run_and_keeps_the_log():
    result = solved("y^2 + t / 2 + 0.002")
    assert result.status == "diverged"
    assert "y -> y" in result.reason
    assert result.time[-1] == approx(0.49)
    assert result["y"] == approx((1 - np.sqrt(0.992 - 2 * result.time)) / 2)


def test_a_zero_feedthrough_closes_no_loop():
    block = "{type: state_space, A: -1, B: 1, C: 1, D: 0, input: 1 - y}"
    assert check(diagram(f"blocks: {{y: {block}}}")).loops == []


def test_start_values_that_depend_on_one_another_are_solved():
    text = "blocks: {y: {type: actuator, bandwidth: 1, input: 4 - 3 * y}}\nlog: [y]"
    assert simulate(text)["y"] == approx(1)


def test_start_values_without_a_solution_say_so():
    message = refusal("blocks: {y: {type: actuator, bandwidth: 1, input: y + 1}}")
    assert "t = 0" in message
    assert "`initial`" in message
