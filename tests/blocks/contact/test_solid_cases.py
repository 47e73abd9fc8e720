"""The acceptance cases of `solid_contact`, against statics, impulses and conservation laws."""

from pathlib import Path

import numpy as np
import pytest
import solid_scenes as scenes
from helpers import ROOT, at
from manifold3d import Manifold
from pytest import approx
from scipy.optimize import brentq
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation
from solid_scenes import BASE, DEGREE, MM, TIP, Scene, box, cylinder, pose, slot

from hybridsim.runner import InputError, run

BLOCK, TABLE = box(0.2, 0.2, -0.05, 0.05), box(0.3, 0.3, -0.1, 0)
MESHES = ROOT.parent / "shared" / "meshes"


def ease(time):
    return f"sin(min(max({time}, 0), 1) * pi / 2)^2"


def passed(diagram, **values):
    result = run(diagram, set=values)
    assert result.status == "passed", result.reason
    return result


def test_a_block_sticks_on_a_slope_until_the_angle_of_friction():
    tilt = f"atan(0.5 * ratio) * {ease('t / 2')}"
    weight = f"490.5 * [sin({tilt}), 0, -cos({tilt}) * (1 + shake * sin(20 * pi * t)), 0, 0, 0]"
    scene = Scene(BLOCK, box(2, 2, -0.1, 0), push=weight, start=pose([0, 0, 0.05 - 64e-6]))
    scene.values = {"mu": 0.5, "ratio": 1, "shake": 0}
    diagram = scene.diagram(10)

    stuck = passed(diagram, ratio=0.999)
    assert abs(stuck["pose"][-1, 0] - at(stuck, "pose", 4)[0]) < 1e-12
    shaken = passed(diagram, ratio=0.5, shake=0.1)
    assert abs(shaken["pose"][-1, 0] - at(shaken, "pose", 5)[0]) < 5 * 1e-10
    sliding, angle = passed(diagram, ratio=1.01, duration=5), np.arctan(0.505)
    gain = sliding["velocity"][-1, 0] - at(sliding, "velocity", 4)[0]
    assert gain == approx(9.81 * (np.sin(angle) - 0.5 * np.cos(angle)), rel=1e-6)


def leaning(length, interference=0.0):
    """The tilt and the pose of a peg that touches both walls, at two points `length` apart."""
    width = 0.1002 + interference
    tilt = brentq(
        lambda t: length * np.sin(t) + 0.1 * np.cos(t) - width, 0, np.arctan(length / 0.1)
    )
    height = 0.05 * np.sin(tilt) - length * np.cos(tilt) - MM / 4
    return tilt, pose([0.05 * np.cos(tilt) - width / 2, 0, height], [0, tilt, 0])


def peg_in_slot(**more):
    return Scene(box(0.1, 0.06, -MM / 4, 0.3), slot(0.1002, 0.062, 0, 0.2), MM / 4, **more)


def test_a_leaning_peg_jams_within_a_percent_of_whitneys_statics():
    push = f"push * {ease('(t - 1) / 2')}"
    load = f"[side * {push}, 0, -{push}, 0, 5 * {ease('t')}, 0]"
    diagram = peg_in_slot(push=load, values={"push": 0, "side": 0}).diagram(8)
    cases = (0.05, 0.3, 0), (0.1, 0.3, 0), (0.05, 0.2, 0), (0.05, 0.3, 0.5), (0.05, 0.3, -0.5)
    for length, mu, side in cases:
        tilt, start = leaning(length)
        along, across = np.array([[np.sin(tilt), np.cos(tilt)], [np.cos(tilt), -np.sin(tilt)]])
        contacts = (-0.05 * across, [1, mu]), (0.05 * across + length * along, mu * along - across)
        columns = [[*f, r[1] * f[0] - r[0] * f[1]] for r, f in contacts] + [[side, -1, 0]]
        limit = np.linalg.solve(np.transpose(columns), [0, 0, -5])[2]
        for share in (0.99, 1.01):
            values = {"start": start, "mu": mu, "side": side, "push": share * limit}
            z = run(diagram, set=values)["pose"][:, 2]
            slides = z[-1] < start[2] - 2 * MM or z[4000] - z[-1] > 1e-6
            assert slides == (share > 1), (length, mu, side, share)


