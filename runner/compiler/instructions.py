"""Reads the instructions of a CasADi Function, for `Emitter` to print them as code."""

from functools import cached_property
from typing import Literal, TypeVar

import casadi as ca

Item = TypeVar("Item")


class Instructions:
    """A Function's instructions without its registers, so that any may be left out or put off.

    Each entry of `code` is an operation, what it reads and what it writes. An operation reads
    results of earlier ones, each as (instruction, position). An input reads, and an output writes,
    [argument, element]. A call writes -1 for a result that nothing reads.
    """

    def __init__(self, function: ca.Function) -> None:
        self.function = function
        self.code: list[tuple[int, list, list[int]]] = []
        registers: dict[int, tuple[int, int]] = {}
        kind, reads, writes = (
            function.instruction_id,
            function.instruction_input,
            function.instruction_output,
        )
        for k in range(function.n_instructions()):
            code, read, written = kind(k), reads(k), writes(k)
            self.code.append(
                (code, read if code == ca.OP_INPUT else [registers[r] for r in read], written)
            )
            if code != ca.OP_OUTPUT:
                for position, register in enumerate(written):
                    registers[register] = k, position

    def needed_by(self, outputs: range) -> set[int]:
        needed = set()
        for k in reversed(range(len(self.code))):
            code, read, written = self.code[k]
            if code == ca.OP_OUTPUT and written[0] in outputs:
                needed.add(k)
            if k in needed and code != ca.OP_INPUT:
                needed.update(source for source, _ in read)
        return needed

    def callee(self, k: int) -> ca.Function:
        return self._nodes[k].which_function()

    @cached_property
    def _nodes(self) -> list[ca.SX]:
        return self.function.instructions_sx().elements()


def sizes(function: ca.Function, side: Literal["in", "out"]) -> list[int]:
    count, size = getattr(function, f"n_{side}"), getattr(function, f"nnz_{side}")
    return [size(i) for i in range(count())]


def split(values: list[Item], lengths: list[int]) -> list[list[Item]]:
    remaining = iter(values)
    return [[next(remaining) for _ in range(length)] for length in lengths]
