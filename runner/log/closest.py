"""Which scheme is closest to the reference."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from .differences import Deviation, is_cut_short, rms_length
from .result import RunResult

_QUANTITIES = {"position": "m", "force": "N"}
_ROUND_OFF = 1e-9  # of the reference's own size
_ALIKE = 1.05  # a ratio of errors below this names no winner


@dataclass(frozen=True)
class Ranking:
    """The rms errors of one signal by label, the least first, of the runs that were not cut short.

    `exact` are those whose error is round-off. `closest` is None unless one run is clearly so, and
    `ratio` is the next error over the least.
    """

    rms: dict[str, float]
    exact: list[str]
    closest: str | None
    ratio: float | None


def leading_signals(reference: RunResult, compared: list[str]) -> list[str]:
    """The position and the force: by those names, or else the first signals in their units."""
    found = []
    for name, unit in _QUANTITIES.items():
        in_unit = (k for k in compared if reference.units.get(k, "").split(",")[0] == unit)
        found.append(name if name in compared else next(in_unit, None))
    return list(dict.fromkeys(filter(None, found))) or compared[:1]


def ranking(
    name: str, runs: Mapping[str, RunResult], errors: Mapping[str, Mapping[str, Deviation]]
) -> Ranking:
    """A run that ended in a fault has its error over less time, and would win by that."""
    reference = next(iter(runs.values()))
    sound = [k for k, run in runs.items() if not (is_cut_short(run) or is_cut_short(reference))]
    found = {k: errors[k][name].rms for k in sound if name in errors.get(k, ())}
    rms = {k: found[k] for k in sorted(found, key=found.__getitem__) if math.isfinite(found[k])}
    exact = [k for k, error in rms.items() if error <= _ROUND_OFF * rms_length(reference[name])]
    if len(rms) < 2 or len(exact) > 1:
        return Ranking(rms, exact, None, None)
    (label, least), (_, following), *_ = rms.items()
    ratio = following / least if least else math.inf
    return Ranking(rms, exact, label if ratio >= _ALIKE else None, ratio)
