"""The method's reference cases, written out as plain equations that use nothing of hybridsim.

scipy integrates them adaptively, at a tight tolerance. Units are SI. The contact force acts on the
robot, so pressing makes it negative.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.integrate import solve_ivp

LINK_INERTIA, MOTOR_INERTIA, MOTOR_DAMPING, ARM = 0.05, 0.1, 0.05, 0.3
JOINT_STIFFNESS, JOINT_DAMPING = 3.0, 0.1
RATE_GAIN, ACCOMMODATION = 5.0, 0.032  # the target's own controller
RIG_DAMPING, RIG_WEIGHT, ACTUATOR_BANDWIDTH = 0.022, 0.5, 25.0
VELOCITY_GAIN, POSITION_GAIN = 20.0, 100.0  # the drift loop
WALL_POSITION, WALL_STIFFNESS, WALL_DAMPING, STABILISATION = 0.03, 2000.0, 20.0, 1000.0
CLIK_GAIN, CLIK_SPEED = 500.0, 0.2
SAMPLE = 1e-3  # the spacing of every returned signal


def integrate(rates, initial, duration, method="DOP853"):
    """The times, and a row of states for each."""
    times = np.linspace(0, duration, round(duration / SAMPLE) + 1)
    accuracy = {"rtol": 1e-11, "atol": 1e-13, "max_step": 5e-3}
    solution = solve_ivp(rates, (0, duration), initial, method, times, **accuracy)
    assert solution.success, solution.message
    return times, solution.y.T


@dataclass(frozen=True)
class OneAxisTest:
    """A flexible joint, on its own (the truth) or emulated by a rigid rig.

    The states are the rig's angle, speed and torque, the two integrals of the link's predicted
    acceleration, and the motor's angle and speed. The target takes those integrals as the state
    of its link, except in the DAE scheme, where it takes the rig's.
    """

    scheme: Literal["truth", "dae", "ode"]
    ratio: float = 1.0  # Q, the link's inertia over the rig's
    lag: bool = False  # of the actuator; a rigid wall needs it
    wall: Literal["none", "kelvin_voigt", "rigid"] = "kelvin_voigt"
    approach_speed: float = 0.05
    disturbance: float = 0.0
    push: Callable[[float], float] | None = None  # makes the target a pure inertia under this force

    def contact_force(self, angle, speed, torque):
        depth = ARM * angle - WALL_POSITION
        if self.wall == "kelvin_voigt" and depth > 0:
            return -max(0.0, WALL_STIFFNESS * depth + WALL_DAMPING * ARM * speed)
        if self.wall == "rigid":  # it stands at the angle 0
            inertia = LINK_INERTIA / self.ratio
            free = (torque - rig_bias(angle, speed) + ARM * self.disturbance) / inertia
            closing = free + 2 * STABILISATION * speed + STABILISATION**2 * angle
            return -max(0.0, closing * inertia / ARM)
        return 0.0

    def evaluate(self, t, state):
        """The rates of the states, and the position, force, pose error and force error."""
        angle, speed, torque, wanted_angle, wanted_speed, motor_angle, motor_speed = state.tolist()
        if self.scheme == "truth":
            angle, speed = wanted_angle, wanted_speed
        link_angle, link_speed = wanted_angle, wanted_speed
        if self.scheme == "dae":
            link_angle, link_speed = angle, speed
        force = self.contact_force(angle, speed, torque)

        if self.push:
            drive, motor_acceleration = ARM * self.push(t), 0.0
        else:
            twist, twist_rate = motor_angle - link_angle, motor_speed - link_speed
            drive = JOINT_STIFFNESS * twist + JOINT_DAMPING * twist_rate
            rate_command = (self.approach_speed + ACCOMMODATION * force) / ARM
            motor_torque = RATE_GAIN * (rate_command - motor_speed) - MOTOR_DAMPING * motor_speed
            motor_acceleration = (motor_torque - drive) / MOTOR_INERTIA
        predicted = (drive + ARM * force) / LINK_INERTIA
        target_rates = [wanted_speed, predicted, motor_speed, motor_acceleration]
        if self.scheme == "truth":
            return [0.0, 0.0, 0.0, *target_rates], (ARM * angle, force, 0.0, 0.0)

        inertia, bias = LINK_INERTIA / self.ratio, rig_bias(angle, speed)
        drift = VELOCITY_GAIN * (speed - wanted_speed) + POSITION_GAIN * (angle - wanted_angle)
        command = bias - ARM * force + inertia * (predicted - drift)
        delivered = torque if self.lag else command
        acceleration = (delivered - bias + ARM * (force + self.disturbance)) / inertia
        torque_rate = ACTUATOR_BANDWIDTH * (command - delivered)
        force_error = force - (LINK_INERTIA * acceleration - drive) / ARM
        signals = (ARM * angle, force, ARM * (angle - link_angle), force_error)
        return [speed, acceleration, torque_rate, *target_rates], signals

    def run(self, duration, preload=0.0):
        """From rest, with the actuator holding the rig's weight and pressing with `preload`."""
        initial = [0, 0, RIG_WEIGHT + ARM * preload, 0, 0, 0, 0]
        times, states = integrate(lambda t, state: self.evaluate(t, state)[0], initial, duration)
        rows = [self.evaluate(t, state)[1] for t, state in zip(times, states, strict=True)]
        names = ("position", "force", "pose_error", "force_error")
        return dict(zip(names, np.transpose(rows), strict=True)) | {"motor_angle": states[:, 5]}


def rig_bias(angle, speed):
    return RIG_DAMPING * speed + RIG_WEIGHT * math.cos(angle)


def three_links(angles):
    """The tip's position and the Jacobian of a planar arm with relative joint angles."""
    links = np.array([0.5, 0.4, 0.3]) * np.exp(1j * np.cumsum(angles))
    to_tip = np.cumsum(links[::-1])[::-1]
    return np.array([to_tip[0].real, to_tip[0].imag]), np.array([-to_tip.imag, to_tip.real])


def clik_on_a_circle(law, feedforward, duration):
    """The joint angles and the pose error while three links follow a circle of 0.1 m."""
    initial = np.array([0.2, 0.9, 0.8])
    centre = three_links(initial)[0] - [0.1, 0]

    def error_and_jacobian(t, angles):
        tip, jacobian = three_links(angles)
        return centre + 0.1 * np.array([math.cos(2 * t), math.sin(2 * t)]) - tip, jacobian

    def rates(t, angles):
        error, jacobian = error_and_jacobian(t, angles)
        if law == "transpose":
            return CLIK_GAIN * jacobian.T @ error
        velocity = CLIK_SPEED * np.array([-math.sin(2 * t), math.cos(2 * t)])
        wanted = CLIK_GAIN * error + feedforward * velocity
        return jacobian.T @ np.linalg.solve(jacobian @ jacobian.T, wanted)

    times, path = integrate(rates, initial, duration, "LSODA")  # the gain makes it stiff
    errors = [error_and_jacobian(t, angles)[0] for t, angles in zip(times, path, strict=True)]
    return {"angles": path, "pose_error": np.array(errors)}


def clik_on_a_ramp(duration):
    """The pose error while one joint follows a ramp, under the transpose law."""

    def rates(t, angle):
        return CLIK_GAIN * ARM * (CLIK_SPEED * t - ARM * angle)

    times, angles = integrate(rates, [0.0], duration)
    return CLIK_SPEED * times - ARM * angles[:, 0]
