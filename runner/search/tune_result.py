"""What tuning found."""

from dataclasses import dataclass, field
from typing import Any

from ..diagram.slots import Array
from ..engine.build import Draws
from ..log.display import Displayed
from ..log.provenance import Origin
from .ranges import SearchRange


@dataclass(frozen=True)
class TunedFigures:
    """How one set of values does. Margins and the objective are those of the worst case found.

    `margins` are in SI, by requirement and then by comparison. `corners` and `draws` are (passed,
    tried), and `lower_bound` is the least pass rate that those draws support.
    """

    objective: float
    met: dict[str, bool]
    margins: dict[str, dict[str, float]]
    failed: int
    corners: tuple[int, int] | None
    draws: tuple[int, int] | None
    lower_bound: float | None

    @property
    def pass_rate(self) -> float | None:
        return self.draws[0] / self.draws[1] if self.draws else None

    def summary(self) -> dict[str, Any]:
        counts = {
            name: pair and {"passed": pair[0], "tried": pair[1]}
            for name, pair in (("corners", self.corners), ("draws", self.draws))
        }
        requirements = {
            name: {"met": self.met[name], "margin": min(own.values()), "comparisons": own}
            for name, own in self.margins.items()
        }
        return {
            "objective": self.objective,
            "requirements": requirements,
            "failed": self.failed,
            **counts,
            "pass_rate": self.pass_rate,
            "pass_rate_lower_bound": self.lower_bound,
        }


@dataclass(frozen=True)
class TuneResult(Displayed):
    """The best `values` in SI, as `yaml` to paste, with the figures `before` and `after`.

    There are no values if all that were tried failed or are unstable. `advice` says what to change
    if a requirement is not met. `tried` has the values of each candidate, and `objectives` its own.
    Where a candidate has a failed run or a missing metric, it is `incomplete`, and that objective
    is taken from the rest.
    """

    label: str
    title: str
    status: str
    values: dict[str, float]
    yaml: str
    minimized: str | None
    before: TunedFigures | None
    after: TunedFigures | None
    runs: int
    unstable: int
    advice: list[str]
    warnings: list[str]
    confidence: float = field(repr=False)
    ranges: list[SearchRange] = field(repr=False)
    units: dict[str, str] = field(repr=False)  # of the metric, and of each comparison
    tried: Draws = field(repr=False)
    objectives: Array = field(repr=False)
    passing: Any = field(repr=False)
    incomplete: Any = field(repr=False)
    _origins: dict[str, Origin] = field(repr=False)
    _origin: Origin | None = field(repr=False)

    @property
    def objective(self) -> float | None:
        """The metric that was minimised, or else the least margin as a share of its limit."""
        return self.after.objective if self.after else None

    def summary(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "values": self.values,
            "objective": self.objective,
            "minimized": self.minimized,
            "pass_rate": self.after and self.after.pass_rate,
            "before": self.before and self.before.summary(),
            "after": self.after and self.after.summary(),
            "runs": self.runs,
            "unstable": self.unstable,
            "yaml": self.yaml,
            "advice": self.advice,
            "warnings": self.warnings,
        }
