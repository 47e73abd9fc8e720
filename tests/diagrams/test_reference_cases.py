"""The method's five reference cases. The figures come from an independent adaptive integration."""

import numpy as np
import pytest
from helpers import at
from pytest import approx

from hybridsim.runner import run

TRUTH = (0.0247155, -1.516, -0.74920, -0.995259, 0.201158)


def assert_contact_figures(result, figures):
    position, first_peak, early_force, late_force, motor_angle = figures
    assert at(result, "position", 0.5) == approx(position, abs=1e-6)
    assert result["force"][result.time <= 0.9].min() == approx(first_peak, abs=0.01)
    assert at(result, "force", 1.5) == approx(early_force, abs=1e-4)
    assert at(result, "force", 4) == approx(late_force, abs=1e-5)
    assert at(result, "motor_angle", 4) == approx(motor_angle, abs=1e-5)


@pytest.mark.parametrize("scheme", ["dae", "ode"])
@pytest.mark.parametrize("ratio", [1, 2])
def test_with_an_ideal_actuator_a_scheme_is_the_truth(scheme, ratio):
    truth = run("flexible_joint/truth")
    emulated = run(f"flexible_joint/{scheme}", set={"omega_a": "inf", "inertia_ratio": ratio})
    assert_contact_figures(truth, TRUTH)
    assert_contact_figures(emulated, TRUTH)
    assert np.abs(emulated["position"] - truth["position"]).max() < 1e-9


@pytest.mark.parametrize(
    ("scheme", "ratio", "figures"),
    [
        ("dae", 1, (0.0252400, -1.295, -0.75008, -0.995296, 0.201163)),
        ("dae", 2, (0.0253027, -1.013, -0.75841, -0.995359, 0.201170)),
        ("ode", 1, (0.0252235, -1.534, -0.74660, -0.996167, 0.201277)),
        ("ode", 2, (0.0252165, -1.217, -0.74951, -0.997179, 0.201400)),
    ],
)
def test_contact_through_a_lagging_actuator(scheme, ratio, figures):
    assert_contact_figures(run(f"flexible_joint/{scheme}", set={"inertia_ratio": ratio}), figures)


def test_a_step_disturbance_gives_pose_error_in_ode_and_force_error_in_dae():
    changes = {"wall_position": 10, "approach_speed": 0, "omega_a": "inf", "inertia_ratio": 2}
    ode, dae = (
        run(f"flexible_joint/{s}", set=changes | {"disturbance": 1}) for s in ("ode", "dae")
    )
    for time, error in {0.1: 0.0095127, 0.2: 0.0213838, 2: 0.036}.items():
        assert at(ode, "pose_error", time) == approx(error, abs=1e-6)
    for time, error in {0: -2, 0.1: 0, 0.2: 0.2706706, 0.5: 0.0539036, 2: 0}.items():
        assert at(dae, "force_error", time) == approx(error, abs=1e-6)
    assert np.abs(dae["pose_error"]).max() < 1e-12


def fitted_pole(samples, spacing):
    a, b = np.linalg.lstsq(np.column_stack([samples[1:-1], samples[:-2]]), samples[2:])[0]
    return np.log(max(np.roots([1, -a, -b]), key=np.imag)) / spacing


@pytest.mark.parametrize(
    ("ratio", "growth", "frequency", "error"),
    [(4, -0.5130, 10.9260, -0.0001078), (5, 0, 10, -0.0087692), (6, 0.3259, 9.2934, 0.0435909)],
)
def test_contact_oscillation(ratio, growth, frequency, error):
    result = run("contact_stability", set={"inertia_ratio": ratio})
    pole = fitted_pole(result["force_error"][result.time >= 3][::100], 0.1)
    assert (pole.real, pole.imag) == approx((growth, frequency), abs=1e-3)
    assert result.metrics["growth_rate"] == approx(growth, abs=1e-3)
    assert at(result, "force_error", 5) == approx(error, abs=1e-6)
    assert result.requirements["stays_closed"]


@pytest.mark.parametrize(
    ("ratio", "gain", "frequency"),
    [(0.5, 1.3093, 22.361), (1, 1.6475, 17.936), (2, 2.6112, 14.142), (4, 10.097, 10.921)],
)
def test_transmissivity_at_its_peak(ratio, gain, frequency):
    changes = {"inertia_ratio": ratio, "preload": 1, "ripple": 0.05, "ripple_frequency": frequency}
    result = run("contact_stability", set=changes | {"duration": 20})
    late = result.time >= 18
    phase = frequency * result.time[late]
    basis = np.column_stack([np.sin(phase), np.cos(phase), np.ones_like(phase)])
    sine, cosine, _ = np.linalg.lstsq(basis, result["force"][late])[0]
    assert np.hypot(sine, cosine) / 0.05 == approx(gain, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "peak"),
    [
        ({"law": "transpose"}, 0.0029430),
        ({"law": "pseudoinverse", "feedforward": 0}, 0.0004),
        ({"law": "pseudoinverse"}, 0),
    ],
)
def test_clik_on_a_circle(changes, peak):
    assert run("clik", set=changes).metrics["peak_pose_error"] == approx(peak, abs=1e-7)


def test_clik_on_a_ramp_reaches_its_bound():
    assert at(run("clik"), "ramp_error", 1) == approx(0.0044444, abs=1e-7)


def test_newton_raphson_closes_the_gap_without_feedforward():
    result = run("clik", set={"law": "newton_raphson", "feedforward": 0, "step": "1 ms"})
    assert result.metrics["peak_pose_error"] < 1e-12
