"""Turns the triangles of a real file into one closed solid, and says what that took."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from manifold3d import Manifold, ManifoldError, OpType, triangulate
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..fields import BlockError
from ..files.meshes import TriangleMesh
from ..text import counted
from .triangles import (
    MERGE,
    Points,
    groups,
    manifold_of,
    merged,
    mesh_of,
    millimetres,
    normals_and_heights,
    sides_of,
)

MOST_MERGED_TRIANGLES = 50_000
_ONE_SOLID = "export one closed solid of the mating part alone"


@dataclass(frozen=True)
class Repair:
    """What was done to a mesh. It is a `guess` if the user may have meant another shape."""

    text: str
    guess: bool = False


def repaired(
    mesh: TriangleMesh, merge: float = MERGE, name: str = "the mesh"
) -> tuple[Manifold, list[Repair]]:
    """A closed solid whose flat faces are merged to within `merge`. Raises if there is none."""
    try:
        return _repaired(mesh, merge)
    except BlockError as error:
        raise BlockError(f"`{name}` cannot be used: {error}", hint=error.hint) from None


def _repaired(mesh: TriangleMesh, merge: float) -> tuple[Manifold, list[Repair]]:
    repairs: list[Repair] = []
    mesh = _without_repeats(_welded(mesh, merge / 10), repairs)
    mesh = _closed(_oriented(mesh, repairs), 10 * merge, repairs)
    try:
        surface = manifold_of(mesh)
    except ManifoldError:
        cause = "even with its openings capped, it encloses no volume"
        raise BlockError(cause, hint=_ONE_SOLID) from None
    solid = merged(_joined(surface, merge, repairs), merge)
    if solid.num_tri() > MOST_MERGED_TRIANGLES:
        raise BlockError(
            f"with its flat faces merged it has {solid.num_tri():,} triangles, over the limit of "
            f"{MOST_MERGED_TRIANGLES:,}",
            hint=f"give it a coarser `merge`, such as {1e7 * merge:g} um",
        )
    return solid, repairs


def _welded(mesh: TriangleMesh, within: float) -> TriangleMesh:
    """Join the vertices that coincide, and drop the triangles that then collapse."""
    grid = np.round(mesh.vertices / (within / 4))  # so that no vertex has many close neighbours
    _, distinct, same = np.unique(grid, axis=0, return_index=True, return_inverse=True)
    vertices = mesh.vertices[distinct]
    joint = groups(KDTree(vertices).query_pairs(within, output_type="ndarray"), len(vertices))
    triangles = joint[same.ravel()][mesh.triangles]
    whole = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    if not whole.any():
        raise BlockError("all its triangles have no size", hint="check its `unit`")
    return TriangleMesh(vertices[np.unique(joint, return_index=True)[1]], triangles[whole])


def _without_repeats(mesh: TriangleMesh, repairs: list[Repair]) -> TriangleMesh:
    first = mesh.triangles.argmin(axis=1)[:, None]
    from_lowest = np.take_along_axis(mesh.triangles, (first + np.arange(3)) % 3, axis=1)
    kept = np.sort(np.unique(from_lowest, axis=0, return_index=True)[1])
    if repeats := len(mesh.triangles) - len(kept):
        repairs.append(Repair(f"dropped {counted(repeats, 'repeated triangle')}"))
    return TriangleMesh(mesh.vertices, mesh.triangles[kept])


def _oriented(mesh: TriangleMesh, repairs: list[Repair]) -> TriangleMesh:
    """Turn over the triangles that disagree with most of their shell on which side is outside."""
    sides, count = sides_of(mesh.triangles), len(mesh.triangles)
    edges, edge_of, users = np.unique(
        np.sort(sides), axis=0, return_inverse=True, return_counts=True
    )
    if len(crowded := edges[users > 2]):
        raise BlockError(
            f"more than two triangles meet at {counted(len(crowded), 'edge')}, as at "
            f"{millimetres(mesh.vertices[crowded[0]].mean(axis=0))}",
            hint=_ONE_SOLID,
        )
    order = np.argsort(edge_of.ravel(), kind="stable")
    a, b = order[users[edge_of.ravel()[order]] == 2].reshape(-1, 2).T
    # Node t is a triangle as it is, and t + count the same turned over. Links agree on sides.
    clash = count * (sides[a, 0] == sides[b, 0])
    links = np.r_[np.c_[a // 3, b // 3 + clash], np.c_[a // 3 + count, b // 3 + count - clash]]
    as_it_is, turned = groups(links, 2 * count).reshape(2, count)
    if len(twisted := mesh.corners[as_it_is == turned]):
        where = millimetres(twisted[0].mean(axis=0))
        raise BlockError(f"its surface has only one side, as at {where}", hint=_ONE_SOLID)
    votes = np.bincount(as_it_is, minlength=2 * count) + np.linspace(0, 0.5, 2 * count)  # no ties
    wrong = votes[as_it_is] < votes[turned]
    if wrong.any():
        repairs.append(Repair(f"turned over {counted(wrong.sum(), 'triangle')}"))
    triangles = np.where(wrong[:, None], mesh.triangles[:, ::-1], mesh.triangles)
    return TriangleMesh(mesh.vertices, triangles)


def _openings(mesh: TriangleMesh) -> Iterator[list[int]]:
    """The loops of edges that have a triangle on one side only."""
    sides = set(map(tuple, sides_of(mesh.triangles).tolist()))
    onward: dict[int, list[int]] = {}
    for a, b in sorted(side for side in sides if side[::-1] not in sides):
        onward.setdefault(a, []).append(b)
    for start, ends in onward.items():
        while ends:
            loop = [start, ends.pop()]
            while loop[-1] != start:
                choices, straightest = onward[loop[-1]], 0
                if len(choices) > 1:  # where cracks meet, keep to the same line
                    bends = mesh.vertices[[[*loop[-2:], choice] for choice in choices]]
                    straightest = int(normals_and_heights(bends)[1].argmin())
                loop.append(choices.pop(straightest))
            yield loop[:-1]


def _closed(mesh: TriangleMesh, tolerance: float, repairs: list[Repair]) -> TriangleMesh:
    """Close each crack with triangles of no area, and cap each flat opening."""
    vertices, triangles, cracks = [mesh.vertices], [mesh.triangles], 0
    planes: list[tuple[Points, Points, list[list[int]]]] = []  # a point, axes, the loops in it

    def lies_in(loop: list[int], point: Points, across: Points) -> bool:
        return bool(np.abs((mesh.vertices[loop] - point) @ across.T).max() <= tolerance)

    for loop in _openings(mesh):
        centre = mesh.vertices[loop].mean(axis=0)
        spokes = mesh.vertices[loop] - centre
        axes = np.linalg.svd(spokes, full_matrices=False)[2]
        if lies_in(loop, centre, axes[1:]):
            hub = np.full(len(loop), len(mesh.vertices) + cracks)
            vertices.append(centre[None])
            triangles.append(np.c_[np.roll(loop, -1), loop, hub])
            cracks += 1
        elif not lies_in(loop, centre, axes[2]):
            raise BlockError(
                f"it has an opening at {millimetres(centre)} that is "
                f"{1000 * np.abs(spokes @ axes[2]).max():.2g} mm from flat, so it cannot be capped",
                hint=_ONE_SOLID,
            )
        # The open end of a tube has two loops, and its cap lies between them.
        elif shared := [loops for point, own, loops in planes if lies_in(loop, point, own[2])]:
            shared[0].append(loop)
        else:
            planes.append((centre, axes, [loop]))
    if cracks:
        repairs.append(Repair(f"closed {counted(cracks, 'crack')}"))
    for centre, axes, loops in planes:
        triangles.append(_cap((mesh.vertices - centre) @ axes[:2].T, loops))
        openings = counted(len(loops), "flat opening")
        repairs.append(Repair(f"capped {openings} at {millimetres(centre)}", guess=True))
    return TriangleMesh(np.concatenate(vertices), np.concatenate(triangles))


def _cap(flat: Points, loops: list[list[int]]) -> NDArray[np.int64]:
    """Triangles that fill some loops, given the place of each vertex in their plane."""
    loops = [loop[::-1] for loop in loops]  # a cap runs along each edge the other way
    x, y = flat.T
    area = sum(x[loop] @ np.roll(y[loop], -1) - y[loop] @ np.roll(x[loop], -1) for loop in loops)
    anticlockwise = flat if area > 0 else flat[:, ::-1]
    return np.take(np.concatenate(loops), triangulate([anticlockwise[loop] for loop in loops]))


def _joined(surface: Manifold, merge: float, repairs: list[Repair]) -> Manifold:
    """One solid from closed shells, which may overlap, be cavities, or be inside out."""
    shells = [s for s in surface.decompose() if abs(s.volume()) > merge * s.surface_area()]
    if not shells:
        raise BlockError("it encloses no volume", hint=f"check its `unit`, or {_ONE_SOLID}")
    solids: list[Manifold] = []
    # From the largest down, so that a cavity meets the solid that holds it.
    for shell in sorted(shells, key=lambda shell: -abs(shell.volume())):
        if shell.volume() > 0:
            solids.append(shell)
            continue
        filled = _turned_over(shell)
        holder = next((i for i, s in enumerate(solids) if (filled - s).is_empty()), None)
        if holder is None:
            repairs.append(Repair("turned a shell that was inside out"))
            solids.append(filled)
        else:
            solids[holder] -= filled
    if len(solids) > 1:
        repairs.append(Repair(f"joined {len(solids)} shells"))
    return Manifold.batch_boolean(solids, OpType.Add)


def _turned_over(shell: Manifold) -> Manifold:
    mesh = mesh_of(shell)
    return manifold_of(TriangleMesh(mesh.vertices, mesh.triangles[:, ::-1]))
