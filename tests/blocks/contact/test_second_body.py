"""Contact between two moving bodies, friction that sticks, and a latch that retracts."""

import numpy as np
import pytest
from helpers import at, diagram, refusal, simulate
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from touching import flow, meeting, point_mass

from hybridsim.runner import analyze

CRAFT = """
    models:
      chaser: {type: free_body, mass: 50, inertia: 2, tip: [0, 0, 0.3]}
      client: {type: free_body, mass: 80, inertia: 5, tip: [0, 0, -0.4]}
      pair: {type: two_bodies, chaser: chaser, client: client}
    blocks:"""
START = "initial: {pose: [0.03, -0.02, -0.02, 0, 0, 0, 1], velocity: [0, 0.01, 0.2, 0.1, 0, 0.2]}"
SPRINGS = "stiffness: 2e4, damping: 100"
CONE = f"type: contact, cone: {{radius: 0.1}}, radius: 0.02, friction: 0.3, {SPRINGS}"
JOINTS = {
    "sliding": CONE + ", slip_speed: 0.02",
    "sticking": CONE + ", sticks: true",
    "latch": f"type: latch, capture_distance: 0.04, angular_stiffness: 50, {SPRINGS}",
}


@pytest.mark.parametrize("joint", JOINTS.values(), ids=JOINTS)
def test_two_free_bodies_keep_both_momenta_and_move_as_their_relative_model_does(joint):
    other = "other_pose: b.pose, other_velocity: b.velocity, other_mobility: b.mobility"
    own = "pose: a.pose, velocity: a.velocity, mobility: a.mobility"
    text = f"""{CRAFT}
      a: {{type: robot, model: chaser, {START}, inputs: {{force: ab.force}}}}
      b: {{type: robot, model: client, inputs: {{force: ab.reaction}}}}
      ab: {{{joint}, inputs: {{{own}, {other}}}}}
      both: {{type: robot, model: pair, {START}, inputs: {{force: alone.force}}}}
      alone: {{{joint}, inputs: {{pose: both.pose, velocity: both.velocity}}}}
    log: {{qa: a.q, va: a.v, qb: b.q, vb: b.v, q: both.q}}
    """
    result = simulate(text, step="1 ms")
    assert np.c_[result["qa"], result["qb"]] == approx(result["q"], abs=1e-9)
    linear = angular = 0
    for name, mass, inertia in (("a", 50, 2), ("b", 80, 5)):
        turn, v = Rotation.from_quat(result[f"q{name}"][:, 3:]), result[f"v{name}"]
        own = mass * turn.apply(v[:, :3])
        linear = linear + own
        angular = (
            angular + inertia * turn.apply(v[:, 3:]) + np.cross(result[f"q{name}"][:, :3], own)
        )
    assert np.abs(result["vb"][-1]).max() > 0.05
    assert np.ptp(linear, axis=0).max() < 1e-6 and np.ptp(angular, axis=0).max() < 1e-6


def test_on_one_axis_two_masses_part_as_an_elastic_impact_says():
    text = """
    blocks:
      a: {type: robot, model: {type: mass, mass: 1}, initial: {v: 1}, inputs: {force: wall}}
      b: {type: robot, model: {type: mass, mass: 3}, inputs: {force: wall.reaction}}
      wall:
        type: contact
        position: 0.1
        stiffness: 1000
        inputs: {pose: a.pose, velocity: a.velocity, other_pose: b.pose, other_velocity: b.velocity}
    log: [a.v, b.v, wall]
    """
    result = simulate(text, step="1 ms")
    assert (result["a_v"][-1], result["b_v"][-1]) == approx((-0.5, 0.5), rel=1e-4)
    assert result["wall"].min() == approx(-(750**0.5), rel=1e-3)


FLOOR = {"direction": [0, 0, -1], "stiffness": 1e5, "damping": 400, "friction": 0.5, "sticks": True}


