from dataclasses import asdict, dataclass
from typing import Any

from ..analysis.verification.figure import Figure
from ..running.recorder import Progress


@dataclass(frozen=True)
class Verification:
    figures: list[Figure]

    @property
    def status(self) -> str:
        return "passed" if all(figure.passed for figure in self.figures) else "failed"

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        figures = [asdict(figure) | {"passed": figure.passed} for figure in self.figures]
        return {"status": self.status, "figures": figures}


def verify(*, progress: Progress | None = None) -> Verification:
    """Recompute the method's reference figures on this machine, from the shipped diagrams."""
    from ..analysis.verification import analysed, simulated

    groups = [
        simulated.contact,
        simulated.disturbance,
        simulated.oscillation,
        simulated.inverse_kinematics,
        simulated.dead_time,
        analysed.paper_results,
        analysed.ratio_limits,
        analysed.other_limits,
    ]
    figures: list[Figure] = []
    for done, group in enumerate(groups, 1):
        figures += group()
        if progress:
            progress("verify", done, len(groups))
    return Verification(figures)
