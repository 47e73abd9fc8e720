"""Frequency responses between signals, and the margins of the loop through one."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from ...compiler.program import Program
from ...diagram.errors import InputError, unknown
from ...diagram.load import Diagram, Logged
from ...diagram.nodes import option_node
from ...diagram.scope import SignalName, Wire
from ...diagram.slots import Array
from ...diagram.syntax import parse
from ...engine.hosts import host_blocks
from ..linear.equations import StateEquations
from ..linear.linearise import linearise
from ..linear.plant import Plant
from ..linear.results import Complex, LinearModel
from ..operating.build import AnalysisBuild
from ..operating.solution import Solution
from ..results import Margins, Response

_WATCHED = "watched signal"  # which no diagram can use as a name
_PER_DECADE = 80
_MOST_TURNS = 200  # of a delay's phase that the frequencies resolve
_NO_LOOP = 1e-9


@dataclass(frozen=True)
class Transfer:
    """The linear model from an addition to one signal, to another. It holds above `slow`."""

    plant: Plant
    inputs: slice
    poles: Complex
    slow: float
    warnings: list[str]

    def response(self, frequencies: Array) -> Complex:
        return self.plant.response(np.atleast_1d(frequencies))[:, :, self.inputs]

    def model(self) -> LinearModel:
        sizes = np.abs(self.poles)
        delays = self.plant.delays.max(initial=0)
        model = self.plant.rational(min(sizes.max(initial=0), 10 / delays) if delays else 0)[0]
        return replace(model, B=model.B[:, self.inputs], D=model.D[:, self.inputs])

    def frequencies(self) -> Array:
        """A grid that is wide enough for every pole, and fine enough for every resonance."""
        plant, delay = self.plant, self.plant.delays.max(initial=0)
        corners = np.r_[np.abs(self.poles), [1 / delay] if delay else []]
        corners = corners if corners.size else np.ones(1)
        top = math.pi / plant.period if plant.period else 100 * corners.max()
        bottom = min(max(corners.min() / 100, self.slow), top / 100)
        parts = [np.geomspace(bottom, top, int(_PER_DECADE * math.log10(top / bottom)))]
        for pole in self.poles[self.poles.imag > 5 * np.abs(self.poles.real)]:
            parts.append(pole.imag + max(abs(pole.real), 1e-6 * pole.imag) * np.linspace(-4, 4, 20))
        if delay:
            parts.append(np.arange(1, 12 * _MOST_TURNS) * math.pi / (6 * delay))
        grid = np.unique(np.concatenate(parts))
        return grid[(grid >= bottom) & (grid <= top)]


def _wire(diagram: Diagram, text: str, option: str) -> Wire:
    if text in diagram.log:
        return diagram.log[text].wire
    node = option_node(option, text)
    term = parse(node)
    names = [*diagram.log, *diagram.scope.names()]
    if term.kind == "name" and text.split(".")[0] not in [*names, "t"]:
        raise unknown("signal or parameter", text, names, node.place)
    wire = Wire(term, diagram.scope)
    wire.reads()  # refuses unknown names
    return wire


def _injected(solution: Solution, text: str, option: str) -> SignalName:
    if (found := _wire(solution.build.diagram, text, option).signal()) is None:
        hint = "name a block's output, or make this an `expression` block and name that"
        cause = f"`{text}` is no block's output, so nothing can be added to it"
        raise InputError(cause, None, hint)
    if found.block in host_blocks(solution.build.program):
        hint = "pass it through an `expression` block, and name that"
        raise InputError(f"nothing can be added to `{text}`, a host block's output", None, hint)
    return found


def transfer_between(solution: Solution, source: str, to: str, option: str) -> Transfer:
    """The linear model between two signals.

    `source` is a block's output or a parameter, and `to` any expression of signals.
    """
    diagram = solution.build.diagram
    slot = None if source in diagram.log or source == to else diagram.slots.by_name.get(source)
    inject = [] if slot else [_injected(solution, source, option)]
    watched = {_WATCHED: Logged(_wire(diagram, to, option), None)}
    bare = replace(diagram, log=watched, metrics={}, requirements={}, stop_when=None)
    program = Program(bare, inject, judged=False)
    if slot and not ca.depends_on(program.dynamics.constant_values, slot.symbol):
        cause = f"`{source}` only shapes the equations or their start, so it cannot drive them"
        raise InputError(cause, None, "name a block's output, or a parameter that a block reads")
    e = StateEquations(program, [_WATCHED], slot)
    point = AnalysisBuild(e).adopt(
        solution.build.equations, solution.point, e.setting(diagram.slots.values)
    )
    jacobian = e.jacobian(point)
    inputs = slice(-slot.value.size, None) if slot else program.external[inject[0]].slice
    if not np.isfinite(jacobian).all():
        raise InputError(f"`{to}` has no finite derivative at the operating point")
    plant, warnings = linearise(e, point, jacobian), []
    drives = jacobian[e.x, e.u][:, inputs].any()
    if plant.period and drives and jacobian[e.y, e.x].any():
        warnings.append(
            f"the diagram is sampled, so what is added to `{source}` is held for {plant.period:g} "
            f"s and `{to}` is read once in that time. Margins are exact only at a signal that "
            "is sampled at that period"
        )
    elif plant.period and inject and _is_faster(e, diagram, inject[0], plant.period):
        warnings.append(
            f"the diagram has several rates, so what is added to `{source}` is held for their "
            f"common period of {plant.period:g} s. This is only a guide, and a margin can be far "
            "out: `--limit` on a gain or a delay gives the exact one"
        )
    if source == to and solution.approach:
        warnings.append("these margins hold in contact; `--at 0` gives those on the way there")
    return Transfer(plant, inputs, solution.stability.poles, solution.slow, warnings)


def _is_faster(e: StateEquations, diagram: Diagram, signal: SignalName, period: float) -> bool:
    """Whether a signal both changes and may be read more often than once in the period."""
    ticks = round(period / e.step)
    return (diagram.blocks[signal.block].clock or 1) < ticks and e.clocks[e.sampled].min() < ticks


def response_of(transfer: Transfer, source: str, to: str) -> Response:
    from scipy.optimize import minimize_scalar

    def gain(frequencies: Array) -> Array:
        return np.linalg.norm(transfer.response(frequencies), 2, axis=(1, 2))

    frequencies = transfer.frequencies()
    best = int(np.argmax(gain(frequencies)))
    around = frequencies[np.clip([best - 1, best + 1], 0, len(frequencies) - 1)]
    peak = minimize_scalar(
        lambda w: -gain(w)[0], bounds=around, options={"xatol": 1e-8 * around[1]}
    )
    values = transfer.response(frequencies)
    return Response(
        source, to, frequencies, values, -float(peak.fun), float(peak.x), transfer.model()
    )


def margins_of(transfer: Transfer, signal: str) -> list[Margins]:
    """The margins of the loop through each element of a signal.

    What is added to a signal comes back in it times 1/(1 + L).
    """
    frequencies = transfer.frequencies()
    count = transfer.response(frequencies[:1]).shape[1]
    found = []
    for i in range(count):

        def loop(at: Array, i: int = i) -> Complex:
            with np.errstate(divide="ignore", invalid="ignore"):
                return 1 / transfer.response(at)[:, i, i] - 1

        if np.abs(loop(frequencies)).max() > _NO_LOOP:
            name = f"{signal}[{i}]" if count > 1 else signal
            found.append(_margins(name, loop, frequencies, bool(transfer.plant.period)))
    if not found:
        hint = "name a signal that feeds back to itself, such as the measured force in contact"
        raise InputError(f"`{signal}` is in no loop at this operating point", None, hint)
    return found


def _margins(name: str, loop: Callable[[Array], Complex], grid: Array, sampled: bool) -> Margins:
    from scipy.optimize import brentq

    values = loop(grid)

    def roots(
        measure: Callable[[Complex], Array], where: NDArray[np.bool_]
    ) -> list[tuple[float, complex]]:
        signs = measure(values)
        changes = np.flatnonzero((signs[:-1] * signs[1:] < 0) & (where[:-1] | where[1:]))
        found = [
            brentq(lambda w: measure(loop(w))[0], *grid[i : i + 2], xtol=1e-12) for i in changes
        ]
        return [(w, complex(loop(w)[0])) for w in found]

    backwards = (values.real < -_NO_LOOP) & (np.abs(values) < 1 / _NO_LOOP)
    crossings = [(w, v) for w, v in roots(np.imag, backwards) if abs(v.imag) < 1e-4 * abs(v)]
    # L is real at rest, and at the end of the range: it crosses there if it has levelled off.
    for end, further in ((0, grid[0] / 100), (-1, grid[-1] * (1 if sampled else 1e3))):
        if abs((value := complex(loop(further)[0])) - values[end]) < 0.05 * abs(value):
            crossings.append((0.0 if end == 0 else further if sampled else math.inf, value))
    factors = [(-1 / v.real, w) for w, v in crossings if v.real < -_NO_LOOP]
    gain, gain_frequency = min((f for f in factors if f[0] > 1), default=(math.inf, math.nan))
    lower = max((factor for factor, _ in factors if factor <= 1), default=0.0)

    unity = roots(lambda v: np.abs(v) - 1, np.isfinite(values))
    phases = [(math.degrees(np.angle(-v)), w) for w, v in unity]
    phase, phase_frequency = min(phases, key=lambda p: abs(p[0]), default=(math.inf, math.nan))
    delay = min((math.radians(p % 360) / w for p, w in phases), default=math.inf)
    if not sampled and abs(values[-1]) >= 1:
        delay = 0.0  # a jump would come back larger each time round
    return Margins(name, gain, gain_frequency, lower, phase, phase_frequency, delay, grid, values)
