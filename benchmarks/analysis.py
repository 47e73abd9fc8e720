"""The cost of a stability map beside simulating its points, and of a long delay beside a short one.

Map: one call of `analyze` for 50 x 50 values of `inertia_ratio` and `omega_p` in
flexible_joint/dae, with its build, its one run and its advice. The peer is `run` with the reference
engine. Five points along the map's diagonal are run, and their mean time is taken 100 times.

Delay: one call of `analyze` on a loop whose delay is 1 step or 1,000 steps long, with the same
loop gain times delay. The loop is continuous, sampled at every step, or the six-axis insertion
with a delay in its actuator. The same is then timed for one verdict alone, without build and run.

Times are CPU times in one process, after a first call that loads the libraries.
"""

import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from _measure import best_of, show

from hybridsim.runner import analyze, run
from hybridsim.runner.analysis.operating.analyzer import Analyzer
from hybridsim.runner.diagram.load import load

RANGES = [("inertia_ratio", 0.5, 8), ("omega_p", 2, 30)]
LOOP = """
step: 1 ms
duration: 2 s
parameters: {lag: 1 ms, sampling: 0 s, gain: 0.5 / lag}
blocks:
  x: {type: integrator, input: gain * (1 - late)}
  late: {type: sensor, period: sampling, delay: lag, input: x}
"""


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def stability_map() -> None:
    name = "flexible_joint/dae"
    mapped = cpu_seconds(lambda: analyze(name, map=RANGES, points=50))
    diagonal = np.linspace(*np.array([ends for _, *ends in RANGES]).T, 5)
    changes = [dict(zip((r[0] for r in RANGES), point, strict=True)) for point in diagonal]
    runs = [cpu_seconds(partial(run, name, set=values, engine="reference")) for values in changes]
    simulated = 100 * float(np.mean(runs))
    detail = f"{mapped:.2f} s against {simulated:.0f} s"
    show("50 x 50 map / 100 reference runs", mapped / simulated, "< 1", detail)


def delay(what: str, name: str, short: dict, long: dict, repeats: int) -> None:
    analyzers = [Analyzer(load(name, changes)) for changes in (short, long)]
    for part, works in (
        ("analyze", [partial(analyze, name, set=changes) for changes in (short, long)]),
        ("verdict", [partial(analyzer.stability, {}) for analyzer in analyzers]),
    ):
        one, thousand = best_of(repeats, *(partial(cpu_seconds, work) for work in works))
        detail = f"{1e3 * thousand:.3g} ms against {1e3 * one:.3g} ms"
        show(f"1,000 steps of delay / 1, {what}, {part}", thousand / one, "<< 1000", detail)


def main() -> None:
    analyze("contact_stability")
    stability_map()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "loop.yaml"
        path.write_text(LOOP, encoding="utf-8")
        for what, sampling in (("continuous", 0), ("sampled", 0.001)):
            short, long = ({"lag": lag, "sampling": sampling} for lag in (0.001, 1))
            delay(what, str(path), short, long, 5)
    fine = {"step": 1e-5, "duration": 0.01, "log_period": 1e-3, "approach_speed": 0}
    short, long = (fine | {"blocks.motor.delay": lag} for lag in (1e-5, 1e-2))
    delay("six axes", "oru_insertion/ode", short, long, 1)


if __name__ == "__main__":
    main()
