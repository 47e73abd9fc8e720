"""Sobol's indices: the share of each metric's variance that each varied name accounts for.

Two independent draws A and B are run, and then A with each factor in turn taken from B. The
estimators are Saltelli's for the first order and Jansen's for the total.
"""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import stdtrit

from ..campaign.design.draws import Design
from ..campaign.design.sampling import Sobol
from ..diagram.errors import InputError
from ..diagram.slots import Array
from ..log.data_frames import data_frame
from ..log.display import Displayed
from ..log.provenance import Origin
from ..running.recorder import Progress
from .budget import RunBudget, keeping_the_best, runs_allowed
from .dispersions import CASES, NOISE, Dispersions
from .evaluator import RunEvaluator

if TYPE_CHECKING:
    from pandas import DataFrame

_FEWEST_DRAWS, _USUAL_DRAWS = 32, 1024
_PIECES, _LARGEST_PIECE = 16, 4096  # Ctrl-C loses the piece that is running
_WIDE = 0.2  # an interval that is wider does not rank the names
_FEWEST_VERDICTS = 10  # of each kind, for indices of whether a run passes
_ROUND_OFF = 1e-13


@dataclass(frozen=True)
class SobolIndex:
    """What a name accounts for alone (`first`), and together with the others (`total`)."""

    first: float
    total: float
    first_interval: tuple[float, float]
    total_interval: tuple[float, float]


@dataclass(frozen=True)
class Sensitivity(Displayed):
    """The indices by metric and by varied name. Those of a metric that does not vary are NaN.

    `passing` has those of whether a run passes, if enough do and enough do not.
    """

    label: str
    title: str
    status: str
    sensitivity: dict[str, dict[str, SobolIndex]]
    passing: dict[str, SobolIndex]
    confidence: float
    draws: int
    runs: int
    failures: int
    warnings: list[str]
    _origins: dict[str, Origin] = field(repr=False)
    _origin: Origin = field(repr=False)

    def summary(self) -> dict[str, Any]:
        shown = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        return shown | {
            "sensitivity": {metric: _plain(own) for metric, own in self.sensitivity.items()},
            "passing": _plain(self.passing),
        }

    def to_pandas(self) -> "DataFrame":
        """A row for each metric and name."""
        rows = [(m, n, own) for m, names in self.sensitivity.items() for n, own in names.items()]
        columns = [
            (key, [getattr(own, key) for *_, own in rows], None)
            for key in ("first", "total", "first_interval", "total_interval")
        ]
        names = "name", [name for _, name, _ in rows], None
        return data_frame(("metric", [metric for metric, *_ in rows], None), names, *columns)


def _plain(indices: dict[str, SobolIndex]) -> dict[str, Any]:
    return {name: asdict(index) for name, index in indices.items()}


def sensitivity_of(
    evaluator: RunEvaluator, runs: int | None, progress: Progress | None
) -> Sensitivity:
    """Spends at most `runs`."""
    study = _SobolStudy(evaluator, runs, progress)
    result = keeping_the_best(study.run, study.result)
    assert result
    return result


