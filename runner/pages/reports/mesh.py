"""The report of what was understood of an STL or OBJ file."""

import math
from collections.abc import Iterable

from hybridsim.blocks.text import counted

from ...analysis.mesh_inspection import MeshResult
from ..content import Item, Report, Section, Table
from ..wording import number, sentence


def mesh_report(part: MeshResult) -> Report:
    rows = [
        ["size", " × ".join(map(_millimetres, part.size)) + " mm"],
        ["centre of its box", _point(part.centre)],
        ["volume", f"{number(1e6 * part.volume)} cm³"],
    ]
    if part.thinnest_wall is not None and part.thinnest_wall_at is not None:
        wall = f"{_millimetres(part.thinnest_wall)} mm, at {_point(part.thinnest_wall_at)}"
        rows.append(["thinnest wall", wall])
    repairs: list[Item] = [sentence(repair) for repair in part.repairs]
    retreat = "Nothing is left of the part."
    if part.retreat < math.inf:
        retreat = (
            "Flat faces touch where the file has them. Edges and corners are rounded, and retreat "
            f"by up to {_millimetres(part.retreat)} mm, at {_point(part.retreat_at)}."
        )
    sections = [
        Section("Shape", [Table((), rows)]),
        Section("Repairs", repairs or ["It needs none."]),
        Section(f"With a skin of {_millimetres(part.skin)} mm", [retreat]),
    ]
    return Report("Part", f"{part.name}: {counted(part.triangles, 'triangle')}", None, sections)


def _millimetres(length: float) -> str:
    return number(round(1000 * length, 4))


def _point(point: Iterable[float]) -> str:
    return f"({', '.join(map(_millimetres, point))}) mm"
