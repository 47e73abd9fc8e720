"""Against Basilisk. `bsk` pins an older matplotlib and pandas, so it is not in the `test` extra:

pip install bsk && pytest -s tests/blocks/spacecraft/test_basilisk.py
"""

import numpy as np
import pytest
from helpers import simulate
from scipy.spatial.transform import Rotation

pytest.importorskip("Basilisk")
from Basilisk.architecture import messaging
from Basilisk.simulation import (
    hingedRigidBodyStateEffector,
    linearSpringMassDamper,
    reactionWheelStateEffector,
    spacecraft,
)
from Basilisk.utilities import SimulationBaseClass

MASS, INERTIA = 800.0, np.array([[900.0, 20, -30], [20, 1300, 10], [-30, 10, 1200]])


def about_origin(mass, place):
    return mass * (place @ place * np.eye(3) - np.outer(place, place))


def basilisk(effectors, carried, spin, shift=(0, 0, 0)):
    """The base's positions and attitudes over 20 s.

    Its hub is our craft less what it `carried`: masses, places and inertias. It starts from the
    true centre of mass, which is at `shift`.
    """
    mass = MASS - sum(m for m, _, _ in carried)
    centre = -sum(m * place for m, place, _ in carried) / mass
    others = sum(about_origin(m, place) + own for m, place, own in carried)
    craft = spacecraft.Spacecraft()
    craft.hub.mHub, craft.hub.r_BcB_B = mass, centre.tolist()
    craft.hub.IHubPntBc_B = (INERTIA - others - about_origin(mass, centre)).tolist()
    craft.hub.omega_BN_BInit = list(spin)
    craft.hub.r_CN_NInit, craft.hub.v_CN_NInit = list(shift), np.cross(spin, shift).tolist()
    world = SimulationBaseClass.SimBaseClass()
    world.CreateNewProcess("all").addTask(world.CreateNewTask("task", 10_000_000))
    for effector in effectors:
        craft.addStateEffector(effector)
        world.AddModelToTask("task", effector)
    record = craft.scStateOutMsg.recorder()
    world.AddModelToTask("task", craft)
    world.AddModelToTask("task", record)
    world.InitializeSimulation()
    world.ConfigureStopTime(20_000_000_000)
    world.ExecuteSimulation()
    return np.array(record.r_BN_N), Rotation.from_mrp(record.sigma_BN)


def misses(theirs, keys, block):
    """The largest differences in position and attitude, each over the largest motion."""
    text = f"""
        models:
          craft: {{type: free_body, mass: {MASS}, inertia: {INERTIA.tolist()}, {keys}}}
        blocks:
          body: {{type: robot, model: craft, {block}}}
        log: {{pose: body.base_pose}}
    """
    pose = simulate(text, duration="20 s")["pose"]
    position, attitude = theirs
    turned = (Rotation.from_quat(pose[:, 3:]) * attitude.inv()).magnitude().max()
    moved = np.abs(pose[:, :3] - position).max()
    found = moved / np.abs(position).max(), turned / attitude.magnitude().max()
    print(f"position {found[0]:.2g}, attitude {found[1]:.2g}")
    return found


def test_a_tumbling_hub_with_slosh_and_driven_wheels():
    tanks = [(40.0, 1.5, [0.3, -0.2, 0.5], [0.6, 0.8, 0]), (25.0, 2.5, [-0.4, 0.1, 0], [0, 0, 1])]
    axes, speeds = [[1, 0, 0], [0, 0.6, 0.8], [0, 1, 0]], [50.0, -80.0, 20.0]
    torques, spin = [0.1, -0.05, 0.15], [0.1, -0.2, 0.15]
    effectors, slosh = [], []
    for mass, frequency, place, axis in tanks:
        tank = linearSpringMassDamper.LinearSpringMassDamper()
        tank.massInit, tank.k, tank.c = mass, mass * frequency**2, 0.04 * mass * frequency
        tank.r_PB_B, tank.pHat_B, tank.rhoInit = place, axis, 0.2
        effectors.append(tank)
        slosh.append(
            f"{{mass: {mass}, frequency: {frequency}, damping_ratio: 0.02, "
            f"position: {place}, axes: {axis}}}"
        )
    wheels, configurations = reactionWheelStateEffector.ReactionWheelStateEffector(), []
    for axis, speed in zip(axes, speeds, strict=True):
        wheel = reactionWheelStateEffector.RWConfigPayload()
        wheel.gsHat_B, wheel.Js, wheel.Omega = axis, 0.15, speed
        wheel.u_max = wheel.Omega_max = wheel.P_max = wheel.betaStatic = -1
        wheel.RWModel = reactionWheelStateEffector.BalancedWheels
        wheels.addReactionWheel(wheel)
        configurations.append(wheel)
    command = messaging.ArrayMotorTorqueMsgPayload()
    command.motorTorque = torques
    message = messaging.ArrayMotorTorqueMsg().write(command)
    wheels.rwMotorCmdInMsg.subscribeTo(message)
    carried = [(mass, np.array(place), 0) for mass, _, place, _ in tanks]
    shift = sum(0.2 * mass * np.array(axis) for mass, _, _, axis in tanks) / MASS

    theirs = basilisk([*effectors, wheels], carried, spin, shift)
    keys = f"slosh: [{', '.join(slosh)}], wheels: {{axes: {axes}, inertia: 0.15, speed: {speeds}}}"
    block = (
        f"initial: {{q: [0, 0, 0, 0, 0, 0, 1, 0.2, 0.2, 0, 0, 0], v: {[0, 0, 0, *spin]}}}, "
        f"inputs: {{base_wheel_torque: {torques}}}"
    )
    assert max(misses(theirs, keys, block)) < 1e-9


@pytest.mark.parametrize("angle", [1e-2, 1e-3])
def test_a_hinged_panel_is_a_mode_up_to_an_error_of_the_order_of_its_angle(angle):
    mass, arm, own, hinge = 60.0, 1.5, np.diag([20.0, 45, 65]), np.array([-0.8, 0.3, 0.4])
    panel = hingedRigidBodyStateEffector.HingedRigidBodyStateEffector()
    panel.mass, panel.d, panel.IPntS_S, panel.k, panel.c = mass, arm, own.tolist(), 700.0, 7.0
    panel.r_HB_B, panel.dcm_HB, panel.thetaInit = hinge.tolist(), np.eye(3).tolist(), angle
    centre = hinge - [arm, 0, 0]
    shift = mass * arm * np.array([1 - np.cos(angle), 0, np.sin(angle)]) / MASS
    theirs = basilisk([panel], [(mass, centre, own)], [0, 0, 0], shift)

    inertia, push = own[1, 1] + mass * arm**2, np.array([0, 0, mass * arm])
    factors = np.r_[push, np.cross(centre, push) + own[:, 1] * [0, 1, 0]] / np.sqrt(inertia)
    keys = (
        f"modes: {{frequency: {np.sqrt(700 / inertia)}, participation: {factors.tolist()}, "
        f"damping_ratio: {3.5 / np.sqrt(700 * inertia)}}}"
    )
    block = f"initial: {{q: [0, 0, 0, 0, 0, 0, 1, {angle * np.sqrt(inertia)}]}}"
    assert max(misses(theirs, keys, block)) < 2 * angle
