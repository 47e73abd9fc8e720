"""What `verify` gives."""

from dataclasses import asdict, dataclass
from typing import Any

from .reference_value import ReferenceValue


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
