"""Springs across the joints of a URDF, against closed forms."""

import casadi as ca
import numpy as np
import pytest
from helpers import refusal, simulate
from robots import joint, link, robot

from hybridsim.blocks.mechanics._fastest_mode import fastest_mode


def ring(spring, force="0", speed=0):
    stroke = joint("stroke", "hull", "ring", '<axis xyz="0 0 1"/>', "prismatic")
    robot(link("hull"), link("ring", 20), stroke)
    return f"""
    models:
      ring:
        type: urdf
        file: robot.urdf
        gravity: 0
        springs: {{{spring}}}
    blocks:
      ring:
        type: robot
        model: ring
        initial: {{v: {speed}}}
        inputs: {{force: "[0, 0, {force}, 0, 0, 0]"}}
    log: [ring.q]
    """


def test_a_joint_leaves_its_rest_only_under_more_than_the_preload():
    spring = "stroke: {stiffness: 2e4 N/m, damping: 4000, preload: 400 N, rest: 10 mm}"
    force = "300 if t < 2 else 1000 if t < 4 else -1000"
    q = simulate(ring(spring, force), step="0.5 ms", duration="6 s")["ring_q"].ravel()
    assert q[3999] - 0.01 == pytest.approx(300 / (2e4 + 400 / 1e-4), rel=1e-6)
    assert q[[7999, -1]] - 0.01 == pytest.approx([600 / 2e4, -600 / 2e4], rel=1e-3)


def test_the_stroke_takes_up_the_energy_of_an_impact():
    result = simulate(ring("stroke: {stiffness: 2e4, preload: 400}", speed=2), step="0.1 ms")
    x = result["ring_q"].max()
    assert 400 * (x - 1e-4 / 2) + 2e4 * x**2 / 2 == pytest.approx(20 * 2**2 / 2, rel=1e-3)


def test_a_seat_that_is_too_fast_for_the_step_is_refused():
    message = refusal(ring("stroke: {stiffness: 0, preload: 2000}"))
    assert "too long for the fastest mode of the spring of joint `stroke`, at 1e+03" in message
    assert "diagram.yaml:8" in message


def test_a_misspelt_joint_is_refused_at_its_place():
    message = refusal(ring("strok: {stiffness: 1}"))
    assert "diagram.yaml:6" in message
    assert "`stroke`" in message


@pytest.mark.parametrize("seed", range(8))
def test_the_fastest_mode_is_the_largest_eigenvalue(seed):
    random = np.random.default_rng(seed)
    root = random.normal(size=(4, 4))
    mobility = root @ root.T + 0.1 * np.eye(4)
    stiffness = mobility * 10 ** random.uniform(0, 2 + seed, 4)
    damping = mobility * 10 ** random.uniform(-1, 3, 4) * (seed % 2)
    roots = np.linalg.eigvals(np.block([[np.zeros((4, 4)), np.eye(4)], [-stiffness, -damping]]))
    rate, _ = fastest_mode(ca.SX(stiffness), ca.SX(damping), 1e-3)
    assert float(ca.evalf(rate)) == pytest.approx(np.abs(roots).max(), rel=0.02)
