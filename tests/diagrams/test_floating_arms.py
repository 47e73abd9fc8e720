"""The shipped arms on a free-floating base and on a flexible mount."""

import numpy as np
import pytest

from hybridsim.runner import run

TRUTH = {
    "blocks.target": "{type: robot, model: arm, inputs: {torque: drive, force: wall}}",
    "blocks.wall.inputs": "{pose: target.pose, velocity: target.velocity, mobility: null}",
    "log.position.signal": "target.pose[:3]",
    "log.pose_error": "zeros(6)",
} | {f"blocks.{name}": None for name in ("rig", "motor", "control")}


@pytest.mark.parametrize(
    ("name", "more", "least_shift"),
    [("free_floating_arm", {}, 1e-2), ("flexible_mount", {"blocks.reference": None}, 1e-4)],
)
def test_it_meets_its_requirements_and_follows_the_truth(name, more, least_shift):
    emulated, truth = run(name), run(name, set=TRUTH | more)
    assert (emulated.status, emulated.warnings) == ("passed", [])
    assert truth.metrics["peak_force"] > 20 and truth.metrics["base_shift"] > least_shift
    assert np.abs(emulated["position"] - truth["position"]).max() < 1e-4
    assert emulated.metrics["peak_force"] == pytest.approx(truth.metrics["peak_force"], rel=0.02)
