"""A redundant three-link target on a two-link rig, where no matrix is constant or diagonal."""

import numpy as np
import pytest
from helpers import write
from pytest import approx

from hybridsim.runner import run

TRUTH = """
step: 0.5 ms
duration: 1.5 s
parameters: {start: [0.2, 0.9, 0.8], rig_start: RIG_START}
models:
  arm: {type: planar_arm, lengths: [0.5, 0.4, 0.3], masses: [3, 2, 1], damping: 0.05}
  ground: {type: planar_arm, lengths: [0.7, 0.6], masses: [4, 1], gravity: 9.81, damping: 0.1}
blocks:
  drive:
    type: resolved_rate
    model: arm
    gain: 1
    accommodation: 0.005
    inputs: {q: target.q, v: target.v, command: [0.15, -0.05], force: wall}
  target: {type: robot, model: arm, initial: {q: start}, inputs: {torque: drive, force: wall}}
  wall:
    type: contact
    law: hunt_crossley
    exponent: 2
    stiffness: 1e5
    dissipation: 0.5
    direction: [2, -1]
    position: 0.25
    inputs: {pose: target.pose, velocity: target.velocity}
log: {position: target.pose, q: target.q, force: wall}
"""
ODE = """
extends: truth.yaml
blocks:
  target:
    {type: simulator_ode, model: arm, initial: {q: start}, inputs: {torque: drive, force: wall}}
  control:
    type: controller
    model: ground
    bandwidth: 10
    inputs: {q: rig.q, v: rig.v, force: wall,
             acceleration: target.acceleration, velocity: target.velocity, pose: target.pose}
  motor: {type: actuator, input: control}
  rig: {type: robot, model: ground, initial: {q: rig_start}, inputs: {torque: motor, force: wall}}
  wall: {inputs: {pose: rig.pose, velocity: rig.velocity}}
log: {position: rig.pose}
"""
DAE = """
extends: ode.yaml
blocks:
  target:
    type: simulator_dae
    model: arm
    initial: {q: start}
    inputs: {torque: drive, force: wall, pose: rig.pose, velocity: rig.velocity}
  reference:
    {type: reference, input: target.acceleration, initial: {pose: rig.pose, velocity: rig.velocity}}
  control: {inputs: {velocity: reference.velocity, pose: reference.pose}}
"""
MEASURED = {"blocks.target.inputs.acceleration": "rig.acceleration"}


@pytest.fixture(autouse=True)
def study(own_folder):
    tip = np.sum(np.array([0.5, 0.4, 0.3]) * np.exp(1j * np.cumsum([0.2, 0.9, 0.8])))
    elbow = np.arccos((abs(tip) ** 2 - 0.7**2 - 0.6**2) / (2 * 0.7 * 0.6))
    shoulder = np.angle(tip) - np.angle(0.7 + 0.6 * np.exp(1j * elbow))
    write("truth.yaml", TRUTH.replace("RIG_START", f"[{shoulder}, {elbow}]"))
    write("ode.yaml", ODE)
    write("dae.yaml", DAE)


@pytest.mark.parametrize(("scheme", "changes"), [("ode", {}), ("dae", {}), ("dae", MEASURED)])
def test_with_an_ideal_actuator_the_tip_and_the_self_motion_are_the_truths(scheme, changes):
    truth, emulated = run("truth.yaml"), run(f"{scheme}.yaml", set=changes)
    assert np.abs(truth["force"]).max() > 1
    assert emulated["position"] == approx(truth["position"], abs=1e-8)
    assert emulated["q"] == approx(truth["q"], abs=1e-7)


def test_both_dae_forms_agree_under_lag_and_disturbance():
    changes = {"blocks.motor.bandwidth": 300, "blocks.rig.inputs.disturbance": [0.5, 1]}
    without, given = run("dae.yaml", set=changes), run("dae.yaml", set=changes | MEASURED)
    assert np.abs(without["q"] - run("truth.yaml")["q"]).max() > 1e-3
    assert without["q"] == approx(given["q"], abs=1e-7)


def test_a_swinging_planar_arm_keeps_its_energy():
    changes = {"blocks.target.inputs": "{torque: 0, force: 0}", "log.v": "target.v"}
    result = run("truth.yaml", set=changes | {"models.arm": "{damping: 0, gravity: 9.81}"})
    lengths, masses = np.array([0.5, 0.4, 0.3]), np.array([3, 2, 1])
    spin = np.cumsum(result["v"], axis=1)
    links = lengths * np.exp(1j * np.cumsum(result["q"], axis=1))
    centres, speeds = (np.cumsum(x, axis=1) - x / 2 for x in (links, 1j * spin * links))
    energy = (abs(speeds) ** 2 / 2 + (lengths * spin) ** 2 / 24 + 9.81 * centres.imag) @ masses
    assert np.ptp(spin) > 5
    assert energy == approx(energy[0], abs=1e-6)


def test_clik_self_motion_does_not_move_the_tip():
    changes = {"law": "pseudoinverse", "radius": 0, "blocks.circle.inputs.self_motion": [1, 0, 0]}
    result = run("clik", set=changes | {"duration": 1})
    assert result.metrics["peak_pose_error"] < 1e-12
    assert np.ptp(result["angles"][:, 0]) > 0.05