def test_a_peg_stays_wedged_only_where_the_cones_of_friction_meet():
    diagram = peg_in_slot(drag=(2e4, 40)).diagram(40, log_period=0.1)
    for length in (0.02, 0.03):
        for share in (0.98, 1.02):
            start = leaning(length, 20e-6)[1]
            energy = passed(diagram, start=start, mu=share * length / 0.1)["energy"]
            stays = energy[-1] > 1e-7 and energy[-1] == approx(energy[-50], rel=1e-6)
            assert stays == (share > 1), (length, share)


def flanks_touch(roll, skin):
    """The gap at which two petals' flanks, moved in by the skin, are two skins apart."""
    planes = ConvexHull(scenes.petals()[0]).equations
    on_flank = np.hypot(*(planes[:, :3] @ end + planes[:, 3] for end in (BASE, TIP))) < 1e-9
    faces = planes[on_flank, :3]
    one, other = faces[0], faces[(faces @ faces[0]).argmin()]
    base, line = BASE - skin * (one + other) / (1 + one @ other), TIP - BASE
    turn = Rotation.from_rotvec([0, 0, roll]) * scenes.FACING
    normal = np.cross(turn.apply(line), line)
    normal *= np.sign(normal[2]) / np.linalg.norm(normal)
    return (2 * skin - normal @ (turn.apply(base) - base)) / normal[2]


def test_petals_meet_where_their_flanks_do_and_rebound_as_an_impulse_says():
    roll, scene = -4 * DEGREE, scenes.rings(24)
    gap = flanks_touch(roll, MM)
    lever = (flanks_touch(roll - 1e-6, MM) - flanks_touch(roll + 1e-6, MM)) / 2e-6
    assert (gap, lever) == approx((30.02138 * MM, 0.56934), rel=1e-5)
    scene.push, scene.drag, scene.values = 0, (0, 0), {"b": 0, "mu": 0}
    diagram = scene.diagram(0.12)
    for shift in (-0.2e-6, 0.2e-6):
        near = passed(diagram, start=pose([0, 0, gap + shift], [0, 0, roll]), duration=0)
        assert (near["count"][0] > 0) == (shift < 0)

    start = pose([0, 0, gap + MM], [0, 0, roll])
    end = passed(diagram, start=start, speed=[0, 0, -0.05, 0, 0, 0])["velocity"][-1]
    impulse = 0.1 / (1 / 300 + lever**2 / 60)
    assert (-end[2], end[5]) == approx((0.05 - impulse / 300, impulse * lever / 60), rel=0.005)


def test_rings_seat_from_aside_and_follow_mujocos_path():
    import mujoco

    scene, random = scenes.rings(24), np.random.default_rng(0)
    diagram = scene.diagram(5.5)
    pieces = scenes.ring_pieces(24)
    for _ in range(2):
        way, turn = random.uniform(0, 6.28), np.r_[random.uniform(-2, 2, 2), random.choice([-4, 4])]
        scene.start = pose([0.1 * np.cos(way), 0.1 * np.sin(way), 0.2], turn * DEGREE)
        path = passed(diagram, start=scene.start)["pose"]
        assert np.hypot(*path[-1, :2]) < 2 * MM and abs(path[-1, 2]) < 0.05 * MM
        assert Rotation.from_quat(path[-1, 3:]).magnitude() < 1 * DEGREE

    # MuJoCo's flanks are sharp. Ours retreat by 3.6 mm each, which is play to either side.
    model, data = scenes.in_mujoco(scene, [scenes.FACING.apply(p) for p in pieces], pieces)
    for ours in path[100:3001:100]:
        mujoco.mj_step(model, data, nstep=100)
        assert np.linalg.norm(data.qpos[:3] - ours[:3]) < 2 * 3.6 * MM
    assert np.hypot(*data.qpos[:2]) < 0.05


def write_obj(name, solid):
    mesh = solid.to_mesh64()
    lines = [f"v {x!r} {y!r} {z!r}" for x, y, z in np.array(mesh.vert_properties)[:, :3].tolist()]
    Path(name).write_text("\n".join(lines + [f"f {a} {b} {c}" for a, b, c in mesh.tri_verts + 1]))
    return {"mesh": name, "unit": "m"}


