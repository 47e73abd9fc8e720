from ..analysis.verification.result import ReferenceValue, Verification
from ..running.recorder import Progress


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
    figures: list[ReferenceValue] = []
    for done, group in enumerate(groups, 1):
        figures += group()
        if progress:
            progress("verify", done, len(groups))
    return Verification(figures)
