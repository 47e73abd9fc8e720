"""A linear system with delays, and its rational stand-in."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from ...diagram.errors import InputError
from ...diagram.slots import Array
from .jumps import jump_growth_rate
from .results import Complex, LinearModel

MOST_STATES = 1500
_SPARE_ORDER = 6  # of an all-pass filter, beyond the radians of delay that it must match
_EXACT_SAMPLES = 12  # a delay of no more samples than this is kept as it is
_WEAK_GAIN = 0.5  # a loop whose gain is below this cannot move a pole far


@dataclass(frozen=True)
class Plant:
    """A linear system whose delays are kept exact.

    `matrix` takes (x, u, w) to (x', y, z), where w is z after `delays`.

    With a `period`, x' is the next x, and the delays are whole periods. `lines` names each w.
    Poles beyond `trusted` in size may belong to filters that stand for further delays.
    """

    matrix: Array
    states: list[str]
    lines: list[str]
    delays: Array
    period: float = 0.0
    trusted: float = math.inf

    @cached_property
    def _w(self) -> tuple[slice, slice]:
        """The rows of z and the columns of w."""
        rows, columns = (size - len(self.lines) for size in self.matrix.shape)
        return slice(rows, None), slice(columns, None)

    @property
    def open_matrix(self) -> Array:
        return self.matrix[: len(self.states), : len(self.states)]

    def pruned(self, removable: NDArray[np.bool_] | None = None) -> Plant:
        """Without the lines, and the `removable` states, that nothing feeds or nothing reads."""
        n, m = len(self.states), len(self.lines)
        if not m and removable is None:
            return self
        rows, columns = (np.r_[:n, size - m : size] for size in self.matrix.shape)
        may_go = np.r_[np.zeros(n, bool) if removable is None else removable, np.ones(m, bool)]
        linked, kept = self.matrix != 0, np.ones(n + m, bool)
        while (idle := kept & may_go & ~(linked[rows].any(1) & linked[:, columns].any(0))).any():
            kept &= ~idle
            linked[rows[idle]], linked[:, columns[idle]] = False, False
        return replace(
            self,
            matrix=np.delete(np.delete(self.matrix, rows[~kept], 0), columns[~kept], 1),
            states=[name for name, keep in zip(self.states, kept, strict=False) if keep],
            lines=[name for name, keep in zip(self.lines, kept[n:], strict=True) if keep],
            delays=self.delays[kept[n:]],
        )

    def poles_of(self, eigenvalues: NDArray[Any]) -> Complex:
        """The poles, in 1/s, of the eigenvalues of a matrix such as `open_matrix`."""
        eigenvalues = eigenvalues.astype(complex)
        if not self.period:
            return eigenvalues
        return np.log(eigenvalues[eigenvalues != 0]) / self.period

    def response(self, frequencies: Array) -> Complex:
        """From u to y, with the exact delays: [frequency, y, u]."""
        whole, (n, m) = self._open_response(frequencies), (len(self.states), len(self.lines))
        y, u = (size - n - m for size in self.matrix.shape)
        lag = np.exp(-1j * frequencies[:, None] * self.delays)[:, :, None]
        w = np.linalg.solve(np.eye(m) - lag * whole[:, y:, u:], lag * whole[:, y:, :u])
        return whole[:, :y, :u] + whole[:, :y, u:] @ w

    def _open_response(self, frequencies: Array) -> Complex:
        n, points = len(self.states), 1j * frequencies
        points = np.exp(points * self.period) if self.period else points
        if not n:
            return np.broadcast_to(self.matrix + 0j, (len(points), *self.matrix.shape))
        upper, into, out_of = self._triangular
        solved = np.empty((len(points), n, into.shape[1]), complex)
        for row in reversed(range(n)):  # back substitution, at all frequencies at once
            known = into[row] + upper[row, row + 1 :] @ solved[:, row + 1 :]
            gap = points - upper[row, row]
            solved[:, row] = known / np.where(gap == 0, 1e-150, gap)[:, None]
        return out_of @ solved + self.matrix[n:, n:]

    @cached_property
    def _triangular(self) -> tuple[Complex, Complex, Complex]:
        n = len(self.states)
        balanced, _, _, scale, _ = linalg.lapack.dgebal(self.open_matrix, scale=1)
        upper, basis = linalg.schur(balanced, "complex")
        into = basis.conj().T @ (self.matrix[:n, n:] / scale[:, None])
        return upper, into, (self.matrix[n:, :n] * scale) @ basis

    @cached_property
    def open_poles(self) -> Complex:
        return self.poles_of(np.linalg.eigvals(self.open_matrix))

    @cached_property
    def jump_growth_rate(self) -> float:
        """How fast a jump grows that goes round the delays with no lag in its way, in 1/s.

        An endless chain of poles tends to this real part.
        """
        if self.period or not self.lines:
            return -math.inf
        return jump_growth_rate(self.matrix[self._w], self.delays)

    @property
    def filters_are_safe(self) -> bool:
        """Whether jumps die away at any phase of each delay, as a filter far out may have."""
        through = self.matrix[self._w]
        mixed = self.lines and not self.period and np.ptp(self.delays) > 0
        return self.jump_growth_rate < 0 and not (mixed and _radius(np.abs(through)) >= 1)

    def loop_bandwidth(self) -> float:
        """The frequency above which the delays close only weak loops, or unchanging ones."""
        through = 0.0 if self.period else _radius(np.abs(self.matrix[self._w]))
        strong = 1.2 * through if through >= 1 else max(_WEAK_GAIN, (1 + through) / 2)
        top = math.pi / self.period if self.period else 1e4 / self.delays.max()
        grid = np.r_[np.geomspace(0.1 / self.delays.max(), top, 60), self.open_poles.imag]
        grid = np.sort(grid[(grid >= grid[0]) & (grid <= max(top, 0 if self.period else np.inf))])
        count = len(self.lines)
        loops = self._open_response(grid)[:, -count:, -count:]
        # With one length of delay its phase is common to all lines. With several, any may occur.
        gains = _radius(loops if np.ptp(self.delays) == 0 else np.abs(loops))
        above = np.flatnonzero(gains >= strong)
        return float(grid[min(above[-1] + 1, len(grid) - 1)]) if above.size else 0.0

    def rational(self, at_least: float = 0.0) -> tuple[LinearModel, float]:
        """With an all-pass filter for each delay, and the size of pole up to which they match.

        The order follows from the radians of delay that matter, not from the number of steps.
        """
        n, m = len(self.states), len(self.lines)
        if not m:
            return _model(self.matrix, self.states, self.period), self.trusted
        samples = np.rint(self.delays / self.period) if self.period else np.full(m, math.inf)
        orders = samples
        if samples.max() > _EXACT_SAMPLES:
            bandwidth = max(self.loop_bandwidth(), at_least)
            needed = np.ceil(np.maximum(bandwidth * self.delays, 2)) + _SPARE_ORDER
            orders = np.where(samples > np.maximum(needed, _EXACT_SAMPLES), needed, samples)
        if n + orders.sum() > MOST_STATES:
            name = self.lines[int(np.argmax(orders))].partition(" ")[0]
            raise InputError(
                f"the delay `{name}` spans so many cycles of its "
                f"loop that its model would have {n + orders.sum():.0f} states, over the limit "
                f"of {MOST_STATES}",
                hint="shorten the delay, or judge this diagram by running it",
            )
        inexact = orders < samples
        if not self.period:
            # Filters of even order pass a jump on unchanged, and odd ones invert it.
            gains = np.linalg.eigvals(self.matrix[self._w])
            orders = orders + (orders + (np.abs(gains - 1).min() < np.abs(gains + 1).min())) % 2
        trusted = ((orders - _SPARE_ORDER / 2)[inexact] / self.delays[inexact]).min(initial=np.inf)
        return self._closed(orders.astype(int), samples), min(float(trusted), self.trusted)

    def _closed(self, orders: NDArray[np.int64], samples: Array) -> LinearModel:
        n, m, k = len(self.states), len(self.lines), int(orders.sum())
        filters, start = np.zeros((k + m, k + m)), 0
        for line, order in enumerate(orders.tolist()):
            own = np.r_[start : start + order, k + line]
            block = _all_pass(order, float(samples[line])).copy()
            if not self.period:
                block[:order] *= 2 / self.delays[line]
            filters[np.ix_(own, own)], start = block, start + order
        rows, columns = self._w
        # Everything below is a matrix on (x, the filters' states, u).
        free = np.insert(self.matrix[:, : columns.start], [n] * k, 0, axis=1)
        inner = np.eye(k, free.shape[1], n)
        passed = filters[k:, k:]
        w = np.linalg.solve(
            np.eye(m) - passed @ self.matrix[rows, columns],
            filters[k:, :k] @ inner + passed @ free[rows],
        )
        whole = free + self.matrix[:, columns] @ w
        moving = filters[:k, :k] @ inner + filters[:k, k:] @ whole[rows]
        names = self.states + np.repeat(self.lines, orders).tolist()
        return _model(np.vstack([whole[:n], moving, whole[n : rows.start]]), names, self.period)


def _model(matrix: Array, states: list[str], period: float) -> LinearModel:
    n = len(states)
    parts = matrix[:n, :n], matrix[:n, n:], matrix[n:, :n], matrix[n:, n:]
    return LinearModel(*parts, period, states)


def _radius(matrices: Array | Complex) -> Array:
    return np.abs(np.linalg.eigvals(matrices)).max(axis=-1)


@lru_cache(maxsize=256)
def _all_pass(order: int, samples: float) -> Array:
    """[[A, B], [C, D]] for a delay of some samples, or for Padé's of 2 s if they are infinite.

    A delay is (1 − g)/(1 + g) with g = tanh. The continued fraction of tanh is a lossless ladder,
    which stays well conditioned at any order, unlike the coefficients of the polynomials.
    """
    if order == samples:
        return np.roll(np.eye(order + 1), 1, axis=0)
    k = np.arange(1, order)
    rungs = np.sqrt((1 - (k / samples) ** 2) / (4 * k**2 - 1))
    ladder = np.diag(rungs, 1) - np.diag(rungs, -1)
    ladder[0, 0] = -1
    a = np.linalg.inv(ladder)
    b, c, d = a[:, :1], 2 * a[:1], 1 + 2 * a[:1, :1]
    if samples < math.inf:  # s = samples (z − 1)/(z + 1)
        inverse = np.linalg.inv(samples * np.eye(order) - a)
        d = d + c @ inverse @ b
        a, b, c = 2 * samples * inverse - np.eye(order), inverse @ b, 2 * samples * c @ inverse
    return np.block([[a, b], [c, d]])
