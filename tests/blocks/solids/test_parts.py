"""Parts from CAD: reading, repair and the skin. trimesh writes the files."""

import math
from pathlib import Path

import numpy as np
import pytest
import trimesh
from helpers import cli, write
from manifold3d import Manifold
from pytest import approx

from hybridsim.blocks.solids.core import points_and_pieces, shrunk
from hybridsim.blocks.solids.triangles import manifold_of, mesh_of
from hybridsim.runner import InputError, inspect

MM = 1e-3


def saved(solid, name="part.stl", change=lambda v, t: (v, t), **options):
    mesh = mesh_of(solid)
    trimesh.Trimesh(*change(mesh.vertices, mesh.triangles), process=False).export(name, **options)
    return name


def box(x=40, y=30, z=20):
    return Manifold.cube([x, y, z])


def tube():
    return Manifold.cylinder(20, 10, 10, 12) - Manifold.cylinder(20, 6, 6, 12)


def refusal(name, **options):
    with pytest.raises(InputError) as caught:
        inspect(name, **{"unit": "mm"} | options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("name", "options"), [("a.stl", {}), ("A.STL", {"file_type": "stl_ascii"}), ("a.obj", {})]
)
def test_a_box_in_inches(name, options):
    part = inspect(saved(box(4, 3, 2), name, **options), unit="in", skin="1 mm")
    assert part.size == approx(0.0254 * np.array([4, 3, 2]))
    assert (part.volume, part.thinnest_wall) == approx((24 * 0.0254**3, 0.0508))
    assert (part.triangles, part.repairs, part.error) == (12, [], None)
    assert part.retreat == approx((math.sqrt(3) - 1) * MM)  # at a corner


def test_a_binary_file_may_begin_as_a_text_file_does():
    path = Path(saved(box()))
    path.write_bytes(b"solid vertex" + path.read_bytes()[12:])
    assert inspect(path, unit="mm").volume == approx(24e-6)


def test_an_obj_file_with_concave_faces_and_numbers_that_count_back():
    outline = [(3, 0), (3, 1), (1, 1), (1, 3), (0, 3), (0, 0)]  # an L; a fan would leave it
    lines = [f"v {x} {y} {z}" for z in (0, 1) for x, y in outline]
    lines += ["f 6 5 4 3 2 1", "f -6/1/1 -5/1/1 -4//1 -3 -2 -1 # the top"]
    lines += [f"f {i + 1} {(i + 1) % 6 + 1} {(i + 1) % 6 + 7} {i + 7}" for i in range(6)]
    part = inspect(write("l.obj", "\n".join(lines)), unit="cm", skin="1 mm")
    assert (part.volume, part.repairs) == (approx(5e-6), [])
    assert part.retreat == approx((math.sqrt(3) - 1) * MM)


def cracked(vertices, triangles):
    """One triangle is cut in two, and its neighbour is not."""
    (a, b, c), new = triangles[0], len(vertices)
    middle = (vertices[a] + vertices[b]) / 2
    return np.r_[vertices, [middle]], np.r_[triangles[1:], [[a, new, c], [new, b, c]]]


def without_top(vertices, triangles):
    return vertices, triangles[vertices[triangles][..., 2].min(axis=1) < 19]


@pytest.mark.parametrize(
    ("change", "repair"),
    [
        (cracked, "closed 1 crack"),
        (without_top, "capped 2 flat openings at (0, 0, 20) mm"),
        (lambda v, t: (v, t[:, ::-1]), "turned a shell that was inside out"),
        (lambda v, t: (v, np.r_[t[:3, ::-1], t[3:]]), "turned over 3 triangles"),
        (lambda v, t: (v, np.r_[t, t[:2]]), "dropped 2 repeated triangles"),
    ],
)
def test_a_faulty_tube_is_repaired_to_its_true_shape(change, repair):
    part = inspect(saved(tube(), change=change), unit="mm")
    assert part.repairs == [repair]
    assert part.volume == approx(3 * (100 - 36) * 20 * MM**3)  # a regular 12-gon has 3 r²
    assert part.thinnest_wall == approx(4 * math.cos(math.pi / 12) * MM)


