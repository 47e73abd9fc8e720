"""Models that a user writes, as equations or as a plugin, against built-in ones."""

import numpy as np
import pytest
from helpers import ROOT, diagram, refusal, simulate, write
from robots import joint, link, robot
from scipy.special import ellipk

from hybridsim.blocks import registry
from hybridsim.runner import analyze, load_plugin, run

TWO_LINKS = """
    parameters:
      a: 3 * 0.5^2 / 3 + 2 * (0.5^2 + 0.4^2 / 3)
      b: 2 * 0.5 * 0.4 / 2
      c: 2 * 0.4^2 / 3
    models:
      rods: {type: planar_arm, lengths: [0.5, 0.4], masses: [3, 2], gravity: 9.81}
      own:
        type: equations
        coordinates: 2
        mass_matrix: "[[a + 2 * b * cos(q[1]), c + b * cos(q[1])], [c + b * cos(q[1]), c]]"
        bias: >
          b * sin(q[1]) * [-v[1] * (2 * v[0] + v[1]), v[0]^2]
          + 9.81 * ([1.75 * cos(q[0]), 0] + 0.4 * cos(q[0] + q[1]))
        pose: "0.5 * [cos(q[0]), sin(q[0])] + 0.4 * [cos(q[0] + q[1]), sin(q[0] + q[1])]"
"""

FLEXIBLE_JOINT = """
    extends: flexible_joint/dae
    models:
      own:
        type: equations
        coordinates: 2
        mass_matrix: [link_inertia, motor_inertia]
        bias: >
          (joint_stiffness * (q[1] - q[0]) + joint_damping * (v[1] - v[0])) * [-1, 1]
          + [0, 0.05 * v[1]]
        pose: arm_length * q[0]
        actuation: [0, 1]
        rigid_motion: [1, 1]
      own_rig:
        type: equations
        coordinates: 1
        mass_matrix: link_inertia / inertia_ratio
        bias: 0.022 * v + 0.5 * cos(q)
        pose: arm_length * q
    blocks:
      target: {model: own}
      drive: {model: own}
      control: {model: own_rig}
      rig: {model: own_rig}
"""


def compared(models, inputs, start):
    keys = f"initial: {start}, inputs: {inputs}"
    signals = ("q", "pose", "velocity", "acceleration", "inertia")
    result = simulate(
        f"""{models}
    blocks:
      x: {{type: robot, model: own, {keys}}}
      y: {{type: robot, model: rods, {keys}}}
    log: [{", ".join(f"{block}.{name}" for block in "xy" for name in signals)}]
    """,
        step="1 ms",
    )
    assert np.ptp(result["x_q"], axis=0).min() > 0.1
    for name in signals:
        assert result[f"x_{name}"] == pytest.approx(result[f"y_{name}"], rel=1e-9, abs=1e-10)


def test_two_links_equal_the_planar_arm():
    compared(TWO_LINKS, '{torque: "[18, 2 * sin(t)]", force: [1, -2]}', "{q: [0.3, 1.2]}")


def test_six_axes_equal_a_gantry_with_a_gimbal():
    names = ["base", *"abcdef"]
    axes = ["1 0 0", "0 1 0", "0 0 1", "0 0 1", "0 1 0", "1 0 0"]
    kinds = ["prismatic"] * 3 + ["continuous"] * 3
    robot(
        *(link(name, 0, (0, 0, 0)) for name in names[:-1]),
        link("f", 5, (2, 2, 2)),
        *(
            joint(f"to_{child}", parent, child, f'<axis xyz="{axis}"/>', kind)
            for parent, child, axis, kind in zip(names, names[1:], axes, kinds, strict=False)
        ),
    )
    models = """
    models:
      rods: {type: urdf, file: robot.urdf}
      own:
        type: equations
        coordinates: 6
        mass_matrix: >
          [[5, 0, 0, 0, 0, 0], [0, 5, 0, 0, 0, 0], [0, 0, 5, 0, 0, 0],
           [0, 0, 0, 2, 0, -2 * sin(q[4])], [0, 0, 0, 0, 2, 0], [0, 0, 0, -2 * sin(q[4]), 0, 2]]
        bias: >
          concat([0, 0, 5 * 9.81], 2 * cos(q[4]) * [-v[4] * v[5], v[3] * v[5], -v[3] * v[4]])
        pose: concat(q[:3], rpy(q[5], q[4], q[3]))
    """
    compared(models.rstrip(), "{force: [1, 2, 3, 1, -1, 2]}", "{v: [1, 1, 1, 1, 0.5, -1]}")


