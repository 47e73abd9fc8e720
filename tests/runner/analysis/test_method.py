"""The method's table of limits, row by row. `verify` holds the rows that give a figure."""

import numpy as np
import pytest
from helpers import cli, diagram
from linear_cases import SPRING_WALL, analyzer, assert_same_poles
from pytest import approx

from hybridsim.runner import analyze, run
from hybridsim.runner.analysis.verification import analysed, simulated
from hybridsim.runner.analysis.verification.result import ReferenceValue

TIP_INERTIA = 0.05 / 0.3**2


def test_verify_reproduces_every_reference_figure():
    outcome = cli("verify", "--json")
    assert [f["name"] for f in outcome.json["figures"] if not f["passed"]] == []
    assert (outcome.code, outcome.json["status"]) == (0, "passed")
    assert len(outcome.json["figures"]) > 80
    keys = {"case", "name", "expected", "obtained", "tolerance", "passed"}
    assert outcome.json["figures"][0].keys() >= keys


def test_verify_fails_if_a_figure_is_not_reproduced(monkeypatch):
    for module in (simulated, analysed):
        for name, value in vars(module).items():
            if getattr(value, "__module__", "") == module.__name__:
                monkeypatch.setattr(module, name, list)
    figures = [
        ReferenceValue("Case", "right", 1, 1.05, 0.1),
        ReferenceValue("Case", "wrong", 1, np.nan, 0.1),
    ]
    monkeypatch.setattr(simulated, "contact", lambda: figures)
    outcome = cli("verify")
    assert outcome.code == 1
    assert "1.05" in outcome.out and "1 of 2 figures" in outcome.out


@pytest.mark.parametrize(
    ("name", "limit"), [("contact_stability", "5.000"), ("flexible_joint/dae", "4.249")]
)
def test_the_true_limit_is_printed_beside_the_papers(name, limit):
    text = " ".join(cli("analyze", name, "--limit", "inertia_ratio", 1.5, 20).out.split())
    assert f"an upper limit of {limit}" in text
    assert "The paper's rule gives 5.000" in text


def test_the_ode_scheme_with_its_controller_has_no_limit():
    limit = analyze("flexible_joint/ode", limit=("inertia_ratio", 1, 1e5)).limit
    assert (limit.value, limit.side) == (None, None)
    assert (limit.growth_rates < 0).all()


@pytest.mark.parametrize(("ratio", "damping"), [(0.4, 0), (2, 0), (3, 15), (7, 40)])
def test_poles_on_a_spring_wall_are_the_roots_of_its_polynomial(ratio, damping):
    wall = {"blocks.wall.stiffness": 4000, "blocks.wall.damping": damping}
    found = analyzer("contact_stability", inertia_ratio=ratio, **SPRING_WALL, **wall)
    rig = np.polymul([TIP_INERTIA, 0, 0], [1 / 25, 1, 20, 100])
    roots = np.roots(np.polyadd(rig, np.polymul([damping, 4000], [ratio / 25, 1, 20, 100])))
    assert_same_poles(found.nominal.stability.poles, [*roots, -10])  # −10 closes the tie


def test_a_heavy_rig_needs_damping_in_a_stiff_wall():
    changes = SPRING_WALL | {"inertia_ratio": 0.5, "blocks.wall.stiffness": 2e6}
    limit = analyze("contact_stability", set=changes, limit=("blocks.wall.damping", 0, 100)).limit
    assert limit.side == "lower"
    assert limit.value == approx(TIP_INERTIA / 0.5 * 25 * (1 / 0.5 - 1), rel=0.005)
    assert limit.crossings[0].frequency == approx(np.sqrt(2e6 * 0.5 / TIP_INERTIA), rel=0.005)


@pytest.mark.parametrize(("ratio", "bounces"), [(0.55, False), (0.45, True)])
def test_an_impact_on_a_rigid_wall_keeps_bouncing_below_one_half(ratio, bounces):
    changes = {"inertia_ratio": ratio, "blocks.wall.position": 0.01, "preload": 0, "duration": 30}
    result = run("contact_stability", set=changes)
    assert (result["force"][result.time > 28] == 0).any() == bounces
    assert (
        any("hard impact" in a.text for a in analyze("contact_stability", set=changes).advice)
        == bounces
    )


