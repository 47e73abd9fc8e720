"""A routine as a node in CasADi's expressions, and the memory on which the interpreter runs it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import casadi as ca
import numpy as np

from hybridsim.blocks.routine import Routine
from hybridsim.blocks.symbolic import Expr, free_symbols, stack

from ...diagram.scope import BlockUse
from ...diagram.slots import Array
from .derivative import derivative
from .interpreter import RoutineCode, interpreted
from .journal import journalled
from .procedure import Procedure


@dataclass
class _Setup:
    work: Array | None = None
    tick: int | None = None
    without_machine_code: bool = False
    interrupted: bool = False


_setup: ContextVar[_Setup | None] = ContextVar("setup", default=None)


@contextmanager
def working_on(
    work: Array, tick: int | None = None, without_machine_code: bool = False
) -> Iterator[None]:
    """Give the routines that CasADi's interpreter calls a run's work array.

    Without one they may be called at tick 0 only. A `tick` replaces the one in each call, so that
    all calls start from the memory as it was before that tick.
    """
    token = _setup.set(setup := _Setup(work, tick, without_machine_code))
    try:
        yield
    finally:
        _setup.reset(token)
    if setup.interrupted:
        raise KeyboardInterrupt


class PreparedRoutine:
    """What all calls of one routine share. It reads the elements `passed` of its inputs."""

    def __init__(self, routine: Routine) -> None:
        read = {symbol.element_hash() for symbol in routine._symbols_read.elements()}
        inputs = stack(routine.inputs)
        self.passed = [i for i, s in enumerate(inputs.elements()) if s.element_hash() in read]
        self._arguments = inputs[self.passed, 0]
        self.procedure = journalled(routine, self._arguments)
        self._derivative: Procedure | None = None

    def derivative(self, routine: Routine) -> Procedure:
        if self._derivative is None:
            self._derivative = derivative(journalled(routine, self._arguments, remember=False))
        return self._derivative


_prepared: WeakKeyDictionary[Routine, PreparedRoutine] = WeakKeyDictionary()


class RoutineSite:
    """One block's use of a routine, with its places in the tables and the work array of a run.

    `function` takes and gives what `journalled` says. Back ends know it by its name, which holds
    the procedure's hash, and so puts that in the key of the cache. `make_code` may be replaced by
    something faster that gives the same bits.
    """

    def __init__(self, routine: Routine, owner: BlockUse, earlier: Sequence[RoutineSite]) -> None:
        values = (table.ravel() for table in routine._table_values)
        self.tables = np.concatenate([np.empty(0), *values])
        routine = routine._original or routine
        if routine not in _prepared:
            _prepared[routine] = PreparedRoutine(routine)
        self._routine, self.owner = routine, owner
        self._passed, self.procedure = _prepared[routine].passed, _prepared[routine].procedure
        self.first_table = sum(site.procedure.sizes["tables"] for site in earlier)
        self.first_work = work_size(earlier)
        self.make_code: Callable[[Procedure], RoutineCode] = interpreted
        self._code: dict[tuple[Procedure, object], RoutineCode] = {}
        self._differentiated_at: Array | None = None
        self._latest: tuple[Array, tuple[int, bytes], Array] | None = None

        self.name = f"{self.procedure.name}_{len(earlier)}"
        inputs, outputs = (self.procedure.sizes[side] for side in ("inputs", "outputs"))
        self.function = _PythonFunction(self.name, [inputs], outputs, self._values, self._rates)

    def __call__(self, tick: Expr, calls: Expr, arguments: Expr) -> Expr:
        return self.function(stack([tick, calls, arguments[self._passed, 0]]))

    @property
    def kept(self) -> slice:
        """The part of a run's work array in which this routine keeps its memory."""
        return slice(self.first_work, self.first_work + self.procedure.kept)

    def _values(self, inputs: Array) -> Array:
        setup = _setup.get() or _Setup()
        if setup.work is not None and setup.tick is not None:
            # Each column of a Jacobian makes the same call, from the same memory.
            key, latest = (setup.tick, inputs.tobytes()), self._latest
            if latest is None or latest[0] is not setup.work or latest[1] != key:
                outputs = self._run(self.procedure, inputs, setup.work[self.first_work :])
                self._latest = latest = setup.work, key, outputs
            return latest[2]
        if (work := setup.work) is not None:
            return self._run(self.procedure, inputs, work[self.first_work :])
        if inputs[0] != 0:
            raise RuntimeError("after tick 0, a routine must be called within `working_on`")
        return self._run(self.procedure, inputs, np.zeros(self.procedure.sizes["work"]))

    def _rates(self, inputs: Array, _outputs: Array, direction: Array) -> Array:
        if not direction.any():  # as for most states of a diagram
            return np.zeros(self.procedure.sizes["outputs"])
        procedure, work = self._derivative
        given = (_setup.get() or _Setup()).work
        if given is not self._differentiated_at:
            self._differentiated_at, work[:] = given, 0
            if given is not None:
                work[: procedure.kept] = given[self.kept]
        return np.split(self._run(procedure, np.r_[inputs, direction], work), 2)[1]

    def _run(self, procedure: Procedure, inputs: Array, work: Array) -> Array:
        setup = _setup.get() or _Setup()
        inputs, outputs = inputs.copy(), np.empty(procedure.sizes["outputs"])
        if setup.tick is not None:
            inputs[0] = setup.tick
        make = interpreted if setup.without_machine_code else self.make_code
        if (procedure, make) not in self._code:
            self._code[procedure, make] = make(procedure)
        self._code[procedure, make](inputs, outputs, self.tables, work)
        return outputs

    @cached_property
    def _derivative(self) -> tuple[Procedure, Array]:
        procedure = _prepared[self._routine].derivative(self._routine)
        return procedure, np.zeros(procedure.sizes["work"])


