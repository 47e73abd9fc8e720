"""Samples that Python produces during a run, on their way to the log."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..compiler.program import Span
from ..diagram.slots import Array


class SampleQueue:
    """Carries a host block's outputs, or the times of the ticks, to a group of the log.

    One thread may add to `samples` while another takes from them. A sample is the bytes of its
    columns' doubles, each matrix column by column; several may be joined. Until `keep_all` is
    called, only the latest is kept. `attributes` are stored when the run ends.
    """

    def __init__(self, columns: Mapping[str, Span], period: float) -> None:
        self.columns, self.period = columns, period
        self.width = sum(span.size for span in columns.values())
        self.samples: deque[bytes] = deque(maxlen=1)
        self.attributes: dict[str, Any] = {}

    def keep_all(self) -> None:
        self.samples = deque(self.samples)

    def take(self) -> dict[str, Array]:
        """Remove the samples so far, and give them by column."""
        taken = b"".join([self.samples.popleft() for _ in range(len(self.samples))])
        table = np.frombuffer(taken).reshape(len(taken) // (8 * self.width or 1), self.width)
        columns, first = {}, 0
        for name, span in self.columns.items():
            part = table[:, first : first + span.size].reshape(len(table), *span.shape[::-1])
            columns[name] = part.swapaxes(1, 2).reshape(len(table), *span.dimensions).copy()
            first += span.size
        return columns
