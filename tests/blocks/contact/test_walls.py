import numpy as np
from helpers import refusal, simulate
from pytest import approx
from scipy.special import gamma


def bounce(wall, speed=0.5, axes=1, push=0, step="10 us", duration="0.3 s"):
    text = f"""
    models:
      ball: {{type: mass, mass: 2, axes: {axes}}}
    blocks:
      body: {{type: robot, model: ball, initial: {{v: {speed}}},
             inputs: {{force: wall, disturbance: {push}}}}}
      wall: {{type: contact, {wall},
             inputs: {{pose: body.pose, velocity: body.velocity, mobility: body.mobility,
                      free_acceleration: body.free_acceleration}}}}
    log: {{position: body.pose, speed: body.velocity, force: wall}}
    metrics: {{touching: integral(any(force != 0)), impulse: integral(force)}}
    """
    return simulate(text, step=step, duration=duration)


def test_a_spring_wall_returns_a_mass_after_half_a_period():
    result = bounce("stiffness: 800, position: 0.01")
    assert result["speed"][-1] == approx(-0.5, abs=1e-7)
    assert result.metrics["touching"] == approx(np.pi / 20, abs=2e-5)
    assert result["force"].min() == approx(-0.5 * np.sqrt(800 * 2), rel=1e-6)


def test_a_damped_wall_lets_go_when_its_push_ends():
    result = bounce("stiffness: 800, damping: 16")
    ratio, root = 0.2, np.sqrt(1 - 0.2**2)
    restitution = np.exp(-ratio / root * (np.pi - np.arctan(2 * ratio * root / (1 - 2 * ratio**2))))
    assert result["force"].max() == 0
    assert result["speed"][-1] == approx(-0.5 * restitution, rel=1e-4)


def test_an_undamped_hunt_crossley_impact_is_hertzs():
    result = bounce("law: hunt_crossley, stiffness: 1e5")
    depth = (5 * 2 * 0.5**2 / (4 * 1e5)) ** 0.4
    assert result["position"].max() == approx(depth, rel=1e-6)
    time = 0.8 * np.sqrt(np.pi) * gamma(0.4) / gamma(0.9) * depth / 0.5
    assert result.metrics["touching"] == approx(time, abs=2e-5)


def test_hunt_crossley_loses_speed_as_its_first_integral_says():
    leaving = bounce("law: hunt_crossley, stiffness: 1e5, dissipation: 0.4")["speed"][-1]
    assert 0.6 * (0.5 - leaving) == approx(np.log((1 + 0.6 * 0.5) / (1 + 0.6 * leaving)), rel=1e-6)
    assert -0.45 < leaving < 0


def test_a_rigid_impact_is_plastic_and_does_not_penetrate():
    result = bounce("law: rigid, position: 0.05, stabilisation: 1000", push=3)
    assert result["position"].max() <= 0.05 + 1e-12
    assert (result["position"][-1], result["speed"][-1]) == approx((0.05, 0), abs=1e-12)
    assert result["force"][-1] == approx(-3)
    assert result.metrics["impulse"] == approx(-2 * 0.5 - 3 * 0.3, rel=1e-4)


def test_a_mass_comes_to_rest_in_the_corner_of_two_rigid_walls():
    walls = "law: rigid, direction: [[1, 0], [1, 1]], position: [0.01, 0.02]"
    result = bounce(walls, speed=0, axes=2, push=[30, 10], step="0.1 ms", duration=3)
    assert result["position"][-1] == approx([0.01, 0.02 * np.sqrt(2) - 0.01], abs=1e-9)
    assert result["force"][-1] == approx([-30, -10])


def test_a_rigid_wall_says_what_it_needs():
    text = "blocks: {wall: {type: contact, law: rigid, inputs: {pose: 0, velocity: 0}}}"
    assert "free_acceleration: rig.free_acceleration" in refusal(text)
