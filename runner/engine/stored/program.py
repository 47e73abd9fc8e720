"""A diagram's program, from the cache where that has it."""

import hashlib
import json
import random
import secrets
import struct
from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Any, TypeVar, cast

import casadi as ca
import numpy as np

from ...cache import entries
from ...compiler.program import Program
from ...diagram.build_stages import build_stage
from ...diagram.load import Diagram
from ...diagram.roles import without_rounding
from ..mapped import CASADI
from .encoding import Encoding, Tree
from .key import program_key
from .stand_in import StandIn

_VARIANTS = 4  # entries under one key, for values that decide differently
Derived = TypeVar("Derived")


def program_of(diagram: Diagram) -> Program:
    """What `Program(diagram)` gives. It traces only if the cache lacks something that is read."""
    return _program(program_key(diagram), diagram, judged=True)


def program_to_linearise(diagram: Diagram) -> Program:
    """As `program_of`, but without rounding and without the estimate of the solver's error."""
    key = program_key(diagram)
    return _program(key and f"{key}-linear", without_rounding(diagram), judged=False)


def derived(program: Program, name: str, compute: Callable[[], Derived]) -> Derived:
    """What `compute` gives, from the cache if the program is there.

    It must follow from the program and the name alone, whatever the values of the slots.
    """
    stored = getattr(program, "derived_from_entry", None)
    return stored(name, compute) if stored else compute()


def _program(key: str | None, diagram: Diagram, judged: bool) -> Program:
    if key is None:
        return _traced(diagram, judged)
    names = [f"{key}-{variant}.program" for variant in range(_VARIANTS)]
    for name in names:
        if (content := entries.read(name)) is None:
            break
        stored = _StoredProgram(diagram, judged, name, *_unpacked(content))
        if stored.fits():
            return cast(Program, stored)
    else:
        name = random.SystemRandom().choice(names)
    stored = _StoredProgram(diagram, judged, name, {}, [])
    stored.trace_and_store()
    return cast(Program, stored)


def _traced(diagram: Diagram, judged: bool) -> Program:
    with build_stage(diagram.label, "tracing the equations"):
        return Program(diagram, judged=judged)


class _StoredProgram(StandIn):
    """A program and its cache entry. What had to be traced is added to the entry, if it can be."""

    def __init__(
        self, diagram: Diagram, judged: bool, name: str, trees: dict[str, Tree], blobs: list[bytes]
    ) -> None:
        self.diagram, self._judged, self._name, self._trees = diagram, judged, name, trees
        self._encoding, self._traced = Encoding(diagram, blobs), cast(Program | None, None)
        super().__init__(Program, self._encoding.decoders(trees, self._trace), self._trace)

    def fits(self) -> bool:
        """Whether the diagram's values decide everything as those of the stored trace did."""
        return np.array_equal(self._decide(self.structure), self._decided, equal_nan=True)

    def trace_and_store(self) -> None:
        program = self._trace()
        decided = self._decide(program.structure)
        self._store(vars(program) | {"_decided": decided, "_token": secrets.token_hex()})

    def derived_from_entry(self, name: str, compute: Callable[[], Any]) -> Any:
        """Each such value has an entry of its own, which a token ties to this very trace."""
        if not self._is_stored():
            return compute()
        entry = (
            hashlib.sha256(repr([self._trees["_token"], name]).encode()).hexdigest() + ".program"
        )
        if (content := entries.read(entry)) is not None:
            trees, blobs = _unpacked(content)
            return Encoding(self.diagram, blobs).decode(trees["value"], compute)
        value, encoding = compute(), Encoding(self.diagram, [])
        with CASADI:
            trees = encoding.encode_all({"value": value})
        if trees:
            entries.write(entry, _packed(trees, encoding.blobs))
        return value

    def _trace(self) -> Program:
        with CASADI:
            self._traced = self._traced or _traced(self.diagram, self._judged)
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
        if trees and self._is_stored():
            entries.write(self._name, _packed(self._trees, self._encoding.blobs))

    def _is_stored(self) -> bool:
        # Without these, every run would trace all the same.
        return {"start", "tick", "structure"} <= self._trees.keys()


def _packed(trees: dict[str, Tree], blobs: list[bytes]) -> bytes:
    header = json.dumps([trees, [len(blob) for blob in blobs]]).encode()
    return b"".join([struct.pack("<Q", len(header)), header, *blobs])


def _unpacked(content: bytes) -> tuple[dict[str, Tree], list[bytes]]:
    end = 8 + struct.unpack_from("<Q", content)[0]
    trees, sizes = json.loads(content[8:end])
    return trees, [content[a:b] for a, b in pairwise(accumulate(sizes, initial=end))]
