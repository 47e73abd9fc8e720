import casadi as ca

from .. import Block, BlockError, Duration, Equations, Output, Signals, Wire, parameter
from ..fields import Condition, Record, sized
from ..symbolic import dense


class Phase(Record):
    output: Wire = parameter("The block's `value` during this phase.")
    until: Condition | None = parameter("A condition that ends the phase.", None)
    duration: Duration | None = parameter("The longest that the phase lasts.", None, gt=0)


class Sequence(Block):
    """Named phases that follow one another. It switches at ticks, by one phase at most.

    Example:
        plan:
          type: sequence
          phases:
            approach: {output: 0.05, until: abs(force) > 1 N}
            press: {output: 0.01, duration: 2 s}
            hold: {output: 0}
    """

    phases: dict[str, Phase] = parameter("In order. The last one lasts for good.")

    value = Output("The present phase's `output`.")
    phase = Output("The present phase's number, from 0.")

    def equations(self, s: Signals) -> Equations:
        if not self.phases:
            raise BlockError("a sequence needs at least one phase", field="phases")
        last, began = s.state("last_phase", 0), s.state("began", 0)
        ending = ca.SX(0)
        for number, (name, phase) in enumerate(list(self.phases.items())[:-1]):
            if phase.until is None and phase.duration is None:
                raise BlockError(
                    f"the phase `{name}` never ends",
                    field=f"phases.{name}",
                    hint="give it an `until` or a `duration`",
                )
            met = 0 if phase.until is None else phase.until
            late = 0 if phase.duration is None else s.reached(began + phase.duration)
            ending += ca.logic_and(last == number, ca.logic_or(met, late))
        present = s.hold("phase", last + ending)

        shape = max((dense(phase.output).shape for phase in self.phases.values()), key=sum)
        value = ca.SX.zeros(*shape)
        for number, (name, phase) in enumerate(self.phases.items()):
            output = sized(phase.output, shape, f"phases.{name}.output")
            value += ca.if_else(present == number, output, 0)
        return Equations(
            outputs={"value": value, "phase": present},
            updates={
                "last_phase": present,
                "began": ca.if_else(present > last, s.tick_time, began),
            },
        )