class _SobolStudy:
    def __init__(
        self, evaluator: RunEvaluator, runs: int | None, progress: Progress | None
    ) -> None:
        self._evaluator, self._space = evaluator, Dispersions(evaluator)
        if not evaluator.metric_units and not evaluator.requirements:
            hint = "add, for example, `metrics: {peak: max(abs(force))}` to the diagram"
            raise InputError("there are no metrics, so there is nothing to explain", None, hint)
        self._factors = _factors(evaluator.campaign.design, self._space.has_noise)
        each = len(self._factors) + 2
        purpose = f"find the indices of {len(self._factors)} names, at {each} runs a draw"
        self._draws = runs_allowed(runs, each * _USUAL_DRAWS, each * _FEWEST_DRAWS, purpose) // each
        self._budget = RunBudget(evaluator, self._draws * each, progress)
        self._pieces: list[Array] = []  # by metric, by A, B and each mixture, and by draw

    def run(self) -> None:
        size = self._space.dimensions
        sobol = Sobol(2 * size or 1, self._evaluator.campaign.seed)
        piece = min(max(self._draws // _PIECES, _FEWEST_DRAWS), _LARGEST_PIECE)
        for first in range(0, self._draws, piece):
            count = min(piece, self._draws - first)
            points, numbers = sobol.points(first, count), np.arange(first, first + count)
            # The last column is the number of the run whose noise is taken.
            a = np.column_stack([points[:, 0 : 2 * size : 2], 2 * numbers])
            b = np.column_stack([points[:, 1 : 2 * size : 2], 2 * numbers + 1])
            mixed = [
                np.where(np.isin(np.arange(size + 1), own), b, a) for own in self._factors.values()
            ]
            rows = np.vstack([a, b, *mixed])
            found = self._budget(self._space.values(rows[:, :-1]), rows[:, -1])
            table = np.array([*found.metrics.values(), found.passed], float)
            self._pieces.append(table.reshape(len(table), -1, count))

    def result(self, interrupted: bool) -> Sensitivity | None:
        if not self._pieces:
            return None
        evaluator, budget, names = self._evaluator, self._budget, list(self._factors)
        table, confidence = np.concatenate(self._pieces, axis=2), evaluator.campaign.confidence
        if budget.failures == budget.used and not interrupted:
            raise InputError(f"all {budget.used:,} runs failed. The first: {budget.first_failure}")
        warnings = [*self._space.warnings(evaluator.warnings), *self._remarks(table)]
        *indices, passing = (
            dict(zip(names, _indices(own, confidence), strict=True)) for own in table
        )
        known = [index for own in indices for index in own.values() if not np.isnan(index.total)]
        widest = max(
            (np.ptp(i) for k in known for i in (k.first_interval, k.total_interval)), default=0
        )
        if widest > _WIDE:
            warnings.append(
                f"some intervals are {widest:.2f} wide; four times the `--runs` would halve that"
            )
        passes = table[-1, :2]
        if NOISE in names and not _changes(table, names.index(NOISE)):
            for own in (*indices, passing):
                del own[NOISE]
        return Sensitivity(
            evaluator.campaign.label,
            evaluator.campaign.title,
            "interrupted" if interrupted else "finished",
            dict(zip(evaluator.metric_units, indices, strict=True)),
            passing if min(passes.sum(), (1 - passes).sum()) >= _FEWEST_VERDICTS else {},
            confidence,
            table.shape[2],
            budget.used,
            budget.failures,
            warnings,
            {label: Origin.of(own) for label, own in evaluator.campaign.diagrams.items()},
            evaluator.campaign.origin,
        )

    def _remarks(self, table: Array) -> list[str]:
        remarks, budget = [], self._budget
        for i, name in enumerate(self._factors):
            if name != NOISE and not _changes(table, i):
                remarks.append(f"the range of `{name}` changes no metric and no verdict")
            if ", " in name:
                remarks.append(f"`{name}` are correlated, so they share one index")
        if budget.failures:
            remarks.append(
                f"{budget.failures:,} of {budget.used:,} runs have no metrics, and count as not "
                f"passed. The first: {budget.first_failure}"
            )
        draws, metrics_by_loss = table.shape[2], dict[int, list[str]]()
        for name, own in zip(self._evaluator.metric_units, table, strict=False):
            if lost := draws - int(np.isfinite(own).all(axis=0).sum()):
                metrics_by_loss.setdefault(lost, []).append(f"`{name}`")
        for lost, metrics in metrics_by_loss.items():
            outcome = (
                "the indices describe only the other draws"
                if _is_enough(draws - lost, draws)
                else "there are no indices; narrow the ranges"
            )
            remarks.append(
                f"in {lost:,} of {draws:,} draws, a run has no value of {', '.join(metrics)}, "
                f"so {outcome}"
            )
        return remarks


def _factors(design: Design, has_noise: bool) -> dict[str, list[int]]:
    """The columns of each name. Correlated names cannot be drawn apart, and so are one factor."""
    names = [variable.name for variable in design.variables]
    owners = np.repeat(np.arange(len(names)), [v.distribution.dimensions for v in design.variables])
    linked = np.eye(len(names))
    for one, other in design.copula.pairs if design.copula else ():
        linked[owners[one], owners[other]] = 1
    count, group = connected_components(linked, directed=False)
    factors = {
        ", ".join(np.compress(group == i, names)): np.flatnonzero(group[owners] == i).tolist()
        for i in range(count)
    }
    if design.cases:
        factors[CASES] = [len(owners)]
    if has_noise:
        factors[NOISE] = [len(owners) + bool(design.cases)]
    return factors


def _changes(table: Array, factor: int) -> bool:
    return not np.array_equal(table[:, 0], table[:, 2 + factor], equal_nan=True)


def _is_enough(kept: int, draws: int) -> bool:
    return kept >= max(draws, _FEWEST_DRAWS) / 2


def _indices(values: Array, confidence: float) -> list[SobolIndex]:
    """From one metric's values, with a row for A, for B and for each mixture."""
    kept, nothing = values[:, np.isfinite(values).all(axis=0)], (np.nan, np.nan)
    count = kept.shape[1]
    if not _is_enough(count, values.shape[1]) or np.ptp(kept[:2]) <= _ROUND_OFF * abs(kept).max():
        return [SobolIndex(*nothing, nothing, nothing)] * (len(values) - 2)
    kept = kept / abs(kept).max()
    a, b, *mixtures = kept - kept[:2].mean()
    squares, quantile = (a**2 + b**2) / 2, stdtrit(count - 1, (1 + confidence) / 2)

    def share(terms: Array) -> tuple[float, tuple[float, float]]:
        """A ratio of two means, and its interval by the delta method."""
        value = float(terms.mean() / squares.mean())
        half = float(quantile * (terms - value * squares).std(ddof=1) / squares.mean() / count**0.5)
        return value + 0.0, (value - half, value + half)

    shares = [(share(b * (mixed - a)), share((mixed - a) ** 2 / 2)) for mixed in mixtures]
    return [SobolIndex(first[0], total[0], first[1], total[1]) for first, total in shares]
