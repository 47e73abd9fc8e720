"""The HDF5 layout of one run. See docs/logs.md."""

import contextlib
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

import h5py
import numpy as np

from ..diagram.inputs import note_input
from ..diagram.slots import Array
from ..engine.machine import Machine, Status
from ..engine.memory import Rows
from ..engine.sample_queue import SampleQueue
from .accuracy import Judgement, read_judgement
from .columns import DiskSpace, GrowingDataset, add_column
from .files import FileName, StoredItems, cannot_write, create, open_file, reading, require_room
from .plugin_record import write_plugins
from .provenance import Origin
from .result import RunResult, timing_and_hosts
from .stored_warnings import read_warnings, write_warnings

_ENDING_BYTES = 1 << 13  # for the status, besides the reason and the hosts' counts
_TOO_LARGE = "set a longer `log_period`, log fewer signals, or choose another place with `--out`"
_MOST_PACKING = 1100  # a little above what gzip can reach, in a log that someone has repacked
_TIMES = [f"{of}_{kind}" for of in ("compute", "lateness") for kind in ("median", "p99", "worst")]
_TEXT = h5py.string_dtype()
_TEXT_TYPE, _SCALAR = h5py.h5t.py_create(_TEXT, logical=True), h5py.h5s.create(h5py.h5s.SCALAR)


