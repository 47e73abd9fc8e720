"""Constants, timing and the JSON line shared by the peer scripts.

Import this first: it takes this directory off sys.path, so that pathsim.py
does not shadow the package pathsim.
"""

import json
import os
import sys
import time
from collections.abc import Callable
from typing import Any

HERE = os.path.dirname(os.path.abspath(__file__))
sys.path[:] = [p for p in sys.path if os.path.abspath(p or ".") != HERE]
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")
os.environ.setdefault("MPLBACKEND", "Agg")

MS1, MS2, K, Z, CS, L = 0.05, 0.1, 3.0, 0.1, 0.05, 0.3
MR, CR, W = 0.05, 0.022, 0.5
DT = 1e-3
STEPS = int(os.environ.get("STEPS", 10_000))
REPEATS = int(os.environ.get("REPEATS", 3))
T_END = STEPS * DT


# The eight algebraic blocks. With seven integrators they make the diagram.
def coupling(q1: float, v1: float, q2: float, v2: float) -> float:
    return K * (q2 - q1) + Z * (v2 - v1)


def link_acc(tj: float, f: float) -> float:
    return (tj + f * L) / MS1


def motor_acc(tj: float, v2: float, taus: float) -> float:
    return (-tj - CS * v2 + taus) / MS2


def rate_ctrl(f: float, v2: float) -> float:
    return 2.0 * ((0.2 + 0.1 * f) - v2)


def make_nonlinear(cos: Any, wall_select: Any) -> tuple:
    """The three blocks that need a cosine or a branch, for one array library."""

    def wall(qr: float, vr: float) -> float:
        pen = L * qr - 0.06
        return wall_select(pen, 2000 * pen + 5 * L * vr)

    def robot_acc(qr: float, vr: float, taur: float, f: float) -> float:
        return (taur + f * L - CR * vr - W * cos(qr)) / MR

    def law(qr: float, vr: float, f: float, a1: float, q1: float, v1: float) -> float:
        return CR * vr + W * cos(qr) - f * L + MR * (a1 - 20 * (vr - v1) - 100 * (qr - q1))

    return wall, robot_acc, law


def actuator_rate(tauc: float, taur: float) -> float:
    return 200 * (tauc - taur)


def diagram(cos: Any = None, wall_select: Any = None) -> tuple[dict, dict]:
    """Return ({output: (function, inputs)}, {state: (its rate, initial value)})."""
    import math

    wall, robot_acc, law = make_nonlinear(
        cos or math.cos, wall_select or (lambda pen, push: -max(0.0, push) if pen > 0 else 0.0)
    )
    functions = {
        "f": (wall, ["qr", "vr"]),
        "tj": (coupling, ["q1", "v1", "q2", "v2"]),
        "taus": (rate_ctrl, ["f", "v2"]),
        "a1": (link_acc, ["tj", "f"]),
        "a2": (motor_acc, ["tj", "v2", "taus"]),
        "ar": (robot_acc, ["qr", "vr", "taur", "f"]),
        "tauc": (law, ["qr", "vr", "f", "a1", "q1", "v1"]),
        "dtaur": (actuator_rate, ["tauc", "taur"]),
    }
    integrators = {
        "q1": ("v1", 0.0),
        "v1": ("a1", 0.0),
        "q2": ("v2", 0.0),
        "v2": ("a2", 0.0),
        "qr": ("vr", 0.0),
        "vr": ("ar", 0.0),
        "taur": ("dtaur", 0.5),
    }
    return functions, integrators


def scipy_rk4() -> type:
    """Classical fixed-step RK4 as a solve_ivp method, for peers that have none."""
    import numpy as np
    from scipy.integrate import DenseOutput, OdeSolver

    class Chord(DenseOutput):
        def __init__(self, t0: float, t1: float, y0: Any, y1: Any) -> None:
            super().__init__(t0, t1)
            self.y0, self.y1 = y0, y1

        def _call_impl(self, t: Any) -> Any:
            s = (t - self.t_old) / (self.t - self.t_old)
            return np.multiply.outer(self.y0, 1 - s) + np.multiply.outer(self.y1, s)

    class RK4(OdeSolver):
        def __init__(
            self,
            fun: Callable,
            t0: float,
            y0: Any,
            t_bound: float,
            vectorized: bool = False,
            **_: Any,
        ) -> None:
            super().__init__(fun, t0, y0, t_bound, vectorized)
            self.k = round(t0 / DT)

        def _step_impl(self) -> tuple[bool, None]:
            t, y = self.t, self.y
            k1 = self.fun(t, y)
            k2 = self.fun(t + DT / 2, y + DT / 2 * k1)
            k3 = self.fun(t + DT / 2, y + DT / 2 * k2)
            k4 = self.fun(t + DT, y + DT * k3)
            self.y_old, self.y = y, y + DT / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
            self.k += 1
            self.t = min(self.k * DT, self.t_bound)
            return True, None

        def _dense_output_impl(self) -> Any:
            return Chord(self.t_old, self.t, self.y_old, self.y)

    return RK4


def measure(peer: str, build: Callable, run: Callable, **extra: Any) -> None:
    """Time run(build()) in CPU seconds. run returns the logs of qr and f.

    setup_s is all CPU time up to the first timed run: interpreter start,
    imports and build (and JIT where build warms it up).
    """
    import_s = time.process_time()
    times, setup_s = [], None
    for _ in range(REPEATS):
        model = build()
        start = time.process_time()
        setup_s = setup_s or start
        qr, f = run(model)
        times.append(time.process_time() - start)
    if os.environ.get("TRACE"):
        with open(os.path.join(os.environ["TRACE"], peer + ".txt"), "w") as out:
            out.writelines(f"{float(a)!r} {float(b)!r}\n" for a, b in zip(qr, f, strict=True))
    print(
        json.dumps(
            {
                "peer": peer,
                "us_per_step": round(min(times) / STEPS * 1e6, 3),
                "setup_s": round(setup_s, 3),
                "qr_end": float(qr[-1]),
                "f_end": float(f[-1]),
                "import_s": round(import_s, 3),
                "f_min": float(min(f)),
                "samples": len(qr),
                "us_all": [round(t / STEPS * 1e6, 2) for t in times],
                **extra,
            }
        )
    )
