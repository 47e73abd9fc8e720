"""Shares the load among the pairs: the λ ≥ 0 that maximises λ·δ − ½ λ·C·λ.

This is Lawson and Hanson's method of active sets, started from the pairs that bore a load last.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import casadi as ca

from ...symbolic import Expr, fold, maximum
from .pairs import WIDTH, Coupling, Pairs
from .scene import TOO_MANY, Scene

_SLACK = 1e-7  # on the diagonal of C, so that two equal pairs cannot make it singular
_MOST_COUPLINGS = 2**21


class Loads:
    """The members of the loaded set, with their columns of C and its Cholesky factor."""

    def __init__(self, scene: Scene, pairs: Pairs, most: int) -> None:
        r = self._r = scene.r
        self._scene, self._pairs, self._most = scene, pairs, most
        self._members = r.scratch(most, 2)  # the pair, and where its column starts
        self._loads, self._depths = r.scratch(most), r.scratch(most)
        self._factor = r.scratch(most + 1, most + WIDTH)  # the last row is for solving
        self._per_diagonal = r.scratch(most)
        self._columns = r.scratch(1, min(most * (pairs.most + WIDTH), _MOST_COUPLINGS))
        self._of_pair = r.scratch(1, pairs.most + WIDTH)
        self._last_keys, self._last_count = r.memory(most), r.memory(1)
        self._count, self._columns_end = r.integer(0), r.integer(0)
        self._columns_made = r.integer(0)
        with r.if_(pairs.count > 0):
            self._solve()

    @contextmanager
    def each(self) -> Iterator[tuple[Expr, Expr, Expr]]:
        """A loop over a running number, the index and the load of each pair that bears one."""
        r = self._r
        with r.for_(0, self._pairs.count, WIDTH) as first:
            r.store(self._of_pair, 0, ca.SX.zeros(WIDTH), first)
        with r.for_(self._count) as member:
            r.store(self._of_pair, 0, r.load(self._loads, member), r.load(self._members, member, 0))
        number = r.integer(0)
        with r.for_(self._pairs.count) as pair:
            load = r.load(self._of_pair, 0, pair)
            with r.if_(load > 0):
                key = self._pairs.key(pair)
                with r.if_(r.load(self._last_keys, number) != key):
                    r.store(self._last_keys, number, key)
                yield number, pair, load
                r.set(number, number + 1)
        with r.if_(r.load(self._last_count, 0) != number):
            r.store(self._last_count, 0, number)

    def _solve(self) -> None:
        r, pairs = self._r, self._pairs
        cursor, known, candidate = r.integer(0), r.integer(0), r.integer(0)
        with r.for_(9 * self._most) as round_:
            r.set(candidate, -1)
            self._find_last_loaded(cursor, known, candidate)
            with r.if_(candidate < 0):
                self._balance()
                self._find_most_excess(candidate)
                with r.if_(candidate < 0):
                    r.break_()
            is_new = self._count == self._columns_made
            no_room = self._columns_end + pairs.count + WIDTH > self._columns.width
            is_full = ca.logic_or(self._count == self._most, ca.logic_and(is_new, no_room))
            with r.if_(ca.logic_or(is_full, round_ == 9 * self._most - 1)):
                self._scene.fail(TOO_MANY)
                r.break_()
            self._admit(candidate)

    def _find_last_loaded(self, cursor: Expr, known: Expr, found: Expr) -> None:
        """The next pair that bore a load in the last call. Both lists are in the order of keys."""
        r, pairs = self._r, self._pairs
        last_count = r.load(self._last_count, 0)
        with r.while_(ca.logic_and(known < last_count, cursor < pairs.count)):
            wanted, key = r.load(self._last_keys, known), pairs.key(cursor)
            with r.if_(key < wanted):
                r.set(cursor, cursor + 1)
                r.continue_()
            r.set(known, known + 1)
            with r.if_(key == wanted):
                r.set(found, cursor)
                r.break_()

    def _find_most_excess(self, found: Expr) -> None:
        """The pair with the most depth that the loads have not yet pushed out of the way."""
        r, pairs, excess = self._r, self._pairs, self._of_pair
        with r.for_(0, pairs.count, WIDTH) as first:
            r.store(excess, 0, pairs.spots.load(first, WIDTH).amounts, first)
        with r.for_(self._count) as member:
            load, column = r.load(self._loads, member), r.integer(r.load(self._members, member, 1))
            with r.for_(0, pairs.count, WIDTH) as first:
                give = load * r.load(self._columns, 0, column + first, WIDTH)
                r.store(excess, 0, r.load(excess, 0, first, WIDTH) - give, first)
        most = r.variable(2 * _SLACK * pairs.depth)
        with r.for_(pairs.count) as pair:
            own = r.load(excess, 0, pair)
            with r.if_(own > most):
                r.set([most, found], [own, pair])

    def _admit(self, pair: Expr) -> None:
        """Add a member: one more column of C, and one more row of the factor."""
        r, pairs, new = self._r, self._pairs, self._count
        with r.if_(new == self._columns_made):
            r.store(self._members, new, self._columns_end, 1)
            r.set(self._columns_made, new + 1)
            r.set(self._columns_end, self._columns_end + pairs.count + WIDTH)
        column, spot = r.integer(r.load(self._members, new, 1)), pairs.spots.load(pair)
        per_patch = r.variable(1 / self._scene.patch)
        with r.for_(0, pairs.count, WIDTH) as first:
            coupling = Coupling.between(spot, pairs.spots.load(first, WIDTH), per_patch)
            r.store(self._columns, 0, coupling.value, column + first)
        diagonal = r.variable(r.load(self._columns, 0, column + pair) + _SLACK)
        r.store(self._columns, 0, diagonal, column + pair)

        with r.for_(new) as member:
            other = r.integer(r.load(self._members, member, 0))
            entry = self._substituted(new, member, r.load(self._columns, 0, column + other))
            r.set(diagonal, diagonal - entry**2)
        root = r.variable(ca.sqrt(maximum(diagonal, _SLACK)))
        r.store(self._factor, new, root, new)
        r.store(self._per_diagonal, new, 1 / root)
        r.store(self._members, new, pair, 0)
        r.store(self._loads, new, 0)
        r.store(self._depths, new, spot.amounts)
        r.set(self._count, new + 1)

    def _substituted(self, row: Expr, member: Expr, right: Expr) -> Expr:
        """One step of a forward substitution, whose solution grows in a row of the factor."""
        r, factor = self._r, self._factor
        sums, k = r.variable(ca.SX.zeros(WIDTH)), r.integer(0)
        # The latest entries were stored one by one, and are slow to load as a group.
        with r.while_(k + WIDTH + 2 <= member):
            r.set(sums, sums + r.load(factor, row, k, WIDTH) * r.load(factor, member, k, WIDTH))
            r.set(k, k + WIDTH)
        rest = r.variable(right - fold(ca.plus, sums))
        with r.for_(k, member) as j:
            r.set(rest, rest - r.load(factor, row, j) * r.load(factor, member, j))
        entry = r.variable(rest * r.load(self._per_diagonal, member))
        r.store(factor, row, entry, member)
        return entry

    def _balance(self) -> None:
        """Move the loads towards the solution of C λ = δ, and dismiss any that reaches zero."""
        r, factor, goals = self._r, self._factor, self._most
        with r.while_(self._count > 0):
            with r.for_(self._count) as member:
                self._substituted(goals, member, r.load(self._depths, member))
            part, blocked = r.variable(1), r.integer(-1)
            with r.for_(self._count - 1, -1, -1) as member:
                goal = r.variable(
                    r.load(factor, goals, member) * r.load(self._per_diagonal, member)
                )
                r.store(factor, goals, goal, member)
                with r.for_(member) as j:
                    rest = r.load(factor, goals, j) - goal * r.load(factor, member, j)
                    r.store(factor, goals, rest, j)
                load = r.load(self._loads, member)
                with r.if_(goal < 0), r.if_(load / (load - goal) <= part):
                    r.set([part, blocked], [load / (load - goal), member])
            with r.for_(self._count) as member:
                load, goal = r.load(self._loads, member), r.load(factor, goals, member)
                r.store(self._loads, member, maximum(load + part * (goal - load), 0))
            with r.if_(blocked < 0):
                r.break_()
            self._dismiss(blocked)

    def _dismiss(self, out: Expr) -> None:
        """Take a member out. Plane rotations make the factor triangular again."""
        r, factor, count = self._r, self._factor, self._count
        freed = r.load(self._members, out, 1)
        r.set(count, count - 1)
        with r.for_(out, count) as member:
            for array in (self._members, self._loads, self._depths):
                r.store(array, member, r.load(array, member + 1))
            with r.for_(0, member + 2, WIDTH) as first:
                r.store(factor, member, r.load(factor, member + 1, first, WIDTH), first)
        r.store(self._members, count, freed, 1)
        with r.for_(out, count) as member:
            pivot = r.load(factor, member, member, 2)
            per_length = r.variable(1 / ca.norm_2(pivot))
            r.store(self._per_diagonal, member, per_length)
            cosine, sine = r.variable(pivot * per_length).elements()
            with r.for_(member, count) as below:
                u, v = r.load(factor, below, member, 2).elements()
                r.store(factor, below, [cosine * u + sine * v, cosine * v - sine * u], member)
