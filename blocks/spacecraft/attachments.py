"""The freedoms that move on a craft's base: appendage modes, slosh and reaction wheels."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca

from ..fields import BlockError, Check
from ..symbolic import Expr, Factored, all_of, dense, describe, maximum, stack

_STABLE, _ACCURATE = 2.0, 0.5  # rate × step, up to which a mode is followed at all, and well


@dataclass(frozen=True)
class Attachment:
    """Freedoms x on a base that moves at V, in the base's axes.

    They add ½ Vᵀ shift V + Vᵀ coupling x' + ½ Σ inertia x'² to the kinetic energy of the craft,
    whose own mass and inertia count everything as held still. Each has a spring and a damper.
    """

    key: str  # of the model, which gave it
    x: Expr
    coupling: Expr
    inertia: Expr
    stiffness: Expr
    damping: Expr
    shift: Expr  # of the craft's 6x6 inertia, as x moves mass away from its place
    start_rate: Expr
    # What the acceleration `gradient @ r` adds to the load on the base, and its load on x.
    tidal_load: Callable[[Expr], tuple[Expr, Expr]] | None = None


class Attachments:
    """The equations that several attachments add to those of a base, for u = (V, x')."""

    def __init__(self, parts: Sequence[Attachment]) -> None:
        self.parts = parts
        self._x, self.start_rate = self._all("x"), self._all("start_rate")
        self.size = self._x.numel()
        self._coupling = ca.hcat([ca.SX(6, 0), *(part.coupling for part in parts)])

    def places(self, key: str) -> list[int]:
        """Where the freedoms of one key are in x."""
        keys = [part.key for part in self.parts for _ in range(part.x.numel())]
        return [i for i, own in enumerate(keys) if own == key]

    def mass_matrix(self, x: Expr) -> Expr:
        return ca.substitute(self._mass_matrix, self._x, dense(x))

    def mass_rate_times(self, x: Expr, rate: Expr, u: Expr) -> Expr:
        """M' u, for a constant u."""
        return ca.substitute(self._momentum_rate, stack(self._symbols), stack([x, rate, u]))

    def bias(self, x: Expr, u: Expr) -> Expr:
        """h, by Kirchhoff's equations for the base and Lagrange's for x."""
        momentum = self.mass_matrix(x) @ u
        v, w, p, h = u[:3], u[3:6], momentum[:3], momentum[3:6]
        springs = self._all("stiffness") * x + self._all("damping") * u[6:]
        inertial = ca.substitute(
            self._energy_slope, stack([self._x, self._symbols[2]]), stack([x, u])
        )
        carried = stack([ca.cross(w, p), ca.cross(w, h) + ca.cross(v, p), springs - inertial])
        return self.mass_rate_times(x, u[6:], u) + carried

    def tidal_load(self, x: Expr, gradient: Expr) -> Expr:
        """Of the acceleration `gradient @ r`, with r counted from the base's origin."""
        base = ca.SX.zeros(6)
        own: list[Expr] = []
        for part in self.parts:
            on_base, on_x = part.tidal_load(gradient) if part.tidal_load else (0, 0 * part.x)
            base, own = base + on_base, [*own, on_x]
        return ca.substitute(stack([base, *own]), self._x, dense(x))

    def checks(self, base: Expr) -> Iterator[Check]:
        """`base` is the 6x6 inertia of the body that carries them."""
        rest, inertias = base, self._all("inertia")
        for part in self.parts:
            own = self.places(part.key)
            taken = self._moving_inertia(own, inertias)
            before, rest = rest, rest - taken
            yield Check(
                ca.logic_or(_is_positive(rest), ca.logic_not(_is_positive(before))),
                f"`{part.key}` move more than the craft has: {{0:.4g}} kg along its axes, of "
                "{1:.4g} kg, and {2:.4g} kg·m² about them, of {3:.4g} kg·m². Its mass and inertia "
                "must include theirs; check the units, and the origin from which they count",
                (ca.diag(taken)[:3], before[0, 0], ca.diag(taken)[3:], ca.diag(before)[3:]),
                first=True,
                field=part.key,
            )

    def step_checks(self, base: Expr, step: float) -> Iterator[Check]:
        """A mode is faster on a free craft than clamped, because the craft gives way."""
        sprung = self.places("modes") + self.places("slosh")
        if not sprung:
            return
        inertia, stiffness, damping = map(self._all, ("inertia", "stiffness", "damping"))
        everything = list(range(self.size))

        def all_slower(rate: float) -> Expr:
            """No root reaches the rate while rate² M − K and rate² M − rate C + K are positive."""
            left = inertia - maximum(stiffness, rate * damping - stiffness) / rate**2
            rest = base - self._moving_inertia(everything, left)
            return ca.logic_and(all_of(left > 0), _is_positive(rest))

        hub = Factored(base - self._moving_inertia(everything, inertia))
        columns = self._coupling_at_rest
        recoil = dense(ca.sum1(columns * hub.solve(columns)).T) / inertia**2
        alone = 1 / inertia + recoil
        rates = maximum(ca.sqrt(stiffness * alone), damping * alone)
        springs, dampers = (ca.mmax(c / inertia) + ca.dot(c, recoil) for c in (stiffness, damping))
        safe_step = 0.95 * _ACCURATE / maximum(ca.sqrt(springs), dampers)
        stable, accurate = all_slower(_STABLE / step), all_slower(_ACCURATE / step)
        for key, item, cure in (
            ("modes", "mode", "leave it out"),
            ("slosh", "freedom", "soften it"),
        ):
            if not (own := self.places(key)):
                continue
            fastest = ca.mmax(rates[own])
            number = ca.mmax((rates[own] == fastest) * ca.DM(range(1, len(own) + 1)))
            values = (number, fastest, safe_step)
            text = (
                f"for {item} {{0:g}} of `{key}`, which is at {{1:.3g}} rad/s on the free craft; "
                f"set `step` to {{2:.2g}} s or less, or {cure}"
            )
            excused = fastest < ca.mmax(rates)
            opening = f"a step of {step:g} s is"
            passable = ca.logic_or(stable, excused)
            yield Check(passable, f"{opening} too long {text}", values, field=key)
            fine = ca.logic_or(ca.logic_or(accurate, ca.logic_not(stable)), excused)
            yield Check(fine, f"{opening} coarse {text}", values, fatal=False, field=key)

    def _all(self, name: str) -> Expr:
        return stack(getattr(part, name) for part in self.parts)

    def _moving_inertia(self, places: list[int], inertias: Expr) -> Expr:
        """The share of the craft's inertia that these freedoms leave behind when it is struck."""
        columns = self._coupling_at_rest[:, places]
        return columns @ ca.diag(1 / inertias[places]) @ columns.T

    @cached_property
    def _coupling_at_rest(self) -> Expr:
        return ca.substitute(self._coupling, self._x, ca.SX.zeros(self.size))

    @cached_property
    def _mass_matrix(self) -> Expr:
        shift, coupling = sum((part.shift for part in self.parts), ca.SX(6, 6)), self._coupling
        own = ca.diag(self._all("inertia"))
        return ca.sparsify(ca.blockcat([[shift, coupling], [coupling.T, own]]))

    @cached_property
    def _symbols(self) -> list[Expr]:
        return [self._x, ca.SX.sym("rate", self.size), ca.SX.sym("u", 6 + self.size)]

    @cached_property
    def _momentum_rate(self) -> Expr:
        x, rate, u = self._symbols
        return dense(ca.jtimes(self._mass_matrix @ u, x, rate))

    @cached_property
    def _energy_slope(self) -> Expr:
        x, _, u = self._symbols
        return dense(ca.gradient(ca.bilin(self._mass_matrix, u, u) / 2, x))


def _is_positive(matrix: Expr) -> Expr:
    return all_of(Factored(matrix).pivots > 0)


def as_columns(value: Any, width: int, field: str) -> Expr:
    """A field with one vector, or a row for each of several, as a matrix with one column each."""
    value = dense(value)
    if value.shape == (width, 1):
        return value
    if value.size2() != width:
        cause = (
            f"`{field}` must be {width} numbers, or rows of {width}, not {describe(value.shape)}"
        )
        raise BlockError(cause, field=field)
    return value.T


def directions(value: Any, field: str) -> Expr:
    """A field with one direction, or a row for each, as unit columns."""
    columns = as_columns(value, 3, field)
    return columns / ca.repmat(ca.sqrt(ca.sum1(columns**2)), 3, 1)


def are_directions(value: Any, field: str) -> Check:
    lengths = ca.sum1(as_columns(value, 3, field) ** 2)
    return Check(all_of(lengths > 0), f"`{field}` must not be zero", first=True, field=field)
