"""The emulation blocks on a six-joint rig. The truth is the target touching the wall itself."""

import shutil

import numpy as np
import pytest
from helpers import ROOT, simulate
from pytest import approx
from scipy.spatial.transform import Rotation

from hybridsim.runner import InputError, check, run

IDEAL = {"omega_a": "inf", "duration": 2, "log.q": "target.q", "log.pose": "target.pose"}
TURNING = {"blocks.drive.inputs.command": "'[0.01, 0, 0.02, 0.01, -0.02, 0.03]'"}
MEASURED = {"blocks.target.inputs.acceleration": "rig.acceleration"}
INDEPENDENT = MEASURED | {"blocks.target.coordinates": "independent"}


@pytest.fixture(autouse=True)
def study(own_folder):
    shutil.copytree(ROOT / "benchmarks/six_axis", ".", dirs_exist_ok=True)


@pytest.mark.parametrize(
    ("scheme", "changes"),
    [
        ("ode", {}),
        ("dae", {}),
        ("dae", INDEPENDENT | {"blocks.target.law": "newton_raphson"}),
        ("dae", MEASURED | {"blocks.target.law": "pseudoinverse"}),
    ],
)
def test_with_an_ideal_actuator_a_scheme_is_the_truth_in_every_joint(scheme, changes):
    truth, emulated = run("truth", set=IDEAL | TURNING), run(scheme, set=IDEAL | TURNING | changes)
    assert truth.metrics["peak_force"] > 50
    assert np.abs(emulated["position"] - truth["position"]).max() < 1e-9
    assert np.abs(emulated["q"] - truth["q"]).max() < 1e-9


@pytest.mark.parametrize("target", ["flexible", "pair"])
def test_the_forms_of_the_tied_target_agree_when_the_rig_strays(target):
    """A lag and a disturbance make p'' differ from ã, which is where the forms differ."""
    changes = IDEAL | TURNING | {"omega_a": 100, "gap": 10, "duration": 1}
    changes["blocks.rig.inputs.disturbance"] = "'sin(5 * t) * [3000, -2000, 1000, 500, 800, -300]'"
    if target == "pair":
        changes |= {
            "models.arm": """{type: two_bodies,
                chaser: {type: free_body, mass: 3000, inertia: [4000, 3500, 2500], tip: [0, 0, 2]},
                client: {type: free_body, mass: 5000, inertia: 9000, tip: [0, 0.3, -2.5]}}""",
            "blocks.drive": "{type: expression, value: 1000}",
        }
        del changes["blocks.drive.inputs.command"]
    plain = run("dae", set=changes)
    assert np.abs(plain["position"]).max() > 0.01
    for form in (MEASURED, INDEPENDENT):
        assert np.abs(run("dae", set=changes | form)["q"] - plain["q"]).max() < 1e-9


def test_the_transpose_law_follows_more_closely_as_its_gain_rises():
    def gap(gain):
        changes = {"blocks.target.law": "transpose", "blocks.target.gain": gain, "gap": 10}
        result = run("dae", set=IDEAL | changes | {"duration": 3})
        return np.linalg.norm(result["position"] - result["pose"][:, :3], axis=1)[-1]

    assert gap(8) < 0.6 * gap(4) < 1e-3


@pytest.mark.parametrize("scheme", ["ode", "dae"])
def test_a_turn_through_180_degrees_has_no_glitch(scheme):
    """A spinning body carries the tip round a circle of 0.2 m, and past 180° at t = π."""
    spin = "{velocity: [0, 0.2, 0, 0, 0, 1]}"
    changes = {
        "duration": 5,
        "log_period": "1 ms",
        "models.arm": "{type: free_body, mass: 1000, inertia: 300, tip: [0.2, 0, 0]}",
        "blocks.drive": "{type: expression, value: 0}",
        "blocks.target.initial": spin,
        "blocks.rig.initial": spin,
        "log.pose": "rig.pose",
        "log.torque": "control",
    }
    result = run(scheme, set=IDEAL | changes)
    t = result.time
    circle = [0.2 * (np.cos(t) - 1), 0.2 * np.sin(t), 0 * t]
    expected = np.column_stack([*circle, 0 * t, 0 * t, np.sin(t / 2), np.cos(t / 2)])
    assert np.abs(result["pose"] - expected).max() < 1e-9
    assert np.abs(np.diff(result["torque"], 2, axis=0)).max() < 0.01


def test_the_targets_start_is_solved_from_the_rigs():
    turned = "'concat([1, -0.5, 0.8], rpy(0.5, -0.4, 2))'"
    changes = {
        "models.rig_arm.worksite.pose": turned,
        "blocks.rig.initial.v": 0.01,
        "blocks.target.initial": "{pose: rig.pose, velocity: rig.velocity}",
        "log.velocity": "target.velocity - rig.velocity",
    }
    result = run("ode", set=IDEAL | changes | {"duration": 0, "gap": 10})
    assert result["pose"][0, :3] == approx([1, -0.5, 0.8], abs=1e-12)
    wanted = Rotation.from_euler("xyz", [0.5, -0.4, 2])
    assert (Rotation.from_quat(result["pose"][0, 3:]) * wanted.inv()).magnitude() < 1e-12
    assert result["q"][0, :7] == approx(result["q"][0, 7:], abs=1e-14)
    assert np.abs(result["velocity"]).max() < 1e-12


@pytest.mark.parametrize(
    ("scheme", "changes", "words"),
    [
        ("ode", {"blocks.target.initial.pose": [0, 0, 40]}, "cannot reach `initial.pose`"),
        ("ode", {"models.rig_arm.home": [0, -1.4, 1.9, 0, 0, 0]}, "rig starts in a singular"),
        ("ode", {"blocks.rig.initial.pose": [0, 0, 9]}, "cannot reach `initial.pose`"),
        ("dae", {"models.arm.home": 0}, "target starts in a singular"),
        ("dae", {"models.arm.worksite": None}, "the same `worksite`"),
        ("ode", {"models.arm.worksite": None}, "the same `worksite`"),
        ("dae", {"models.arm.tip": "lower_boom"}, "only 4 of the target's freedoms"),
        ("ode", {"models.arm.tip": "lower_boom"}, "only 4 of the target's freedoms"),
        ("ode", {"blocks.control.model": "arm"}, "one driven joint per axis"),
        ("dae", {"blocks.target.coordinates": "independent"}, "acceleration: rig.acceleration"),
    ],
)
def test_a_setup_that_cannot_work_says_what_to_change(scheme, changes, words):
    with pytest.raises(InputError) as caught:
        check(scheme, set=changes)
    assert words in str(caught.value)


@pytest.mark.parametrize(("initial", "x"), [("{}", 0), ("{pose: [2, 0, 0]}", 2)])
def test_a_reference_without_an_attitude_starts_unturned(initial, x):
    block = f"{{type: reference, input: [0, 0, 0, 0, 0, 2], initial: {initial}}}"
    pose = simulate(f"blocks: {{it: {block}}}\nlog: [it.pose]")["it_pose"]
    assert pose[-1] == approx([x, 0, 0, 0, 0, np.sin(0.5), np.cos(0.5)])


def test_clik_warns_of_a_pose_without_an_attitude():
    (warning,) = simulate(
        """
    models: {body: {type: free_body, mass: 1, inertia: 1}}
    blocks: {it: {type: clik, model: body, inputs: {pose: [1, 0, 0, 0, 0, 0, 0]}}}
    """,
        duration=0,
    ).warnings
    assert "must have a length of 1, not 0" in warning
