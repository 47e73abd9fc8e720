"""A routine in the form that is printed as code: statements on four flat arrays."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import casadi as ca

from hybridsim.blocks.statements import (
    If,
    Jump,
    LoadValues,
    RoutineArray,
    Set,
    Statement,
    StoreValues,
    While,
    expressions_of,
    flattened,
)
from hybridsim.blocks.symbolic import Expr, stack

POINTERS = ("inputs", "outputs", "tables", "work")
"""What the printed function takes. Memory and scratch both lie in `work`."""

_POINTER_OF = {"table": "tables", "memory": "work", "scratch": "work"}


class Procedure:
    """Statements, with a place for each of their arrays.

    An index outside an array ends the call. The array `fault` and the last column but one of
    `outputs` then hold that array's position in `arrays`, counted from 1.
    """

    def __init__(
        self,
        statements: Sequence[Statement],
        arrays: Sequence[RoutineArray],
        fault: RoutineArray,
        outputs: RoutineArray,
    ) -> None:
        self.statements, self.arrays, self.fault, self.outputs = statements, arrays, fault, outputs
        self.sizes = dict.fromkeys(POINTERS, 0)
        self.places: dict[RoutineArray, tuple[str, int]] = {}
        for array in sorted(arrays, key=lambda array: array.kind == "scratch"):
            pointer = _POINTER_OF.get(array.kind, array.kind)
            self.places[array] = pointer, self.sizes[pointer]
            self.sizes[pointer] += array.size
        scratch = sum(array.size for array in arrays if array.kind == "scratch")
        self.kept = self.sizes["work"] - scratch  # how much of `work` outlasts a call

        changing = (s for s in flattened(statements) if isinstance(s, Set | LoadValues))
        self.variables = ca.symvar(stack(statement.variables for statement in changing))

    @cached_property
    def needed_variables(self) -> dict[int, Expr]:
        """Those that a store, an index or a condition depends on, by their hashes."""
        sources, waiting = defaultdict[int, list[Expr]](list), []
        for statement in flattened(self.statements):
            if isinstance(statement, Set):
                pairs = zip(
                    statement.variables.elements(), statement.values.elements(), strict=True
                )
                for variable, value in pairs:
                    sources[variable.element_hash()].append(value)
            else:
                waiting += expressions_of(statement)
        needed: dict[int, Expr] = {}
        while waiting:
            found = {v.element_hash(): v for v in ca.symvar(stack(waiting))}
            waiting = [value for key in found if key not in needed for value in sources[key]]
            needed |= found
        return needed

    @cached_property
    def name(self) -> str:
        """Of its function in generated code: a hash of all but the values in its tables."""
        outline: list[object] = [(array.kind, array.rows, array.width) for array in self.arrays]
        expressions = []
        for statement in flattened(self.statements):
            parts = expressions_of(statement)
            match statement:
                case Set():
                    parts.append(statement.variables)
                case LoadValues():
                    parts.append(statement.variables)
                    outline.append(self.arrays.index(statement.array))
                case StoreValues():
                    outline.append(self.arrays.index(statement.array))
                case If():
                    outline.append((len(statement.body), len(statement.otherwise)))
                case While():
                    outline.append(len(statement.body))
                case Jump():
                    outline.append(statement.keyword)
            outline.append((type(statement).__name__, [part.numel() for part in parts]))
            expressions += parts
        function = ca.Function("all", [stack(self.variables)], [stack(expressions)])
        digest = hashlib.sha256(repr([outline, function.serialize()]).encode())
        return f"routine_{digest.hexdigest()[:32]}"
