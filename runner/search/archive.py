"""The points that a search has run, with what they gave."""

from collections.abc import Callable, Mapping

import numpy as np

from ..diagram.slots import Array
from .margins import MarginTable

_PIECES, _SMALLEST_PIECE = 8, 64  # Ctrl-C loses the piece that is running


class Archive:
    """Runs points of the unit cube, and none twice. Each gives `width` rows of the `table`."""

    def __init__(
        self,
        run: Callable[[Array], MarginTable],
        snapped: Callable[[Array], Array],
        dimensions: int,
        width: int = 1,
    ) -> None:
        self._run, self._snapped, self.width = run, snapped, width
        self._numbers: dict[bytes, int] = {}
        self._known: tuple[Array, MarginTable | None] = np.empty((0, dimensions)), None

    def __len__(self) -> int:
        return len(self.points)

    @property
    def points(self) -> Array:
        return self._known[0]

    @property
    def table(self) -> MarginTable:
        assert self._known[1] is not None
        return self._known[1]

    def at(self, number: int) -> MarginTable:
        return self.table.rows(slice(number * self.width, (number + 1) * self.width))

    def add(self, points: Array, most: int | None = None) -> int:
        """Runs the first `most` of the points that are new, and gives their number."""
        keyed = {point.tobytes(): point for point in self._snapped(points) + 0.0}
        new = np.array([point for key, point in keyed.items() if key not in self._numbers][:most])
        size = max(_SMALLEST_PIECE // self.width, len(new) // _PIECES, 1)
        for first in range(0, len(new), size):
            piece = new[first : first + size]
            table, (_, before) = self._run(piece), self._known
            self._numbers |= {point.tobytes(): len(self) + i for i, point in enumerate(piece)}
            # One assignment, so that Ctrl-C never parts the points from their rows.
            self._known = (
                np.vstack([self.points, piece]),
                MarginTable.joined([before, table]) if before else table,
            )
        return len(new)

    def number_of(self, point: Array) -> int:
        return self._numbers[(self._snapped(point[None])[0] + 0.0).tobytes()]

    def idle(self, axes: Mapping[str, slice], around: Array) -> list[str]:
        """The names that change nothing when they move through their range from a point.

        It runs the point, and two more for each name. Runs that all fail show no name to be idle.
        """
        self.add(around[None])
        moved = {name: np.tile(around, (2, 1)) for name in axes}
        for name, own in axes.items():
            moved[name][:, own] = [[0], [1]]
        if moved:
            self.add(np.vstack(list(moved.values())))
        base = self.at(self.number_of(around))
        return [
            name
            for name, points in moved.items()
            if not base.failed.all()
            and all(_is_same(base, self.at(self.number_of(point))) for point in points)
        ]


def _is_same(first: MarginTable, second: MarginTable) -> bool:
    pairs = (first.gaps, second.gaps), (first.failed, second.failed)
    return all(np.allclose(a, b, rtol=1e-12, atol=0, equal_nan=True) for a, b in pairs)