def calls_a_routine(expression: Expr) -> bool:
    function = ca.Function("callees", [free_symbols(expression)], [expression])
    return any(callee.class_name() == "CallbackInternal" for callee in function.find_functions())


def work_size(sites: Sequence[RoutineSite]) -> int:
    return sum(site.procedure.sizes["work"] for site in sites)


class FrozenMemory:
    """What the routines of a run held before a tick. It keeps only the values that are not zero."""

    def __init__(self, sites: Sequence[RoutineSite], work: Array, tick: int) -> None:
        found = (site.first_work + np.flatnonzero(work[site.kept]) for site in sites)
        self._places = np.concatenate([np.empty(0, int), *found])
        self._values, self.tick, self._size = work[self._places], tick, work.size

    def work(self) -> Array:
        work = np.zeros(self._size)
        work[self._places] = self._values
        return work


class _PythonFunction(ca.Callback):
    """Lets CasADi call `compute` on NumPy arrays. Each output depends on each input."""

    def __init__(
        self,
        name: str,
        inputs: list[int],
        outputs: int,
        compute: Callable[..., Array],
        rates: Callable[..., Array] | None = None,
    ) -> None:
        super().__init__()
        self._inputs, self._outputs = inputs, outputs
        self._compute, self._rates = compute, rates
        self.construct(name, {"never_inline": True})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_sparsity_in(self, index: int) -> ca.Sparsity:
        return ca.Sparsity.dense(self._inputs[index])

    def get_sparsity_out(self, index: int) -> ca.Sparsity:
        return ca.Sparsity.dense(self._outputs)

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        """CasADi passes nothing for an input that is all zeros."""
        pairs = zip(arguments, self._inputs, strict=True)
        arrays = (
            np.zeros(size) if given is None else np.frombuffer(given) for given, size in pairs
        )
        setup, outputs = _setup.get(), np.frombuffer(results[0])
        try:
            outputs[:] = np.nan if setup and setup.interrupted else self._compute(*arrays)
        except KeyboardInterrupt:  # CasADi would turn it into an error, so `working_on` raises it
            if setup is None:
                raise
            setup.interrupted = True
        return 0

    def has_forward(self, directions: int) -> bool:
        return self._rates is not None and directions == 1

    def get_forward(self, directions: int, name: str, *names_and_options: Any) -> ca.Function:
        assert self._rates is not None
        inputs = [*self._inputs, self._outputs, *self._inputs]
        self._forward = _PythonFunction(name, inputs, self._outputs, self._rates)  # kept alive here
        return self._forward
