"""A simulation that a Python program steps, reads, saves and restores."""

import hashlib
import io
import weakref
import zipfile
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from ..compiler.program import Program
from ..diagram.errors import InputError, unknown
from ..diagram.load import DiagramName, Overrides, load
from ..diagram.xacro_files import xacro_allowed
from .build import Build
from .machine import Engine, Status
from .memory import Rows

_SAVED = ("state", "rings", "keys")


class Simulation:
    """Runs a diagram step by step, from t = 0. `simulation["name"]` is a logged signal's value."""

    def __init__(
        self,
        diagram: DiagramName,
        *,
        set: Overrides | None = None,
        engine: Engine = "native",
        allow_host: bool = False,
    ) -> None:
        with xacro_allowed(allow_host):
            build = Build(Program(load(diagram, set), judged=False))
        # The caller paces it, by choosing when to step.
        self._machine = build.machine(engine=engine, allow_host=allow_host, paced=True)
        self._rows = Rows(build.program, 3)
        if hosts := self._machine.hosts:  # a rig must be stopped even if nobody calls `close`
            weakref.finalize(self, hosts.close, "aborted")
        try:
            self._advance(1)
        except BaseException:
            self.close()
            raise

    @property
    def time(self) -> float:
        return self._machine.time

    @property
    def status(self) -> Status:
        return self._machine.status

    @property
    def reason(self) -> str:
        """Why it ended early, if it did."""
        return self._machine.reason

    @property
    def metrics(self) -> Mapping[str, float]:
        """The metrics over the steps so far."""
        return self._machine.results()[0]

    def __getitem__(self, name: str) -> Any:
        if name not in self._rows.signals:
            raise unknown("logged signal", name, self._rows.signals, None)
        return self._rows.signals[name][1].copy()

    def step(self, steps: int = 1) -> Status:
        """Advance by some steps, or until the run ends."""
        self._advance(steps)
        return self.status

    def save(self) -> bytes:
        """All that is needed to go on from here, in this process or another."""
        machine, stream = self._machine, io.BytesIO()
        if machine.hosts:
            raise InputError("a simulation with a host block cannot be saved: its state is outside")
        arrays = {name: getattr(machine.memory, name) for name in _SAVED}
        if machine.program.routines:
            arrays["work"] = machine.memory.work
        arrays |= {"tick": machine.memory.tick, "ending": [machine.status, machine.reason]}
        np.savez(stream, diagram=self._fingerprint(), rows=self._rows.buffer, **arrays)
        return stream.getvalue()

    def restore(self, saved: bytes) -> None:
        """Go back, or forward, to what `save` gave for the same diagram, values and version."""
        machine = self._machine
        try:
            arrays = dict(np.load(io.BytesIO(saved), allow_pickle=False))
        except (ValueError, OSError, EOFError, TypeError, zipfile.BadZipFile):
            raise InputError("these bytes are not a saved simulation") from None
        if str(arrays.get("diagram")) != self._fingerprint():
            cause = "this was saved from another diagram, or with other values"
            raise InputError(f"{cause}, or by another version of hybridsim")
        for name in _SAVED:
            getattr(machine.memory, name)[:] = arrays[name]
        if machine.program.routines:
            machine.memory.work[:] = arrays["work"]
        machine.memory.tick, self._rows.buffer[:] = int(arrays["tick"]), arrays["rows"]
        machine.status, machine.reason = arrays["ending"].tolist()

    def close(self) -> None:
        """Release the host blocks of a simulation that is left unfinished."""
        if self.status == "running":
            self._machine.stop("interrupted")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _advance(self, ticks: int) -> None:
        # With a log period longer than any run, each tick overwrites one row. Tick 0 is always
        # kept, so it starts in row 0 and moves the place of writing on to row 1.
        first = self._machine.memory.tick == 0
        self._rows.count = 0 if first else 1
        self._machine.advance(self._rows, ticks, 2**62)
        if first:
            for samples in self._rows.signals.values():
                samples[1] = samples[0]

    def _fingerprint(self) -> str:
        machine = self._machine
        parts = [machine.program.tick.serialize().encode(), machine.parameters.tobytes()]
        parts += [site.tables.tobytes() for site in machine.program.routines]
        return hashlib.sha256(b"".join(parts)).hexdigest()
