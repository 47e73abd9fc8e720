"""What the control law promises, checked against its closed forms."""

import numpy as np
import pytest
from helpers import at
from pytest import approx

from hybridsim.runner import run

TIP_INERTIA = 0.05 / 0.3**2  # Λs
FREE = {"wall_position": 10, "approach_speed": 0, "omega_a": "inf", "duration": 1}


@pytest.mark.parametrize("ratio", [1, 2, 0.5])
def test_the_measured_force_enters_the_command_by_one_minus_the_inverse_ratio(ratio):
    def first_command(bias):
        changes = {"inertia_ratio": ratio, "blocks.measured.bias": bias, "duration": 0}
        return run("flexible_joint/ode", set=changes)["torque"][0]

    assert first_command(1) - first_command(0) == approx(-0.3 * (1 - 1 / ratio), abs=1e-14)


def test_the_plain_law_drifts_under_a_disturbance():
    changes = FREE | {"omega_p": 0, "disturbance": 0.1, "inertia_ratio": 2}
    result = run("flexible_joint/ode", set=changes)
    rig_inertia = TIP_INERTIA / 2
    assert result["pose_error"] == approx(0.1 / rig_inertia * result.time**2 / 2, abs=1e-10)


@pytest.mark.parametrize("scheme", ["dae", "ode"])
@pytest.mark.parametrize("gain", [0.5, 9])
def test_force_feedback_divides_the_first_force_error(scheme, gain):
    changes = FREE | {"disturbance": 1, "inertia_ratio": 2, "force_gain": gain}
    result = run(f"flexible_joint/{scheme}", set=changes)
    assert result["force_error"][0] == approx(-2 / (1 + gain * TIP_INERTIA), rel=1e-12)


def test_the_ode_scheme_recovers_from_an_offset_as_the_drift_loop_says():
    changes = FREE | {"inertia_ratio": 3, "blocks.rig.initial.q": 0.1}
    result = run("flexible_joint/ode", set=changes)
    t = result.time
    assert result["pose_error"] == approx(0.03 * (1 + 10 * t) * np.exp(-10 * t), abs=1e-12)


def test_both_forms_of_the_dae_scheme_agree():
    changes = {"inertia_ratio": 2, "disturbance": 0.2, "log.multiplier": "target.multiplier"}
    without = run("flexible_joint/dae", set=changes)
    measured = {"blocks.target.inputs.acceleration": "rig.acceleration"}
    given = run("flexible_joint/dae", set=changes | measured)
    for name in ("position", "force", "motor_angle"):
        assert without[name] == approx(given[name], abs=1e-9)
    assert given["force"] - given["multiplier"] == approx(given["force_error"], abs=1e-12)
    late = without.time > 2
    assert without["multiplier"][late] == approx(given["multiplier"][late], abs=1e-5)


def test_a_sensor_bias_is_no_disturbance():
    changes = {"blocks.measured.bias": 0.2, "log.multiplier": "target.multiplier", "duration": 8}
    result = run("flexible_joint/dae", set=changes)
    assert result["force"][-1] - result["multiplier"][-1] == approx(-0.2, abs=1e-5)


def test_a_wrong_rig_model_acts_as_a_disturbance():
    believed = "{type: rigid_joint, inertia: 0.05, damping: 0.022, weight: 0.53, length: 0.3}"
    changes = FREE | {"blocks.control.model": believed, "duration": 3}
    error = run("flexible_joint/ode", set=changes)["pose_error"][-1]
    assert error == approx(0.03 * np.cos(error / 0.3) / 0.3 / TIP_INERTIA / 100, rel=1e-6)


@pytest.mark.parametrize(("period", "limit"), [(0.01, 3.47), (0.001, 4.83)])
def test_a_hold_lowers_the_limit_on_the_inertia_ratio(period, limit):
    def growth(ratio):
        changes = {"control_period": period, "inertia_ratio": ratio}
        # The hold leaves a ripple on the force error, but not on what the controller commands.
        changes["metrics.growth_rate"] = "growth_rate(torque, when=t >= 1)"
        return run("contact_stability", set=changes).metrics["growth_rate"]

    assert growth(limit - 0.01) < 0 < growth(limit + 0.01)


def test_a_rigid_wall_with_an_ideal_actuator_is_a_loop_that_plain_iteration_could_not_solve():
    changes = {"omega_a": "inf", "inertia_ratio": 0.3, "ripple": 0.5, "duration": 1}
    result = run("contact_stability", set=changes)
    assert result["force"] == approx(-1 - 0.5 * np.sin(10 * result.time), abs=1e-9)


def test_the_actuator_starts_at_its_first_command_so_that_the_arm_does_not_sag():
    changes = FREE | {"omega_a": 25}
    assert np.abs(run("flexible_joint/ode", set=changes)["position"]).max() < 1e-15
    sagging = run("flexible_joint/ode", set=changes | {"blocks.motor.initial": 0})
    assert at(sagging, "position", 0.1) < -0.003
