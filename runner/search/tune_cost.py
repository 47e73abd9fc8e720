"""Ranks values for `tune`, by the margins that they leave in some cases."""

import numpy as np

from ..diagram.slots import Array
from .margins import Goals, MarginTable, scales_of

_UNMET = 1000.0  # more than the arcsinh of any number, so whatever meets all ranks first
_TIE_BREAK = 1e-5


class TuneCost:
    """Turns margins into shares of their limits, and those into one number to make least.

    Values that break a requirement rank by how far they do, on average over the cases. The others
    rank by the largest value of the metric to minimise, or else by their least share.
    """

    def __init__(self, goals: Goals, sample: MarginTable) -> None:
        self.scales, self._clauses = scales_of(sample), len(goals.clauses)
        self._minimizes = bool(goals.minimized)
        self._strict = np.array([c.is_strict for c in goals.clauses] + [False] * self._minimizes)

    def shares(self, table: MarginTable) -> Array:
        """The arcsinh of each share, which tames the large ones. A failed run has -inf in all."""
        shares = np.arcsinh(table.gaps / self.scales)
        shares[(shares == 0) & self._strict] = -1e-9
        return np.where(table.failed[:, None], -np.inf, shares)

    def shortfall(self, shares: Array) -> Array:
        """How far each case is from meeting all, by up to 1 for each clause."""
        missing = np.maximum(-shares[..., : self._clauses], 0)
        total = (1 - 1 / (1 + missing)).sum(axis=-1) + 1e-12 * missing.any(axis=-1)
        return np.asarray(total + np.isneginf(shares).any(axis=-1))

    def __call__(self, rows: Array) -> Array:
        """The cost of each row, which holds the shares of one case after another."""
        shares = rows.reshape(len(rows), rows.shape[1] // len(self.scales), len(self.scales))
        shortfall = self.shortfall(shares).mean(axis=1)
        least = np.clip(shares.min(axis=1), -_UNMET / 2, _UNMET / 2)
        if self._minimizes:
            merit = least[:, -1]
        else:
            # Where the least share does not depend on the values, the next ones decide.
            merit = least.min(axis=1) - _TIE_BREAK * (1 / (0.1 + np.abs(least))).mean(axis=1)
        return np.where(shortfall > 0, _UNMET + shortfall, -merit)

    def hardest(self, table: MarginTable, count: int) -> list[int]:
        """Up to `count` rows that ask the most: the worst of each clause, and then of them all."""
        shares = self.shares(table)
        trusted = np.where(table.failed[:, None], np.inf, shares)
        changing = [i for i in np.argsort(trusted.min(axis=0)) if len(np.unique(trusted[:, i])) > 1]
        if self._minimizes:
            changing.insert(0, self._clauses)
        rows = [int(trusted[:, i].argmin()) for i in changing]
        rows[1:1] = np.flatnonzero(table.failed)[:1].tolist()
        rows += np.argsort(-self.shortfall(shares), kind="stable")[:count].tolist()
        return list(dict.fromkeys(rows))[:count]