def test_force_feedback_multiplies_the_limit():
    result = analyze("contact_stability", set={"force_gain": 0.9}, limit=("inertia_ratio", 2, 20))
    expected = 5 * (1 + 0.9 * TIP_INERTIA)
    assert (result.limit.value, result.limit.paper) == approx((expected, expected), rel=1e-6)
    assert result.paper.force_gain_bound == approx(1 / TIP_INERTIA)


def test_only_the_blocked_direction_counts():
    path = diagram(
        """
        parameters: {scale: 1}
        models:
          body: {type: mass, mass: scale, axes: 2}
          arm: {type: planar_arm, lengths: [0.5, 0.4], masses: [2, 1]}
        blocks:
          target:
            type: simulator_dae
            model: body
            initial: {q: rig.pose}
            inputs: {torque: "[0, 1e-3]", force: wall, pose: rig.pose, velocity: rig.velocity}
          reference: {type: reference, input: target.acceleration, initial: {pose: rig.pose}}
          control:
            type: controller
            model: arm
            bandwidth: 10
            inputs: {q: rig.q, v: rig.v, force: wall, acceleration: target.acceleration,
                     velocity: reference.velocity, pose: reference.pose}
          motor: {type: actuator, bandwidth: 25, input: control}
          rig: {type: robot, model: arm, initial: {q: [0.3, 1.2]},
                inputs: {torque: motor, force: wall}}
          wall:
            type: contact
            law: rigid
            direction: [0, 1]
            position: 0.5 * sin(0.3) + 0.4 * sin(1.5)
            inputs: {pose: rig.pose, velocity: rig.velocity,
                     mobility: rig.mobility, free_acceleration: rig.free_acceleration}
        log: {inertia: rig.inertia}
        """,
        step="1 ms",
    )
    result, rig = analyze(path, limit=("scale", 1, 30)), run(path)["inertia"][0]
    ratio, paper = np.linalg.inv(rig), result.paper
    assert paper.inertia_ratio == approx(np.sort(np.linalg.eigvals(ratio)), rel=1e-3)
    assert paper.singular_value == approx(np.linalg.norm(ratio, 2), rel=1e-3)
    assert paper.blocked_ratio == approx([ratio[1, 1]], rel=1e-3)
    assert result.limit.value == approx(5 / ratio[1, 1], rel=0.005)
    assert result.limit.value > 1.5 * 5 / paper.inertia_ratio[-1]


def test_the_papers_gains_are_those_of_the_whole_diagram():
    changes = {"inertia_ratio": 2, "approach_speed": 0, "omega_a": "inf"}
    changes["blocks.control.damping_ratio"] = 0.5
    ode = analyze("flexible_joint/ode", set=changes, response=("disturbance", "pose_error"))
    assert abs(ode.response.values[0, 0, 0]) == approx(ode.paper.pose_error_gain, rel=1e-3)
    dae = analyze("flexible_joint/dae", set=changes, response=("disturbance", "force_error"))
    assert dae.response.peak == approx(dae.paper.force_error_gain, rel=1e-6)
    assert dae.paper.force_error_gain == approx(2 * 1.155, rel=1e-3)
    assert dae.paper.effort == approx(0.3 * (1 - 1 / 2))


def test_transmissivity_is_the_response_from_the_push_to_the_force():
    result = analyze("contact_stability", set={"inertia_ratio": 2}, response=("push", "force"))
    frequencies, paper = result.response.frequencies, result.paper
    assert paper.transmissivity(frequencies) == approx(-result.response.values[:, 0], rel=1e-6)
    loop = paper.loop_gain(frequencies, [1, 3])
    assert paper.transmissivity(frequencies, [1, 3]) == approx(loop / (1 + loop))
    assert (result.response.peak, result.response.peak_frequency) == approx((2.6112, 14.142), 1e-4)


@pytest.mark.parametrize("solver", ["euler", "rk4"])
def test_clik_diverges_just_above_the_gain_that_the_step_allows(solver):
    changes = {"solver": solver, "step": "1 ms", "law": "pseudoinverse"}
    largest = analyze("clik", set=changes).clik[1].largest_gain
    assert largest == approx({"euler": 2000, "rk4": 2785.3}[solver], rel=1e-4)
    changes["feedforward"] = 0
    assert run("clik", set=changes | {"gain": 0.98 * largest}).status == "passed"
    assert run("clik", set=changes | {"gain": 1.02 * largest}).status != "passed"
