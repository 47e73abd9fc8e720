"""A six-axis emulation against MuJoCo, and the time of a cold build.

The subject is six_axis/: a six-joint rig that emulates a seven-joint flexible arm at one contact
point, with its controllers, a lagging actuator, metrics and a log in memory. The peer is MuJoCo's
RK4 step of the two bare mechanisms (see _mujoco.py). Both are in CPU time, without the build. They
take turns, and the best of each counts. The shipped studies are measured in the same way.

A cold build is `seconds.build` of a new process with an empty cache: from reading the diagram to
the first step. It is given over the wall time of `python -c "import numpy, h5py, yaml"`.
"""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable

from _measure import BARE_IMPORTS, HERE, HYBRIDSIM, best_of, show, wall_seconds
from _mujoco import mujoco_step

from hybridsim.runner.diagram.load import load
from hybridsim.runner.engine.machine import Machine
from hybridsim.runner.running.recorder import prepare, record

SCHEMES = ("ode", "dae")
STEP_TARGETS = {"six_axis/ode": "≤ 0.22", "six_axis/dae": "≤ 0.35"}
STUDIES = [f"{study}/{scheme}" for study in ("oru_insertion", "docking") for scheme in SCHEMES]


def step_seconds(diagram: str) -> Callable[[], float]:
    built = prepare(load(diagram), "native", False)

    def measure() -> float:
        machine = Machine(built.program, built.kernel)
        began = time.process_time()
        result = record(machine, None)
        seconds = time.process_time() - began
        if result.status != "passed":
            raise SystemExit(f"{diagram}: {result.status} {result.reason}")
        return seconds / result.steps

    return measure


def cold_build_seconds(diagram: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [*HYBRIDSIM, "run", diagram, "--set", "duration=0", "--json"],
            capture_output=True,
            cwd=folder,
            env=os.environ | {"HYBRIDSIM_CACHE": folder},
        )
    return float(json.loads(done.stdout)["seconds"]["build"])


def main() -> None:
    peer = mujoco_step()
    subjects = {f"six_axis/{scheme}": str(HERE / "six_axis" / scheme) for scheme in SCHEMES}
    for name in [*subjects, *STUDIES]:
        ours, theirs = best_of(5, step_seconds(subjects.get(name, name)), peer)
        detail = f"{ours * 1e6:.2f} µs against {theirs * 1e6:.2f} µs"
        show(f"{name}: a step / MuJoCo's", ours / theirs, STEP_TARGETS.get(name, "none"), detail)
    for name in STUDIES:
        ours, theirs = best_of(
            3, lambda name=name: cold_build_seconds(name), lambda: wall_seconds(BARE_IMPORTS)
        )
        detail = f"{ours:.2f} s against {theirs:.3f} s"
        show(f"{name}: a cold build / bare imports", ours / theirs, "≤ 12", detail)


if __name__ == "__main__":
    main()
