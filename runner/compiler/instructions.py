"""Reads the instructions of a CasADi Function, for `Emitter` to print them as code."""

from collections.abc import Iterable
from functools import cached_property
from typing import Literal, TypeVar

import casadi as ca

Item = TypeVar("Item")

_ANGLE_DEPTH = 3  # operations: enough for half of a geared and shifted joint angle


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
        return self.sources(
            k
            for k, (code, _, written) in enumerate(self.code)
            if code == ca.OP_OUTPUT and written[0] in outputs
        )

    def sources(self, wanted: Iterable[int]) -> set[int]:
        """These instructions, and all that they read directly or through others."""
        needed = set(wanted)
        for k in range(max(needed, default=-1), -1, -1):
            code, read, _ = self.code[k]
            if k in needed and code != ca.OP_INPUT:
                needed.update(source for source, _ in read)
        return needed

    def first_angles(self, chosen: Iterable[int]) -> list[tuple[int, int]]:
        """The angles of those sines and cosines that follow from the inputs in a few steps."""
        angles = {self.code[k][1][0] for k in chosen if self.code[k][0] in (ca.OP_SIN, ca.OP_COS)}
        return sorted(angle for angle in angles if self._is_shallow(angle[0], _ANGLE_DEPTH))

    def _is_shallow(self, k: int, depth: int) -> bool:
        code, read, _ = self.code[k]
        if code in (ca.OP_INPUT, ca.OP_CONST):
            return True
        if depth == 0 or code in (ca.OP_SIN, ca.OP_COS, ca.OP_CALL):
            return False
        return all(self._is_shallow(source, depth - 1) for source, _ in read)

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
