"""The compute time and the lateness of each tick, and their summary in constant memory."""

import math

import numpy as np

from ..compiler.program import Span
from ..engine.sample_queue import SampleQueue

_SHORTEST, _LONGEST = 1e-8, 1e4  # seconds
_BIN = math.log(1.001)  # so a percentile is right to one part in a thousand


class DurationHistogram:
    """Gives percentiles of any number of durations, in constant memory."""

    def __init__(self) -> None:
        self._counts = np.zeros(int(math.log(_LONGEST / _SHORTEST) / _BIN) + 1, np.int64)
        self.worst = 0.0

    def add(self, seconds: np.ndarray) -> None:
        bins = np.log(seconds.clip(_SHORTEST, _LONGEST) / _SHORTEST) / _BIN
        np.add.at(self._counts, bins.astype(np.intp), 1)
        self.worst = float(seconds.max(initial=self.worst))

    def percentile(self, percent: float) -> float:
        """The least value that this share of all does not exceed."""
        below = np.cumsum(self._counts)
        found = int(np.searchsorted(below, below[-1] * percent / 100))
        return min(_SHORTEST * math.exp((found + 0.5) * _BIN), self.worst) if found else 0.0


class TickTimes(SampleQueue):
    """Logs how long each tick took to compute, and how late it began."""

    def __init__(self, period: float) -> None:
        columns = {"compute": Span(0, (1, 1), "s"), "lateness": Span(1, (1, 1), "s")}
        super().__init__(columns, period)
        self._histograms = {name: DurationHistogram() for name in columns}

    def add(self, ticks: list[float]) -> None:
        """Add the compute time and the lateness of some ticks, given in turns."""
        table = np.array(ticks).reshape(-1, 2)
        self.samples.append(table.tobytes())
        for histogram, seconds in zip(self._histograms.values(), table.T, strict=True):
            histogram.add(seconds)

    def summarise(self) -> None:
        for name, histogram in self._histograms.items():
            self.attributes[f"{name}_median"] = histogram.percentile(50)
            self.attributes[f"{name}_p99"] = histogram.percentile(99)
            self.attributes[f"{name}_worst"] = histogram.worst
