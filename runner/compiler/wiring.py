"""Traces every block, and infers the size of every signal on the way."""

from __future__ import annotations

import heapq
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import casadi as ca

from hybridsim.blocks import Block
from hybridsim.blocks.fields import Record
from hybridsim.blocks.host import HostBlock
from hybridsim.blocks.ports import SAME_UNIT, of_block
from hybridsim.blocks.symbolic import SCALAR, Expr, Shape, as_shape, describe, spread
from hybridsim.blocks.tracing import HeldSignal, StateVariable, Timing, Trace, trace_block

from ..diagram import limits
from ..diagram.attitudes import can_be_attitude
from ..diagram.dimensions import Dimensions
from ..diagram.errors import InputError, InputWarnings
from ..diagram.evaluate import Evaluator, Value
from ..diagram.load import Diagram
from ..diagram.records import blamed_on, check_fit
from ..diagram.scope import TIME, BlockUse, Scope, SignalName, Wire, WiredField
from ..diagram.slots import ELEMENT_COST
from ..diagram.syntax import Term
from ..diagram.ticks import Ticks
from .attitudes import is_pose_port, unflipped, used_as_attitudes

_MOST_VISITS = 100  # of one block, before its sizes count as growing without end
_MOST_UNITS = 8  # that are derived for one signal, before its unit counts as unknown


@dataclass
class Traced:
    """The latest trace of a block.

    `placeholders` stand for the inputs whose size the block states, so that a costly block is
    traced once, whatever happens upstream. `attitudes` keep the last tick's value of each
    attitude that the block blends.
    """

    trace: Trace = field(default_factory=Trace)
    placeholders: dict[str, Expr] = field(default_factory=dict)
    attitudes: list[StateVariable] = field(default_factory=list)
    errors: list[InputError] = field(default_factory=list)
    warnings: InputWarnings = field(default_factory=InputWarnings)


