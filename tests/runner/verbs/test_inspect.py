from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, cli
from numpy.testing import assert_allclose
from pytest import approx
from robots import SPACE_HOME, Pinocchio, bare, joint, link, robot

from hybridsim.runner import inspect

ARM = "robots/space_arm.urdf"


def test_the_json_equals_pinocchio():
    pytest.importorskip("pinocchio")
    q, v = SPACE_HOME, [0.1, -0.2, 0.3, 0.1, 0.2, -0.3, 0.4]
    found = cli("inspect", ARM, "--tip", "flange", "--q", q, "--v", v, "--json").json
    peer = Pinocchio(ROOT / "diagrams" / ARM, found["joints"])
    (placement, jacobian, _), mass = peer.tip("flange", q, v), peer.mass_matrix(q)
    expected = {
        "mass_matrix": mass,
        "bias": peer.bias(q, v),
        "tip_position": placement.translation,
        "tip_rotation": placement.rotation,
        "jacobian": jacobian,
        "tip_inertia": np.linalg.inv(jacobian @ np.linalg.solve(mass, jacobian.T)),
    }
    for key, values in expected.items():
        assert_allclose(found[key], values, rtol=1e-9, atol=1e-9, err_msg=key)


@pytest.mark.parametrize(("name", "joints", "mass"), [("ground", 6, 1114), ("space", 7, 1495)])
def test_the_shipped_robots_raise_no_doubt(name, joints, mass):
    result = inspect(f"robots/{name}_arm.urdf")
    assert (len(result.joints), result.mass, result.tip) == (joints, mass, "flange")
    assert result.warnings == []


def test_a_singular_posture_has_no_tip_inertia_and_is_no_error():
    outcome = cli("inspect", ARM, "--json")
    assert (outcome.code, outcome.json["tip_inertia"]) == (0, None)
    assert "try another with --q" in " ".join(cli("inspect", ARM).out.split())


def test_the_tables_show_joints_masses_and_tip_inertia():
    out = cli("inspect", ARM, "--q", SPACE_HOME).out
    assert "7 joints, 1,495 kg" in out and "elbow_pitch" in out and "tip inertia" in out


def test_q_takes_units_and_only_warns_outside_the_limits():
    outcome = cli("inspect", ARM, "--q", "[360 deg, 0, 0, 0, 0, 0, 0]", "--json")
    assert outcome.code == 0 and outcome.json["q"][0] == approx(2 * np.pi)
    assert "`shoulder_roll` is at 6.283, outside its limits" in outcome.err


def test_placeholders_mimics_and_a_doubtful_tip_are_shown():
    path = robot(
        *(link(name, 2, (0.01, 0.01, 0.01)) for name in ("palm", "left", "right")),
        joint("a", "palm", "left"),
        joint("b", "palm", "right", '<mimic joint="a" multiplier="-1"/>'),
    )
    outcome = cli("inspect", path)
    assert "1 joint," in outcome.out and "-1 × a +0" in outcome.out
    assert "like placeholders: `palm`, `left`, `right`" in outcome.err
    assert "the tip is taken to be `left`, not `right`" in outcome.err


def test_a_single_body_can_be_inspected():
    found = cli("inspect", robot(link("brick", 2)), "--json").json
    assert (found["joints"], found["mass"], found["tip_inertia"]) == ([], 2, None)
    assert "0 joints, 2 kg" in cli("inspect", "robot.urdf").out


def test_without_inertias_the_kinematics_come_with_an_error_that_names_the_links():
    path = robot(bare("a"), bare("b"), joint("j", "a", "b", '<origin xyz="0 0 2"/>'))
    outcome = cli("inspect", path, "--json")
    assert outcome.code == 2 and "robot.urdf:3:1" in outcome.err and "`b`" in outcome.err
    assert (outcome.json["tip_position"], outcome.json["mass_matrix"]) == ([0, 0, 2], None)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["nowhere.urdf"], "there is no file"),
        ([ARM, "--tip", "flang"], "Did you mean `flange`"),
        ([ARM, "--q", "[1, 2]"], "must be 7 numbers, not a vector of 2"),
        ([ARM, "--q", "[1, 2"], "--q:1:"),
        ([ARM, "--v", "inf"], "must be finite"),
        ([ARM, "--q", "home"], "--q:1:"),
    ],
)
def test_bad_arguments(arguments, words):
    outcome = cli("inspect", *arguments)
    assert outcome.code == 2 and words in outcome.err
    assert not list(Path().iterdir())
