"""Repeats a run from its log. Each host block gives what it gave then, so nothing is opened."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack

import h5py
import numpy as np

from hybridsim.blocks.host import Abort, FlatHost

from ..compiler.program import Program
from ..diagram.scope import BlockUse
from ..engine.hosts import host_blocks
from ..engine.machine import Engine, Machine, RecordedEnding, make_kernel, make_repeats
from ..log.files import FileName, open_file, reading
from ..log.plugin_record import PluginRecord
from ..log.provenance import Origin
from ..log.run_file import ticks_run

_ROWS_AT_ONCE = 1024


def replaying(path: FileName, engine: Engine = "native") -> Machine:
    """The machine that repeats the run in a log."""
    with open_file(path, "run") as file, ExitStack() as opened:
        with reading(path):
            origin = Origin.read(file["provenance"])
            plugins = PluginRecord.read(file["provenance"])
            if (run := int(file["provenance"].attrs["run"])) < 0:
                raise ValueError(f"{run} is no number of a run")
        with plugins.naming_missing():
            program = Program(origin.load())
        uses = host_blocks(program)
        with reading(path):
            ending = _ending(file) if uses else None
            stand_ins = {
                name: _RecordedHost(opened.enter_context(open_file(path)), program, use)
                for name, use in uses.items()
            }
        kernel, repeats = make_kernel(program, engine), make_repeats(program, engine)
        machine = Machine(program, kernel, None, run, stand_ins, ending, repeats)
        machine.warnings = [*plugins.warnings(program.diagram), *machine.warnings]
        opened.pop_all()
        return machine


def _ending(file: h5py.File) -> RecordedEnding:
    status, reason = str(file.attrs["status"]), str(file.attrs["reason"])
    if status in ("running", "interrupted"):
        reason = f"the record ends here, where the run was {reason or 'killed'}"
    return RecordedEnding(ticks_run(file), status not in ("passed", "failed"), reason)


class _RecordedHost(FlatHost):
    """Stands in for a host block, with the outputs that a log holds. It closes the file."""

    def __init__(self, file: h5py.File, program: Program, use: BlockUse) -> None:
        self._file, self._columns = file, []
        for name, span in program.external.items():
            if name.block == use.path:
                column = file[f"hosts/{use.path}/{name.port}"]
                if column.shape[1:] != span.dimensions or not column.ndim or column.dtype != float:
                    raise ValueError(f"`{column.name}` does not fit the output of `{use.path}`")
                self._columns.append(column)
        self._samples = self._read()

    def outputs(self) -> Sequence[float]:
        if not self._columns:
            return ()
        if (sample := next(self._samples, None)) is None:
            raise Abort("the log holds no more of its samples")
        return sample

    def close(self, status: str) -> None:
        self._file.close()

    def _read(self) -> Iterator[list[float]]:
        # Past these rows, the log of a killed run may not be readable.
        every = round(self._columns[0].parent.attrs["period"] / self._file.attrs["step"])
        count = min(-(-ticks_run(self._file) // every), *map(len, self._columns))
        for first in range(0, count, _ROWS_AT_ONCE):
            parts = [c[first : min(first + _ROWS_AT_ONCE, count)] for c in self._columns]
            yield from np.hstack(
                [part.reshape(len(part), -1, order="F") for part in parts]
            ).tolist()