class RunFile:
    """Writes the log of one run, so that it can be read after a kill at any moment.

    `samples`, `steps` and `status` are written only once the data that they count are flushed.
    """

    def __init__(self, path: FileName, machine: Machine, force: bool) -> None:
        program, diagram = machine.program, machine.program.diagram
        self.path, self._machine, self._steps = Path(path), machine, 0
        self._samples = 0
        if diagram.stop_when is None:
            require_room(self.path, _expected_bytes(machine), "the log", _TOO_LARGE)
        self.file = file = create(path, "run", force, lambda draft: _lay_out(draft, machine))
        self._closing = contextlib.ExitStack()
        self._closing.callback(file.close)
        self._signals = {name: f"signals/{name}" for name in program.log}
        self._recorded = [f"{g}/{n}" for g, queue in machine.queues.items() for n in queue.columns]
        names = ["time", *self._signals.values(), *self._recorded]
        self._columns = {name: GrowingDataset(file, name) for name in names}
        results = [f"metrics/{name}" for name in program.metric_units]
        results += [f"requirements/{name}" for name in program.requirements]
        self._results = [h5py.h5d.open(file.id, name.encode()) for name in results]
        self._counters = [h5py.h5a.open(file.id, name) for name in (b"samples", b"steps")]
        # Reading a text makes HDF5 put later ones beside it, inside the file's known length.
        file.attrs.get("status")
        try:
            self._space = self._closing.enter_context(
                contextlib.closing(DiskSpace(file, self.path))
            )
            with contextlib.suppress(OSError):  # the first rows will find that the disk is full
                self._space.reserve(
                    sum(c.growth(1) for c in self._columns.values()) + _ENDING_BYTES
                )
        except OSError as error:
            self.abandon()
            raise cannot_write(path, error) from None

    def append(self, rows: Rows) -> None:
        """Raises OSError, and writes none of the rows, if the disk is full."""
        data = {path: rows.signals[name][: rows.count] for name, path in self._signals.items()}
        data["time"] = rows.time[: rows.count]
        for group, queue in self._machine.queues.items():
            data |= {f"{group}/{name}": values for name, values in queue.take().items()}
        self._write(data)
        if rows.count:
            self._samples += rows.count
            self._steps = round(rows.time[rows.count - 1] / self._machine.program.diagram.step)
        if self._machine.status == "running":  # or else `finish` is about to do it
            self._commit(self._steps)
            self.file.flush()

    def finish(
        self, metrics: dict[str, float], requirements: dict[str, bool], judgement: Judgement
    ) -> dict[str, Any]:
        """Close the file. Returns the fields of a result that come from it."""
        machine = self._machine
        if machine.reason or machine.queues:
            self._space.reserve(_ENDING_BYTES * (1 + len(machine.queues)) + 4 * len(machine.reason))
        values = np.array([*metrics.values(), *requirements.values()], float)
        for number, dataset in enumerate(self._results):
            value = values[number : number + 1]
            dataset.write(h5py.h5s.ALL, h5py.h5s.ALL, value, h5py.h5t.NATIVE_DOUBLE)
        if final := machine.final_warnings():
            texts = [*map(str, machine.warnings), *map(str, final)]
            self._space.reserve(_ENDING_BYTES + 6 * sum(map(len, texts)))
            write_warnings(self.file, texts)
        judged = judgement.attributes()
        if len(judged) > 1:
            self._space.reserve(_ENDING_BYTES + 6 * sum(map(len, judged.values())))
        for name, text in judged.items():
            self._add_text(name.encode(), text)
        for group, queue in machine.queues.items():
            self.file[group].attrs.update(queue.attributes)
        recorded = {name: self._columns[name].length for name in self._recorded}
        stored = _stored(self.path, list(self._signals), self._columns["time"].length, recorded)
        self._end(machine.status, machine.reason, max(machine.memory.tick - 1, 0))
        return stored

    def contents(self) -> str:
        """Says what is safely in the file, after a write that failed."""
        if not self._samples:
            return "it holds no samples"
        time = self._steps * self._machine.program.diagram.step
        return f"it holds the first {self._samples:,} samples, up to t = {time:g} s"

    def abandon(self, reason: str = "") -> None:
        """Close the file after a fault. With a reason, it says that it was aborted."""
        with contextlib.suppress(OSError, RuntimeError):
            if reason and self._counters:
                self._space.reserve(_ENDING_BYTES)
                self._end("aborted", reason, self._steps)
        with contextlib.suppress(OSError, RuntimeError):
            self._closing.close()

    def _write(self, data: Mapping[str, Array]) -> None:
        if growth := sum(self._columns[name].growth(len(rows)) for name, rows in data.items()):
            self._space.reserve(growth + _ENDING_BYTES)
        for name, values in data.items():
            if len(values):
                self._columns[name].append(values)

    def _commit(self, steps: int) -> None:
        self.file.flush()
        for counter, number in zip(
            self._counters, (self._columns["time"].length, steps), strict=True
        ):
            counter.write(np.array(number, np.int64), h5py.h5t.NATIVE_INT64)

    def _end(self, status: str, reason: str, steps: int) -> None:
        if reason:
            self._replace_text(b"reason", reason)
        self._commit(steps)
        self._replace_text(b"status", status)
        # What is still open, h5py has to search for and close one by one.
        for handles in (self._counters, self._results, self._columns):
            handles.clear()
        self._closing.close()

    def _replace_text(self, name: bytes, text: str) -> None:
        """Overwriting would free the old text while the file on the disk still points to it."""
        h5py.h5a.delete(self.file.id, name)
        self._add_text(name, text)

    def _add_text(self, name: bytes, text: str) -> None:
        value = np.array(text.replace("\0", " ").encode(errors="replace"), _TEXT)
        h5py.h5a.create(self.file.id, name, _TEXT_TYPE, _SCALAR).write(value)


def _lay_out(file: h5py.File, machine: Machine) -> None:
    program, diagram = machine.program, machine.program.diagram
    file.attrs.update(samples=0, steps=0, reason="")
    write_warnings(file, map(str, machine.warnings))
    file.attrs.update(title=diagram.title, label=diagram.label, step=diagram.step)
    provenance = file.create_group("provenance")
    Origin.of(diagram).write(provenance)
    write_plugins(provenance, diagram)
    provenance.attrs.update(seed=diagram.seed, run=machine.run)
    signals, metrics, met = (
        file.create_group(name, track_order=True) for name in ("signals", "metrics", "requirements")
    )
    expected = machine.steps // diagram.log_every + 1
    sure = diagram.stop_when is None and not machine.hosts
    add_column(file, "time", (), "s", expected, sure)
    for name, span in program.log.items():
        add_column(signals, name, span.dimensions, span.unit or "", expected, sure)
    for name, unit in program.metric_units.items():
        metrics.create_dataset(name, data=math.nan).attrs["unit"] = unit or ""
    for name in program.requirements:
        met.create_dataset(name, data=np.int8(0))
    for path, queue in machine.queues.items():
        group = file.create_group(path)
        group.attrs["period"] = queue.period
        expected = _rows_of(queue, machine)
        for name, span in queue.columns.items():
            add_column(group, name, span.dimensions, span.unit or "", expected, sure)


