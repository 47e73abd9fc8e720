"""What a search for the worst cases found."""

from dataclasses import dataclass, field
from typing import Any

from ..diagram.slots import Array
from ..engine.build import Draws
from ..log.display import Displayed
from ..log.provenance import Origin
from .cases import FoundCase


@dataclass(frozen=True)
class WorstClause:
    """One comparison of a requirement, at the least margin among the runs that can be trusted.

    `value` is that of the side that is not the limit. `margins` has a value for each run.
    `doubtful` is the same among the doubtful runs, if one of them shows less margin still.
    """

    text: str
    unit: str
    value: float
    case: FoundCase
    margins: Array = field(repr=False)
    doubtful: "WorstClause | None" = None

    def summary(self) -> dict[str, Any]:
        doubtful = {"doubtful": self.doubtful.summary()} if self.doubtful else {}
        return {"unit": self.unit, "value": self.value, **self.case.summary(), **doubtful}


@dataclass(frozen=True)
class WorstRequirement:
    """A requirement's worst `case`. That is a failed run, if no other run breaks it."""

    met: bool
    case: FoundCase
    clauses: list[WorstClause]

    @property
    def margin(self) -> float:
        return self.case.margin

    @property
    def values(self) -> dict[str, Any]:
        return self.case.values

    def summary(self) -> dict[str, Any]:
        clauses = {clause.text: clause.summary() for clause in self.clauses}
        return {"met": self.met, **self.case.summary(), "comparisons": clauses}


@dataclass(frozen=True)
class WorstResult(Displayed):
    """The `worst` case of each requirement, from a search of so many `runs`. It is no proof.

    `failed` of those diverged, aborted, were invalid or are doubtful, and `failures` has one of
    each kind. `corners` is (passed, tried). `tried` has the values of every run.
    """

    label: str
    title: str
    status: str
    worst: dict[str, WorstRequirement]
    runs: int
    corners: tuple[int, int]
    failed: int
    failures: list[FoundCase]
    units: dict[str, str | None]
    warnings: list[str]
    tried: Draws = field(repr=False)
    _origins: dict[str, Origin] = field(repr=False)
    _origin: Origin = field(repr=False)

    def summary(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "worst": {name: own.summary() for name, own in self.worst.items()},
            "runs": self.runs,
            "corners": {"passed": self.corners[0], "tried": self.corners[1]},
            "failed": self.failed,
            "failures": [case.summary() for case in self.failures],
            "warnings": self.warnings,
        }
