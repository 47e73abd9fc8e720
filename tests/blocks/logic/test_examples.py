"""The examples of docs/logic.md against their closed forms, and logic in every back end."""

import re

import numpy as np
import pytest
from exports import Compiled, assert_same
from helpers import ROOT, diagram, write
from pytest import approx

from hybridsim.runner import Simulation, analyze, draw, evaluate, run

PAGE = (ROOT / "docs/logic.md").read_text("utf-8")
EXAMPLES = re.findall(r"```yaml\n(# .*?)```", PAGE, re.S)


def ball(time):
    speed, height = np.sqrt(2 * 9.81), 1 - 9.81 / 2 * time**2
    start = speed / 9.81
    while start < time[-1]:
        speed, since = 0.8 * speed, time - start
        height = np.where(since > 0, speed * since - 9.81 / 2 * since**2, height)
        start += 2 * speed / 9.81
    return height


def thermostat(time):
    cooling, heating = 50 * np.log(21 / 19), 50 * np.log(11 / 9)
    since = time % (cooling + heating)
    warm = 30 - 11 * np.exp(-(since - cooling) / 50)
    return np.where(since < cooling, 21 * np.exp(-since / 50), warm)


def stick_slip(time, k=100, pull=0.1, sliding=4, static=6):
    w, excess = np.sqrt(k), (static - sliding) / k
    slip = 2 * (np.pi - np.arctan(excess * w / pull)) / w
    cycle = slip + 2 * excess / pull
    count, since = np.divmod(np.maximum(time - static / (k * pull), 0), cycle)
    since = np.minimum(since, slip)
    moved = pull * since + excess * (1 - np.cos(w * since)) - pull / w * np.sin(w * since)
    return count * cycle * pull + moved


def retries(time):
    corners = np.cumsum([0, 2 / 3, 0.5, 1 / 3, 0.5, 1 / 3])
    return np.interp(time, corners, [0, 0.02, 0.01, 0.02, 0.01, 0.02])


@pytest.mark.parametrize(
    ("number", "signal", "exact", "step", "steps_off"),
    [
        (0, "height", ball, 1e-3, 3),  # one for each bounce
        (1, "room", thermostat, 1e-2, 16),  # a late switching costs up to four
        (2, "place", stick_slip, 1e-3, 10),
        (3, "depth", retries, 1e-3, 3),
    ],
)
def test_ten_lines_are_right_to_the_order_of_a_step(number, signal, exact, step, steps_off):
    assert len(EXAMPLES[number].splitlines()) <= 10
    for h in (step, step / 10):
        result = run(write("example.yaml", EXAMPLES[number]), set={"step": h})
        wanted = exact(result.time)
        error, most_in_a_step = np.abs(result[signal] - wanted).max(), np.abs(np.diff(wanted)).max()
        assert error < steps_off * most_in_a_step
        assert (result.accuracy, result.warnings) == ("resolved", [])


def test_a_repeat_leaves_a_reset_on_its_tick():
    fast = "  lag: {type: integrator, input: 1500 * (sign(sin(40 * t)) - lag)}\n"  # a suspect
    text = EXAMPLES[0].replace("log:", fast + "log:") + "metrics: {lowest: min(height)}"
    assert run(write("ball.yaml", text)).accuracy == "resolved"


EVERYTHING = """
parameters: {gain: 3, axis: 1}
blocks:
  kick: {type: pulse, width: 0.05 * gain, every: 0.4, high: [1, 4]}
  x: {type: integrator, input: "kick[axis] + heater + rub", upper: 0.5 + t, reset: {when: x > 0.9}}
  heater: {type: relay, lower: -0.3, upper: -0.1, high: gain, low: -1, input: -late}
  late: {type: variable_delay, time: 0.03 + 0.02 * x, longest: 0.1, input: gear}
  gear: {type: backlash, width: 0.1, input: x}
  rub: {type: dry_friction, friction: 0.1 * gain, inertia: 1, inputs: {velocity: sin(9 * t)}}
  map: {type: lookup2d, rows: [0, 0.5, 0.5, 1], columns: [0, 1],
        values: [[0, 1], [2, 3], [5, 4], [0, 0]], inputs: {row: x, column: t}}
  plan:
    type: sequence
    phases: {a: {output: 1, next: {b: x > 0.4}}, b: {output: -1, duration: 0.1, next: a}}
  servo:
    type: subsystem
    enabled: plan.phase == 0
    inputs: {u: map}
    blocks: {pid: {type: pid, kp: t, ki: gain, upper: 4 + t, input: u}}
    outputs: {y: pid}
log: {x: x, servo: servo, repeats: plan.repeats}
metrics: {area: integral(x), effort: rms(servo), tries: max(repeats)}
"""


def test_lanes_and_exported_c_equal_a_run():
    path, gains = diagram(EVERYTHING, duration="2 s"), [3, 1.5, 2.2]
    runs = [run(path, set={"gain": gain}) for gain in gains]
    assert runs[0].metrics["tries"] > 2
    for name, values in evaluate(path, {"gain": gains}).items():
        assert values.tolist() == [result.metrics[name] for result in runs]
    assert_same(Compiled(path).run(201).outputs, runs[0])


def test_a_saved_state_goes_on_with_every_switch_as_it_was():
    path = diagram(EVERYTHING, duration="2 s")
    whole = run(path)
    with Simulation(path) as first, Simulation(path) as second:
        for _ in range(9):
            first.step(20)
            second.restore(first.save())
            second.step(15)
            tick = round(second.time / 0.01)
            assert all(second[name] == whole[name][tick] for name in ("x", "servo", "repeats"))


def test_an_exported_subsystem_takes_its_condition_as_an_input():
    path = diagram(EVERYTHING)
    compiled = Compiled(path, subsystem=["servo"])
    ran = compiled.run(101, inputs={"u": np.ones(101), "enabled": np.arange(101) < 50})
    assert ran.outputs["y"][-1] == approx(0.49 + 3 * 0.49)


def test_a_drawing_shows_the_wire_that_enables():
    assert ">enabled<" in draw(diagram(EVERYTHING)).svg


@pytest.mark.parametrize(
    ("keys", "poles"),
    [
        ("enabled: t > 1, upper: 9, reset: {when: x > 9}", [-1, -2]),
        ("enabled: t < 1", [-3]),
        ("upper: 0.5", [-3]),
        ("reset: {when: t > 1, to: 0.2}", [-3]),
    ],
)
def test_an_analysis_keeps_each_switch_as_it_stands(keys, poles):
    text = f"""
    blocks:
      x: {{type: integrator, input: u - 3 * x}}
      u: {{type: integrator, input: 2 * (1 - x), {keys}}}
    log: [x]
    """
    found = analyze(diagram(text, duration="20 s")).poles
    assert found[found != 0] == approx(poles)
