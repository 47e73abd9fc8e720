"""Writes a batch so that a kill or a full disk leaves a file that opens and resumes.

The whole layout is made in a draft, with all its room, and then takes the file's name. After that,
results overwrite numbers in place, and only the tables of reasons grow. Runs are written in order,
and their statuses last. More runs, or logs, go into a new draft that replaces the file.
"""

import contextlib
import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ...diagram.errors import InputError
from ...engine.build import Draws
from ...log.columns import DiskSpace
from ...log.files import create, open_to_write
from ...log.plugin_record import write_plugins
from ...log.result import RunResult
from ...log.stored_warnings import read_warnings, write_warnings
from ..results.outcomes import DIVERGED, Outcomes
from ..results.result import BLOCK
from . import layout, plugins
from .plan import Plan

_REASONS_PER_CHUNK = 64
_GROWTH_BYTES = 1 << 17  # beyond the data: a chunk of reasons, and HDF5's indices


class BatchFile:
    """A batch that is being written, as a draft until `publish`. Its lock keeps others out."""

    def __init__(self, path: Path, plan: Plan) -> None:
        self.path, self.plan, self.done = path, plan, 0
        self._draft: Path | None = path.with_name(f".{path.name}.part")
        try:
            self.file = create(self._draft, "batch", force=True)
        except InputError as error:
            cause = error.cause.replace(str(self._draft), str(path))
            raise InputError(cause, None, error.hint) from None
        self._extremes = {k: e for k, task in plan.tasks.items() if (e := task.extremes())}
        self._columns: list[h5py.Dataset] = []

    def lay_out(self) -> None:
        plan, campaign, file = self.plan, self.plan.campaign, self.file
        self._reserve(layout.empty_bytes(plan))
        file.attrs.update(title=campaign.title, runs=plan.design.runs, seed=campaign.seed)
        file.attrs.update(sampling=plan.design.sampling, confidence=campaign.confidence)
        write_warnings(file, plan.warnings)
        campaign.origin.write(file.create_group("provenance"))
        file["provenance"].attrs.update(seed=campaign.seed, plugins=json.dumps(plugins.digests()))
        for name in ("parameters", "results", *layout.SECTIONS):
            file.create_group(name, track_order=True)
        for label, task in plan.tasks.items():
            task.origin.write(provenance := file.create_group(f"provenance/diagrams/{label}"))
            write_plugins(provenance, plan.programs[label].diagram)
            provenance.attrs["varied"] = json.dumps({name: name for name in task.varied})
            group = file["results"].create_group(label)
            group.attrs["title"] = campaign.diagrams[label].title
            for name in (*layout.SECTIONS, "envelopes", "logs"):
                group.create_group(name, track_order=True)
            chunks = (_REASONS_PER_CHUNK,)
            group.create_dataset("reasons", (0,), layout.REASON, maxshape=(None,), chunks=chunks)
            for name, shape in task.watched.items():
                envelope = group["envelopes"].create_group(name)
                envelope["time"] = np.arange(task.grid.intervals) * task.grid.period
                envelope["time"].attrs["unit"] = "s"
                side = layout.StoredColumn(
                    np.dtype(float), shape, plan.programs[label].log[name].unit or ""
                )
                for key in ("lower", "upper"):
                    _allocated(envelope, key, side, task.grid.intervals)
        self._columns = [
            _allocated(file, path, column, plan.design.runs)
            for path, column in layout.columns(plan).items()
        ]
        for name, dataset in file["requirements"].items():
            dataset.attrs["diagrams"] = json.dumps(plan.own_metrics.diagrams_read_by(name))

    def carry_over(self, earlier: h5py.File, done: int) -> None:
        """Take in the first `done` runs of a file of the same campaign."""
        for dataset in self._columns:
            if dataset.name not in earlier:  # the runs of an older release were not judged
                continue
            source = earlier[dataset.name]
            for first in range(0, done, BLOCK):
                _write(dataset, first, source[first : min(first + BLOCK, done)])
        for label, task in self.plan.tasks.items():
            group = earlier["results"][label]
            count = np.count_nonzero(group["status"][:done] >= DIVERGED)
            for first in range(0, count, BLOCK):
                self._add_reasons(label, group["reasons"][first : min(first + BLOCK, count)])
            if task.watched:
                lower, upper = (
                    np.hstack([_flat(group["envelopes"][name][key][()]) for name in task.watched])
                    for key in ("lower", "upper")
                )
                self._widen(label, lower, upper)
        self.done = done

    def publish(self) -> None:
        assert self._draft is not None
        self.file.flush()
        try:
            os.replace(self._draft, self.path)
        except PermissionError:  # Windows renames no file that is open
            names = [dataset.name for dataset in self._columns]
            self.file.close()
            os.replace(self._draft, self.path)
            self.file = open_to_write(self.path)
            self._columns = [self.file[name] for name in names]
        self._draft = None

    def append(self, draws: Draws, outcomes: Mapping[str, Outcomes]) -> None:
        values = layout.rows(draws, outcomes, self.plan.own_metrics.scores(draws, outcomes))
        pairs = list(zip(self._columns, values, strict=True))
        for dataset, rows in pairs[: -len(outcomes)]:
            _write(dataset, self.done, rows)
        for label, out in outcomes.items():
            if out.reasons:
                self._add_reasons(label, layout.reasons(self.done, out.reasons))
            if out.extremes:
                self._widen(label, out.extremes.lower, out.extremes.upper)
        self.file.flush()
        for dataset, rows in pairs[-len(outcomes) :]:
            _write(dataset, self.done, rows)
        self.file.flush()
        self.done += len(values[-1])

    def add_log(self, label: str, run: int, log: RunResult) -> None:
        arrays = (log.time, *log.signals.values())
        self._reserve(sum(array.nbytes + layout.HEADER_BYTES for array in arrays))
        group = self.file["results"][label]["logs"].create_group(str(run))
        group.create_dataset("time", data=log.time).attrs["unit"] = "s"
        signals = group.create_group("signals", track_order=True)
        for name, samples in log.signals.items():
            signals.create_dataset(name, data=samples).attrs["unit"] = log.units[name]
        self.file.flush()

    def set_status(self, status: str) -> None:
        if self.plan.warnings != read_warnings(self.file):
            with contextlib.suppress(OSError):  # on a full disk, the status matters more
                self._reserve(sum(map(len, self.plan.warnings)))
                write_warnings(self.file, self.plan.warnings)
        self.file.attrs.modify("status", status)
        self.file.flush()

    def close(self) -> None:
        """Close it. A draft loses its name before its lock, as another writer may want both."""
        with contextlib.suppress(OSError):
            if self._draft:
                self._draft.unlink()
                self._draft = None
        with contextlib.suppress(OSError, RuntimeError):
            self.file.close()
        with contextlib.suppress(OSError):
            if self._draft:
                self._draft.unlink()

    def _reserve(self, size: int) -> None:
        """Take disk space before the file grows, since HDF5 cannot survive a failed write."""
        with contextlib.closing(DiskSpace(self.file, self._draft or self.path)) as space:
            space.reserve(size + _GROWTH_BYTES)

    def _add_reasons(self, label: str, rows: NDArray[Any]) -> None:
        table = self.file["results"][label]["reasons"]
        held = -len(table) % _REASONS_PER_CHUNK  # rows that the last chunk has room for
        if len(rows) > held:
            self._reserve(2 * rows.nbytes)
        table.resize((len(table) + len(rows),))
        _write(table, len(table) - len(rows), rows)
        self.file.flush()

    def _widen(self, label: str, lower: NDArray[Any], upper: NDArray[Any]) -> None:
        extremes, first = self._extremes[label], 0
        extremes.widen(lower, upper)
        for name, shape in self.plan.tasks[label].watched.items():
            group, size = self.file["results"][label]["envelopes"][name], math.prod(shape)
            for key, values in (("lower", extremes.lower), ("upper", extremes.upper)):
                _write(group[key], 0, values[:, first : first + size].reshape(-1, *shape))
            first += size


def _flat(values: NDArray[Any]) -> NDArray[Any]:
    return values.reshape(len(values), -1)


def _allocated(
    group: h5py.Group, name: str, column: layout.StoredColumn, rows: int
) -> h5py.Dataset:
    creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    creation.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    dataset = group.create_dataset(
        name,
        (rows, *column.shape),
        column.kind,
        dcpl=creation,
        fillvalue=np.nan if column.kind.kind == "f" else None,
        fill_time="alloc",
    )
    if column.unit is not None:
        dataset.attrs["unit"] = column.unit
    return dataset


def _write(dataset: h5py.Dataset, first: int, rows: NDArray[Any]) -> None:
    """Write rows from `first` on. h5py's own indexing would cost more than short runs do."""
    rows = np.ascontiguousarray(rows).astype(dataset.id.dtype, copy=False).view(dataset.id.dtype)
    space = dataset.id.get_space()
    space.select_hyperslab((first, *[0] * (rows.ndim - 1)), rows.shape)
    dataset.id.write(h5py.h5s.create_simple(rows.shape), space, rows)
