from collections.abc import Iterator
from typing import Any

import casadi as ca
from pydantic import model_validator

from .. import Block, BlockError, Duration, Equations, Output, Signals, Wire, parameter
from ..fields import Condition, Record, sized
from ..symbolic import Expr, dense, stack
from ..text import nearest


class Phase(Record):
    output: Wire = parameter("The block's `value` during this phase.")
    until: Condition | None = parameter("A condition that ends the phase.", None)
    duration: Duration | None = parameter("The longest that the phase lasts.", None, gt=0)
    next: str | dict[str, Condition] | None = parameter(
        "The phase to which `until` and `duration` lead, by default the one below. Or phases, "
        "each with a condition: the first that holds is taken, ahead of `until` and `duration`.",
        None,
    )

    @property
    def ends(self) -> bool:
        return self.until is not None or self.duration is not None

    @property
    def branches(self) -> dict[str, Any]:
        return self.next if isinstance(self.next, dict) else {}


class Sequence(Block):
    """Named phases that follow one another, branch or loop. It switches at ticks, once at most.

    Example:
        plan:
          type: sequence
          phases:
            press: {output: 0.01, next: {hold: depth > 20 mm, retract: force > 200 N}}
            retract: {output: -0.02, duration: 1 s, next: press}
            hold: {output: 0}
    """

    phases: dict[str, Phase] = parameter("It starts in the first. One that leads nowhere lasts.")

    value = Output("The present phase's `output`.")
    phase = Output("The present phase's number, from 0.")
    repeats = Output("How often the present phase was entered before, to limit retries with.")

    @model_validator(mode="after")
    def _phases_connect(self) -> "Sequence":
        if not self.phases:
            raise BlockError("a sequence needs at least one phase", field="phases")
        for name in self.phases:
            self._check_next(name)
        reached, waiting = set[str](), [next(iter(self.phases))]
        while waiting:
            reached.add(name := waiting.pop())
            waiting += {*self.phases[name].branches, self._following(name) or name} - reached
        for above, name in zip(self.phases, list(self.phases)[1:], strict=False):
            if name not in reached:
                raise self._unreachable(name, above)
        return self

    def _check_next(self, name: str) -> None:
        phase, field = self.phases[name], f"phases.{name}.next"
        places = {target: f"{field}.{target}" for target in phase.branches}
        for target, place in (
            {phase.next: field} if isinstance(phase.next, str) else places
        ).items():
            if target not in self.phases:
                hint = nearest(target, self.phases)
                raise BlockError(f"unknown phase `{target}`", field=place, hint=hint)
        if isinstance(phase.next, str) and not phase.ends:
            raise BlockError(
                f"the phase `{name}` never ends, so it never leads to `{phase.next}`",
                field=field,
                hint="give it an `until` or a `duration`",
            )
        if phase.branches and phase.ends and self._following(name) is None:
            raise BlockError(
                f"`{name}` is the last phase, so its `until` or `duration` leads nowhere",
                field=f"phases.{name}",
                hint="put the phase that should follow below it",
            )

    def _unreachable(self, name: str, above: str) -> BlockError:
        if self.phases[above].next is None:
            return BlockError(
                f"the phase `{above}` never ends, so `{name}` cannot be reached",
                field=f"phases.{above}",
                hint=f"give it an `until` or a `duration`, or name `{name}` in a phase's `next`",
            )
        return BlockError(
            f"the phase `{name}` cannot be reached",
            field=f"phases.{name}",
            hint="name it in the `next` of a phase that can, or remove it",
        )

    def _following(self, name: str) -> str | None:
        """The phase to which `until` and `duration` lead."""
        phase, names = self.phases[name], list(self.phases)
        if not phase.ends:
            return None
        if isinstance(phase.next, str):
            return phase.next
        return None if name == names[-1] else names[names.index(name) + 1]

    def _exits(self, s: Signals, name: str, began: Expr) -> Iterator[tuple[str, Expr]]:
        """Each phase that may come after one, with its condition. The first that holds counts."""
        phase = self.phases[name]
        yield from phase.branches.items()
        if (following := self._following(name)) is not None:
            met = 0 if phase.until is None else phase.until
            late = 0 if phase.duration is None else s.reached(began + phase.duration)
            yield following, ca.logic_or(met, late)

    def equations(self, s: Signals) -> Equations:
        numbers = {name: number for number, name in enumerate(self.phases)}
        last, began = s.state("last_phase", 0), s.time_mark("began")
        chosen, leaves = last, ca.SX(0)
        for name, number in numbers.items():
            for target, condition in reversed(list(self._exits(s, name, began))):
                taken = ca.logic_and(last == number, condition)
                chosen = ca.if_else(taken, numbers[target], chosen)
                leaves = ca.logic_or(leaves, taken)

        every = dense(list(numbers.values()))
        exits = s.state("exits", ca.SX.zeros(len(numbers)))
        earlier = ca.dot(every == chosen, exits + ca.logic_and(leaves, every == last))
        # Held as one, so that a condition which reads this block sees all as it stood before.
        present, left, repeats = s.hold("choice", stack([chosen, leaves, earlier])).elements()

        shape = max((dense(phase.output).shape for phase in self.phases.values()), key=sum)
        value = ca.SX.zeros(*shape)
        for name, phase in self.phases.items():
            output = sized(phase.output, shape, f"phases.{name}.output")
            value += ca.if_else(present == numbers[name], output, 0)
        return Equations(
            outputs={"value": value, "phase": present, "repeats": repeats},
            updates={
                "last_phase": present,
                "began": ca.if_else(left, s.tick_time, began),
                "exits": exits + ca.logic_and(left, every == last),
            },
        )
