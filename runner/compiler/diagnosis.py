"""Says why a run ended early, by evaluating its last tick once more with every signal shown."""

from collections.abc import Mapping
from functools import cached_property

import casadi as ca
import numpy as np

from hybridsim.blocks.symbolic import stack

from ..diagram.slots import Array
from .program import Program, split_values
from .resolve import CURES
from .tick import LARGEST_STATE, Halt, Step

_TOO_LARGE = (
    "Either the loop is unstable, or the step is too long for its fastest mode. Try a tenth of the "
    "step, or in a small diagram `solver: rosenbrock`; if it still diverges, it is the loop"
)
_NO_VALUE = (
    "Look for a division by zero, a root or logarithm of a negative number, or a singular posture"
)


class Diagnosis:
    def __init__(self, program: Program) -> None:
        self.program = program

    def explain(self, halt: Halt, inputs: Mapping[str, Array], parameters: Array) -> str:
        """`inputs` are those of the tick that halted."""
        system = self.program.system
        now = f"at t = {float(inputs['tick'][0]) * system.diagram.step:g} s"
        if halt.kind == "loop":
            cycle = system.loops[halt.index].cycle
            return f"the algebraic loop {cycle} has no solution that can be found {now}; {CURES}"
        if halt.kind in ("stop", "end"):
            return f"`stop_when` held {now}" if halt.kind == "stop" else ""
        seen = {k: v.full() for k, v in self._probe(**inputs, parameters=parameters).items()}
        if halt.kind == "limit":
            values = split_values(system.network.limits, seen["limit_values"])[halt.index]
            return f"{system.network.limits[halt.index].error(values).cause}, {now}"
        name, value, time = self._first_bad(halt, seen, inputs)
        grew = np.isfinite(value) or np.abs(inputs["state"][self._watched]).max(initial=0) > 1e15
        what = f"grew to {value:.3g}" if np.isfinite(value) else f"became {value}"
        return f"`{name}` {what} at t = {time:g} s. {_TOO_LARGE if grew else _NO_VALUE}"

    def _first_bad(
        self, halt: Halt, seen: Mapping[str, Array], inputs: Mapping[str, Array]
    ) -> tuple[str, float, float]:
        system, times = self.program.system, seen["times"].ravel()
        order = [
            i for i in system.signal_order if ".inputs." not in system.network.elements[i].name
        ]
        for stage, time in enumerate(times[: 1 if halt.kind == "signal" else None]):
            for i in order:
                if not np.isfinite(value := seen["signals"][i, stage]):
                    return str(system.network.elements[i]), value, time
        after = {k: v.full().ravel() for k, v in self.program.tick(**inputs).items()}
        for name, span in self.program.log.items():
            if halt.kind == "signal" and not np.isfinite(values := after["row"][span.slice]).all():
                return name, values[~np.isfinite(values)][0], times[0]
        if not self._watched:
            return "the log", LARGEST_STATE, times[0]
        worst = self._watched[int(np.argmax(np.abs(after["next"][self._watched])))]
        return (
            str(self.program.states[worst][0]),
            after["next"][worst],
            times[0] + system.diagram.step,
        )

    @property
    def _watched(self) -> list[int]:
        return self.program.ticker.watched

    @cached_property
    def _probe(self) -> ca.Function:
        ticker, aside = self.program.ticker, self.program.system.aside
        parameters, count = ticker.symbols.parameters, aside.signals.numel()
        step = Step(
            ticker, ticker.without_dead(stack([aside.signals, aside.limit_values])), parameters
        )
        observed = ca.hcat(step.observed)
        return ca.Function(
            "probe",
            [*ticker.inputs.values(), parameters],
            [observed[:count, :], observed[count:, 0], stack(step.times)],
            [*ticker.inputs, "parameters"],
            ["signals", "limit_values", "times"],
        )
