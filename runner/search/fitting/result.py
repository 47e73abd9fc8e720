"""What a fit of a diagram to a recording found."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...log.data_frames import data_frame
from ...log.display import Displayed
from ...log.provenance import Origin
from ...log.time_offset import SignalTable
from ..ranges import SearchRange

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class FittedSignal:
    """The rms `residual` of one element, the white `noise` in it, and the variance `explained`."""

    unit: str
    residual: float
    noise: float
    explained: float


@dataclass(frozen=True)
class FitResult(Displayed):
    """The `values` in SI that match a recording best, as `yaml` to paste, with their `intervals`.

    `start` is the recorded time that matches t = 0, and has an interval unless it was given. The
    recording cannot tell apart the names of each group in `indistinguishable`, and says next to
    nothing about those that are `undetermined`. `samples` is (used, recorded).
    """

    label: str
    title: str
    status: str
    values: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    start: float
    start_interval: tuple[float, float] | None
    confidence: float
    indistinguishable: list[list[str]]
    undetermined: list[str]
    signals: dict[str, FittedSignal]
    samples: tuple[int, int]
    runs: int
    failed: int
    yaml: str
    warnings: list[str]
    _ranges: list[SearchRange] = field(repr=False)
    _recorded: SignalTable = field(repr=False)  # on the run's clock
    _used: NDArray[np.bool_] = field(repr=False)
    _run: SignalTable = field(repr=False)
    _origin: Origin = field(repr=False)

    def summary(self) -> dict[str, Any]:
        shown = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        return shown | {
            "signals": {name: asdict(own) for name, own in self.signals.items()},
            "samples": {"used": self.samples[0], "recorded": self.samples[1]},
        }

    def to_pandas(self) -> "DataFrame":
        """A row for each name, with its value and the ends of its interval."""
        low, high = zip(*self.intervals.values(), strict=True)
        columns = {"value": list(self.values.values()), "low": low, "high": high}
        return data_frame(("name", list(self.values), None), *((*c, None) for c in columns.items()))
