"""What a block is for comes from what it declares, and never from a name."""

import re

import numpy as np
import pytest
from helpers import diagram, simulate, write
from pytest import approx
from renaming import renamed, with_names

from hybridsim.blocks import Role, parameter
from hybridsim.runner import InputError, analyze, draw, load_plugin, run
from hybridsim.runner.diagram.load import load
from hybridsim.runner.pages.drawing.graph import graph_of
from hybridsim.runner.pages.reports.playback import playback_items

PLUGIN = """
import casadi as ca
from hybridsim.blocks import *

class Camera(Block):
    resolution: Number = parameter("Pixels per metre.")
    role: str = parameter("A setting that merely has this name.", "left")
    input = Input("Position.")
    output = Output("Pixels.")

    def equations(self, s):
        return Equations(outputs={"output": self.resolution * s.input})

class Encoder(Block):
    role = Role("sensor")
    count: Number = parameter("One count.", acts_as="rounding")
    input = Input("Position.")
    output = Output("Reading.")

    def equations(self, s):
        rounded = self.count * ca.floor(s.input / self.count + 0.5)
        return Equations(outputs={"output": ca.if_else(self.count > 0, rounded, s.input)})

class Bumper(Block):
    role = Role("contact", force="push")
    gap: Number = parameter("Where it begins.", 0.0)
    k: Number = parameter("Spring.", acts_as="stiffness")
    b: Number = parameter("Damper.", 0.0, acts_as="damping")
    x = Input("Position.")
    speed = Input("Velocity.")
    push = Output("Force.")

    def equations(self, s):
        push = maximum(self.k * (s.x - self.gap) + self.b * s.speed, 0)
        return Equations(outputs={"push": ca.if_else(s.x > self.gap, -push, 0)})

class Hoop(Block):
    role = Role("contact", scenery="lines")
    force = Output("None.")

    def lines(self):
        return Scenery(fixed=[[[1, 4], [2, 5], [3, 6]]], carried=[[[0, 0], [0, 0], [0, 0.5]]])

    def equations(self, s):
        return Equations(outputs={"force": ca.SX.zeros(6)})

class Forgetful(Block):
    role = Role("contact")
    push = Output("Force.")

class Accumulator(Block):
    input = Input("Rate.")
    total = State("Its integral.", output=True)

    def equations(self, s):
        return Equations(rates={"total": s.input})
"""
PRESSED = """
parameters: {hard: 1e4, soft: 0, late: 2 ms}
models: {body: {type: mass, mass: 1}}
blocks:
  rig: {type: robot, model: body, inputs: {force: 1 + felt}}
  felt: {type: delay, time: late, input: wall}
  wall: WALL
"""
OURS = (
    "{type: contact, stiffness: hard, damping: soft, position: 1 mm, "
    "inputs: {pose: rig.pose, velocity: rig.velocity}}"
)
THEIRS = "{type: bumper, k: hard, b: soft, gap: 1 mm, inputs: {x: rig.pose, speed: rig.velocity}}"


@pytest.fixture(autouse=True)
def plugin(own_folder):
    load_plugin(write("mine.py", PLUGIN))


def findings(result):
    limits = [limit.parameter for limit in result.design_limits]
    advice = [advice.text for advice in result.advice]
    return [result.verdict, result.point.description, *advice, *limits, *result.warnings]


@pytest.mark.parametrize(
    ("study", "settings"),
    [
        ("contact_stability", {"inertia_ratio": 20}),
        ("flexible_joint/dae", {"inertia_ratio": 8}),
        ("dead_time/plain", {"preload": 100}),
    ],
)
def test_renaming_changes_no_verdict_and_no_advice(study, settings):
    before = analyze(study, set=settings)
    copy, old = renamed(study, seed=1, misleading=True)
    after = analyze(copy, set={new: settings[was] for new, was in old.items() if was in settings})
    assert any(advice.changes for advice in before.advice)
    assert [with_names(text, old) for text in findings(after)] == findings(before)


@pytest.mark.parametrize("study", ["flexible_joint/dae", "docking/position", "clik"])
def test_renaming_changes_no_drawing(study):
    copy, old = renamed(study, seed=2)
    svg = re.sub(r"\w+", lambda word: old.get(word[0], word[0]), draw(copy).svg)
    assert svg == draw(study).svg


def test_a_gain_that_is_called_resolution_is_not_rounding():
    loop = """
    blocks:
      seen: {type: camera, resolution: 5, role: right, input: x}
      x: {type: integrator, input: seen - x}
    """
    result = analyze(diagram(loop))
    assert (result.verdict, result.poles.tolist()) == ("unstable", [approx(4)])


def test_declared_rounding_is_left_out():
    loop = """
    blocks:
      seen: {type: encoder, count: 0.1, input: x}
      x: {type: integrator, input: -3 * seen}
    """
    result = analyze(diagram(loop))
    assert result.poles.tolist() == [approx(-3)]
    assert any("rounding in `seen`" in text for text in result.warnings)


def test_a_users_contact_is_analysed_and_drawn_like_ours():
    found = []
    for wall in (OURS, THEIRS):
        path = diagram(PRESSED.replace("WALL", wall))
        box = graph_of(load(path)).boxes["wall"]
        found.append([*findings(analyze(path)), box.kind, box.stage])
    assert found[0] == found[1]
    assert "in contact with `wall`" in found[1][1] and "physical" in found[1]
    assert any(str(text).startswith("Raise `soft` from 0") for text in found[1])


def test_a_users_integrator_behind_a_saturation_is_not_called_stable():
    loop = """
    blocks:
      wound: {type: accumulator, input: 1 - x}
      x: {type: integrator, initial: 1, input: "min(wound + 5, 1) - x"}
    """
    assert analyze(diagram(loop)).verdict == "marginal"


def test_playback_draws_a_users_scenery():
    path = diagram("""
    models: {box: {type: free_body, mass: 1, inertia: 1}}
    blocks:
      body: {type: robot, model: box, initial: {v: [2, 0, 0, 0, 0, 0]}, inputs: {force: ring}}
      ring: {type: hoop}
    log: [body.q]
    """)
    (playback,) = playback_items(run(path), load(path))
    lines = {body.label: body.lines[0] @ playback.axes.T for body in playback.bodies[1:]}
    assert lines["ring, surface"][0] == approx(np.array([[1, 2, 3], [4, 5, 6]]))
    assert lines["ring, on the tip"][:, 1] == approx(
        np.outer(playback.time, [2, 0, 0]) + np.r_[0, 0, 0.5]
    )


def test_a_role_that_the_block_cannot_fill_is_refused_with_its_place():
    with pytest.raises(InputError, match=r"diagram.yaml:\d+.*role `contact` needs `force`"):
        simulate("blocks: {wall: {type: forgetful}}")


def test_a_misspelt_declaration_is_refused():
    with pytest.raises(ValueError, match="not `wall`"):
        Role("wall")
    with pytest.raises(ValueError, match="no member `forse`"):
        Role("contact", forse="push")
    with pytest.raises(ValueError, match="not `spring`"):
        parameter("k.", acts_as="spring")
