import numpy as np
import pytest
from helpers import refusal, simulate
from scipy.spatial.transform import Rotation


def test_prediction_turns_about_world_axes():
    result = simulate(
        """
        blocks:
          ahead:
            type: predictor
            time: 0.1 s
            inputs: {pose: "concat([1, 2, 3], quaternion([0.5, 0, 1]))",
                     velocity: "[1, 0, 0, 0, 2, 0]", acceleration: 3}
        log: {pose: ahead.pose, velocity: ahead.velocity}
        """,
        engine="reference",
    )
    turned = Rotation.from_rotvec([0, 0.2, 0]) * Rotation.from_rotvec([0.5, 0, 1])
    assert result["pose"][-1] == pytest.approx([1.1, 2, 3, *turned.as_quat()])
    assert result["velocity"][-1] == pytest.approx(np.add([1, 0, 0, 0, 2, 0], 0.3))


def test_the_correction_acts_at_a_point_of_contact_beside_the_tip():
    # The point is 0.5 m along x and 1 mm deep in a floor. The simulated body is tilted further in.
    result = simulate(
        """
        blocks:
          fix:
            type: force_correction
            stiffness: 1e5
            damping: 1e3
            threshold: 20 N
            inputs: {force: "(t if t < 0.5 else 100) * [0, 0, 1, 0, -0.5, 0]",
                     pose: "concat([0.3, 0, -1e-3], quaternion([0, 2e-3, 0]))",
                     velocity: "[0, 0, -0.01, 0, 0, 0]",
                     rig_pose: "[0, 0, 0, 0, 0, 0, 1]", rig_velocity: 0}
        log: {force: fix.force}
        """,
        engine="reference",
    )
    push = 100 + 1e5 * (1e-3 + 0.5 * 2e-3) + 1e3 * 0.01
    assert result["force"][-1] == pytest.approx([0, 0, push, 0, -0.5 * push, 0])
    assert result["force"][25] == pytest.approx([0, 0, 0.25, 0, -0.125, 0])


@pytest.mark.parametrize("noise, tolerance", [(0, 0.005), (2, 0.05)])
def test_the_estimate_finds_the_wall_and_follows_a_change(noise, tolerance):
    result = simulate(
        f"""
        blocks:
          x: {{type: expression, value: 0.004 * sin(4 * pi * t)}}
          v: {{type: expression, value: 0.016 * pi * cos(4 * pi * t)}}
          wall: {{type: contact, stiffness: 2e5, damping: 2000, inputs: {{pose: x, velocity: v}}}}
          read: {{type: sensor, std: {noise}, input: wall * (1 + (t > 0.9))}}
          fix:
            type: force_correction
            estimate: true
            memory: 50 ms
            threshold: 5 * {noise}
            inputs: {{force: read, pose: x, velocity: v, rig_pose: x, rig_velocity: v}}
        log: {{k: fix.stiffness, b: fix.damping}}
        """,
        step="0.1 ms",
        duration="1.9 s",
    )
    assert result["k"][[0, 8000, -1]] == pytest.approx([0, 2e5, 4e5], rel=tolerance)
    assert result["b"][[0, 8000, -1]] == pytest.approx([0, 2000, 4000], rel=tolerance)


def test_the_correction_needs_a_stiffness():
    inputs = "{force: 0, pose: 0, velocity: 0, rig_pose: 0, rig_velocity: 0}"
    message = refusal(f"blocks: {{fix: {{type: force_correction, inputs: {inputs}}}}}")
    assert "estimate: true" in message


@pytest.mark.parametrize("period", ["0 s", "20 ms"])
def test_passivity_control_acts_only_on_added_energy_and_within_its_limit(period):
    def applied(rig_velocity):
        text = f"""
            blocks:
              guard:
                type: passivity_controller
                period: {period}
                inputs: {{force: "[3, 4]", velocity: "[1, 1]", rig_velocity: {rig_velocity}}}
            log: {{force: guard.force}}
            """
        return simulate(text, engine="reference")["force"][-1]

    assert applied(1.5) == pytest.approx([3, 4])  # the rig takes energy out
    assert applied(0.8) == pytest.approx([2.4, 3.2], rel=1e-6)  # g · x' = f · r'
    assert applied(0.1) == pytest.approx([1.5, 2])
