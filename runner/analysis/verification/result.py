"""What `verify` gives."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class ReferenceValue:
    """A value that is known independently, and what we obtain. `tolerance` is absolute."""

    case: str
    name: str
    expected: float
    obtained: float
    tolerance: float

    @property
    def passed(self) -> bool:
        return bool(abs(self.obtained - self.expected) <= self.tolerance)


@dataclass(frozen=True)
class Verification:
    figures: list[ReferenceValue]

    @property
    def status(self) -> str:
        return "passed" if all(figure.passed for figure in self.figures) else "failed"

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        figures = [asdict(figure) | {"passed": figure.passed} for figure in self.figures]
        return {"status": self.status, "figures": figures}
