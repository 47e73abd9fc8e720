"""Recordings of a tool on a force sensor, from Newton's and Euler's equations.

Nothing here uses the product.
"""

import numpy as np
from scipy.spatial.transform import Rotation

MASS, CENTRE = 42.0, np.array([0.03, -0.05, 0.21])
INERTIA = np.array([[2.0, 0.2, -0.1], [0.2, 1.6, 0.15], [-0.1, 0.15, 1.1]])
BIAS = np.array([12, -7, 30, 0.8, -1.1, 0.4])
NOISE = np.array([0.5, 0.5, 1, 0.03, 0.03, 0.02])
GRAVITY = np.array([0, 0, -9.81])


def swinging(t, turns=(0.8, 0.7, 0.9)):
    """Positions and attitudes along sums of sines."""
    t = t[:, None]
    angles = np.sin([1.1, 1.7, 0.7] * t + [0, 1, 2]) + 0.15 * np.sin([6.1, 7.3, 8.3] * t)
    place = [1.5, 0, 1.2] + 0.1 * np.sin([2.3, 3.1, 4.3] * t + 1)
    return place, Rotation.from_euler("ZYX", turns * angles)


def stop_and_go(t):
    """The robot rests for a second, and takes another to get to its next pose."""
    stops = np.random.default_rng(5).uniform(-1, 1, (64, 6)) * [0.3, 0.3, 0.3, 1, 1, 1]
    leg, share = (t // 2).astype(int), np.clip(t % 2 - 1, 0, 1)[:, None]
    along = stops[leg] + np.diff(stops, axis=0)[leg] * (
        share - np.sin(2 * np.pi * share) / 2 / np.pi
    )
    return along[:, :3], Rotation.from_euler("ZYX", along[:, 3:])


def moving(motion, t, delay=0.0, gravity=GRAVITY):
    """Poses, and the loads about the tip and in its axes, which are recorded `delay` late."""
    h = 1e-4
    (before, back), (now, turn), (after, ahead) = (motion(t - delay + k * h) for k in (-1, 0, 1))
    centres = before + back.apply(CENTRE), now + turn.apply(CENTRE), after + ahead.apply(CENTRE)
    acceleration = (centres[0] - 2 * centres[1] + centres[2]) / h**2
    early, late = (back.inv() * turn).as_rotvec() / h, (turn.inv() * ahead).as_rotvec() / h
    spin, spin_rate = (early + late) / 2, (late - early) / h
    force = MASS * turn.inv().apply(gravity - acceleration)
    moment = np.cross(CENTRE, force) - spin_rate @ INERTIA - np.cross(spin, spin @ INERTIA)
    place, attitude = motion(t)
    return np.hstack([place, attitude.as_quat()]), np.hstack([force, moment])


def resting(attitudes, rows=1):
    """Poses and loads, with so many rows at each attitude and none between them."""
    force = MASS * attitudes.inv().apply(GRAVITY)
    poses = np.hstack([np.ones((len(force), 3)), attitudes.as_quat()])
    return poses.repeat(rows, axis=0), np.hstack([force, np.cross(CENTRE, force)]).repeat(rows, 0)


def shaken(rng, poses, std):
    """The poses with noise, in m and rad."""
    error = rng.normal(0, std, (len(poses), 6))
    attitudes = Rotation.from_rotvec(error[:, 3:]) * Rotation.from_quat(poses[:, 3:])
    return np.hstack([poses[:, :3] + error[:, :3], attitudes.as_quat()])
