"""Small diagrams with closed-form answers, for the tests of the analysis."""

import numpy as np
from helpers import diagram

from hybridsim.runner.analysis.operating.analyzer import Analyzer
from hybridsim.runner.diagram.load import load

DELAYED_LOOP = """
    parameters: {gain: 10, lag: 0.05 s}
    blocks:
      x: {type: integrator, input: gain * (1 - late)}
      late: {type: delay, time: lag, input: x}
"""
PRESSED_MASS = """
    parameters: {push: 10 N, damping: 20 N·s/m}
    models:
      body: {type: mass, mass: 1 kg}
    blocks:
      mass: {type: robot, model: body, inputs: {torque: push, force: wall}}
      wall:
        type: contact
        stiffness: 1000 N/m
        damping: damping
        inputs: {pose: mass.pose, velocity: mass.velocity}
"""
SPRING_WALL = {"blocks.wall.law": "kelvin_voigt", "models.rigid.damping": 0, "weight": 0}


def analyzer(name, at=None, **changes):
    return Analyzer(load(name, changes), at)


def stability(text, step="1 ms", duration="1 s", **changes):
    return analyzer(diagram(text, step=step, duration=duration), **changes).nominal.stability


def assert_same_poles(found, expected, tolerance=1e-8):
    """Each expected pole has one close by, and there are no others."""
    assert len(found) == len(expected)
    for pole in expected:
        assert np.abs(found - pole).min() <= tolerance * abs(pole)


def fitted_pole(samples, spacing, near, order=8):
    """The pole of a recorded transient that is nearest to a frequency, by Prony's method."""
    rows = np.lib.stride_tricks.sliding_window_view(np.diff(samples), order + 1)
    weights = np.linalg.lstsq(rows[:, :-1], rows[:, -1], rcond=1e-9)[0]
    poles = np.log(np.roots([1, *-weights[::-1]]).astype(complex)) / spacing
    return min(poles, key=lambda pole: abs(pole - 1j * near))
