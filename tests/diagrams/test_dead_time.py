import math

import numpy as np
import pytest

from hybridsim.runner import analyze, run

MASS, OMEGA, SPEED = 1000, math.sqrt(200), 0.05


def bounce(law, **changes):
    return run(f"dead_time/{law}", set={"duration": 0.5} | changes)


def truth(zeta):
    """Restitution and contact time of a spring and damper that never pull."""
    damped = math.sqrt(1 - zeta**2)
    angle = math.pi - math.atan2(2 * zeta * damped, 1 - 2 * zeta**2)
    return math.exp(-zeta * angle / damped), angle / damped / OMEGA


@pytest.mark.parametrize("zeta", [0, 0.2])
def test_the_truth_bounces_as_the_closed_form_says(zeta):
    metrics = bounce("truth", wall_damping=2 * zeta * OMEGA * MASS).metrics
    assert (metrics["restitution"], metrics["contact_time"]) == pytest.approx(truth(zeta), abs=3e-4)


@pytest.mark.parametrize("period", [0, 0.004])
def test_dead_time_adds_the_energy_that_the_monitor_shows(period):
    metrics = bounce("plain", control_period=period).metrics
    if not period:
        assert metrics["restitution"] == pytest.approx(1.420, abs=0.005)
    gained = MASS * SPEED**2 / 2 * (metrics["restitution"] ** 2 - 1)
    assert metrics["added_energy"] == pytest.approx(gained, rel=1e-5)


@pytest.mark.parametrize("law", ["plain", "predicted", "corrected", "passive"])
def test_without_dead_time_every_law_is_the_truth(law):
    result, wanted = (bounce(name, dead_time=0, wall_damping=2000) for name in (law, "truth"))
    assert np.abs(result["position"] - wanted["position"]).max() < 1e-12


@pytest.mark.parametrize("zeta", [0, 0.05, 0.2])
@pytest.mark.parametrize("omega_t", [0.1, 0.3])
@pytest.mark.parametrize("law", ["predicted", "corrected", "passive"])
def test_each_compensation_stays_near_the_truth(law, omega_t, zeta):
    metrics = bounce(law, dead_time=omega_t / OMEGA, wall_damping=2 * zeta * OMEGA * MASS).metrics
    restitution, contact_time = truth(zeta)
    either = 0.08 if law == "corrected" and zeta else 0.02
    assert (-0.15 if law == "passive" else -either) < metrics["restitution"] - restitution < either
    assert metrics["contact_time"] == pytest.approx(contact_time, rel=0.2)


@pytest.mark.parametrize("law", ["predicted", "corrected", "passive"])
def test_they_cope_with_sampling_noise_and_a_servo(law):
    rig = {"dead_time": "8 ms", "servo_bandwidth": 200, "control_period": "2 ms", "force_noise": 2}
    assert bounce(law, **rig).metrics["restitution"] == pytest.approx(1, abs=0.04)


def test_the_correction_needs_no_stiffness_if_it_estimates_one():
    blind = {"stiffness_estimate": 0, "estimate_on_line": 1}
    assert bounce("corrected", **blind).metrics["restitution"] == pytest.approx(1, abs=0.005)


HELD = {"preload": 100, "wall_damping": 2000}


def test_held_on_the_wall_the_plain_rig_loses_stability_where_the_closed_form_says():
    crossover = math.sqrt(2 + math.sqrt(4 + OMEGA**4))
    found = analyze("dead_time/plain", set=HELD, limit=("dead_time", 0.001, 0.02)).summary()
    assert found["limit"] == pytest.approx(math.atan(crossover / 100) / crossover, rel=1e-4)
    assert found["limit"] == pytest.approx(9.933e-3, rel=0.005)


def test_held_on_the_wall_prediction_has_the_poles_of_its_characteristic_equation():
    s = max(analyze("dead_time/predicted", set=HELD).poles, key=lambda pole: pole.real)
    wall = (2e5 + 2000 * s) * (1 + 0.016 * s) * np.exp(-0.016 * s)
    assert s.real < 0 and MASS * s**2 == pytest.approx(-wall, rel=1e-4)


def test_in_six_axes_the_plain_rig_gains_energy_and_prediction_stays_near_the_truth():
    wanted = run("docking/truth")
    plain, predicted, corrected, passive = (
        run("docking/position", set={"compensation": number}) for number in range(4)
    )
    off = [
        np.linalg.norm(result["position"] - wanted["position"], axis=1).max()
        for result in (plain, predicted, corrected, passive)
    ]
    energy = plain.metrics["added_energy"]
    assert energy > 1 and plain.metrics["peak_force"] > 1.1 * wanted.metrics["peak_force"]
    assert predicted.status == "passed" and off[1] < 0.5e-3 < max(off[2:]) < 0.7 * off[0]
    assert predicted.metrics["peak_force"] == pytest.approx(wanted.metrics["peak_force"], rel=0.02)
    assert abs(predicted.metrics["added_energy"]) < 0.05 * energy
    assert passive.metrics["added_energy"] < 1e-3 * energy
