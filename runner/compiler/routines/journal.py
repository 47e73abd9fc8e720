"""Wraps a routine so that a tick can be evaluated again, and gives the same result.

The machine peeks at a tick for its hosts, a diagnosis repeats the last one, and a sampled block
reads a routine before the solver does. So the first store to a row of memory in a tick saves the
row in a journal. A first call then puts the saved rows back if its tick is the same as before,
forgets them if the tick is new, and clears the memory at tick 0. No back end has to copy memory
or to reset it, and the cost does not grow with its size.
"""

import math
from collections.abc import Mapping, Sequence

import casadi as ca

from hybridsim.blocks.routine import Routine
from hybridsim.blocks.statements import If, RoutineArray, Statement, StoreValues, While
from hybridsim.blocks.symbolic import Expr, all_of, stack

from .procedure import Procedure

NOT_DUE = -1
"""In place of the number of calls so far, this skips the routine."""


def journalled(routine: Routine, arguments: Expr, remember: bool = True) -> Procedure:
    """The procedure from [tick, calls so far in it, arguments] to [results, fault, calls + 1].

    `arguments` are those of the routine's inputs that are passed. With `remember`, a first call
    that repeats the call just before it only gives the same results again.
    """
    r, results = Routine(), stack(routine.results or [])
    inputs = RoutineArray("inputs", 1, 2 + arguments.numel())
    outputs = RoutineArray("outputs", 1, results.numel() + 2)
    r.arrays += [*routine.arrays, inputs, outputs]
    journals = {array: _Journal(r, array) for array in routine.arrays if array.kind == "memory"}
    fault, remembered = r.memory(1), r.memory(1)
    last_call = r.memory(1, 1 + arguments.numel() + results.numel())

    given = r.load(inputs, 0)
    tick, calls = given[0], given[1]
    r.set([routine.first, arguments], [calls == 0, given[2:, 0]])
    r.store(outputs, 0, [ca.SX.zeros(results.numel() + 1), calls + 1])
    question, repeated = stack([tick, arguments]), r.variable(0)
    if remember:
        with r.if_(ca.logic_and(routine.first, r.load(remembered, 0))):
            before = r.load(last_call, 0)
            with r.if_(all_of(before[: question.numel()] == question)):
                r.store(outputs, 0, before[question.numel() :, 0])
                r.set(repeated, 1)

    with r.if_(ca.logic_not(repeated)):
        r.store(remembered, 0, 0)
        with r.if_(calls <= 0):
            _begin_tick(r, tick, fault, list(journals.values()))
        earlier_fault = r.load(fault, 0)
        with r.if_(earlier_fault):
            r.store(outputs, 0, earlier_fault, column=results.numel())
        with r.else_(), r.if_(calls != NOT_DUE):
            # A lane that has halted goes on as NaN, on which a loop might never end.
            with r.if_(all_of(ca.fabs(arguments) <= math.inf)):
                _add_with_saving(r, routine.statements, journals)
                r.store(outputs, 0, results)
                with r.if_(routine.first):
                    r.store(last_call, 0, [question, results])
                    r.store(remembered, 0, 1)
            with r.else_():
                r.store(outputs, 0, ca.SX.ones(results.numel()) * math.nan)
    return Procedure(r.statements, r.arrays, fault, outputs)


class _Journal:
    """The rows of one array as they were before this tick changed them."""

    def __init__(self, r: Routine, array: RoutineArray) -> None:
        self.r, self.array = r, array
        self.is_saved, self.count = r.memory(array.rows), r.memory(1)
        self.rows, self.values = r.memory(array.rows), r.memory(array.rows, array.width)
        self.rows_used = r.memory(1)  # beyond them the array is still zero

    def save(self, row: Expr) -> None:
        """The array itself is read first, so that a wrong row is reported as one of its own."""
        r = self.r
        old = r.load(self.array, row, 0)
        with r.if_(ca.logic_not(r.load(self.is_saved, row))):
            count = r.integer(r.load(self.count, 0))
            r.store(self.values, count, old)
            with r.for_(1, self.array.width) as column:
                r.store(self.values, count, r.load(self.array, row, column), column)
            r.store(self.rows, count, row)
            r.store(self.is_saved, row, 1)
            r.store(self.count, 0, count + 1)
            r.store(self.rows_used, 0, ca.fmax(r.load(self.rows_used, 0), row + 1))

    def empty(self, put_back: Expr) -> None:
        r = self.r
        with r.for_(r.load(self.count, 0)) as entry:
            row = r.integer(r.load(self.rows, entry))
            r.store(self.is_saved, row, 0)
            with r.if_(put_back), r.for_(self.array.width) as column:
                r.store(self.array, row, r.load(self.values, entry, column), column)
        r.store(self.count, 0, 0)

    def clear_array(self) -> None:
        r = self.r
        with r.for_(r.load(self.rows_used, 0)) as row, r.for_(self.array.width) as column:
            r.store(self.array, row, 0, column)
        r.store(self.rows_used, 0, 0)


def _begin_tick(r: Routine, tick: Expr, fault: RoutineArray, journals: list[_Journal]) -> None:
    latest = r.memory(1, 2)  # the tick, and the fault with which it began
    latest_tick, latest_fault = r.load(latest, 0).elements()
    again = r.variable(tick == latest_tick)
    for journal in journals:
        journal.empty(put_back=again)
    begins_with = r.variable(ca.if_else(again, latest_fault, r.load(fault, 0)))
    with r.if_(tick == 0):
        r.set(begins_with, 0)
        for journal in journals:
            journal.clear_array()
    r.store(fault, 0, begins_with)
    r.store(latest, 0, [tick, begins_with])


def _add_with_saving(
    r: Routine, statements: Sequence[Statement], journals: Mapping[RoutineArray, _Journal]
) -> None:
    for statement in statements:
        match statement:
            case If():
                with r.if_(statement.condition):
                    _add_with_saving(r, statement.body, journals)
                with r.else_():
                    _add_with_saving(r, statement.otherwise, journals)
            case While():
                with r.while_(statement.condition):
                    _add_with_saving(r, statement.body, journals)
            case StoreValues() if statement.array in journals:
                journals[statement.array].save(r.integer(statement.row))
                r._add(statement)
            case _:
                r._add(statement)