def test_the_force_does_not_depend_on_the_number_of_triangles():
    def force(body, against=TABLE):
        scene = Scene(body, against, patch=0.02, start=pose([0, 0, -1e-4]))
        return passed(scene.diagram(0))["force"][0, 2]

    coarse, fine = (force(cylinder(0.02, 0, 0.1, facets)) for facets in (16, 64))
    assert (coarse, fine) == approx((879.2, 886.1), rel=1e-3)  # of the law's reference in C
    table = Manifold.cube([0.3, 0.3, 0.1]).translate([-0.15, -0.15, -0.1]).refine(9)
    assert force(cylinder(0.02, 0, 0.1, 16), write_obj("table.obj", table)) == approx(coarse, 1e-6)


def energy_ratios(scene, diagram, starts, speed, **values):
    ratios = []
    for start in starts:
        result = passed(diagram, start=start, speed=[0, 0, -speed, 0, 0, 0], **values)
        masses = np.repeat([scene.mass, scene.inertia], 3)
        total = result["velocity"] ** 2 @ masses / 2 + result["energy"]
        if result["count"][0] == 0 and result["count"].any():
            ratios.append(total[-1] / total[0])
    assert len(ratios) > len(starts) / 2
    return np.array(ratios)


LANDINGS = {
    "anywhere": (TABLE, [0, 0, 0.06], [0.25, 0.25, 0.06], 0.5),
    "edge on edge": (TABLE, [0, 0.249, 0.055], [0.2, 0.25, 0.055], 0.02),
    "chamfer": (slot(0.2004, 0.2004, 0.005, 0.3), [-3e-3, -3e-3, 0.052], [3e-3, 3e-3, 0.052], 0.02),
    "equal faces": (box(0.2, 0.2, -0.1, 0), [-1e-4, -1e-4, 0.055], [1e-4, 1e-4, 0.055], 0.02),
}


@pytest.mark.parametrize("kind", LANDINGS)
def test_an_undamped_landing_keeps_its_energy(kind, count=10):
    solid, low, high, yaw = LANDINGS[kind]
    random, scene = np.random.default_rng(0), Scene(BLOCK, solid, values={"b": 0, "mu": 0})
    turns = random.normal(size=(count, 3)) * [0.02, 0.02, yaw]
    turns *= 10 ** random.uniform(-2, -0.3, (count, 1))
    starts = [pose(random.uniform(low, high), turn) for turn in turns]
    diagram = scene.diagram(0.6)
    assert energy_ratios(scene, diagram, starts, 0.05) == approx(1, abs=0.01)
    assert energy_ratios(scene, diagram, starts, 0.05, mu=0.3).max() < 1.01
    if kind == "chamfer":
        assert energy_ratios(scene, diagram, starts, 0.05, step=1e-4) == approx(1, abs=1e-4)


@pytest.mark.skipif(not MESHES.is_dir(), reason="the public meshes are no part of the project")
def test_real_files():
    def part(name, unit="m"):
        Path(name).write_bytes((MESHES / name).read_bytes())
        return {"mesh": name, "unit": unit}

    peg = part("factory_round_peg_16mm_loose.obj") | {"pose": [0, 0, -0.025]}
    hole = part("factory_round_hole_16mm_subdiv_3x.obj")
    start, values = pose([-0.15 * MM, 0, 0.035], [0, DEGREE, 0]), {"k": 1e5, "b": 100}
    scene = Scene(peg, hole, 0.2 * MM, 0.025, 2, 2e-3, (100, 0.1), 2, start, values)
    assert passed(scene.diagram(0.6))["pose"][-1, 2] < 0.025  # its end is through the plate

    scene.push, scene.drag, random = 0, (0, 0), np.random.default_rng(0)
    starts = [
        pose([*random.uniform(-MM, MM, 2), 0.0345], random.normal(size=3) / 100) for _ in range(10)
    ]
    assert energy_ratios(scene, scene.diagram(0.15), starts, 0.02, b=0, mu=0) == approx(1, abs=0.01)

    for name in ("astrobee_dock.stl", "astrobee_dock_pins.stl"):
        with pytest.raises(InputError, match=f"`{name}` cannot be used"):
            run(Scene(BLOCK, part(name, "in")).diagram(0))
