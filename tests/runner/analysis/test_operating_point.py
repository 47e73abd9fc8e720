"""Which point is analysed, and what is refused."""

import re

import numpy as np
import pytest
from helpers import cli, diagram, write
from linear_cases import PRESSED_MASS, analyzer
from pytest import approx

from hybridsim.runner import analyze, check, run

PENDULUM = """
    parameters: {torque: 0.5}
    blocks:
      angle: {type: integrator, input: rate}
      rate: {type: integrator, input: torque - sin(angle) - rate}
"""
HOSTED = """
    blocks:
      x: {type: integrator, input: 1 - x + FEEDBACK}
      doubled: {type: analysed_doubler, input: x}
"""
PLUGIN = """
    class AnalysedDoubler:
        outputs = ["y"]

        def step(self, t, u):
            raise RuntimeError("an analysis must not call this")
"""


def refusal(*arguments):
    outcome = cli("analyze", *arguments)
    assert outcome.code == 2 and outcome.out == "" and "Traceback" not in outcome.err
    return outcome.err


@pytest.mark.parametrize("ratio", [0.1, 1, 40])
def test_the_equilibrium_is_found_however_the_run_ends(ratio):
    result = analyze("flexible_joint/dae", set={"inertia_ratio": ratio, "duration": 20})
    assert (result.point.kind, result.point.in_contact) == ("equilibrium", True)
    assert result.point.states["rig.q"] == approx((0.03 + 1 / 2000) / 0.3, rel=1e-9)
    assert result.stable == (ratio == 1)


def test_the_equilibrium_is_found_when_the_run_diverges():
    path = diagram(
        "blocks: {x: {type: integrator, input: 300 * (x - 2) + (x - 2)^3, initial: 2.1}}"
    )
    assert run(path).status == "diverged"
    result = analyze(path)
    assert (result.point.states["x"], result.growth_rate) == approx((2, 300))
    assert any("diverged" in warning for warning in result.warnings)


def test_an_instant_is_linearised_where_the_run_then_is():
    path = diagram(PENDULUM + "    log: [angle]")
    angle = run(path)["angle"][70]
    result = analyze(path, at="700 ms")
    assert (result.point.kind, result.point.time) == ("instant", approx(0.7))
    assert result.poles[0] == approx(np.roots([1, 1, np.cos(angle)])[0])
    assert not analyze("flexible_joint/dae", at=0.1).point.in_contact


def test_the_equilibrium_is_followed_without_another_run(monkeypatch):
    found = analyzer(diagram(PENDULUM))
    assert found.nominal.stability.stable
    monkeypatch.setattr("hybridsim.runner.analysis.operating.analyzer.run_trajectory", None)
    for torque in (-0.9, 0, 0.95):
        poles = found.follow({"torque": torque}).stability.poles
        assert np.prod(poles) == approx(np.sqrt(1 - torque**2))


def test_values_without_an_equilibrium_get_no_verdict():
    limit = analyze(diagram(PENDULUM), limit=("torque", 0, 2.1), points=8).limit
    assert (np.isnan(limit.growth_rates) == (limit.values > 1)).all()
    assert limit.value is None and "no valid operating point" in limit.description


@pytest.mark.parametrize("points", [4, 5])
def test_a_limit_is_found_where_the_equilibrium_passes_through_infinity(points):
    path = diagram(
        "parameters: {gain: 0}\nblocks: {x: {type: integrator, input: 1 + (gain - 1) * x}}"
    )
    limit = analyze(path, limit=("gain", -1, 3), points=points).limit
    assert (limit.value, limit.side) == (approx(1, abs=1e-4), "upper")


def test_a_steady_motion_is_named_as_one():
    result = analyze("flexible_joint/truth", set={"wall_position": 10})
    assert (result.point.kind, result.point.in_contact) == ("steady motion", False)
    assert result.point.moving["target.q[0]"] == approx(0.05 / 0.3 * 5 / 5.05)
    assert (result.verdict, result.neutral) == ("stable", 1)


def test_the_slow_part_of_a_limit_cycle_is_not_taken_for_a_steady_motion():
    text = """
        blocks:
          x: {type: integrator, input: v, initial: 2}
          v: {type: integrator, input: (1 - x^2) * v - x}
    """
    result = analyze(diagram(text, duration="2 s"))
    assert not result.stable


def test_a_slow_growth_is_not_hidden_among_the_drifts():
    path = diagram(
        "blocks: {x: {type: integrator, input: 0.04 * (1 + x)}, y: {type: integrator, input: -y}}"
    )
    assert analyze(path).growth_rate == approx(0.04)
    assert analyze(path, at=1).growth_rate == approx(0.04)
    moving = analyze(path, at=1, set={"blocks.x.input": "0.04 * (1 + x) + 1e-6 * x^2"})
    assert moving.verdict == "marginal" and "grows, at 0.04 1/s" in moving.warnings[-1]


def test_a_moving_input_is_held_and_said_to_be():
    result = analyze(diagram("blocks: {x: {type: integrator, input: sin(t) - x}}"))
    assert result.point.states["x"] == approx(np.sin(1))
    assert "held at their values of t = 1 s" in result.warnings[0]


@pytest.mark.parametrize("rate", ["1", "1 + x^2", "2 + sin(x)"])
def test_no_equilibrium_is_refused(rate):
    message = refusal(diagram(f"blocks: {{x: {{type: integrator, input: {rate}}}}}"))
    assert "no equilibrium" in message and "--at" in message


