import signal

import h5py
import numpy as np
import pytest
from helpers import cli, simulate
from probe_hosts import install

from hybridsim.blocks.host import Abort, Finish
from hybridsim.runner import Interrupted, read_log, replay

CHANCE = """
log_period: 70 ms
blocks:
  inner:
    type: subsystem
    blocks: {host: {type: probe, period: 30 ms}}
    outputs: {matrix: host.matrix}
  x: {type: integrator, input: inner.matrix}
log: [x]
metrics: {top: max(x)}
"""


def repeated(calls, live):
    calls.clear()
    again = replay("live.h5", out="again.h5")
    assert calls == []  # nothing was opened
    assert (again.steps, again.metrics) == (live.steps, pytest.approx(live.metrics, 0, 0, True))
    assert np.array_equal(again["x"], live["x"]) and np.array_equal(again.time, live.time)
    assert np.array_equal(replay("again.h5")["x"], live["x"])
    return again


@pytest.mark.parametrize(
    ("error", "when", "time"),
    [
        (None, "", 0),
        (Abort("no"), "step", 0),
        (Abort("no"), "step", 40),
        (Abort("no"), "after", 40),
        (Finish("so"), "step", 40),
        (Abort("no"), "after", 45),  # in the last tick
    ],
)
def test_a_live_run_is_repeated_to_the_bit_and_ends_alike(monkeypatch, error, when, time):
    def hook(call, t, _):
        if call == when and t >= time - 1e-9:
            raise error

    calls = install(monkeypatch, hook)
    live = simulate(CHANCE, duration="45 s", out="live.h5")
    again = repeated(calls, live)
    assert (again.status, again.reason) == (live.status, live.reason)
    for name, samples in read_log("live.h5").recorded.items():
        assert np.array_equal(samples, live.recorded[name])


def test_an_interrupted_run_is_repeated_as_far_as_it_got(monkeypatch):
    def hook(call, t, _):
        if call == "after" and t > 0.5:
            signal.raise_signal(signal.SIGINT)

    calls = install(monkeypatch, hook)
    with pytest.raises(Interrupted) as caught:
        simulate(CHANCE, out="live.h5")
    again = repeated(calls, caught.value.result)
    assert again.status == "aborted" and "the run was interrupted at t = 0.51 s" in again.reason


@pytest.mark.parametrize("stored", [None, np.zeros((34, 6)), np.zeros((34, 2, 3), "S3")])
def test_a_damaged_record_is_refused(monkeypatch, stored):
    install(monkeypatch)
    simulate(CHANCE, out="live.h5")
    with h5py.File("live.h5", "r+") as file:
        del file["hosts/inner.host/matrix"]
        if stored is not None:
            file["hosts/inner.host/matrix"] = stored
    outcome = cli("replay", "live.h5")
    assert outcome.code == 2 and "is damaged" in outcome.err
