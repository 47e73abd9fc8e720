"""Lets CasADi's interpreter skip the rounds of an iteration that has finished.

The interpreter evaluates a conditional Function whatever its condition, so `iterate` always takes
all of its rounds there. In a start that solves inverse kinematics, they are nearly all of the work.
"""

import casadi as ca

from hybridsim.blocks.symbolic import CONDITIONAL, Expr, stack

from .instructions import Instructions, sizes, split


def with_skipping(function: ca.Function) -> ca.Function:
    """A Function with the same bits. It is for the interpreter alone, and cannot be printed."""
    if not _calls_iteration(function):
        return function  # copying it would cost more than it saves
    return _with_branches(function)


def _is_conditional(function: ca.Function) -> bool:
    return function.is_a("SXFunction") and function.name().startswith(CONDITIONAL)


def _calls_iteration(function: ca.Function) -> bool:
    outer = filter(_is_conditional, function.find_functions())
    return any(_is_conditional(inner) for one in outer for inner in one.find_functions())


def _with_branches(function: ca.Function) -> ca.Function:
    """A copy in which each call of a conditional Function is a true branch."""
    if not any(map(_is_conditional, function.find_functions())):
        return function
    inputs = function.sx_in()
    given = [symbols.nonzeros() for symbols in inputs]
    outputs: list[list[Expr]] = [[None] * size for size in sizes(function, "out")]
    instructions, results = Instructions(function), dict[tuple[int, int], Expr]()
    branches: dict[int, ca.Function] = {}
    for k, (code, read, written) in enumerate(instructions.code):
        if code == ca.OP_CONST:
            results[k, 0] = ca.SX(function.instruction_constant(k))
        elif code == ca.OP_INPUT:
            results[k, 0] = given[read[0]][read[1]]
        elif code == ca.OP_OUTPUT:
            outputs[written[0]][written[1]] = results[read[0]]
        elif code == ca.OP_CALL:
            callee = instructions.callee(k)
            if _is_conditional(callee) and hash(callee) not in branches:
                branches[hash(callee)] = _branch(callee)
            values = _called(branches.get(hash(callee), callee), [results[r] for r in read])
            results.update(((k, position), value) for position, value in enumerate(values))
        elif len(read) == 1:
            results[k, 0] = ca.SX.unary(code, results[read[0]])
        else:
            results[k, 0] = ca.SX.binary(code, results[read[0]], results[read[1]])
    made = [ca.SX(function.sparsity_out(i), stack(values)) for i, values in enumerate(outputs)]
    return ca.Function(function.name(), inputs, made, function.name_in(), function.name_out())


def _called(function: ca.Function, values: list[Expr]) -> list[Expr]:
    parts = split(values, sizes(function, "in"))
    arguments = [ca.SX(function.sparsity_in(i), stack(part)) for i, part in enumerate(parts)]
    return [value for output in function.call(arguments) for value in output.nonzeros()]


def _branch(conditional: ca.Function) -> ca.Function:
    zeros = [ca.SX.zeros(conditional.sparsity_out(i)) for i in range(conditional.n_out())]
    skipped = ca.Function("skipped", conditional.sx_in(), zeros)
    switch = ca.Function.if_else("switch", _with_branches(conditional), skipped)
    # Called on SX directly, a switch would be expanded into both of its cases.
    inputs = conditional.mx_in()
    chosen = switch.call([inputs[0] != 0, *inputs])
    return ca.Function("branch", inputs, chosen, {"never_inline": True})