def _rows_of(queue: SampleQueue, machine: Machine) -> int:
    return machine.steps // round(queue.period / machine.program.diagram.step) + 1


def _expected_bytes(machine: Machine) -> int:
    program = machine.program
    rows = machine.steps // program.diagram.log_every + 1
    queued = sum(queue.width * _rows_of(queue, machine) for queue in machine.queues.values())
    return 8 * (rows * program.row_size + queued)


def _stored(path: Path, names: list[str], samples: int, recorded: dict[str, int]) -> dict[str, Any]:
    places = {
        "signals": {name: (f"signals/{name}", samples) for name in names},
        "recorded": {name: (name, rows) for name, rows in recorded.items()},
        "_clock": {"time": ("time", samples)},
    }
    return {"path": path} | {key: StoredItems(path, at, _first_rows) for key, at in places.items()}


def _first_rows(file: h5py.File, place: tuple[str, int]) -> Array:
    dataset, rows = place
    return file[dataset][:rows]


def ticks_run(file: h5py.File) -> int:
    """The number of ticks that are safely in a log."""
    return int(file.attrs["steps"]) + 1 if int(file.attrs["samples"]) else 0


def _queue_groups(file: h5py.File) -> dict[str, h5py.Group]:
    names = [*(f"hosts/{path}" for path in file.get("hosts", ())), "timing"]
    return {name: file[name] for name in names if name in file}


def _require_rows(file: h5py.File, rows: Mapping[str, int]) -> None:
    """Each dataset must hold the rows that the file counts. A small file can claim any."""
    most = _MOST_PACKING * file.id.get_filesize()
    for name, count in rows.items():
        data = file[name]
        if not isinstance(data, h5py.Dataset) or data.dtype.kind != "f" or not data.shape:
            raise ValueError(f"`{name}` is not a column of numbers")
        if 0 in data.shape[1:] or (data.ndim > 1 and name.startswith(("time", "timing/"))):
            raise ValueError(f"`{name}` has the shape {data.shape}")
        if not 0 <= count <= len(data) or 8 * (count or 1) * math.prod(data.shape[1:]) > most:
            raise ValueError(f"`{name}` does not hold the {count:,} rows that it should")


def read_run(path: FileName) -> RunResult:
    """A log of a killed run has the status `running`, and the samples that were safely written."""
    note_input(path)
    with open_file(path, "run") as file, reading(path):
        attrs, metrics, groups = file.attrs, file["metrics"], _queue_groups(file)
        if str(status := attrs["status"]) not in get_args(Status):
            raise ValueError(f"`{status}` is no status")
        samples, names = int(attrs["samples"]), list(file["signals"])
        _require_rows(file, dict.fromkeys(["time", *(f"signals/{n}" for n in names)], samples))
        ticks, step = ticks_run(file), float(attrs["step"])
        recorded = {
            f"{name}/{column}": min(-(-ticks // round(group.attrs["period"] / step)), len(data))
            for name, group in groups.items()
            for column, data in group.items()
        }
        _require_rows(file, recorded)
        reported = timing_and_hosts({name: group.attrs for name, group in groups.items()})
        for key in (*_TIMES, "period", "overruns"):
            if reported["timing"] and not isinstance(reported["timing"].get(key), int | float):
                raise ValueError(f"`{key}` of its timing is not a number")
        return RunResult(
            label=str(attrs["label"]),
            title=str(attrs["title"]),
            status=status,
            reason=str(attrs["reason"]),
            metrics={name: float(value[()]) for name, value in metrics.items()},
            requirements={name: bool(met[()]) for name, met in file["requirements"].items()},
            warnings=read_warnings(file),
            steps=int(attrs["steps"]),
            units={name: str(data.attrs["unit"]) for name, data in file["signals"].items()},
            metric_units={name: str(value.attrs["unit"]) for name, value in metrics.items()},
            _origin=Origin.read(file["provenance"]),
            **vars(read_judgement(file)),
            **reported,
            **_stored(Path(path), names, samples, recorded),
        )
