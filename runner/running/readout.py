"""The latest values of a real-time run, for whoever watches it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

from hybridsim.blocks.logic.sequence import Sequence

from ..compiler.program import Program
from ..engine.memory import Rows


@dataclass(frozen=True)
class Reading:
    """The latest values of the logged signals. A `sequence` block's `phase` is given by name."""

    time: float
    signals: dict[str, Any]
    units: dict[str, str]
    overruns: int


Watch: TypeAlias = Callable[[Reading], None]


class Readout:
    """Makes a `Reading` of the last row of each chunk."""

    def __init__(self, program: Program, names: Iterable[str] | None) -> None:
        diagram = program.diagram
        self._units = {name: program.log[name].unit or "" for name in names or program.log}
        self._phases: dict[str, list[str]] = {}
        for name in self._units:
            if signal := diagram.log[name].wire.signal():
                block = diagram.blocks[signal.block].block
                if isinstance(block, Sequence) and signal.port == "phase":
                    self._phases[name] = list(block.phases)

    def of(self, rows: Rows, overruns: int) -> Reading:
        last = rows.count - 1
        signals: dict[str, Any] = {name: rows.signals[name][last].copy() for name in self._units}
        for name, phases in self._phases.items():
            signals[name] = dict[float, str](enumerate(phases)).get(signals[name], signals[name])
        return Reading(float(rows.time[last]), signals, self._units, overruns)