class Wiring:
    """Finds the size and the unit of every signal.

    Every output starts as a scalar. A block is traced again when one that it reads changes.
    """

    def __init__(self, diagram: Diagram, timing: Timing) -> None:
        self.diagram, self.timing = diagram, timing
        self.clock = Ticks(timing.t, timing.step)
        self.signals: dict[SignalName, Value] = {TIME: Value(timing.t, "s")}
        self._changes = Counter[SignalName]()
        self._attitudes = used_as_attitudes(diagram)
        self.traced: dict[str, Traced] = {path: Traced() for path in diagram.blocks}
        for use in diagram.blocks.values():
            for name, port in use.block.output_ports().items():
                stated = isinstance(use.block, HostBlock)
                shape = as_shape(of_block(port.size, use.block)) if stated else SCALAR
                unit = of_block(port.unit, use.block) if stated else None
                self._publish(SignalName(use.path, name), shape, Value(None, unit))
        self._settle()

    def lookup(self, term: Term, scope: Scope) -> Value:
        found = scope.resolve(term)
        return self.signals[found] if isinstance(found, SignalName) else found

    def evaluate(self, wire: Wire, traced: Traced | None = None) -> Value:
        """A wire's value. While sizes are still open, its faults go into the reader's trace."""
        lookup, slots = partial(self.lookup, scope=wire.scope), self.diagram.slots
        dimensions = Dimensions((traced or slots).warnings, wire.scope.has)
        size_errors = traced.errors if traced else None
        evaluator = Evaluator(lookup, size_errors, slots.work, dimensions, self.clock, slots)
        return evaluator.number(wire.term)

    def input_value(self, use: BlockUse, name: str) -> Expr:
        """What is wired to an input, in the size that the block states, if it does."""
        wire, size = use.inputs[name], use.block.input_ports()[name].size
        value = self.evaluate(wire).expr
        if size is None:
            return value
        shape = as_shape(of_block(size, use.block))
        if value.shape not in (SCALAR, shape):
            given = f"`{wire.term.value}`" if wire.term.kind == "name" else "this expression"
            raise InputError(
                f"the input `{name}` of `{use.path}` takes {describe(shape)}, "
                f"but {given} is {describe(value.shape)}",
                wire.term.place,
            )
        return spread(value, shape)

    def _settle(self) -> None:
        import networkx as nx

        uses = {p: u for p, u in self.diagram.blocks.items() if not isinstance(u.block, HostBlock)}
        reads = nx.DiGraph()
        reads.add_nodes_from(uses)
        for path, use in uses.items():
            ports = use.block.input_ports()
            wires = [wire for name, wire in use.inputs.items() if ports[name].size is None]
            wires += [wired.wire for wired in use.fields]
            reads.add_edges_from(
                (path, s.block) for w in wires for s in w.reads() if s.block in uses
            )
        order = list(nx.dfs_postorder_nodes(reads))
        rank = {path: i for i, path in enumerate(order)}

        queue, waiting, visits = list(range(len(order))), set(order), Counter[str]()
        while queue:
            path = order[heapq.heappop(queue)]
            waiting.remove(path)
            visits[path] += 1
            if visits[path] > _MOST_VISITS:
                cause = f"the size of `{path}` grows each time around a cycle"
                raise InputError(cause, uses[path].node.label_place)
            if self._visit(uses[path]):
                for reader in set(reads.predecessors(path)) - waiting:
                    waiting.add(reader)
                    heapq.heappush(queue, rank[reader])
        for path in order:
            if self.traced[path].errors:
                with self.diagram.slots.warnings.explaining():
                    raise self.traced[path].errors[0]
            for warning in self.traced[path].warnings:
                self.diagram.slots.warnings.add(warning.cause, warning.place, warning.hint)

    def _visit(self, use: BlockUse) -> bool:
        """Trace a block with the sizes known so far. Returns whether an output changed."""
        traced = self.traced[use.path] = Traced()
        holds: list[HeldSignal] = []
        values: list[Value] = []
        inputs: dict[str, Expr] = {}
        block: Block | None = None

        def read(name: str, wire: Wire, held: bool) -> Value:
            value = self.evaluate(wire, traced)
            values.append(value)
            if not held:
                return value
            holds.append(
                HeldSignal(name, ca.SX.sym(name, *value.expr.shape), value.expr, use.clock or 1)
            )
            return replace(value, expr=holds[-1].symbol)

        def fill(wired: WiredField) -> Expr:
            name = wired.path.split(".")[-1]
            value = read(name, wired.wire, use.holds_inputs and wired.quantity.reads != "start")
            check_fit(value, wired.quantity, name, wired.wire.term.place, traced.warnings)
            return value.expr

        try:
            with blamed_on(use.node, use.path):
                for name, wire in use.inputs.items():
                    if (size := use.block.input_ports()[name].size) is None:
                        inputs[name] = self._unflipped(
                            use, name, read(name, wire, use.holds_inputs)
                        )
                    else:
                        shape = as_shape(of_block(size, use.block))
                        inputs[name] = traced.placeholders[name] = ca.SX.sym(name, *shape)
                block = _filled(use.block, fill) if use.fields else use.block
                traced.trace = trace_block(block, inputs, self.timing, use.clock or 1)
        except InputError as error:
            traced.errors.append(error)
            if block is None:
                return False
            # Around a cycle the inputs' sizes may be guesses, which the block's own can correct.
            scalars = {name: ca.SX.sym(name) for name in inputs} | traced.placeholders
            with suppress(InputError), blamed_on(use.node, use.path):
                traced.trace = trace_block(block, scalars, self.timing, use.clock or 1)
            outputs = traced.trace.outputs.items()
            return self._publish_all(use, {k: v for k, v in outputs if v.numel() > 1}, values)
        traced.trace.holds += holds
        return self._publish_all(use, traced.trace.outputs, values)

    def _unflipped(self, use: BlockUse, port: str, value: Value) -> Expr:
        """An input. An attitude that the block blends keeps its sign from tick to tick."""
        outputs = (SignalName(use.path, name) for name in use.block.output_ports())
        attitude = value.attitude or is_pose_port(port) or not self._attitudes.isdisjoint(outputs)
        if not (attitude and can_be_attitude(value.expr) and use.block.input_ports()[port].blended):
            return value.expr
        initial = None if is_pose_port(port) else getattr(use.block, "initial", None)
        if isinstance(initial, WiredField):
            initial = self.evaluate(initial.wire, Traced()).expr
        turned, state = unflipped(use.path, value.expr, initial)
        self.traced[use.path].attitudes.append(state)
        return turned

    def _publish_all(self, use: BlockUse, outputs: dict[str, Expr], read: list[Value]) -> bool:
        changed = False
        for name, value in outputs.items():
            if value.numel() > limits.SIGNAL_ELEMENTS:
                cause = f"`{use.path}` is over the limit of {limits.SIGNAL_ELEMENTS} elements"
                raise InputError(cause, use.node.label_place)
            self.diagram.slots.work.add(ELEMENT_COST * value.numel(), use.node.label_place)
            unit = of_block(use.block.output_ports()[name].unit, use.block)
            like = next(iter(read), Value(value)) if unit == SAME_UNIT else Value(value, unit)
            changed |= self._publish(SignalName(use.path, name), value.shape, like)
        return changed

    def _publish(self, name: SignalName, shape: Shape, like: Value) -> bool:
        """Give a signal its shape, and the unit of `like`. Returns whether that is news."""
        old = self.signals.get(name)
        same_shape = old is not None and old.expr.shape == shape
        symbol = old.expr if old and same_shape else ca.SX.sym("y", *shape)
        # Around a cycle such as y = k * y, a derived unit would change for ever.
        self._changes[name] += old is not None and old.derived_unit != like.derived_unit
        derived = like.derived_unit if self._changes[name] <= _MOST_UNITS else None
        attitude = like.attitude or is_pose_port(name.port) or name in self._attitudes
        attitude = can_be_attitude(symbol) and (attitude or "quaternion" in (like.unit or ""))
        new = Value(symbol, like.unit, derived_unit=derived, pure=like.pure, attitude=attitude)
        self.signals[name] = new
        if old is None or not same_shape:
            return True
        return replace(old, expr=None) != replace(new, expr=None)


def _filled(value: Any, fill: Any) -> Any:
    """A copy of a block in which each field that reads signals holds its expression."""
    if isinstance(value, WiredField):
        return fill(value)
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        inner = {key: _filled(item, fill) for key, item in items}
        if all(item is value[key] for key, item in inner.items()):
            return value
        return inner if isinstance(value, dict) else list(inner.values())
    if isinstance(value, Record):
        fields = {name: getattr(value, name) for name in type(value).model_fields}
        inner = _filled(fields, fill)
        return value if inner is fields else value.model_copy(update=inner)
    return value
