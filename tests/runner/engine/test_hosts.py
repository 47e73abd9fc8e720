import numpy as np
import pytest
from helpers import diagram, simulate
from probe_hosts import install

from hybridsim.blocks.host import Abort, Finish
from hybridsim.runner import Simulation

LOOP = """
blocks:
  host: {type: probe, gain: -2, period: 50 ms, input: x}
  x: {type: integrator, initial: 1, input: host.output}
log: {x: x, matrix: host.matrix}
metrics: {last: final(x)}
requirements: {small: last < 0.2}
"""


def raising(error, when, time):
    def hook(call, t, _):
        if call == when and (t is None or t >= time - 1e-9):
            raise error

    return hook


@pytest.mark.parametrize("engine", ["native", "reference"])
def test_a_host_closes_a_sampled_loop_with_no_delay(monkeypatch, engine):
    calls = install(monkeypatch)
    result = simulate(LOOP, engine=engine)
    assert result["x"][::5] == pytest.approx(0.9 ** np.arange(21), rel=1e-13)
    assert [call for call, _, _ in calls] == ["step", "after"] * 21 + ["close"]
    assert [t for _, t, _ in calls[:-1:2]] == pytest.approx(0.05 * np.arange(21))
    assert calls[-1][2] == "passed"


def test_a_matrix_keeps_its_shape_in_the_diagram_and_in_the_record(monkeypatch):
    install(monkeypatch)
    result = simulate(LOOP)
    assert result["matrix"][7] - result["matrix"][7][0, 0] == pytest.approx(
        np.arange(6).reshape(2, 3)
    )
    assert np.array_equal(result.recorded["hosts/host/matrix"], result["matrix"][::5])


def test_hosts_run_in_the_order_of_their_wires_and_start_values_read_them(monkeypatch):
    install(monkeypatch)
    result = simulate("""
        blocks:
          a: {type: probe, gain: 3, input: z.output + late}
          z: {type: probe, gain: 2, input: 1 + t}
          late: {type: delay, time: 20 ms, initial: 0, input: t}
          x: {type: integrator, initial: a.output, input: 0}
        log: {a: a.output, x: x}
    """)
    assert result["a"] == pytest.approx(6 * (1 + result.time) + 3 * (result.time - 0.02).clip(0))
    assert result["x"][0] == 6


def test_a_start_that_is_valid_only_with_the_hosts_outputs_has_its_full_length(monkeypatch):
    install(monkeypatch)
    text = """
        blocks:
          host: {type: probe, direct: false}
          y: {type: expression, value: 1 + (1 - host.output) * y}
        log: [y]
    """
    counted = []
    simulate(text, progress=lambda _, done, total: counted.append((done, total)))
    assert counted[-1] == (100, 100)


@pytest.mark.parametrize(
    ("error", "when", "status", "reason", "samples"),
    [
        (Abort("no air"), "step", "aborted", "`host`: no air, at t = 0.5 s", 50),
        (KeyError("k"), "after", "aborted", "`host` raised KeyError: 'k', at t = 0.5 s", 51),
        (Finish("done"), "step", "failed", "`host`: done, at t = 0.5 s", 50),
    ],
)
def test_a_host_ends_the_run_and_the_log_is_kept(monkeypatch, error, when, status, reason, samples):
    calls = install(monkeypatch, raising(error, when, 0.5))
    result = simulate(LOOP, out="log.h5")
    assert (result.status, result.reason, len(result.time)) == (status, reason, samples)
    assert [given for call, _, given in calls if call == "close"] == [status]


def test_a_host_that_fails_to_close_costs_neither_the_log_nor_the_other_hosts(monkeypatch):
    calls = install(monkeypatch, raising(OSError("gone"), "close", 0))
    result = simulate("blocks: {a: {type: probe}, b: {type: probe}}\nlog: [a.output]", out="log.h5")
    assert result.status == "passed" and len(result.time) == 101
    assert len(result.warnings) == 2 == sum(call == "close" for call, _, _ in calls)


def test_a_diverging_tick_does_not_reach_the_host(monkeypatch):
    calls = install(monkeypatch)
    result = simulate("""
        blocks: {host: {type: probe, direct: false, input: sqrt(0.055 - t)}}
        log: {y: sqrt(0.055 - t)}
    """)
    assert result.status == "diverged" == calls[-1][2]
    assert [t for call, t, _ in calls if call == "after"][-1] == pytest.approx(0.05)


def test_a_stepped_simulation_does_not_pile_up_samples(monkeypatch):
    install(monkeypatch)
    simulation = Simulation(diagram(LOOP))
    simulation.step(100)
    assert len(simulation._machine.queues["hosts/host"].samples) == 1
