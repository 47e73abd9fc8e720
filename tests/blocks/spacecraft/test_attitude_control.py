"""Thrusters and the attitude controller."""

import numpy as np
import pytest
from helpers import refusal, simulate
from scipy.optimize import lsq_linear
from scipy.spatial.transform import Rotation

ONE = "type: thrusters, positions: [0, 2, 0], directions: [3, 0, 0], thrust: 10 N, period: 100 ms"


def test_a_small_demand_waits_for_the_minimum_impulse_and_is_met_on_average():
    text = f"""
        blocks:
          jet: {{{ONE}, min_impulse: 0.3 N·s, inputs: {{duty: 0.1}}}}
        log: {{on: jet.on, force: jet.force}}
    """
    result = simulate(text, engine="reference")
    assert np.flatnonzero(result["on"]).tolist() == [20, 21, 22, 50, 51, 52, 80, 81, 82]
    assert result["force"][20].tolist() == [10, 0, 0, 0, 0, -20]


def test_a_thruster_that_is_disabled_in_a_pulse_shuts():
    text = f"""
        blocks:
          jet: {{{ONE}, enabled: t < 0.25, inputs: {{duty: 1}}}}
        log: {{on: jet.on}}
    """
    on = simulate(text, engine="reference")["on"]
    assert on[:25].all() and not on[30:].any()


def test_a_pulse_must_fit_the_period():
    text = f"blocks:\n  jet: {{{ONE}, min_impulse: 2, inputs: {{duty: 1}}}}"
    assert "lasts 0.2 s" in refusal(text)


def test_thrusters_in_any_layout_give_the_nearest_load_that_they_can():
    random = np.random.default_rng(3)
    at, along = random.normal(size=(2, 14, 3))
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    small = random.normal(size=6)
    text = f"""
        blocks:
          jets: {{type: thrusters, positions: {at.tolist()}, directions: {along.tolist()},
                 thrust: 10, period: 1 s,
                 inputs: {{demand: "{small.tolist()} * (1 if t < 99.5 else 30)"}}}}
        log: {{force: jets.force}}
    """
    given = simulate(text, duration="200 s")["force"][:-1].reshape(2, -1, 6).mean(axis=1)
    loads = 10 * np.c_[along, np.cross(at, along)].T
    weights = np.linalg.inv(np.linalg.cholesky(loads @ loads.T))
    nearest = loads @ lsq_linear(weights @ loads, weights @ (30 * small), (0, 1), tol=1e-14).x
    assert np.abs(nearest - 30 * small).max() > 1  # beyond their reach
    assert given == pytest.approx(np.array([small, nearest]), abs=0.01)


def held(model, hold, inputs, start=""):
    return f"""
        models:
          craft: {{type: free_body, mass: 100, inertia: [40, 50, 60], {model}}}
        blocks:
          body: {{type: robot, model: craft, inputs: {{{inputs}}}, {start}}}
          hold: {{type: attitude_hold, inertia: [40, 50, 60], bandwidth: 2, {hold}
                  pose: body.base_pose, velocity: body.base_velocity}}}}
        log: {{base_pose: body.base_pose, v: body.v}}
    """


def test_a_turn_about_one_axis_is_critically_damped_and_takes_the_short_way():
    text = held("", "inputs: {goal: 'rpy(0, 0, 2 * pi - 1)',", "base_force: hold.force")
    result = simulate(text, duration="2 s", engine="reference")
    yaw, t = Rotation.from_quat(result["base_pose"][:, 3:]).as_rotvec()[:, 2], result.time
    assert np.abs(yaw + 1 - (1 + 2 * t) * np.exp(-2 * t)).max() < 1e-8


def test_wheels_take_up_a_tumble_and_bring_the_craft_back():
    axes = [[1, 0, 1], [-1, 0, 1], [0, 1, 1], [0, -1, 1]]
    text = held(
        f"wheels: {{axes: {axes}, inertia: 0.1}}",
        f"wheel_axes: {axes}, inputs: {{",
        "base_wheel_torque: hold.wheel_torque",
        "initial: {pose: [0, 0, 0, 0.6, 0, 0, 0.8], v: [0, 0, 0, 0.1, -0.2, 0.1]}",
    )
    result = simulate(text, duration="15 s")
    assert result["base_pose"][-1, 3:] == pytest.approx([0.6, 0, 0, 0.8], abs=1e-8)
    stored = 0.1 * result["v"][-1, 6:] @ np.array(axes) / np.sqrt(2)
    assert stored == pytest.approx([4, -10, 6], abs=1e-6)


@pytest.mark.parametrize(
    ("demand", "enabled", "warns"),
    [
        ("[1, 0, 0, 0, 0, -2]", "t < 1", False),
        ("[50, 0, 0, 0, 0, -100]", "t < 1", False),
        ("[0, 0, 0, 0, 0, -2]", "t < 1", True),
        ("[-1, 0, 0, 0, 0, 2]", "t < 1", True),
        ("[0, 1, 0, 0, 0, 0]", "t > 1", False),
    ],
)
def test_a_demand_in_a_direction_that_the_thrusters_lack_gets_a_warning(demand, enabled, warns):
    jet = f"{{{ONE}, enabled: {enabled}, inputs: {{demand: {demand}}}}}"
    text = f"blocks:\n  jet: {jet}\nlog: [jet.on]"
    result = simulate(text, duration="0.2 s", engine="reference")
    assert ("cannot push in the direction" in str(result.warnings)) == warns
