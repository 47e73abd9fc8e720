"""A diagram's program, from the cache where that has it."""

import json
import random
import struct
from itertools import accumulate, pairwise
from typing import Any, cast

import casadi as ca
import numpy as np

from ...cache import entries
from ...compiler.program import Program
from ...diagram.build_stages import build_stage
from ...diagram.load import Diagram
from ..mapped import CASADI
from .encoding import Encoding, Tree
from .key import program_key
from .stand_in import StandIn

_VARIANTS = 4  # entries under one key, for values that decide differently


def program_of(diagram: Diagram) -> Program:
    """What `Program(diagram)` gives. It traces only if the cache lacks something that is read."""
    if (key := program_key(diagram)) is None:
        return _traced(diagram)
    names = [f"{key}-{variant}.program" for variant in range(_VARIANTS)]
    for name in names:
        if (content := entries.read(name)) is None:
            break
        stored = _StoredProgram(diagram, name, *_unpacked(content))
        if stored.fits():
            return cast(Program, stored)
    else:
        name = random.SystemRandom().choice(names)
    stored = _StoredProgram(diagram, name, {}, [])
    stored.trace_and_store()
    return cast(Program, stored)


def _traced(diagram: Diagram) -> Program:
    with build_stage(diagram.label, "tracing the equations"):
        return Program(diagram)


class _StoredProgram(StandIn):
    """A program and its cache entry. What had to be traced is added to the entry, if it can be."""

    def __init__(
        self, diagram: Diagram, name: str, trees: dict[str, Tree], blobs: list[bytes]
    ) -> None:
        self.diagram, self._name, self._trees = diagram, name, trees
        self._encoding, self._traced = Encoding(diagram, blobs), cast(Program | None, None)
        super().__init__(Program, self._encoding.decoders(trees, self._trace), self._trace)

    def fits(self) -> bool:
        """Whether the diagram's values decide everything as those of the stored trace did."""
        return np.array_equal(self._decide(self.structure), self._decided, equal_nan=True)

    def trace_and_store(self) -> None:
        program = self._trace()
        decided = self._decide(program.structure)
        self._store(vars(program) | {"_decided": decided})

    def _trace(self) -> Program:
        with CASADI:
            self._traced = self._traced or _traced(self.diagram)
            return self._traced

    def _unknown(self, name: str) -> Any:
        with CASADI:
            was_computed = name in vars(self._trace())
            value = super()._unknown(name)
            if not was_computed:  # a cached property, at its first use
                self._store({name: value})
            return value

    def _decide(self, structure: ca.Function) -> np.ndarray:
        return structure(self.diagram.slots.values).full()

    def _store(self, attributes: dict[str, Any]) -> None:
        trees = self._encoding.encode_all(attributes)
        self._trees |= trees
        # Without these, every run would trace all the same.
        if trees and {"start", "tick", "structure"} <= self._trees.keys():
            entries.write(self._name, _packed(self._trees, self._encoding.blobs))


def _packed(trees: dict[str, Tree], blobs: list[bytes]) -> bytes:
    header = json.dumps([trees, [len(blob) for blob in blobs]]).encode()
    return b"".join([struct.pack("<Q", len(header)), header, *blobs])


def _unpacked(content: bytes) -> tuple[dict[str, Tree], list[bytes]]:
    end = 8 + struct.unpack_from("<Q", content)[0]
    trees, sizes = json.loads(content[8:end])
    return trees, [content[a:b] for a, b in pairwise(accumulate(sizes, initial=end))]