def test_shells_that_overlap_are_joined_and_a_cavity_stays():
    hollow, other = box() - box(10, 10, 10).translate([3, 5, 5]), mesh_of(box(20, 10, 10))

    def with_other(v, t):
        return np.r_[v, other.vertices + np.array([30, 5, 5])], np.r_[t, other.triangles + len(v)]

    part = inspect(saved(hollow, change=with_other), unit="mm")
    assert (part.volume, part.thinnest_wall) == approx((24e-6 - 1e-6 + 1e-6, 3 * MM))
    assert part.repairs == ["joined 2 shells"]


def test_what_cannot_be_repaired_is_refused_with_its_place():
    corner_gone = saved(box(), change=lambda v, t: (v, t[(v[t].sum(axis=2) > 0).all(axis=1)]))
    assert "from flat, so it cannot be capped" in refusal(corner_gone)
    hinged = box() + box().translate([40, 30, 0])
    assert "meet at 1 edge, as at (40, 30, 10) mm" in refusal(saved(hinged))
    assert "encloses no volume" in refusal(saved(box(), change=lambda v, t: (v, t[:1])))


def test_a_mesh_needs_a_unit_of_length():
    assert "it measures 40 × 30 × 20" in refusal(saved(box()), unit=None)
    assert "`kg` is not a unit of length" in refusal("part.stl", unit="kg")


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.obj", b"v 0 0 0\nv 1 0\n", "a.obj:2:3: a vertex needs three numbers"),
        ("a.obj", b"v 0 0 nan\n", "not finite"),
        ("a.obj", b"v 0 0 0\nf 1 1 2\n", "a.obj:2:3: this face names a vertex"),
        ("a.stl", b"", "has no triangles"),
        ("a.stl", b"solid\nfacet\nvertex 0 0 0\nvertex 1 0 0\n", "cut short"),
        ("a.stl", bytes(80) + b"\x09\0\0\0" + bytes(100), "promises 9 triangles"),
        ("a.stl", bytes(80) + b"\0\0\x04\0" + bytes(50 * 4**9), "limit of 200,000 triangles"),
    ],
    ids=range(7),
)
def test_a_damaged_file_is_refused(name, data, message):
    Path(name).write_bytes(data)
    assert message in refusal(name)


def test_a_wall_that_would_vanish_is_refused_with_a_skin_that_keeps_it():
    name = saved(box() + box(1.5, 30, 26).translate([20, 0, 0]))
    outcome = cli("inspect", name, "--unit", "mm", "--skin", "1 mm")
    assert outcome.code == 2 and "a wall of 1.5 mm" in outcome.err
    assert "`skin` of 0.2 mm or less" in outcome.err
    assert cli("inspect", name, "--unit", "mm", "--skin", "0.2 mm", "--json").json["error"] is None
    assert inspect(name, unit="mm").skin == 0.2 * MM


def test_an_edge_retreats_as_its_angle_says():
    half = math.radians(12.5)
    wide = 100 * math.tan(half)
    points = [[x, y, z] for x, y in ((0, 0), (100, wide), (100, -wide)) for z in (0, 50)]
    part = inspect(saved(Manifold.hull_points(points), "w.obj"), unit="mm", skin="1 mm")
    # Furthest at the end of the edge, where the core also lies one skin below the flat side.
    assert part.retreat == approx((math.hypot(1 / math.sin(half), 1) - 1) * MM, rel=1e-5)


def test_the_core_has_every_face_moved_in_by_the_skin_and_only_convex_edges():
    step = (box() - box().translate([20, 0, 10])).scale([MM] * 3)
    inner = shrunk(step, MM)
    # Around the concave edge the core is rounded, with a ball of few facets.
    sharp = 28 * (38 * 8 + 18 * 10)
    assert sharp < manifold_of(inner).volume() / MM**3 < sharp + 28 * 0.5
    _, pieces = points_and_pieces(inner, patch=20 * MM)
    lengths = np.linalg.norm(pieces[:, 1] - pieces[:, 0], axis=1)
    assert lengths.max() <= 5 * MM
    outline = 2 * (38 + 18)
    assert lengths.sum() / MM == approx(2 * outline + 5 * 28, abs=1)