def test_the_papers_example_gives_the_same_run_and_the_same_limits():
    own = write("own.yaml", FLEXIBLE_JOINT)
    mine, built_in = (run(name, set={"duration": 1.5}) for name in (own, "flexible_joint/dae"))
    assert mine["force"] == pytest.approx(built_in["force"], abs=1e-9)
    mine, built_in = (analyze(name).paper for name in (own, "flexible_joint/dae"))
    assert mine.inertia_ratio == pytest.approx([1])
    assert mine.routh_limit == pytest.approx(built_in.routh_limit)


def one_model(keys, start=0, settings=""):
    keys = {"mass_matrix": "[1, 1]", "bias": "0", "pose": "q[0]"} | keys
    lines = "".join(f'\n        {key}: "{value}"' for key, value in keys.items())
    return f"""
    models:
      own:
        type: equations
        coordinates: 2{lines}
    blocks:
      body: {{type: robot, model: own, initial: {{q: {start}, v: [1, 0]}}}}
    log: [body.q]
    {settings}
    """


@pytest.mark.parametrize(
    ("keys", "line", "words"),
    [
        ({"mass_matrix": "[[2, sin(q[1])], [-sin(q[1]), 2]]"}, 5, "not symmetric: its element [1,"),
        ({"mass_matrix": "[[1, 2], [2, 1]]"}, 5, "not positive definite"),
        ({"mass_matrix": "[1, q[0] - 1]"}, 9, "`models.own.mass_matrix` is not positive definite"),
        ({"mass_matrix": "[1, 1, 1]"}, 5, "a 2x2 matrix, or its diagonal, not a vector of 3"),
        ({"mass_matrix": "[1, 1 + v[0]]"}, 5, "`mass_matrix` cannot depend on `v`"),
        ({"bias": "[1, 2, q[0]]"}, 6, "must be a vector of 2"),
        ({"bias": "t * q"}, 6, "`t` is a signal"),
        ({"bias": "[0, 1e6 * q[1]]"}, 9, "too long for the model's fastest mode, at 1e+03 rad/s"),
        ({"bias": "[0, 500 * v[1]]"}, 9, "too long for the model's fastest mode, at 500 rad/s"),
        ({"pose": "q[0] * ones(6)"}, 7, "rpy(roll, pitch, yaw)"),
        ({"pose": "q[0] * ones(7)"}, 9, "has a length of 0, not 1"),
        ({"pose": "1"}, 7, "the tip cannot move"),
        ({"actuation": "[1, 0, 0]"}, 8, "2 row(s)"),
        ({"actuation": "[1, q[0]]"}, 8, "`actuation` cannot depend on `q`"),
    ],
)
def test_bad_equations_are_refused_at_their_place(keys, line, words):
    message = refusal(one_model(keys))
    assert message.startswith(f"diagram.yaml:{line}:") and words in message


def test_a_parameter_cannot_hide_behind_the_velocities():
    assert "Rename" in refusal(one_model({"bias": "v"}, settings="parameters: {v: 2}"))


@pytest.mark.parametrize(
    ("mass", "words"),
    [("[1, 0.495 - q[0]]", "not positive"), ("[[1, 0.1 * (q[0] > 0.495)], [0, 1]]", "not symm")],
)
def test_a_mass_matrix_that_fails_later_stops_the_run(mass, words):
    result = simulate(one_model({"mass_matrix": mass}))
    assert result.status == "aborted" and result.time[-1] == pytest.approx(0.5)
    assert f"`models.own.mass_matrix` is {words}" in result.reason


def test_an_implicit_solver_takes_a_mode_that_is_too_fast():
    stiff = {"bias": "[0, 1e6 * (q[1] - 1) + 2000 * v[1]]"}
    result = simulate(one_model(stiff, settings="solver: rosenbrock"))
    assert result["body_q"][-1] == pytest.approx([1, 1])


def test_the_manuals_plugin_swings_with_the_pendulums_period(monkeypatch):
    monkeypatch.setattr(registry, "_added", {})
    page = (ROOT / "docs/models.md").read_text("utf-8")
    load_plugin(write("pendulum.py", page.split("```python\n")[1].split("```")[0]))
    text = """
    models: {own: {type: pendulum, mass: 2 kg, length: 0.5 m}}
    blocks: {bob: {type: robot, model: own, initial: {q: 1}}}
    metrics: {quarter: "first_time(bob.q < 0)"}
    """
    quarter = run(diagram(text, step="0.1 ms")).metrics["quarter"]
    assert quarter == pytest.approx(np.sqrt(0.5 / 9.81) * ellipk(np.sin(0.5) ** 2), abs=1e-4)
