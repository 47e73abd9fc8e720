"""`compare` runs on the cores and in the lanes, and gives what single runs give."""

import _thread
import threading
from pathlib import Path

import numpy as np
import pytest
from helpers import diagram

from hybridsim.runner import InputError, Interrupted, compare, read_log, run
from hybridsim.runner.engine import logged_lanes
from hybridsim.runner.engine.native.interruptible import interruptibly
from hybridsim.runner.engine.native.target import vector_width

LOOP = """
    parameters: {gain: 2, lag: 20 ms, top: 1e9}
    log_period: 30 ms
    blocks:
      late: {type: delay, time: lag, input: x}
      noisy: {type: noise, std: 0.1}
      x: {type: integrator, input: noisy - gain * late, initial: [1, 2]}
    log: [x, noisy]
    metrics: {peak: "max(x[0])"}
    requirements: {low: peak < 2}
    stop_when: x[0] > top
"""


@pytest.fixture
def lane_runs(monkeypatch):
    """The number of runs in each use of the lanes, which short runs take too."""
    counts, real = [], logged_lanes.LoggedLanes.run

    def counting(self, machines, note):
        counts.append(len(machines))
        return real(self, machines, note)

    monkeypatch.setattr(logged_lanes, "_FEWEST_STEPS_SAVED", 1)
    monkeypatch.setattr(logged_lanes.LoggedLanes, "run", counting)
    return counts


@pytest.mark.parametrize("out", [None, "logs"])
def test_a_sweep_in_the_lanes_has_the_bits_of_single_runs_however_they_end(lane_runs, out):
    name = diagram(LOOP, duration="5 s")
    sweep = {"gain": [2, -3, -1e30], "lag": ["20 ms", "75 ms"], "top": [10, 1e308]}
    cases = compare(name, sweep=sweep, out=out).cases
    assert sum(lane_runs) >= 8 or vector_width() == 1
    endings = set()
    for case in cases:
        found, alone = case.reference, run(name, set=case.settings)
        found = read_log(found.path) if out else found
        assert (found.status, found.reason, found.steps) == (
            alone.status,
            alone.reason,
            alone.steps,
        )
        assert found.metrics == pytest.approx(alone.metrics, 0, 0, nan_ok=True)
        assert np.array_equal(found.time, alone.time)
        for signal in alone.signals:
            assert np.array_equal(found[signal], alone[signal], equal_nan=True)
        endings.add((found.status, bool(found.reason)))
    assert endings >= {("passed", False), ("failed", True), ("diverged", True)}


def test_a_wrong_point_is_refused_before_any_log_is_written():
    with pytest.raises(InputError, match="time"):
        compare(diagram(LOOP), sweep={"lag": ["20 ms", "30 ms", "-1 ms"]}, out="logs")
    assert not list(Path().glob("logs/*"))


@pytest.mark.parametrize("gains", [[2], [1, 2, 3]])
def test_ctrl_c_ends_the_runs_of_all_threads(gains):
    name = diagram(LOOP.replace("30 ms", "1e5 s"), duration="1e8 s")
    interrupts = iter([_thread.interrupt_main])
    with pytest.raises(Interrupted) as caught:
        compare(name, sweep={"gain": gains}, progress=lambda *_: next(interrupts, list)())
    assert caught.value.result.status == "interrupted"


def test_ctrl_c_does_not_wait_for_the_compiler():
    may_end = threading.Event()

    def compile_slowly():
        _thread.interrupt_main()
        assert may_end.wait(20)
        return b""

    with pytest.raises(KeyboardInterrupt):
        interruptibly(compile_slowly)
    (thread,) = (thread for thread in threading.enumerate() if "llvm" in thread.name)
    may_end.set()
    thread.join()
