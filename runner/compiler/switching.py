"""Makes a block's equations rest while it is not `enabled`."""

from dataclasses import replace

import casadi as ca

from hybridsim.blocks.symbolic import Expr, dense, free_symbols, stack
from hybridsim.blocks.tracing import HeldSignal, StateVariable, Trace

from ..diagram.records import check_fit
from ..diagram.scope import BlockUse, WiredField
from .wiring import Wiring


def switched(trace: Trace, use: BlockUse, wiring: Wiring) -> Trace:
    """The same trace, in which states stand still and outputs hold while the block is off."""
    assert use.enabling is not None
    clock, holds = use.clock or 1, list(trace.holds)
    on = _is_on(use, wiring, holds)
    period = clock * wiring.timing.step
    states = {name: _resting(state, on, period) for name, state in trace.states.items()}
    outputs = {}
    for name, value in trace.outputs.items():
        if use.enabling.outputs == "zero":
            outputs[name] = dense(ca.if_else(on, value, 0))
        elif _follows_from_states(value, trace, wiring):
            outputs[name] = value
        else:
            last = ca.SX.sym("last", *value.shape)
            outputs[name] = dense(ca.if_else(on, value, last))
            key = f"{name} (when last enabled)"
            states[key] = StateVariable(key, last, 0 * last, clock, update=outputs[name])
    limits = [replace(c, holds=ca.if_else(on, c.holds, 1)) for c in trace.limits]
    calls = [replace(call, runs=on) for call in trace.calls]
    watches = [replace(w, amount=ca.if_else(on, w.amount, 0)) for w in trace.watches]
    resting = replace(trace, outputs=outputs, states=states, holds=holds)
    return replace(resting, limits=limits, calls=calls, watches=watches)


def _is_on(use: BlockUse, wiring: Wiring, holds: list[HeldSignal]) -> Expr:
    """Whether the block runs in this step. Adds the sample of its own condition to `holds`."""
    assert use.enabling is not None
    on, outer = use.enabling.when, use.enabling.outer
    if isinstance(on, WiredField):
        value = wiring.evaluate(on.wire)
        check_fit(value, on.quantity, "enabled", on.wire.term.place, wiring.diagram.slots.warnings)
        # Held values are zero before the first tick, and a cycle should then see the block run.
        off = ca.SX.sym("disabled")
        holds.append(HeldSignal("disabled", off, value.expr == 0, use.clock or 1, cut_last=True))
        on = ca.logic_not(off)
    return dense(on) if outer is None else ca.logic_and(on, wiring.signals[outer].expr)


def _resting(state: StateVariable, on: Expr, period: float) -> StateVariable:
    def either(running: Expr | None, resting: Expr) -> Expr | None:
        return None if running is None else dense(ca.if_else(on, running, resting))

    return replace(
        state,
        rate=either(state.rate, 0),
        update=either(state.update, state.symbol + period if state.marks_time else state.symbol),
        correction=either(state.correction, state.symbol),
    )


def _follows_from_states(value: Expr, trace: Trace, wiring: Wiring) -> bool:
    """Whether an output stands still by itself, once the block's states do."""
    states = stack(state.symbol for state in trace.states.values())
    others = free_symbols(value, besides=states)
    return others.numel() < len(ca.symvar(value)) and wiring.diagram.slots.is_fixed(others)
