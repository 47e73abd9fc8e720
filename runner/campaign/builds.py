"""Sorts draws by the build that they need. Most campaigns need one for each diagram."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..compiler.diagnosis import Diagnosis
from ..compiler.program import Program
from ..diagram.errors import InputError
from ..diagram.slots import Array
from ..engine.hosts import admit, host_blocks
from ..engine.machine import make_kernel
from ..engine.mapped import CASADI, MappedFunction
from ..engine.memory import Kernel
from ..engine.native.lanes import LaneKernel, lane_count
from .draws import Draws, one_draw
from .quantities import slot_indices
from .subject import Subject

_MOST_BUILDS = 32

Rows = NDArray[np.int64]


class Build:
    """A program, made for one draw, and valid for all that `fit`.

    `slots` says where varied values go at run time. Those that are `fixed` are in the code.
    """

    def __init__(self, subject: Subject, draw: Mapping[str, Any]) -> None:
        diagram = subject.load(draw)
        self.program, self.draw = Program(diagram), draw
        self.values = diagram.slots.values
        self.slots: dict[str, Rows] = {}
        self.fixed: dict[str, Any] = {}
        for name, setting in subject.settings.items():
            indices = slot_indices(setting, diagram)
            if indices is not None and np.array_equal(
                self.values[indices].ravel(), np.ravel(draw[name])
            ):
                self.slots[name] = indices.ravel()
            else:
                self.fixed[name] = draw[name]
        self.has_hosts = bool(host_blocks(self.program))
        self.lanes = 1 if self.has_hosts else lane_count(self.program)
        self.diagnosis = Diagnosis(self.program)
        self.start, self.finish = (
            MappedFunction(self.program.start),
            MappedFunction(self.program.finish),
        )
        self.margins = MappedFunction(self.program.margins)
        self._structure = MappedFunction(self.program.structure)
        (self._decisions,) = self._structure(self.values[None])
        self._kernels: dict[tuple[int, ...], LaneKernel] = {}

    def parameters(self, draws: Draws, rows: Rows) -> Array:
        parameters = np.tile(self.values, (len(rows), 1))
        for name, indices in self.slots.items():
            parameters[:, indices] = draws[name][rows].reshape(len(rows), -1)
        return parameters

    def fit(self, draws: Draws, rows: Rows) -> NDArray[np.bool_]:
        fitting = np.ones(len(rows), bool)
        for name, value in self.fixed.items():
            fitting &= (draws[name][rows] == value).reshape(len(rows), -1).all(axis=1)
        if self._decisions.size and fitting.any():
            (decisions,) = self._structure(self.parameters(draws, rows[fitting]))
            both_nan = np.isnan(decisions) & np.isnan(self._decisions)
            fitting[fitting] = ((decisions == self._decisions) | both_nan).all(axis=1)
        return fitting

    def lane_kernel(self, lanes: int, watched: list[int]) -> LaneKernel:
        with CASADI:
            if (key := (lanes, *watched)) not in self._kernels:
                self._kernels[key] = LaneKernel(self.program, lanes, watched)
            return self._kernels[key]

    @cached_property
    def single_kernel(self) -> Kernel:
        return make_kernel(self.program, "native")


class Builds:
    """Those of one diagram. Which draw a build was made for has no effect on any result."""

    def __init__(self, subject: Subject, allow_host: bool) -> None:
        self.subject, self._allow_host = subject, allow_host
        self.made: list[Build] = []

    def sort(self, draws: Draws, count: int) -> Iterator[tuple[Build | InputError, Rows]]:
        """Each build with its rows of `draws`. An invalid draw comes with its error instead."""
        rest, tried = np.arange(count), set[Build]()
        while len(rest):
            with CASADI:
                build = next((b for b in reversed(self.made) if b not in tried), None)
                found = build or self._make(one_draw(draws, rest[0]))
            if isinstance(found, InputError):
                fitting = np.arange(len(rest)) == 0
            else:
                tried = {found, *(b for b in self.made if b in tried)}
                fitting = found.fit(draws, rest)
                fitting[0] |= build is None
            if fitting.any():
                yield found, rest[fitting]
            rest = rest[~fitting]

    def _make(self, draw: Mapping[str, Any]) -> Build | InputError:
        try:
            build = Build(self.subject, draw)
        except InputError as error:
            return error
        admit(build.program, self._allow_host)
        self.made = [*self.made[1 - _MOST_BUILDS :], build]
        return build
