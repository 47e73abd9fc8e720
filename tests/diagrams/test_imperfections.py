"""The rig's dry friction and the controller's model error, against closed forms."""

import numpy as np
import pytest
from helpers import simulate

from hybridsim.runner import analyze, batch, run
from hybridsim.runner.diagram.ideal import ideal_values
from hybridsim.runner.diagram.load import read
from hybridsim.runner.diagram.sources import Sources
from hybridsim.runner.diagram.studies import shipped_studies, study_diagrams


def test_a_robot_with_dry_friction_stops_where_its_energy_is_spent_and_then_holds():
    result = simulate(
        """
        models: {body: {type: mass, mass: 2 kg}}
        blocks:
          rig: {type: robot, model: body, dry_friction: 4 N, initial: {v: 1}, inputs: {force: 2 N}}
        log: {x: rig.q, free: rig.free_acceleration}
        """,
        step="0.1 ms",
        duration="2 s",
    )
    assert result["free"][100] == pytest.approx(-2)
    assert result["x"][[12000, -1]] == pytest.approx(0.5, abs=1e-5)


def test_a_model_error_lifts_the_rig_until_the_drift_loop_bears_the_excess_weight():
    still = {"approach_speed": 0, "omega_a": "inf", "model_error": 0.2, "duration": 2}
    lead = run("flexible_joint/ode", set=still)["pose_error"][-1]
    # e W = (1 + e) I ωp² lead / l, with the arm nearly level
    assert lead == pytest.approx(0.2 * 0.5 * 0.3 / (1.2 * 0.05 * 100), rel=1e-3)


def test_friction_makes_a_sliding_rig_lag_by_its_torque_over_the_drift_loops_stiffness():
    free = {"wall_position": 1, "omega_a": "inf", "rig_friction": 0.01, "duration": 1.5}
    result = run("flexible_joint/ode", set=free | {"approach_speed": 0.02})
    assert np.median(result["pose_error"][-300:]) == pytest.approx(-0.01 * 0.3 / 5, rel=0.02)


@pytest.mark.parametrize("study", shipped_studies())
def test_every_study_lists_ideal_values_that_it_has(study):
    for name in study_diagrams(study)[1:]:
        document = read(name, Sources())
        assert list(ideal_values(document)) == list(document.section("ideal"))
        assert "model_error" in ideal_values(document)


def test_the_shipped_map_has_a_region_for_each_scheme():
    corners = {"inertia_ratio": {"points": 2}, "rig_friction": {"points": 3}}
    result = batch({"extends": "campaigns/dae_or_ode", "vary": corners}, out="map.h5")
    light = result.parameters["inertia_ratio"] == 4
    assert result.requirements["dae_wins_position"][light][1:].all()
    assert result.requirements["dae_wins_force"][light][1:].tolist() == [True, False]


def test_an_analysis_that_friction_keeps_from_the_contact_says_so():
    result = analyze("flexible_joint/ode", set={"rig_friction": 0.01, "step": "1 ms"})
    assert any("says nothing of the contact" in warning for warning in result.warnings)
