"""What it costs to judge the step of a sound run, alone and in the lanes.

Each diagram is built with and without the estimate of its error. The judged time also has the look
at that estimate afterwards. Both are CPU times of the stepping alone, with no file, and each is the
best of several turns.
"""

import threading
import time
from collections.abc import Callable

import numpy as np
from _measure import HERE, best_of, show

from hybridsim.runner.compiler.program import Program
from hybridsim.runner.diagram.load import load
from hybridsim.runner.engine import noise
from hybridsim.runner.engine.accuracy import suspects
from hybridsim.runner.engine.build import Build
from hybridsim.runner.engine.memory import Rows
from hybridsim.runner.engine.native.lane_memory import Starts

CASES = {
    "loop.yaml": (HERE / "loop.yaml", {"duration": 100}),
    "flexible_joint/dae": ("flexible_joint/dae", {"duration": 20}),
    "docking/dae": ("docking/dae", {"duration": 2}),
}
ROWS = 4096


def alone(build: Build, judged: bool) -> Callable[[], float]:
    rows, every = Rows(build.program, ROWS + 2), build.diagram.log_every

    def seconds() -> float:
        machine = build.machine()
        began = time.process_time()
        while machine.status == "running":
            rows.count = 0
            machine.advance(rows, ROWS, every)
        if judged:
            assert not suspects(build.repeats(), machine.memory.state[None], build.values[None])
        return time.process_time() - began

    return seconds


def in_lanes(build: Build, judged: bool) -> Callable[[], float]:
    program, runs = build.program, np.arange(build.lanes)
    values = np.repeat(build.values[None], len(runs), axis=0)
    keys = noise.stream_keys(program.streams, build.diagram.seed, runs)
    inputs = values, noise.uniforms(keys, 0), np.empty((len(runs), 0))
    state, constants, delays, *_ = build.start(*inputs)
    kernel, starts = build.lane_kernel(build.lanes, []), Starts(state, constants, keys, delays)

    def seconds() -> float:
        began = time.process_time()
        states, _ = kernel.run(starts, lambda *_: True, None, threading.Event())
        if judged:
            assert not suspects(build.repeats(), states, values).any()
        return time.process_time() - began

    return seconds


def main() -> None:
    for name, (diagram, changes) in CASES.items():
        builds = {j: Build(Program(load(diagram, changes), judged=j)) for j in (True, False)}
        for where, stepping in (("alone", alone), ("in the lanes", in_lanes)):
            judged, plain = best_of(30, *(stepping(build, j) for j, build in builds.items()))
            detail = f"{judged * 1e3:.1f} / {plain * 1e3:.1f} ms"
            show(f"judged / not, {name}, {where}", judged / plain, "<= 1.1", detail)


if __name__ == "__main__":
    main()
