"""Says why a run ended early, by evaluating its last tick once more with every signal shown."""

from collections.abc import Mapping
from functools import cached_property

import casadi as ca
import numpy as np

from hybridsim.blocks.symbolic import stack

from ..diagram.slots import Array
from .program import Program, split_values
from .resolve import CURES
from .routines.calls import working_on
from .step import take_step
from .tick import LARGEST_STATE, Halt

_TOO_LARGE = "Either the loop is unstable, or the step is too long for its fastest mode"
_NO_VALUE = (
    "Look for a division by zero, a root or logarithm of a negative number, or a singular posture"
)


class Diagnosis:
    """Explains the halts of one program."""

    def __init__(self, program: Program) -> None:
        self.program, self._system = program, program._system
        self._moving = program.dynamics.moving

    def explain(
        self, halt: Halt, inputs: Mapping[str, Array], work: Array, parameters: Array
    ) -> str:
        """The reason in words. `inputs` are those of the tick that halted, and `work` its run's."""
        with working_on(work):
            return self._explain(halt, inputs, parameters)

    def _explain(self, halt: Halt, inputs: Mapping[str, Array], parameters: Array) -> str:
        program = self.program
        now = f"at t = {float(inputs['tick'][0]) * program.diagram.step:g} s"
        if halt.kind == "loop":
            cycle = program.loops[halt.index]
            return f"the algebraic loop {cycle} has no solution that can be found {now}; {CURES}"
        if halt.kind in ("stop", "end"):
            return f"`stop_when` held {now}" if halt.kind == "stop" else ""
        probed = {**inputs, "state": inputs["state"][: self._probe.numel_in("state")]}
        seen = {k: v.full() for k, v in self._probe(**probed, parameters=parameters).items()}
        if halt.kind == "limit":
            values = split_values(program.limits, seen["limit_values"])[halt.index]
            return f"{program.limits[halt.index].error(values).cause}, {now}"
        name, value, time = self._first_bad(halt, seen, inputs)
        grew = np.isfinite(value) or np.abs(inputs["state"][self._moving]).max(initial=0) > 1e15
        what = f"grew to {value:.3g}" if np.isfinite(value) else f"became {value}"
        return f"`{name}` {what} at t = {time:g} s. {_TOO_LARGE if grew else _NO_VALUE}"

    def _first_bad(
        self, halt: Halt, seen: Mapping[str, Array], inputs: Mapping[str, Array]
    ) -> tuple[str, float, float]:
        system, times = self._system, seen["times"].ravel()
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
        if not self._moving:
            return "the log", LARGEST_STATE, times[0]
        worst = self._moving[int(np.argmax(np.abs(after["next"][self._moving])))]
        return (
            str(self.program.states[worst][0]),
            after["next"][worst],
            times[0] + self.program.diagram.step,
        )

    @cached_property
    def _probe(self) -> ca.Function:
        dynamics, system = self.program.dynamics, self._system
        parameters, count = dynamics.symbols.parameters, system.signals.numel()
        observe = dynamics.reduced(stack([system.signals, system.limit_values]))
        _, _, stages = take_step(dynamics, self.program.solver, observe, also_reads=parameters)
        observed = ca.hcat(stages.observed)
        return ca.Function(
            "probe",
            [*stages.inputs.values(), parameters],
            [observed[:count, :], observed[count:, 0], stack(stages.times)],
            [*stages.inputs, "parameters"],
            ["signals", "limit_values", "times"],
        )
