"""A busy machine can only make ticks later, so nothing here asks for promptness."""

import os
import threading
import time

import h5py
import numpy as np
import pytest
from helpers import cli, diagram, simulate
from probe_hosts import install

from hybridsim.runner import read_log
from hybridsim.runner.log.run_file import RunFile
from hybridsim.runner.running import pacing
from hybridsim.runner.running.timing import DurationHistogram

PROBED = """
blocks:
  host: {type: probe}
  plan: {type: sequence, phases: {near: {output: 1, duration: 50 ms}, far: {output: 2}}}
  x: {type: integrator, input: plan.value - x}
log: {x: x, phase: plan.phase}
metrics: {top: max(x)}
"""


class MadeUpTime:
    """Stands in for the `time` module. Each look at it takes a microsecond."""

    now = 1000.0

    def perf_counter(self):
        self.now += 1e-6
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def stalled(monkeypatch):
    """Runs 10 ms ticks that take 1 ms, but 35 ms at t = 0.05 s. Gives their starts too."""
    clock, starts = MadeUpTime(), []
    monkeypatch.setattr(pacing, "time", clock)
    monkeypatch.setattr("hybridsim.runner.engine.machine.time", clock)

    def hook(call, t, _):
        if call == "step" and t > 0:
            starts.append(clock.now)
            clock.sleep(0.035 if round(t, 6) == 0.05 else 0.001)

    def running(**options):
        install(monkeypatch, hook)
        result = simulate(PROBED, duration="0.12 s", realtime=True, **options)
        return result, 10 + 1e3 * (np.array(starts) - starts[0])

    return running


def test_deadlines_are_absolute_so_late_ticks_catch_up(stalled):
    result, starts = stalled()
    assert starts == pytest.approx([10, 20, 30, 40, 50, 85, 86, 87, 90, 100, 110, 120], abs=0.05)
    lateness, compute = (1e3 * result.recorded[f"timing/{n}"] for n in ("lateness", "compute"))
    assert lateness == pytest.approx([0] * 6 + [25, 16, 7] + [0] * 4, abs=0.05)
    assert compute == pytest.approx([0, 1, 1, 1, 1, 35] + [1] * 7, abs=0.05)
    assert result.timing["overruns"] == 3
    summary = [result.timing[key] for key in ("compute_median", "compute_worst", "lateness_p99")]
    assert summary == pytest.approx([1e-3, 35e-3, 25e-3], rel=0.01)


def test_an_overrun_can_let_the_deadlines_slip(stalled):
    result, starts = stalled(overrun="slip")
    assert starts[4:8] == pytest.approx([50, 85, 95, 105], abs=0.05)
    assert result.timing["overruns"] == 1


def test_an_overrun_can_abort(stalled):
    result, _ = stalled(overrun="abort")
    assert (result.status, result.steps) == ("aborted", 5)
    assert result.reason == "a tick ended 25 ms after the next was due, at t = 0.05 s"


def test_a_paced_run_takes_its_time_and_gives_the_same_numbers(monkeypatch):
    install(monkeypatch)
    readings = []
    paced = simulate(PROBED, "1 ms", "0.3 s", realtime=True, out="log.h5", watch=readings.append)
    plain = simulate(PROBED, "1 ms", "0.3 s")
    assert paced.seconds["run"] >= 0.3
    assert np.array_equal(paced["x"], plain["x"]) and paced.metrics == plain.metrics
    assert (readings[-1].time, readings[-1].signals) == (0.3, {"x": plain["x"][-1], "phase": "far"})
    with h5py.File("log.h5") as file:
        for name in ("compute", "lateness"):
            stored = file[f"timing/{name}"][:]
            assert len(stored) == 301 and stored.max() == paced.timing[f"{name}_worst"]
    assert read_log("log.h5").timing == paced.timing


def test_a_stalled_disk_and_a_stalled_terminal_hold_up_no_tick(monkeypatch):
    ended, threads = threading.Event(), set()

    def hook(call, t, _):
        if call == "after":
            threads.add(threading.current_thread())
        if call == "close":
            ended.set()

    def stall(*_):
        assert ended.wait(60) and threading.current_thread() not in threads

    install(monkeypatch, hook)
    append = RunFile.append
    monkeypatch.setattr(RunFile, "append", lambda *given: (stall(), append(*given)))
    result = simulate(PROBED, duration="0.7 s", realtime=True, out="log.h5", watch=stall)
    assert np.array_equal(result["x"], simulate(PROBED, duration="0.7 s")["x"])


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="it has no such calls")
@pytest.mark.parametrize("allowed", [True, False])
def test_priority_and_pinning_are_used_where_allowed_and_end_with_the_run(monkeypatch, allowed):
    def standing():
        return os.sched_getaffinity(0), os.sched_getparam(0).sched_priority

    def refuse(*_):
        raise PermissionError

    if not allowed:
        monkeypatch.setattr(os, "sched_setscheduler", refuse)
        monkeypatch.setattr(os, "sched_setaffinity", refuse)
    before, seen = standing(), []
    install(monkeypatch, lambda *_: seen.append(standing()))
    timing = simulate(PROBED, duration="20 ms", realtime=True, core=min(before[0])).timing
    assert seen[-1] == (({min(before[0])}, timing["priority"]) if allowed else before)
    assert timing["core"] == (min(before[0]) if allowed else -1) and standing() == before


def test_percentiles_agree_with_numpy():
    seconds, spread = np.random.default_rng(1).lognormal(-9, 2, 20_000), DurationHistogram()
    for part in np.split(seconds, 20):
        spread.add(part)
    for percent in (50, 99):
        exact = np.percentile(seconds, percent, method="inverted_cdf")
        assert spread.percentile(percent) == pytest.approx(exact, rel=1e-3)


def test_the_command_prints_the_timing_and_a_read_out(monkeypatch):
    install(monkeypatch)
    monkeypatch.setattr("hybridsim.runner.cli.live._LINE_SECONDS", 0)
    began = time.monotonic()
    outcome = cli("run", diagram(PROBED, duration="0.2 s"), "--realtime", "--show", "phase")
    assert outcome.code == 0 and time.monotonic() - began > 0.2
    assert all(word in outcome.out for word in ("median", "99%", "worst", "lateness", "Overruns"))
    assert "0.2 s | phase far" in outcome.err and " x " not in outcome.err


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--overrun", "abort"], "--realtime"), (["--realtime", "--show", "phaze"], "`phase`")],
)
def test_bad_options_are_refused(monkeypatch, options, message):
    install(monkeypatch)
    outcome = cli("run", diagram(PROBED), *options)
    assert outcome.code == 2 and message in outcome.err
