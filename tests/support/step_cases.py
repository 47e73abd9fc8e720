"""Random springs, walls, frictions and stiff lags, with their true metrics.

Each maker takes a generator and the step, and gives the values of its diagram's parameters and the
metrics of the exact motion. The fastest time scale ranges from 1,000 steps to a fraction of one.
"""

import numpy as np
from scipy.integrate import solve_ivp

STEPS = 400

SPRING = """
    parameters: {w: 1, zeta: 0.1}
    blocks:
      x: {type: integrator, input: v, initial: 1}
      v: {type: integrator, input: -w^2 * x - 2 * zeta * w * v}
    metrics: {swing: "max(abs(x), when=t > HALF)", fastest: max(abs(v)), last: final(x)}
"""
WALL = """
    parameters: {w: 1, zeta: 0.1, gap: 1}
    blocks:
      x: {type: integrator, input: v, initial: -gap}
      v: {type: integrator, input: -force, initial: 1}
      force: {type: expression, value: "(x > 0) * max(0, w^2 * x + 2 * zeta * w * v)"}
    metrics: {peak: max(force), rebound: final(v)}
"""
FRICTION = """
    parameters: {push: 0.5, slip: 1, speed: 1}
    blocks:
      x: {type: integrator, input: v}
      v: {type: integrator, input: push - drag, initial: speed}
      drag: {type: expression, value: tanh(v / slip)}
    metrics: {travel: final(x), held: final(drag)}
"""
LAG = """
    parameters: {w: 1, drive: 1}
    blocks:
      y: {type: integrator, input: w * (cos(drive * t) - y)}
    metrics: {peak: max(y), late: "max(y, when=t > HALF)", area: integral(y^2)}
"""


def _spread(random, least, most):
    return float(np.exp(random.uniform(np.log(least), np.log(most))))


def _times(step):
    """Dense enough to find each peak, the early ones too."""
    end = STEPS * step
    return np.union1d(np.linspace(0, end, 40 * STEPS + 1), np.geomspace(1e-7 * end, end, 500))


def _ringing(w, zeta, t):
    """The motion of a damped spring that starts at 0 with a speed of 1, and its speed."""
    root = w * complex(-zeta, np.sqrt(1 - zeta**2))
    wave = np.exp(root * t) / root.imag
    return wave.imag, (root * wave).imag


def spring(random, step):
    w, t = _spread(random, 3e-3, 5) / step, _times(step)
    zeta = min(0.5, _spread(random, 1e-2, 3) / (w * t[-1]))  # so that some motion is left
    kicked, speed = _ringing(w, zeta, t)
    x = speed + 2 * zeta * w * kicked
    swing, fastest = np.abs(x[t > t[-1] / 2]).max(), w**2 * np.abs(kicked).max()
    return {"w": w, "zeta": zeta}, {"swing": swing, "fastest": fastest, "last": x[-1]}


def wall(random, step):
    w, zeta = _spread(random, 0.012, 30) / step, _spread(random, 1e-3, 0.4)
    x, v = _ringing(w, zeta, np.linspace(0, 1.2 * np.pi / w, 20_000))
    force = w**2 * x + 2 * zeta * w * v
    parting = np.argmax(force < 0)
    values = {"w": w, "zeta": zeta, "gap": random.uniform(5, 50) * step}
    return values, {"peak": force[:parting].max(), "rebound": v[parting]}


def friction(random, step):
    push, slip, end = random.uniform(0.1, 0.8), step / _spread(random, 0.02, 300), STEPS * step
    speed = random.uniform(0.05, 0.6) * (1 - push) * end

    def rates(t, state):
        return state[1], push - np.tanh(state[1] / slip)

    x, v = solve_ivp(rates, (0, end), [0, speed], "LSODA", rtol=1e-9, atol=1e-8 * slip * step).y
    values = {"push": push, "slip": slip, "speed": speed}
    return values, {"travel": x[-1], "held": np.tanh(v[-1] / slip)}


def lag(random, step):
    w, drive, t = _spread(random, 0.01, 1000) / step, _spread(random, 0.04, 1) / step, _times(step)
    steady = w / complex(w, drive)
    y = (steady * np.exp(1j * drive * t)).real - steady.real * np.exp(-w * t)
    metrics = {"peak": y.max(), "late": y[t > t[-1] / 2].max(), "area": np.trapezoid(y**2, t)}
    return {"w": w, "drive": drive}, metrics


KINDS = {spring: SPRING, wall: WALL, friction: FRICTION, lag: LAG}


def cases(seed, solvers, count):
    """The text of a diagram for each kind and solver, at a random step, with `count` cases."""
    random = np.random.default_rng(seed)
    for make, text in KINDS.items():
        for solver in solvers:
            step = float(f"{_spread(random, 1e-5, 0.1):.2g}")
            lines = [line[4:] for line in text.replace("HALF", repr(STEPS * step / 2)).splitlines()]
            lines += [f"solver: {solver}", f"step: {step}", f"duration: {STEPS * step:.6g}"]
            drawn = [make(random, step) for _ in range(count)]
            yield f"{make.__name__}_{solver}", "\n".join(lines), drawn


def largest_error(metrics, truth):
    errors = [abs(metrics[name] / value - 1) for name, value in truth.items()]
    return np.max(np.nan_to_num(errors, nan=np.inf))
