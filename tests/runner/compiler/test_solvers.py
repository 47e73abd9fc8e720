import numpy as np
import pytest
from helpers import simulate
from pytest import approx
from scipy.integrate import solve_ivp

PENDULUM = """
blocks:
  speed: {type: integrator, input: cos(3 * t) - 4 * sin(angle)}
  angle: {type: integrator, input: speed, initial: 1}
log: [angle]
"""
# x' = −x(t − 1) with x = 1 until t = 0, whose solution is a polynomial in each second.
DELAYED = """
blocks:
  late: {type: delay, time: 1, initial: 1, input: x}
  x: {type: integrator, input: -late, initial: 1}
log: [x]
"""
ORDERS = [("euler", 1), ("heun", 2), ("rk4", 4), ("rosenbrock", 2)]


def fitted_order(text, name, solver, duration, exact, steps):
    runs = [simulate(text, step=step, duration=duration, set={"solver": solver}) for step in steps]
    return np.polyfit(np.log(steps), np.log([abs(r[name][-1] - exact) for r in runs]), 1)[0]


@pytest.mark.parametrize(("solver", "order"), ORDERS)
def test_order_of_convergence(solver, order):
    def rates(t, x):
        return [x[1], np.cos(3 * t) - 4 * np.sin(x[0])]

    exact = solve_ivp(rates, (0, 1), [1, 0], "DOP853", rtol=1e-13, atol=1e-14).y[0, -1]
    fitted = fitted_order(PENDULUM, "angle", solver, 1, exact, [0.01, 0.005, 0.0025])
    assert fitted == approx(order, abs=0.1)


@pytest.mark.parametrize(("solver", "order"), ORDERS[:3])
def test_a_delay_keeps_the_order(solver, order):
    exact = sum((-1) ** n * (7 - n) ** n / np.prod(np.arange(1, n + 1)) for n in range(7))
    fitted = fitted_order(DELAYED, "x", solver, 6, exact, [0.02, 0.01, 0.005])
    assert fitted == approx(order, abs=0.1)


def test_rosenbrock_follows_a_mode_far_too_fast_for_the_step():
    text = "blocks: {x: {type: integrator, input: 1e6 * (cos(t) - x) - sin(t)}}\nlog: [x]"
    assert simulate(text).status == "diverged"
    result = simulate(text, set={"solver": "rosenbrock"})
    assert result["x"][3:] == approx(np.cos(result.time[3:]), abs=1e-4)


def test_rosenbrock_leaves_a_point_of_infinite_slope():
    """An empty tank fills while it drains through an orifice: t = −2 (√x + ln(1 − √x))."""
    text = "blocks: {x: {type: integrator, input: 1 - sqrt(x)}}\nlog: [x]\nsolver: rosenbrock"
    result = simulate(text)
    root = np.sqrt(result["x"])
    assert -2 * (root + np.log(1 - root)) == approx(result.time, abs=1e-3)