def test_a_bounce_is_refused_with_a_time_that_works():
    time = re.search(r"`--at ([\d.]+)`", refusal("dead_time/plain"))[1]
    result = analyze("dead_time/plain", at=time)
    assert result.point.in_contact and not result.stable


def test_a_constant_acceleration_is_refused():
    assert "keeps accelerating" in refusal(diagram(PRESSED_MASS), "--set", "push=-1")


@pytest.mark.parametrize("more", [[], ["--at", "0"], ["--set", "blocks.wall.law=hunt_crossley"]])
def test_a_contact_edge_is_refused(more):
    message = refusal(diagram(PRESSED_MASS), "--set", "push=0", *more)
    assert "edge of the contact `wall`" in message and "preload" in message
    assert analyze(diagram(PRESSED_MASS), set={"push": 1e-3}).point.in_contact


@pytest.mark.parametrize("rate", ["-x - sign(x)", "2 * abs(x) - x", "-x if x >= 0 else x"])
def test_other_edges_are_refused(rate):
    assert "on an edge" in refusal(diagram(f"blocks: {{x: {{type: integrator, input: {rate}}}}}"))


def test_a_host_block_is_refused_only_in_the_loop():
    plugin = "--plugin", write("doubler.py", PLUGIN)
    message = refusal(diagram(HOSTED.replace("FEEDBACK", "doubled")), *plugin)
    assert "`doubled` is a host block in the loop" in message
    assert cli("analyze", diagram(HOSTED.replace("FEEDBACK", "0")), "--json", *plugin).json[
        "stable"
    ]


def test_a_range_with_no_crossing_says_so():
    arguments = "analyze", "contact_stability", "--limit", "inertia_ratio", 6, 9
    text = " ".join(cli(*arguments).out.split())
    assert "no limit of `inertia_ratio` in this range: the diagram is unstable" in text
    found = cli(*arguments, "--json").json
    assert (found["limit"], found["limit_side"], found["stable"]) == (None, None, True)
    assert found["inertia_ratio"] == approx([4])
    assert found["poles"][0] == approx([-0.5130, 10.9260], abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--limit inertia_ration 1 2", "Did you mean `inertia_ratio`"),
        ("--limit omega_a 2 2", "two different finite ends"),
        ("--limit omega_a 1kg 2", "is in rad/s"),
        ("--limit omega_a -5 -1", "must be a number above 0"),
        ("--limit solver 1 2", "solver"),
        ("--map omega_a 1 2", "two different parameters"),
        ("--map omega_a 1 2 --map omega_p 1", "two ends"),
        ("--at 9", "outside the run"),
        ("--at soon", "soon"),
        ("--points 1", "--points"),
    ],
)
def test_bad_options_are_explained(arguments, words):
    assert words in refusal("contact_stability", *arguments.split())


def test_a_map_has_the_papers_boundary_where_the_paper_holds():
    ranges = [("inertia_ratio", 1.1, 9), ("omega_a", "2 Hz", 40)]
    found = analyze("contact_stability", map=ranges, points=12).map
    assert (found.stable == (found.x < found.y[:, None] / 5)).all()
    assert (found.stable == (found.paper_margin > 1)).all()
    assert found.boundary[:, 0] == approx(found.boundary[:, 1] / 5, rel=0.02)


@pytest.mark.parametrize("between", [[], ["--map"]])
def test_the_command_draws_a_map(between):
    ranges = "push", -10, 10, *between, "damping", 0, 20
    text = cli("analyze", diagram(PRESSED_MASS), "--map", *ranges, "--points", 5).out
    assert "20 |???.." in text and "0 |???00" in text


def test_a_period_is_limited_in_whole_steps():
    text = """
        parameters: {sampling: 10 ms, gains: [1, 47], double: "2 * gains[1]"}
        blocks:
          x: {type: integrator, input: -double * seen}
          seen: {type: hold, period: sampling, input: x}
    """
    path = diagram(text, step="1 ms")
    assert analyze(path, limit=("sampling", 0, "50 ms"), points=3).limit.value == approx(0.021)
    assert analyze(path, limit=("gains[1]", 1, 500)).limit.value == approx(100)
    assert analyze(path, limit=("double", 1, 500)).limit.value == approx(200)


@pytest.mark.parametrize(("solver", "rate"), [("euler", 200), ("heun", 200), ("rk4", 278.5)])
def test_check_warns_just_where_the_solver_fails(solver, rate):
    path = diagram("""
        parameters: {rate: 1}
        blocks: {x: {type: integrator, input: -rate * x, initial: 1}}
        log: [x]
    """)
    for share in (0.98, 1.02):
        changes = {"solver": solver, "rate": share * rate}
        grows = abs(run(path, set=changes)["x"][-1]) > 1
        assert bool(check(path, set=changes).warnings) == grows == (share > 1)
    assert check(path, set={"solver": "rosenbrock", "rate": 1e6}).warnings == []


def test_check_does_not_judge_a_start_that_a_host_has_yet_to_give():
    assert check("hardware/docking/controller").warnings == []


def test_check_sees_a_wall_that_is_not_yet_touched():
    changes = {"step": "1 ms", "wall_stiffness": 2e7}
    (warning,) = check("flexible_joint/dae", set=changes).warnings
    assert "6000 rad/s in `rig.v`" in warning
    changes["step"] = re.search(r"`step` to (\S+) s", warning)[1]
    assert check("flexible_joint/dae", set=changes).warnings == []