@pytest.mark.parametrize("share", [0.5, 0.99, 1.05])
def test_a_point_that_sticks_does_not_creep_and_slides_beyond_its_limit(share):
    side = f"{share} * 10 * sin(min(t, 1) * pi / 2)^2"
    push = f"[0.6 * {side}, 0.8 * {side}, -20]"
    text = meeting(point_mass(2), {"q": [0, 0, -2e-4]}, FLOOR, push, checked=True)
    result = simulate(text, step="1 ms", duration="10 s")
    assert result.accuracy == "resolved" and not result.warnings
    if share < 1:
        assert result["pose"][-1, :2] == approx(share * np.array([6, 8]) / 1e5, abs=1e-12)
    else:
        gain = result["velocity"][-1] - at(result, "velocity", 9)
        assert gain == approx([0.15, 0.2, 0], abs=1e-9)


def test_a_sliding_point_stops_where_coulombs_law_says_and_stays():
    start = {"q": [0, 0, -2e-4], "v": [1, 0, 0]}
    result = simulate(meeting(point_mass(2), start, FLOOR, [0, 0, -20]), step="1 ms")
    assert result["pose"][-1, 0] == approx(0.1, abs=2e-4)  # its spring gives by 0.1 mm
    assert result["pose"][-1] == approx(at(result, "pose", 0.8), abs=1e-12)


RETRACTING = """
    blocks:
      body: {type: robot, model: {type: mass, mass: 2}, inputs: {force: latch.force}}
      held: {type: integrator, input: latch.closed}
      latch:
        type: latch
        seat: 0.01 - 0.1 * held
        capture_distance: 20 mm
        stiffness: STIFFNESS
        damping: 10
        inputs: {pose: body.pose, velocity: body.velocity, mobility: body.mobility}
    log: [body.pose]
    """


def test_a_latch_retracts_and_stiffens():
    def rates(t, x):
        return [x[1], (-(200 + 800 * t) * (x[0] - 0.01 + 0.1 * t) - 10 * x[1]) / 2]

    result = simulate(RETRACTING.replace("STIFFNESS", "200 + 800 * held"), step="1 ms")
    exact = solve_ivp(rates, (0, 1), [0, 0], t_eval=result.time, rtol=1e-11, atol=1e-13)
    assert result["body_pose"] == approx(exact.y[0], abs=1e-9)


def test_a_latch_whose_stiffness_is_a_signal_can_be_analysed():
    text = RETRACTING.replace("STIFFNESS", "200 + 0 * t").replace("0.01 - 0.1 * held", "0")
    poles = analyze(diagram(text.replace("latch.closed", "0"), step="1 ms"), at=0.5).poles
    assert poles[poles.imag.argmax()] == approx(np.roots([2, 10, 200]).max(), rel=1e-6)


@pytest.mark.parametrize(
    ("stiffness", "words"), [("200 + 1e6 * held", "set `step` to"), ("200 - 400 * t", "fallen to")]
)
def test_a_latch_that_leaves_its_range_aborts_the_run(stiffness, words):
    result = simulate(RETRACTING.replace("STIFFNESS", stiffness))
    assert result.status == "aborted" and words in result.reason


@pytest.mark.parametrize(
    ("keys", "inputs", "words"),
    [
        ({"sticks": True}, {}, "needs a `friction`"),
        ({"shear_stiffness": 1}, {}, "needs `sticks: true`"),
        ({}, {"other_pose": 0}, "wired together"),
        ({}, {"other_pose": [0, 0], "other_velocity": 0}, "as `pose` has"),
        ({}, {"other_mobility": 1}, "needs the inputs"),
    ],
)
def test_half_a_setting_is_refused(keys, inputs, words):
    settings = flow(keys | {"stiffness": 1, "inputs": {"pose": 0, "velocity": 0} | inputs})
    assert words in refusal(f"blocks:\n  wall: {{type: contact, {settings}}}")
