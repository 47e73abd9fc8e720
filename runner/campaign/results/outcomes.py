"""What the runs of one chunk gave."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...diagram.errors import InputError
from ...diagram.slots import Array
from ...engine.envelopes import Extremes

STATUSES = ("pending", "passed", "failed", "diverged", "aborted", "invalid")
PASSED, FAILED, DIVERGED, ABORTED, INVALID = range(1, 6)


def completed(status: NDArray[np.int8]) -> NDArray[np.bool_]:
    """Whether each run reached its end or its `stop_when`, so that its metrics mean something."""
    return (status == PASSED) | (status == FAILED)


@dataclass
class Scores:
    """Metrics, requirements and margins, with a row for each run and a column for each name."""

    metrics: Array
    requirements: NDArray[Any]
    margins: Array


@dataclass(frozen=True)
class CountedWarning:
    """A warning that `count` runs gave, in the words of one of them."""

    row: int
    cause: str
    count: int


@dataclass
class Outcomes:
    """What one diagram gave in a chunk. `reasons` says, by row, why a run did not complete.

    A run is `doubtful` if the step does not resolve it. `traces` has, by row, the watched signals
    of a task that keeps them. The first diagram that the campaign's reducers read has their last
    states in `reduced`.
    """

    status: NDArray[np.int8]
    doubtful: NDArray[np.bool_]
    scores: Scores
    extremes: Extremes | None
    reasons: dict[int, str] = field(default_factory=dict)
    warnings: list[tuple[str, CountedWarning]] = field(default_factory=list)  # by place
    traces: dict[int, Array] = field(default_factory=dict)
    reduced: Array | None = None

    @classmethod
    def blank(cls, runs: int, metrics: int, requirements: int, extremes: Extremes | None) -> Self:
        values, margins = (np.full((runs, width), np.nan) for width in (metrics, requirements))
        scores = Scores(values, np.zeros((runs, requirements), np.int8), margins)
        return cls(np.zeros(runs, np.int8), np.zeros(runs, bool), scores, extremes)

    def reject(self, row: int, cause: str) -> None:
        self.status[row], self.reasons[int(row)] = INVALID, cause

    def warn(self, error: InputError, row: int, count: int) -> None:
        self.warnings.append((str(error.place), CountedWarning(row, error.cause, count)))


@dataclass(frozen=True)
class Chunk:
    """What consecutive runs gave in each diagram, and how many `seconds` they took."""

    outcomes: dict[str, Outcomes]
    seconds: float
