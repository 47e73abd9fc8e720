"""The HDF5 layout of one run. See docs/logs.md."""

import contextlib
import math
import shutil
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..diagram.errors import InputError
from ..engine.machine import Machine
from ..engine.memory import Rows
from .files import FileName, cannot_write, create, open_file
from .provenance import Origin
from .result import RunResult, StoredSamples

_CHUNK_BYTES = 1 << 20


class Column:
    """A dataset that grows by rows. h5py's own indexing would cost more than the simulation."""

    def __init__(self, group: h5py.Group, name: str, row: tuple[int, ...], expected: int) -> None:
        rows = max(1, min(expected, _CHUNK_BYTES // (8 * math.prod(row))))
        self.dataset = group.create_dataset(
            name, (0, *row), "f8", maxshape=(None, *row), chunks=(rows, *row), fill_time="never"
        )
        self._id, self._row, self.length = self.dataset.id, row, 0

    def append(self, values: np.ndarray) -> None:
        self._id.set_extent((self.length + len(values), *self._row))
        space = self._id.get_space()
        space.select_hyperslab((self.length, *[0] * len(self._row)), values.shape)
        self._id.write(h5py.h5s.create_simple(values.shape), space, values, h5py.h5t.NATIVE_DOUBLE)
        self.length += len(values)


class RunFile:
    """`samples` and `status` are written after the data that they vouch for."""

    def __init__(self, path: FileName, machine: Machine, force: bool) -> None:
        program, diagram = machine.program, machine.program.diagram
        self.path, self._machine = Path(path), machine
        expected = machine.steps // diagram.log_every + 1
        if diagram.stop_when is None:
            _require_room(self.path, 8 * expected * (1 + program.tick.numel_out("row")))
        self.file = file = create(path, "run", force)
        try:
            file.attrs.update(
                samples=0, title=diagram.title, label=diagram.label, step=diagram.step
            )
            provenance = file.create_group("provenance")
            Origin.of(diagram).write(provenance)
            provenance.attrs.update(seed=diagram.seed, run=machine.run)
            self._time = Column(file, "time", (), expected)
            self._time.dataset.attrs["unit"] = "s"
            signals, metrics, met = (
                file.create_group(name, track_order=True)
                for name in ("signals", "metrics", "requirements")
            )
            self._signals = {
                n: Column(signals, n, s.dimensions, expected) for n, s in program.log.items()
            }
            for name, column in self._signals.items():
                column.dataset.attrs["unit"] = program.log[name].unit or ""
            self._results = [metrics.create_dataset(n, data=math.nan) for n in program.metric_units]
            for dataset, unit in zip(self._results, program.metric_units.values(), strict=True):
                dataset.attrs["unit"] = unit or ""
            self._results += [met.create_dataset(n, data=np.int8(0)) for n in program.requirements]
            self._samples = h5py.h5a.open(file.id, b"samples")
            file.flush()
        except OSError as error:
            self.abandon()
            raise cannot_write(path, error) from None

    def append(self, rows: Rows) -> None:
        self._time.append(rows.time[: rows.count])
        for name, column in self._signals.items():
            column.append(rows.signals[name][: rows.count])
        self.file.flush()
        self._samples.write(np.array(self._time.length))
        self.file.flush()

    def finish(self, metrics: dict[str, float], requirements: dict[str, bool]) -> dict[str, Any]:
        """Close the file. Returns the fields of a result that come from it."""
        machine = self._machine
        for dataset, value in zip(
            self._results, [*metrics.values(), *requirements.values()], strict=True
        ):
            dataset.id.write(h5py.h5s.ALL, h5py.h5s.ALL, np.array(float(value)))
        self.file.attrs.update(steps=max(machine.memory.tick - 1, 0), reason=machine.reason)
        self.file.flush()
        self.file.attrs.modify("status", machine.status)
        self.file.close()
        return _stored(self.path, list(self._signals), self._time.length)

    def abandon(self) -> None:
        with contextlib.suppress(OSError, RuntimeError):
            self.file.close()


def _require_room(path: Path, size: int) -> None:
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if size > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"the log would take {size / 1e9:.3g} GB, and `{folder}` has {free / 1e9:.3g} GB free",
            None,
            "set a longer `log_period`, log fewer signals, or choose another place with `--out`",
        )


def _stored(path: Path, names: list[str], samples: int) -> dict[str, Any]:
    return {
        "path": path,
        "signals": StoredSamples(path, {name: f"signals/{name}" for name in names}, samples),
        "_clock": StoredSamples(path, {"time": "time"}, samples),
    }


def read_run(path: FileName) -> RunResult:
    """A log of a killed run has the status `running`, and the samples that were safely written."""
    with open_file(path, "run") as file:
        try:
            attrs, metrics = file.attrs, file["metrics"]
            return RunResult(
                label=str(attrs["label"]),
                title=str(attrs["title"]),
                status=attrs["status"],
                reason=str(attrs.get("reason", "")),
                metrics={name: float(value[()]) for name, value in metrics.items()},
                requirements={name: bool(met[()]) for name, met in file["requirements"].items()},
                steps=int(attrs.get("steps", 0)),
                units={name: str(data.attrs["unit"]) for name, data in file["signals"].items()},
                metric_units={name: str(value.attrs["unit"]) for name, value in metrics.items()},
                _origin=Origin.read(file["provenance"]),
                **_stored(Path(path), list(file["signals"]), int(attrs["samples"])),
            )
        except (KeyError, TypeError, OSError, AttributeError) as error:
            raise InputError(f"`{path}` is damaged: {error}") from None
