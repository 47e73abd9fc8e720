"""Reads the entries of `vary`."""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hybridsim.blocks.units import conflict, parse_unit

from ...diagram.errors import InputError, Place, unknown
from ...diagram.load import Diagram
from ...diagram.named_values import dotted
from ...diagram.nodes import Node
from ...diagram.syntax import parse
from . import distributions
from .limits import RUNS
from .quantities import Amount, whole_number

_NUMERIC: dict[str, tuple[type[distributions.Numeric], tuple[str, ...]]] = {
    "uniform": (distributions.Uniform, ("low", "high")),
    "loguniform": (distributions.LogUniform, ("low", "high")),
    "triangular": (distributions.Triangular, ("low", "mode", "high")),
    "normal": (distributions.Normal, ("mean", "standard deviation")),
    "lognormal": (distributions.LogNormal, ("mean", "standard deviation")),
}
_ROUND = {"disc": 2, "ball": 3}  # with the size of their vectors
_OPTIONS = dict.fromkeys(_NUMERIC, ("min", "max", "points")) | {
    **dict.fromkeys(_ROUND, ("around", "min", "points")),
    "choice": ("weights",),
    "orientation": ("as", "around", "points"),
}


@dataclass(frozen=True)
class Variable:
    """A name under `vary`, with the distribution of its values.

    `kind` has the unit of those, and `points` is its share of a grid in each dimension.
    """

    name: str
    place: Place
    distribution: distributions.Distribution
    kind: Amount
    points: int | None


def read_variable(name: str, node: Node, diagram: Diagram) -> Variable:
    """Read one entry. A scalar range holds for each element of what the diagram has there."""
    if not isinstance(node.value, dict):
        hint = "write, for example, `{uniform: [1, 2]}` or `{choice: [1, 2, 5]}`"
        raise InputError(f"`{name}` needs a distribution", node.place, hint)
    entries = node.mapping("", {*_OPTIONS, *(key for keys in _OPTIONS.values() for key in keys)})
    named = [key for key in entries if key in _OPTIONS]
    if len(named) != 1:
        hint = "choose one of: " + ", ".join(_OPTIONS)
        raise InputError(f"`{name}` needs one distribution", node.label_place, hint)
    node.mapping("", [named[0], *_OPTIONS[named[0]]])

    points = whole_number(entries["points"], "`points`", 1, RUNS) if "points" in entries else None
    shape = present.value.shape if (present := diagram.find(name)) else ()
    distribution: distributions.Distribution
    if named[0] == "choice":
        distribution, kind = _choice(name, entries, diagram)
        points = len(kind.value)
    elif named[0] == "orientation":
        distribution, kind = _orientation(entries, shape, diagram)
    elif named[0] in _ROUND:
        distribution, kind = _ball(name, named[0], entries, diagram)
    else:
        distribution, kind = _numeric(name, named[0], entries, shape, diagram)
    return Variable(name, node.label_place, distribution, kind, points)


def warn_of_varied_names(name: str, node: Node, varied: Collection[str], diagram: Diagram) -> None:
    """Warn of a range that reads another varied value, whose draws it does not follow."""
    others = {_parameter_of(other) for other in varied} - {_parameter_of(name)}
    parameters = diagram.document.section("parameters")
    for word, place in _words(node):
        reached, waiting = {word}, [word]
        while waiting:
            if (inner := waiting.pop()) in parameters and inner != _parameter_of(name):
                waiting += {found for found, _ in _words(parameters[inner])} - reached
                reached.update(waiting)
        if read := sorted(reached & others & parameters.keys()):
            cause = f"the range of `{name}` uses the nominal `{read[0]}`, not that of each run"
            hint = (
                f"to tie them, vary an offset or a factor, and define `{name}` by it in the diagram"
            )
            diagram.slots.warnings.add(cause, place, hint)
            return


def _parameter_of(name: str) -> str:
    return dotted(name).removeprefix("parameters.").split(".")[0]


def _words(node: Node) -> Iterator[tuple[str, Place]]:
    """The names that a value reads."""
    if isinstance(node.value, dict | list):
        for inner in node.value.values() if isinstance(node.value, dict) else node.value:
            yield from _words(inner)
        return
    with suppress(InputError):  # a text reads none
        yield from [(term.value, term.place) for term in parse(node).names()]


def _numeric(
    name: str, form: str, entries: dict[str, Node], shape: tuple[int, ...], diagram: Diagram
) -> tuple[distributions.Numeric, Amount]:
    make, names = _NUMERIC[form]
    nodes, place = entries[form].items(), entries[form].place
    if len(nodes) != len(names):
        hint = "write decimals with a point, as in 1.5" if len(nodes) > len(names) else None
        hint = hint or "put a comma between the numbers"
        raise InputError(f"`{form}` takes [{', '.join(names)}]", place, hint)
    limits = [entries.get(key, Node(end, place)) for key, end in (("min", "-inf"), ("max", "inf"))]
    amounts = [Amount.read(node, diagram, name) for node in (*nodes, *limits)]
    written = Amount.stacked(amounts, [node.place for node in (*nodes, *limits)])
    _refuse_lone_unit(amounts[: len(nodes)], nodes)
    rows = written.value
    if rows.ndim == 1:
        rows = np.multiply.outer(rows, np.ones(shape))
    arguments = rows[:-2]
    if fault := _fault(form, arguments):
        raise InputError(f"the range of `{name}` is impossible: {fault}", place)
    distribution = make(arguments, np.asarray(rows[-2]), np.asarray(rows[-1]))
    if not distribution.is_possible():
        cause = f"the range of `{name}` is impossible: `min` and `max` leave nothing of it"
        raise InputError(cause, (entries.get("min") or entries.get("max") or nodes[0]).place)
    return distribution, written


