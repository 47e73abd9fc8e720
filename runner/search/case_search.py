"""Searches the values that a campaign allows for those with the least margins."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator

from ..diagram.slots import Array
from ..engine.build import Draws
from .archive import Archive
from .margins import MarginTable, scales_of
from .proposals import propose, sobol_points
from .vary_box import VaryBox

_SMALLEST_ROUND, _MOST_ROUNDS = 16, 24
_EXPLORING = 8  # one run in so many goes anywhere


class CaseSearch:
    """Surveys the corners and the interior, and then closes in on the worst of each clause.

    Every run serves every clause. The first `corners` points of the `archive` are the corners.
    """

    def __init__(self, box: VaryBox, run: Callable[[Draws], MarginTable], rng: Generator) -> None:
        self.box, self._rng, self.corners = box, rng, 0
        self.archive = Archive(lambda at: run(box.values(at)), box.snapped, box.dimensions)

    def survey(self, corners: int, count: int) -> None:
        """Runs `count` points, of which `corners` at most are corners."""
        box, archive = self.box, self.archive
        self.corners = archive.add(box.corners(corners, self._rng))
        middle = np.full((1, box.dimensions), 0.5)
        inside = sobol_points(box.dimensions, count, self._rng)
        archive.add(np.vstack([middle, inside]), count - self.corners)

    def close_in(self, count: int) -> None:
        """Runs up to `count` more points. They are fewer if the box has no more."""
        archive, rng, turn = self.archive, self._rng, 0
        size = max(_SMALLEST_ROUND, count // _MOST_ROUNDS)
        while count > 0:
            columns = list(_margins_to_follow(archive.table))
            aimed = min(size, count) - min(size, count) // _EXPLORING if columns else 0
            shares = np.bincount((turn + np.arange(aimed)) % max(len(columns), 1))
            proposed = [
                propose(archive.points, own[:, None], _first_column, int(share), rng)
                for own, share in zip(columns, shares, strict=False)
                if share
            ]
            anywhere = rng.random((4 * size, self.box.dimensions))
            if not (added := archive.add(np.vstack([*proposed, anywhere]), min(size, count))):
                return
            count, turn = count - added, turn + aimed


def _margins_to_follow(table: MarginTable) -> Iterator[Array]:
    """The columns in which a search can still find less, with NaN where it should not look.

    The hardest cases are often those that the step no longer resolves, so doubtful runs lead the
    way too. Where one of them is the worst, the worst run that can be trusted is sought as well.
    """
    scales = scales_of(table)
    for trusted, apparent, scale in zip(table.gaps.T, table.apparent.T, scales, strict=True):
        is_doubted = np.fmin.reduce(apparent) < np.fmin.reduce(trusted)
        for own in (apparent, trusted) if is_doubted else (apparent,):
            known = np.unique(own[~np.isnan(own)])
            if len(known) > 1 and known[0] > -np.inf:  # nothing is worse than a missing value
                yield np.arcsinh(own / scale)


def _first_column(table: Array) -> Array:
    return table[:, 0]
