"""Finds the signals that are attitudes, for which q and −q must give the same result.

A value is one if a pose function or a port called `pose` gives it, or if one of them takes it.
"""

from collections.abc import Iterator
from contextlib import suppress

import casadi as ca

from hybridsim.blocks.ports import SAME_UNIT
from hybridsim.blocks.rotations import same_side
from hybridsim.blocks.symbolic import Expr
from hybridsim.blocks.tracing import StateVariable

from ..diagram.attitudes import picks_quaternion
from ..diagram.errors import InputError
from ..diagram.functions import FUNCTIONS
from ..diagram.load import Diagram
from ..diagram.scope import Scope, SignalName, Wire
from ..diagram.syntax import Term


def is_pose_port(name: str) -> bool:
    return name == "pose" or name.endswith("_pose")


def used_as_attitudes(diagram: Diagram) -> set[SignalName]:
    """The outputs that reach a pose function or a pose input, unchanged or only filtered."""
    blocks, waiting = diagram.blocks, list[Wire]()
    terms = (*diagram.metrics.values(), *diagram.requirements.values(), diagram.stop_when)
    observed = [Wire(term, diagram.scope) for term in terms if term]
    observed += [logged.wire for logged in diagram.log.values()]
    for use in blocks.values():
        waiting += [wire for port, wire in use.inputs.items() if is_pose_port(port)]
    everything = [*observed, *(wire for use in blocks.values() for wire in use.wires)]
    waiting += [Wire(term, w.scope) for w in everything for term in _attitude_arguments(w.term)]
    found: set[SignalName] = set()
    while waiting:
        wire = waiting.pop()
        for signal in set(_signals(wire.term, wire.scope)) - found:
            found.add(signal)
            use = blocks[signal.block]
            if use.block.output_ports()[signal.port].unit == SAME_UNIT:
                waiting += use.wires[:1]
            ports = use.block.input_ports()
            waiting += [wire for port, wire in use.inputs.items() if ports[port].blended]
    return found


def unflipped(name: str, attitude: Expr, initial: object) -> tuple[Expr, StateVariable]:
    """An attitude with the sign nearer to that of the last tick, and the state that keeps that.

    The first sign is that of `initial` if it is an attitude too, and otherwise stays as it is.
    """
    fits = isinstance(initial, ca.SX) and initial.shape == attitude.shape
    first = (same_side(attitude, initial) if fits else attitude)[-4:]
    last = ca.SX.sym("last", 4)
    turned = same_side(attitude, last)
    return turned, StateVariable(f"{name}.last_attitude", last, first, 1, update=turned[-4:])


def _attitude_arguments(term: Term) -> Iterator[Term]:
    if term.kind == "call" and term.value in FUNCTIONS:
        yield from term.parts[: FUNCTIONS[term.value].attitudes_taken]
    for part in term.parts:
        yield from _attitude_arguments(part)


def _signals(term: Term, scope: Scope) -> Iterator[SignalName]:
    """The signals whose quaternion, if they have one, is that of an expression."""
    if term.kind == "name" and term.value.split(".")[0] in scope.signal_names:
        with suppress(InputError):  # in a metric, it may be the name of something else
            yield from Wire(term, scope).reads()
    for part in _carriers(term):
        yield from _signals(part, scope)


def _carriers(term: Term) -> tuple[Term, ...]:
    if term.kind == "choice":
        return term.parts[1:]
    if term.kind == "call" and term.value == "concat":
        return term.parts[-1:]
    if term.kind == "unary" or (term.kind == "index" and picks_quaternion(term)):
        return term.parts[:1]
    if term.kind == "chain" and term.value[0].text in ("*", "/"):
        return term.parts
    return ()