def _refuse_lone_unit(amounts: list[Amount], nodes: list[Node]) -> None:
    """Refuse `[1, 2 mm]`, which reads as millimetres though its first end would be 1 m."""
    words = (str(node.value).lstrip("+-−.0123456789eE").strip() for node in nodes)
    scaled = next((w for w in words if w and (unit := parse_unit(w)) and unit.factor != 1), None)
    for amount, node in zip(amounts, nodes, strict=True):
        bare = isinstance(node.value, str) and not node.value.strip("+-−.0123456789eE ")
        if scaled and bare and amount.value.any():
            hint = "give each number its unit. For a share of a value, write `0.05 * name`"
            raise InputError(f"`{node.value}` could be in {scaled} or in SI", node.place, hint)


def _fault(form: str, arguments: Any) -> str | None:
    if not np.isfinite(arguments).all():
        return "its numbers must be finite"
    if form.startswith("log") and (arguments[0] <= 0).any():
        return f"a `{form}` value is above 0"
    if form.endswith("normal"):
        spread = arguments[1]
        return None if spread.min() >= 0 and spread.any() else "its deviation must be above 0"
    if (np.diff(arguments, axis=0) < 0).any():
        return "its numbers must rise, as in [" + ", ".join(_NUMERIC[form][1]) + "]"
    return None if (arguments[-1] > arguments[0]).any() else "its ends are equal; use `set`"


def _choice(
    name: str, entries: dict[str, Node], diagram: Diagram
) -> tuple[distributions.Choice, Amount]:
    nodes = entries["choice"].items()
    options = Amount.options(nodes, diagram, name) if nodes else Amount(np.zeros(0))
    if (options.value == options.value[:1]).all():
        cause = f"`choice` needs two different values, or varying `{name}` changes nothing"
        raise InputError(cause, entries["choice"].place, "give a fixed value under `set`")
    weights = np.ones(len(nodes))
    if written := entries.get("weights"):
        weights = Amount.read(written, diagram).value
        if weights.shape != (len(nodes),) or not ((weights > 0) & (weights < np.inf)).all():
            raise InputError(f"`weights` must be {len(nodes)} numbers above 0", written.place)
    return distributions.Choice(options.value, weights), options


def _ball(
    name: str, form: str, entries: dict[str, Node], diagram: Diagram
) -> tuple[distributions.UniformBall, Amount]:
    size, place = _ROUND[form], entries[form].place
    if (present := diagram.find(name)) and present.value.shape != (size,):
        cause = f"a `{form}` draws {size} numbers, and `{name}` has {present.value.size}"
        hint = f"vary a parameter such as `shift: zeros({size})`, and read `shift[0]` and so on"
        raise InputError(cause, entries[form].label_place, hint)
    nodes = [entries.get(key, Node("0", place)) for key in ("min", form, "around")]
    inner, radius, around = amounts = [Amount.read(node, diagram, name) for node in nodes]
    _refuse_lone_unit(amounts[:2], nodes[:2])
    if radius.value.ndim or not 0 < radius.value < np.inf:
        raise InputError(f"`{form}` takes one radius, above 0", place, f"write `{form}: 10 mm`")
    if inner.value.ndim or not 0 <= inner.value <= radius.value:
        raise InputError("`min` is the least distance, from 0 up to the radius", nodes[0].place)
    if around.value.shape not in ((), (size,)) or not np.isfinite(around.value).all():
        raise InputError(f"`around` must be {size} finite numbers", nodes[2].place)
    kind = Amount.stacked(amounts, [node.place for node in nodes])
    centre = around.value * np.ones(size)
    return distributions.UniformBall(float(inner.value), float(radius.value), centre), kind


def _orientation(
    entries: dict[str, Node], shape: tuple[int, ...], diagram: Diagram
) -> tuple[distributions.Orientation, Amount]:
    written = entries["orientation"]
    limit = Amount(np.array(math.pi)) if written.value == "any" else Amount.read(written, diagram)
    if limit.value.ndim or conflict(limit.unit, "rad") or not 0 < limit.value <= math.pi:
        cause = "`orientation` takes the largest angle, above 0 and up to 180 deg, or `any`"
        raise InputError(cause, written.place, "a bare number is in radians")
    usual = {(3,): "rotation_vector", (3, 3): "matrix"}.get(shape, "quaternion")
    form = entries["as"].text("`as`") if "as" in entries else usual
    if form not in distributions.Orientation.FORMS:
        raise unknown("form", form, distributions.Orientation.FORMS, entries["as"].place)
    around = np.array([0.0, 0, 0, 1])
    if centre := entries.get("around"):
        around = Amount.read(centre, diagram).value
        if around.shape != (4,) or not 0 < np.linalg.norm(around) < np.inf:
            hint = "write, for example, `around: rpy(0, 90 deg, 0)`"
            raise InputError("`around` must be a quaternion (x, y, z, w)", centre.place, hint)
    unit = "rad" if form in ("rotation_vector", "rpy") else None
    return distributions.Orientation(float(limit.value), around, form), replace(limit, unit=unit)
