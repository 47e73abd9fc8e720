"""The hole and the cone, against statics and against a search along their profiles."""

from itertools import pairwise

import casadi as ca
import numpy as np
import pytest
from helpers import refusal, simulate
from pytest import approx
from scipy.spatial.transform import Rotation
from touching import force_at, meeting, point_mass

from hybridsim.blocks.contact._shapes import Cone, Hole
from hybridsim.blocks.contact.contact import Contact
from hybridsim.blocks.tracing import Timing, trace_block

HOLE = {"radius": 0.02, "chamfer": 0.01, "chamfer_angle": np.radians(30), "depth": 0.1}
CONE = {"radius": 0.2, "half_angle": np.radians(35)}
SPRING = {"stiffness": 1e5, "damping": 300}


def test_the_depth_is_the_distance_to_the_nearest_point_of_the_profile():
    corners = np.array([[0.2, 0], [0.03, 0], [0.02, 0.01 * np.sqrt(3)], [0.02, 0.2]])
    wall = np.concatenate([np.linspace(a, b, 20001) for a, b in pairwise(corners)])
    at = ca.SX.sym("at", 2)
    touch = Hole(**HOLE).profile().touch(at, 0)
    ours = ca.Function("touch", [at], [touch.depth, touch.inward])
    for point in np.random.default_rng(0).uniform([0, -0.02], [0.05, 0.04], (200, 2)):
        depth, inward = ours(point)
        gaps = wall - point
        nearest = gaps[np.argmin(np.linalg.norm(gaps, axis=1))]
        inside = point[1] > 0 and point[0] > np.interp(point[1], corners[1:, 1], corners[1:, 0])
        assert float(depth) == approx(np.linalg.norm(nearest) * (1 if inside else -1), abs=5e-6)
        assert -float(depth) * inward.full().ravel() == approx(nearest, abs=5e-6)


@pytest.mark.parametrize("radius", [0, 0.03])
def test_a_sphere_pushed_into_a_cone_seats_on_its_axis(radius):
    contact = SPRING | {"cone": CONE, "radius": radius}
    text = meeting(
        point_mass() | {"damping": 10}, {"q": [0.05, -0.02, 0.1]}, contact, push=[0, 0, 20]
    )
    result = simulate(text, step="0.1 ms", duration="4 s")
    sine = np.sin(CONE["half_angle"])
    squeeze = 20 / (2 * sine) / 1e5
    apex = 0.2 / np.tan(CONE["half_angle"])
    assert result["pose"][-1] == approx([0, 0, apex - (radius - squeeze) / sine], abs=1e-8)
    assert result["force"][-1] == approx([0, 0, -20], abs=1e-4)


@pytest.mark.parametrize("friction", [0, 0.3])
def test_sliding_down_a_chamfer_takes_the_axial_force_of_a_wedge(friction):
    angle, radius, squeeze = HOLE["chamfer_angle"], 0.005, 1e-4
    outward = np.array([0.6, -0.8, 0])
    inward = np.cos(angle) * outward + [0, 0, np.sin(angle)]
    down = -np.sin(angle) * outward + [0, 0, np.cos(angle)]
    centre = 0.03 * outward + 0.008 * down + (squeeze - radius) * inward
    settings = {"hole": HOLE, "radius": radius, "friction": friction, "slip_speed": 1e-7}
    force = force_at(centre, 0.1 * down, **SPRING, **settings)
    assert force[2] / (force @ outward) == approx(np.tan(angle + np.arctan(friction)))
    assert -force @ inward == approx(1e5 * squeeze)


@pytest.mark.parametrize(("friction", "enters"), [(1.6, True), (1.9, False)])
def test_a_chamfer_locks_when_its_slope_is_inside_the_friction_cone(friction, enters):
    assert (friction < 1 / np.tan(HOLE["chamfer_angle"])) == enters
    contact = SPRING | {"hole": HOLE, "friction": friction, "slip_speed": 1e-3}
    text = meeting(point_mass(), {"q": [0.027, 0, 0.003 * np.sqrt(3)]}, contact, push=[0, 0, 5])
    depth = simulate(text, step="0.1 ms", duration="1 s")["pose"][-1, 2]
    assert depth == approx(0.1 + 5 / 1e5, abs=1e-4) if enters else depth < 0.009


def test_a_sphere_wider_than_the_bore_rests_on_its_rim():
    force = force_at([0, 0, -0.014], **SPRING, hole={"radius": 0.02}, radius=0.025)
    distance = np.hypot(0.02, 0.014)
    assert force == approx([0, 0, -2 * 1e5 * (0.025 - distance) * 0.014 / distance])


