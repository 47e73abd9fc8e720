"""Flexible links, against beam theory and against the rigid robot."""

import casadi as ca
import numpy as np
import pytest
import scipy.linalg
from helpers import diagram, refusal, simulate
from robots import bare, joint, link, random_robot, robot

from hybridsim.runner.diagram.load import load

LENGTH, MASS, EI, GJ = 4.0, 30.0, 2e4, 1e4


def cantilever(keys="", polar=0.0, more=""):
    across = MASS * LENGTH**2 / 12 + polar / 2
    rod = link("boom", MASS, (polar, across, across), f'<origin xyz="{LENGTH / 2} 0 0"/>')
    robot(rod, bare("end"), joint("weld", "boom", "end", f'<origin xyz="{LENGTH} 0 0"/>', "fixed"))
    return f"""
    models:
      arm:
        type: urdf
        file: robot.urdf
        flexible_links: {{boom: {{{keys}}}}}
        tip: end
        gravity: 0
        {more}
    blocks:
      arm: {{type: robot, model: arm}}
    """


def linearised(text):
    """M, K, C and J at rest."""
    loaded = load(diagram(text))
    model = loaded.blocks["arm"].block.model
    q, v = ca.SX.sym("q", model.coordinates), ca.SX.sym("v", model.freedoms)
    bias = model.bias(q, v)
    slopes = ca.jacobian(bias, q) @ ca.jacobian(model.q_rate(q, v), v), ca.jacobian(bias, v)
    at_rest = ca.vertcat(q, v), ca.vertcat(model.home_q(), 0 * v)
    matrices = model.mass_matrix(q), *slopes, model.jacobian(q)
    return [loaded.slots.evaluate(ca.substitute(matrix, *at_rest)) for matrix in matrices]


@pytest.mark.parametrize(
    ("tip_mass", "exact", "cuts", "percent", "within"),
    [
        (0, 3.516015, 2, -1.0, 0.05),
        (0, 3.516015, 3, 0.05, 0.005),
        (1, 1.557298, 2, -0.22, 0.005),
        (1, 1.557298, 3, 0, 0.001),
        (10, 0.541375, 2, -0.03, 0.005),
        (10, 0.541375, 3, 0, 0.001),
    ],
)
def test_the_first_frequency_is_near_euler_bernoullis(tip_mass, exact, cuts, percent, within):
    keys = f"bending_stiffness: {EI}, cuts: {cuts}"
    mass, stiffness, _, _ = linearised(cantilever(keys, more=f"tool: {{mass: {tip_mass * MASS}}}"))
    first = np.sqrt(scipy.linalg.eigvalsh(stiffness, mass)[0] * MASS * LENGTH**3 / EI)
    assert 100 * (first / exact - 1) == pytest.approx(percent, abs=within)


@pytest.mark.parametrize("cuts", [2, 3])
def test_the_tips_compliance_is_exact(cuts):
    keys = f"bending_stiffness: [{EI}, {3 * EI}], torsional_stiffness: {GJ} N·m², cuts: {cuts}"
    _, stiffness, _, jacobian = linearised(cantilever(keys, polar=0.3))
    expected = np.zeros((6, 6))
    expected[3, 3] = LENGTH / GJ
    for shift, turn, sign, rigidity in ((2, 4, -1, EI), (1, 5, 1, 3 * EI)):
        coupling = sign * LENGTH**2 / 2
        block = np.array([[LENGTH**3 / 3, coupling], [coupling, LENGTH]]) / rigidity
        expected[np.ix_([shift, turn], [shift, turn])] = block
    assert jacobian @ np.linalg.solve(stiffness, jacobian.T) == pytest.approx(expected, abs=1e-15)


@pytest.mark.parametrize("base", ["fixed", "free"])
def test_every_mode_has_the_damping_ratio(base):
    keys = f"bending_stiffness: {EI}, torsional_stiffness: {GJ}, damping_ratio: 0.03, cuts: 3"
    mass, stiffness, damping, _ = linearised(cantilever(keys, 0.3, f"base: {base}"))
    zeros, eye = np.zeros_like(mass), np.eye(len(mass))
    motion = np.block([[zeros, eye], [-np.linalg.solve(mass, np.hstack([stiffness, damping]))]])
    roots = np.array([root for root in np.linalg.eigvals(motion) if root.imag > 1])
    assert -roots.real / np.abs(roots) == pytest.approx([0.03] * 9, rel=1e-6)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_pieces_add_up_to_the_rigid_robot(seed):
    random_robot(seed, joints=4, kinds=("revolute", "prismatic"))
    text = """
    models:
      arm:
        type: urdf
        file: robot.urdf
        tip: link4
        home: 0.3
        base: free
        rotor_inertia: 1
        flexible: {stiffness: 100}
        %s
    blocks:
      arm: {type: robot, model: arm}
    """
    boom = "{bending_stiffness: 1, start: [-0.9, -0.7, 0], end: [0.9, 0.8, 0.3]}"
    mass, _, _, jacobian = linearised(text % "")
    bent, _, _, moved = linearised(text % f"flexible_links: {{link0: {boom}, link2: {boom}}}")
    assert len(bent) == len(mass) + 8 and np.linalg.eigvalsh(bent)[0] > -1e-12
    assert bent[:-8, :-8] == pytest.approx(mass, abs=1e-12)
    assert moved[:, :-8] == pytest.approx(jacobian, abs=1e-12)


def test_a_boom_settles_under_its_own_weight():
    keys = f"bending_stiffness: {100 * EI}, axis: [0, 1, 0], damping_ratio: 0.3"
    text = cantilever(keys).replace("gravity: 0", "") + "log: [arm.pose]"
    sag = MASS * 9.81 * LENGTH**3 / (8 * 100 * EI)
    assert simulate(text, step="0.2 ms")["arm_pose"][-1, 2] == pytest.approx(-sag, rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "more", "line", "words"),
    [
        ("", "", 10, "too long for the fastest mode of the flexible link `boom`"),
        (", end: [0, 0, 0]", "", 5, "has no length"),
        (", axis: [1, 0, 0]", "", 5, "across the boom"),
        (", end: [1, 2]", "", 5, "must be 3 numbers"),
        (", cuts: 3", "links: {boom: {inertia: 0}}", 5, "needs mass along its 4 m"),
        ("", "links: {boom: {mass: 0}}", 5, "needs mass along its 4 m"),
    ],
)
def test_bad_links_are_refused_at_their_place(keys, more, line, words):
    message = refusal(cantilever(f"bending_stiffness: {100 * EI}{keys}", more=more))
    assert message.startswith(f"diagram.yaml:{line}:") and words in message


def test_a_tip_at_the_root_of_a_flexible_link_is_refused():
    text = cantilever("bending_stiffness: 1").replace("tip: end", "tip: boom")
    assert "`tool.tip` must be at its far end" in refusal(text)
