"""Samples that Python produces during a run, on their way to the log."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..compiler.program import Span
from ..diagram.slots import Array


class Tape:
    """One thread may add to `samples` while another takes from them.

    A sample is the bytes of its columns' doubles, each matrix column by column; several may be
    joined. Until it is `kept` a tape holds only the latest. `notes` are stored when the run ends.
    """

    def __init__(self, columns: Mapping[str, Span], period: float, kept: bool = True) -> None:
        self.columns, self.period = columns, period
        self.width = sum(span.size for span in columns.values())
        self.samples: deque[bytes] = deque(maxlen=None if kept else 1)
        self.notes: dict[str, Any] = {}

    def keep(self) -> None:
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