def test_a_pin_cocked_in_a_bore_feels_a_pure_couple():
    tilt, half = 0.02, 0.03
    pose = [0, 0, 0.05, *Rotation.from_rotvec([0, tilt, 0]).as_quat()]
    points = [[0, 0, half], [0, 0, -half]]
    force = force_at(pose, **SPRING, hole={"radius": 0.01}, points=points, radius=0.0095)
    push = 1e5 * (half * np.sin(tilt) - 0.0005)
    assert force == approx([0, 0, 0, 0, -push * 2 * half * np.cos(tilt), 0], abs=1e-9)


def test_moving_fixture_and_tip_together_turns_the_force_with_them():
    turn, shift = Rotation.from_rotvec([2.0, -1.1, 0.7]), np.array([1, -2, 3])
    attitude, position = Rotation.from_rotvec([0.1, 0.2, -0.3]), np.array([0.1, 0.05, 0.11])
    velocity = np.array([[0.1, -0.2, 0.05], [1, 2, -1]])
    contact = SPRING | {"cone": CONE, "direction": [1, 0, 0], "position": 0.11, "friction": 0.4}
    contact |= {"points": [[0, 0, 0.02], [0.01, 0, 0]], "radius": [0.02, 0.01]}
    here = force_at([*position, *attitude.as_quat()], velocity.ravel(), **contact)
    there = force_at(
        [*(shift + turn.apply(position)), *(turn * attitude).as_quat()],
        turn.apply(velocity).ravel(),
        frame=[*shift, *turn.as_quat()],
        **contact,
    )
    assert np.abs(here).min() > 1
    assert there == approx(turn.apply(here.reshape(2, 3)).ravel())


@pytest.mark.parametrize("shape", [{"hole": Hole(**HOLE)}, {"cone": Cone(**CONE)}])
@pytest.mark.parametrize("position", [[0, 0, -1], [0, 0, 0.3], [0.03, 0, 0], [0.2, 0, 0]])
@pytest.mark.parametrize("law", ["kelvin_voigt", "hunt_crossley"])
def test_derivatives_are_finite_on_the_axis_at_a_corner_and_at_rest(shape, position, law):
    motion = ca.SX.sym("motion", 13)
    timing = Timing(ca.SX.sym("t"), ca.SX.sym("tick"), 1e-3, float)
    block = Contact(law=law, friction=0.3, **SPRING, **shape)
    force = trace_block(block, {"pose": motion[:7], "velocity": motion[7:]}, timing, 1).outputs
    for mode in (0, 1):
        function = ca.Function("force", [motion], [force["force"]], {"ad_weight": mode})
        slopes = function.jacobian()([*position, 0, 0, 0, 1, *[0] * 6], 0)
        assert np.isfinite(slopes.full()).all()


def test_the_drawn_cone_lies_on_the_surface():
    (solid,) = Contact(cone=Cone(**CONE), frame=[1, 2, 3]).scenery().fixed_solids
    points = solid(lambda x: ca.evalf(x).full()).reshape(-1, 3) - [1, 2, 3]
    x, y, z = points[np.hypot(points[:, 0], points[:, 1]) < 0.21].T
    assert np.hypot(x, y) == approx(0.2 - z * np.tan(CONE["half_angle"]))
    assert np.ptp(z) == approx(0.2 / np.tan(CONE["half_angle"]))


@pytest.mark.parametrize(
    ("contact", "words"),
    [
        ({"hole": {"radius": -1}}, "`radius` must be a finite number above 0"),
        ({"cone": {"radius": 1, "half_angle": 35}}, "at most 1.5708"),
        ({"cone": {"radius": 1, "direction": [0, 0, 0]}}, "`cone.direction` must not be zero"),
        ({"hole": {"radius": 1, "position": [1, 2]}}, "`hole.position` must be a vector of 3"),
        ({"hole": {"radius": 1}, "law": "rigid"}, "takes no `hole`"),
        ({"points": [[0, 0], [1, 1]]}, "`points` must be a 2x3 matrix"),
        ({"points": [[0, 0, 0], [1, 1, 1]], "radius": [1, 2, 3]}, "must be a vector of 2"),
    ],
)
def test_a_shape_that_cannot_be_is_refused(contact, words):
    assert words in refusal(meeting(point_mass(), {}, SPRING | contact))


def test_a_hole_needs_three_dimensions():
    text = meeting({"type": "mass", "mass": 1}, {}, SPRING | {"hole": HOLE})
    assert "three or six axes" in refusal(text)
