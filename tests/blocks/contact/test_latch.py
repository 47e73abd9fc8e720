import numpy as np
import pytest
from helpers import at, refusal, simulate
from pytest import approx
from scipy.spatial.transform import Rotation
from touching import flow, free_body

SLIDER = {"type": "mass", "mass": 2}
LATCH = {"capture_distance": 0.0205, "stiffness": 200}


def latching(model, initial, latch, **inputs):
    inputs |= {"pose": "body.pose", "velocity": "body.velocity", "mobility": "body.mobility"}
    body = {"model": model, "initial": initial, "inputs": {"force": "latch.force"}}
    return f"""
    blocks:
      body: {{type: robot, {flow(body)}}}
      latch: {{type: latch, {flow(LATCH | latch | {"inputs": inputs})}}}
    log: {{pose: body.pose, force: latch.force, closed: latch.closed}}
    """


def test_it_closes_at_the_first_tick_in_range_and_then_swings_as_a_spring():
    result = simulate(latching(SLIDER, {"v": 1}, {"seat": 0.3}), step="1 ms")
    assert result.time[result["closed"] == 1] == approx(np.arange(280, 1001) / 1000)
    since = result.time[280:] - 0.28
    swing = 0.3 - 0.02 * np.cos(10 * since) + 0.1 * np.sin(10 * since)
    assert result["pose"][280:] == approx(swing, abs=1e-9)
    assert not result["force"][:280].any()


def test_a_tip_that_is_too_fast_flies_past():
    result = simulate(latching(SLIDER, {"v": 1}, {"seat": 0.3, "capture_speed": 0.99}))
    assert not result["closed"].any()
    assert result["pose"][-1] == approx(1)


def test_a_released_tip_leaves_and_is_not_pulled_back():
    text = latching(SLIDER, {"v": 1}, {}, release="0.1 <= t and t < 0.2")
    result = simulate(text, step="1 ms")
    assert [at(result, "closed", time) for time in (0.099, 0.1, 1)] == [1, 0, 0]
    assert result["pose"][-1] == approx(0.1 * np.sin(1) + 0.9 * np.cos(1))


@pytest.mark.parametrize(("angle", "closes"), [(0.19, True), (0.21, False)])
def test_in_six_axes_it_wants_the_attitude_and_then_restores_it(angle, closes):
    seat, axis = Rotation.from_rotvec([2, 0, 2]), np.array([0.6, 0, -0.8])
    start = Rotation.from_rotvec(angle * axis) * seat
    latch = {"seat": [1, 2, 3, *seat.as_quat()], "capture_angle": 0.2, "angular_stiffness": 8}
    text = latching(free_body(2, 0.5), {"q": [1, 2, 3.01, *start.as_quat()]}, latch)
    result = simulate(text, step="1 ms")
    left = (Rotation.from_quat(result["pose"][-1, 3:]) * seat.inv()).as_rotvec()
    assert left == approx(angle * axis * (np.cos(4) if closes else 1), abs=1e-9)
    assert result["pose"][-1, 2] == approx(3 + 0.01 * (np.cos(10) if closes else 1), abs=1e-9)


def test_a_latch_too_stiff_for_the_step_is_refused():
    text = latching(free_body(2, 0.5), {}, {"angular_stiffness": 1e6})
    assert "lower `angular_stiffness`" in refusal(text)
