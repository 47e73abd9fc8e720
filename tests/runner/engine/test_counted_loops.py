"""Code that is printed as counted loops must give what straight code gives."""

import numpy as np
import pytest
from campaigns import campaign
from exports import Compiled
from helpers import diagram, simulate
from pytest import approx
from random_diagrams import random_diagram, saved

from hybridsim.blocks import symbolic
from hybridsim.runner import InputError, analyze, batch, run
from hybridsim.runner.compiler.program import Program
from hybridsim.runner.diagram.load import load
from hybridsim.runner.engine.machine import Machine, make_kernel
from hybridsim.runner.engine.native import reroll_choice
from hybridsim.runner.running.recorder import record

RING = [[0.1 * np.cos(a).item(), 0.1 * np.sin(a).item(), 0] for a in np.arange(18) * np.pi / 9]
PRESSED = f"""
parameters: {{k: 2000, push: 50}}
models:
  probe: {{type: free_body, mass: 10, inertia: [1, 1, 1]}}
blocks:
  rig: {{type: robot, model: probe, inputs: {{force: wall, disturbance: "[0, 0, push, 0, 0, 0]"}}}}
  wall:
    type: contact
    points: {RING}
    stiffness: k
    damping: 40
    SURFACE
    inputs: {{pose: rig.pose, velocity: rig.velocity, mobility: rig.mobility}}
log: {{z: "rig.pose[2]", force: wall}}
metrics: {{depth: final(z), peak: "max(norm(force))"}}
"""
ON_A_WALL = PRESSED.replace("SURFACE", "direction: [0, 0, 1]")
IN_A_HOLE = PRESSED.replace(
    "SURFACE",
    f"""hole: {{radius: 1 mm, chamfer: 0.2 m, position: [0.01, 0, -0.09], depth: 1 m}}
    direction: [1, 0, 0]
    position: 0.1 m
    radius: {[0] * 16 + [0.002] * 2}
    friction: 0.1
    slip_speed: 0.1 m/s""",
)
SHORT = {"step": "1 ms", "duration": "0.3 s"}


def bits(program):
    result = record(Machine(program, make_kernel(program, "native")))
    return result.status, result.steps, {k: v.tobytes() for k, v in result.signals.items()}


@pytest.mark.parametrize("case", [*range(6), "flexible_joint/dae"])
def test_rerolled_code_gives_the_bits_of_straight_code(case, monkeypatch):
    file = case if isinstance(case, str) else saved(random_diagram(case))
    program = Program(load(file, {"duration": 2} if file == case else {}))
    straight = bits(program)
    assert not reroll_choice.to_reroll(program, 1)
    monkeypatch.setattr(reroll_choice, "ALWAYS_STRAIGHT", -1)
    assert reroll_choice.to_reroll(program, 1)
    assert bits(program) == straight


def test_coupled_states_decay_as_their_mode_in_a_run_and_in_lanes():
    size = 400
    angle = 70 * np.pi / (size + 1)
    mode = np.sin(angle * np.arange(1, size + 1))
    text = f"""
parameters: {{rate: 1, until: inf}}
blocks:
  x:
    type: integrator
    initial: {mode.tolist()}
    input: "rate * (concat(0, x[:-1]) - 2 * x + concat(x[1:], 0))"
log: {{y: "x[::30]"}}
stop_when: t > until
metrics: {{last: "final(y[1])"}}
"""
    vary = "vary: {rate: {uniform: [1, 2]}, until: {uniform: [0, 1.5]}}"
    runs = batch(campaign(vary, text, runs=11), out="x.h5", jobs=1)
    assert reroll_choice.to_reroll(Program(load("model.yaml")), 1)
    for i in (0, 5, 10):
        values = {name: float(runs.parameters[name][i]) for name in ("rate", "until")}
        single = run("model.yaml", set=values)
        decay = np.exp(values["rate"] * (2 * np.cos(angle) - 2) * single.time)
        assert single["y"] == approx(np.outer(decay, mode[::30]), abs=1e-4)
        assert runs["model"].metrics["last"][i] == single.metrics["last"]


def test_many_points_share_a_load_and_have_the_poles_of_their_springs():
    file = diagram(ON_A_WALL, step="1 ms", duration="1 s")
    assert run(file).metrics["depth"] == approx(50 / 36_000, rel=1e-9)
    poles = analyze(file).poles
    for pole in np.roots([10, 18 * 40, 36_000]):
        assert np.abs(poles - pole).min() < 1e-6


def test_the_step_is_checked_at_the_point_that_yields_most():
    far = ON_A_WALL.replace(str(RING[16]), "[40, 0, 0]")
    with pytest.raises(InputError, match="too long for this contact"):
        simulate(far, **SHORT)


def test_a_loop_over_points_equals_the_points_written_out(monkeypatch):
    file = diagram(IN_A_HOLE, **SHORT)
    monkeypatch.setattr(symbolic, "_FEWEST_TURNS", 2)
    looped = Program(load(file), judged=False)
    assert len(reroll_choice.to_reroll(looped, 1)) == 3
    monkeypatch.setattr(symbolic, "_FEWEST_TURNS", 100)
    written_out = Program(load(file), judged=False)
    a, b = (record(Machine(p, make_kernel(p, "native"))) for p in (looped, written_out))
    assert a.status == "passed" and np.abs(a["force"]).max(axis=0).min() > 0
    assert np.array_equal(a["force"], b["force"])


def test_a_loop_over_points_gives_the_same_bits_in_lanes_and_in_c():
    runs = batch(campaign("vary: {push: {uniform: [20, 80]}}", IN_A_HOLE, runs=9, **SHORT), jobs=1)
    for i in (0, 8):
        single = run("model.yaml", set={"push": float(runs.parameters["push"][i])}).metrics
        assert {name: runs["model"].metrics[name][i] for name in single} == single
    exported = Compiled("model.yaml", optimise="-O0").run(301).outputs
    assert np.array_equal(exported["force"], run("model.yaml")["force"])
