"""The draws of a campaign: what is varied, and how its points are chosen."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from ...diagram.errors import InputError, Place, unknown
from ...diagram.named_values import dotted
from ...diagram.nodes import Node
from ...diagram.slots import Array
from ...engine.build import Draws
from . import limits, sampling
from .cases import CaseColumn
from .quantities import Amount
from .variables import Variable

PROBES = 64


class Design:
    """Gives the values of the varied names for any run, from its number alone.

    `runs` is None where a grid or a table is left to say how many there are. The names in `typical`
    are not drawn: a caller gives their values, and only the probes have them. `coordinates` names
    the axes of the unit cube from which the values are drawn.
    """

    def __init__(
        self,
        variables: Sequence[Variable],
        cases: Mapping[str, CaseColumn],
        document: Node,
        runs: int | None,
        seed: int,
        typical: Mapping[str, CaseColumn] | None = None,
    ) -> None:
        self.variables, self.cases, self._typical = variables, cases, typical or {}
        self.warnings = list(dict.fromkeys(w for column in cases.values() for w in column.warnings))
        self.kinds: dict[str, Amount] = {name: column.values for name, column in cases.items()}
        self.kinds |= {variable.name: variable.kind for variable in variables}
        self.places = {name: column.place for name, column in cases.items()}
        self.places |= {variable.name: variable.place for variable in variables}
        self.kinds |= {name: column.values for name, column in self._typical.items()}
        self.places |= {name: column.place for name, column in self._typical.items()}
        self.coordinates = [
            dotted(v.name) + (f".{i}" if v.distribution.dimensions > 1 else "")
            for v in variables
            for i in range(v.distribution.dimensions)
        ]
        if len(self.coordinates) > limits.VARIED_NUMBERS:
            cause = f"a draw is over the limit of {limits.VARIED_NUMBERS:,} numbers"
            raise InputError(cause, document.place_of("vary"))
        self.sampling = _sampling(document, variables, cases)
        self.copula = self._read_correlation(document.get("correlation"))
        self.case_count = max((len(column.values.value) for column in cases.values()), default=0)
        self._sampler: sampling.Sampler = sampling.Random(self.coordinates, seed)
        if self.sampling == "grid":
            self._sampler = grid = self._grid(runs, document.place_of("sampling"))
            runs = grid.runs
        if not (runs := runs or self.case_count):
            raise InputError("the campaign has no `runs`", document.place, "add `runs: 1000`")
        self.runs = runs
        if self.sampling == "latin_hypercube":
            self._sampler = sampling.LatinHypercube(self.coordinates, seed, runs)
        elif self.sampling == "sobol":
            self._sampler = sampling.Sobol(len(self.coordinates), seed)

    def draws(self, first: int, count: int) -> Draws:
        return self.at(self._sampler.points(first, count), np.arange(first, first + count))

    def probes(self) -> Draws:
        """Draws to try the diagrams on: typical values, then a spread. No seed changes them."""
        points = sampling.LatinHypercube(self.coordinates, 0, PROBES).points(0, PROBES)
        points[0] = 0.5
        drawn = self.at(points, np.linspace(0, max(self.case_count - 1, 0), PROBES).astype(int))
        typical = {name: column.values.value for name, column in self._typical.items()}
        return {**drawn, **{k: rows[np.arange(PROBES) % len(rows)] for k, rows in typical.items()}}

    def at(self, points: Array, runs: NDArray[np.int64]) -> Draws:
        """The values at points inside the unit cube. The numbers of the `runs` choose the cases.

        Points that are uniform and independent give the distributions, with their correlations.
        """
        if self.copula:
            self.copula.apply(points := points.copy())
        draws = {
            name: case.values.value[runs % self.case_count] for name, case in self.cases.items()
        }
        ends = accumulate(variable.distribution.dimensions for variable in self.variables)
        for variable, end in zip(self.variables, ends, strict=True):
            own = points[:, end - variable.distribution.dimensions : end]
            draws[variable.name] = variable.distribution.values(np.ascontiguousarray(own))
        return draws

    def _grid(self, runs: int | None, place: Place) -> sampling.FullFactorial:
        """The grid, in which the entries without `points` share what `runs` leaves."""
        given = math.prod(v.points**v.distribution.dimensions for v in self.variables if v.points)
        free, each = [v for v in self.variables if not v.points], 1
        if free:
            dimensions = sum(variable.distribution.dimensions for variable in free)
            each = int(((runs or 0) // given) ** (1 / dimensions) + 1e-9)
            if each < 2:
                hint = "add `points: 5` to it, or give more `runs`"
                raise InputError(f"the grid has too few points for `{free[0].name}`", place, hint)
            given *= each**dimensions
        if given > limits.RUNS:
            raise InputError(f"the grid is over the limit of {limits.RUNS:,} runs", place)
        if runs and runs != given:
            self.warnings.append(f"the grid has {given:,} runs, not {runs:,}")
        axes = [(v.distribution, v.points or each) for v in self.variables]
        return sampling.FullFactorial(
            [d.grid(points) for d, points in axes for _ in range(d.dimensions)]
        )

    def _read_correlation(self, node: Node | None) -> sampling.Copula | None:
        if node is None or not node.value:
            return None
        if self.sampling == "grid":
            raise InputError("a grid cannot be correlated", node.label_place)
        entries = node.items() if isinstance(node.items()[0].value, list) else [node]
        pairs: dict[frozenset[int], float] = {}
        for entry in entries:
            pair, coefficient = self._correlated_pair(entry)
            if len(pair) < 2 or pair in pairs:
                raise InputError("name two different values, and each pair once", entry.place)
            pairs[pair] = coefficient
        used = sorted({dimension for pair in pairs for dimension in pair})
        matrix = [[pairs.get(frozenset((a, b)), float(a == b)) for a in used] for b in used]
        try:
            return sampling.Copula(used, np.array(matrix))
        except np.linalg.LinAlgError:
            hint = "pairs that are not listed have none; list them, or weaken the others"
            cause = "these correlations cannot all hold at once"
            raise InputError(cause, node.label_place, hint) from None

    def _correlated_pair(self, entry: Node) -> tuple[frozenset[int], float]:
        if len(entry.items()) != 3:
            raise InputError("a correlation is written as [name, name, coefficient]", entry.place)
        *named, number = entry.items()
        for node in named:
            if dotted(node.text("a name")) not in self.coordinates:
                raise unknown("varied name", node.text(""), self.coordinates, node.place)
        coefficient = fraction(number, "a correlation", -1)
        return frozenset(self.coordinates.index(dotted(n.text(""))) for n in named), coefficient


def fraction(node: Node, what: str, above: float) -> float:
    """A number below 1, which may be written as a percentage."""
    text = node.text(what).replace("−", "-").strip()
    try:
        number = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        number = math.nan
    if not above < number < 1:
        raise InputError(f"{what} must be above {above:g} and below 1, not `{text}`", node.place)
    return number


def _sampling(
    document: Node, variables: Sequence[Variable], cases: Mapping[str, CaseColumn]
) -> str:
    node = document.get("sampling")
    name = node.text("`sampling`") if node else "random"
    if name not in sampling.SAMPLINGS:
        raise unknown("sampling", name, sampling.SAMPLINGS, document.place_of("sampling"))
    if name == "grid" and cases:
        raise InputError("a grid cannot be laid over `cases`", document.place_of("sampling"))
    if name != "grid":
        for key, entry in document.section("vary").items():
            if points := entry.get("points"):
                hint = "add `sampling: grid`, or remove it"
                raise InputError(f"`points` of `{key}` is for a grid", points.label_place, hint)
    return name if variables else "cases" if cases else "random"
