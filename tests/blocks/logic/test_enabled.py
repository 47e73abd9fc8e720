"""`enabled`, and the rule that a new name never takes an old diagram's meaning away."""

import numpy as np
import pytest
from helpers import ROOT, refusal, simulate, write
from pytest import approx

from hybridsim.blocks import registry
from hybridsim.runner import load_plugin

T = np.arange(101) / 100
WINDOW = "0.2 <= t < 0.5 or t >= 0.8"
ON = ((T >= 0.2) & (T < 0.5)) | (T >= 0.8)
TIME_ON = np.clip(T - 0.2, 0, 0.3) + np.maximum(T - 0.8, 0)
HELD_TIME = np.where(ON, T, 0.49 * (T > 0.2))
LAG = """
inputs: [u]
blocks:
  x: {type: integrator, input: 2 * (u - x), initial: 3}
outputs: {y: x}
"""


@pytest.fixture
def plugins(monkeypatch):
    monkeypatch.setattr(registry, "_added", {})


def test_states_stand_still_and_outputs_hold():
    write("lag.yaml", LAG)
    result = simulate(f"""
    blocks:
      x: {{type: integrator, input: 1, enabled: {WINDOW}}}
      lag: {{type: lag.yaml, input: 1, enabled: {WINDOW}}}
      held: {{type: expression, value: t, enabled: {WINDOW}}}
      zero: {{type: expression, value: t, enabled: {{when: {WINDOW}, outputs: zero}}}}
      count: {{type: unit_delay, period: 0.1, input: count + 1, enabled: {WINDOW}}}
      never: {{type: expression, value: 5, enabled: false}}
    log: [x, lag, held, zero, count, never]
    """)
    assert result["x"] == approx(TIME_ON)
    assert result["lag"] == approx(1 + 2 * np.exp(-2 * TIME_ON))
    assert result["held"] == approx(HELD_TIME)
    assert result["zero"] == approx(T * ON)
    assert result["count"][-1] == 5
    assert not result["never"].any()


def test_nested_subsystems_need_every_condition():
    result = simulate("""
    blocks:
      outer:
        type: subsystem
        enabled: t >= 0.2
        inputs: {u: t}
        blocks:
          inner:
            type: subsystem
            enabled: u < 0.495 or u > 0.795
            inputs: {u: u}
            blocks: {x: {type: integrator, input: 1}}
            outputs: {x: x, u: u}
        outputs: {x: inner.x, u: inner.u}
    log: {x: outer.x, u: outer.u}
    """)
    assert result["x"] == approx(TIME_ON)
    assert result["u"] == approx(HELD_TIME)


def test_a_sequence_counts_only_the_time_in_which_it_runs():
    phases = "{a: {output: 1, duration: 0.4 s}, b: {output: 2}}"
    text = f"blocks: {{plan: {{type: sequence, phases: {phases}, enabled: {WINDOW}}}}}"
    result = simulate(text + "\nlog: {y: plan.value}")
    assert result["y"].tolist() == [0] * 20 + [1] * 70 + [2] * 11


def test_a_block_stops_in_the_tick_in_which_its_own_output_ends_the_phase():
    result = simulate("""
    blocks:
      gap: {type: expression, value: 1 - t, enabled: plan.phase == 0}
      plan: {type: sequence, phases: {a: {output: 0, until: gap < 0.505}, b: {output: 0}}}
    log: {gap: gap, phase: plan.phase}
    """)
    assert result["phase"].tolist() == [0] * 50 + [1] * 51
    assert result["gap"][-1] == approx(0.51)


def test_a_disabled_contact_is_open_and_a_disabled_guard_lets_go():
    result = simulate("""
    blocks:
      wall: {type: contact, stiffness: 1, inputs: {pose: t, velocity: 1}, enabled: t < 0.5}
      safety: {type: guard, max_force: 0.7, inputs: {force: t}, enabled: t < 0.5}
    log: [wall]
    """)
    assert result.status == "passed"
    assert result["wall"] == approx(-T * (T < 0.5))


def test_a_routine_is_not_called_while_its_block_is_disabled(plugins):
    load_plugin(ROOT / "tests/support/routine_blocks.py")
    diary = f"type: diary, rows: 60000, inputs: {{value: 1}}, enabled: {WINDOW}"
    result = simulate(f"""
    blocks:
      a: {{{diary}}}
      b: {{{diary}, period: 10 ms}}
      x: {{type: integrator, input: a.total}}
    log: {{a: a.calls, b: b.calls}}
    """)
    assert (result["a"][-1], result["b"][-1]) == (4 * 50 + 1, 51)


def test_a_host_block_is_refused_with_the_reason():
    axes = "{x: {keys: [a, d], increment: 1, limit: 1}}"
    text = f"blocks: {{keys: {{type: keyboard, axes: {axes}, enabled: t > 1}}}}"
    assert "are called at every sample" in refusal(text)


def test_old_diagrams_keep_their_meaning(plugins):
    plugin = """
    from hybridsim.blocks import Block, Equations, Input, Number, Output, parameter

    class Relay(Block):
        enabled: Number = parameter("Its own.")
        input = Input("")
        output = Output("")

        def equations(self, s):
            return Equations(outputs={"output": s.input + 7 + self.enabled})

    class Pulse:
        outputs = {"y": 1}

        def __init__(self, enabled: bool = True):
            self.value = 1.0 if enabled else 9.0

        def step(self, t):
            return {"y": self.value}
    """
    load_plugin(write("mine.py", plugin))
    write("own.yaml", "parameters: {enabled: 1}\noutputs: {y: t + enabled}")
    result = simulate("""
    blocks:
      relay: {type: relay, input: t, enabled: 0}
      pulse: {type: pulse, enabled: false}
      own: {type: own.yaml, enabled: 0}
      enabled: {type: subsystem, inputs: {enabled: t}, outputs: {y: enabled}, enabled: t >= 0}
      x: {type: integrator, input: 1}
      pid: {type: pid, kp: 1, input: x}
      limit: {type: saturation, input: pid}
      table: {type: lookup, x: [0, 1], y: [0, 1], input: limit}
    log: [relay, pulse, own, enabled, table]
    """)
    assert result["relay"] == approx(T + 7)
    assert result["pulse"] == approx(9)
    for name in ("own", "enabled", "table"):
        assert result[name] == approx(T)


def switched_solids(enabled, velocity):
    """A ball that starts on a slab, with its centre 0.05 m above it."""
    text = f"""
        blocks:
          touch:
            type: solid_contact
            body: {{sphere: 0.05}}
            against: {{box: [1, 1, 0.4], pose: [0, 0, -0.249]}}
            stiffness: 1e4
            friction: 0.5
            skin: 5 mm
            enabled: {enabled}
            inputs: {{pose: "concat(way, [0, 0, 0, 1])", velocity: "zeros(6)"}}
          way: {{type: integrator, input: "{velocity} * (t > 0.1) * (t < 0.3)"}}
        log: [touch]
    """
    return simulate(text, step="10 ms", duration="0.5 s")


def test_solids_that_moved_while_disabled_touch_afresh():
    result = switched_solids("t < 0.05 or t > 0.4", [1, 0, 0])
    assert result.status == "passed"
    assert result["touch"][-1, :3] == pytest.approx([0, 0, 10], abs=1e-6)


@pytest.mark.parametrize("enabled", ["t > 0.4", "t < 0.05 or t > 0.4"])
def test_solids_that_are_enabled_inside_each_other_abort_the_run(enabled):
    result = switched_solids(enabled, [0, 0, -1])
    assert result.status == "aborted" and "becomes `enabled`" in result.reason
