"""What a batch gives. Its arrays stay in the file until they are asked for."""

import copy
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ...diagram.slots import Array
from ...log.display import Displayed
from ...log.files import FileName, StoredItems, open_file, open_unchecked, reading
from ...log.provenance import Origin
from ...log.stored_warnings import read_warnings
from ..design import limits
from .outcomes import INVALID
from .runs import BatchRuns, DiagramResults, Envelope

BLOCK = 1 << 14  # rows that are read at once


class BatchResult(BatchRuns, Displayed):
    """A batch as read from its file. `result["label"]` is one diagram's runs."""

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return copy.deepcopy(self._summary)

    @cached_property
    def _summary(self) -> dict[str, Any]:
        """Reads every column once, for both the report and the JSON."""
        from .summary import summarise  # it loads scipy

        return summarise(self)


def finished_runs(file: h5py.File) -> int:
    """How many runs have finished. They are written in order, so none after a pending one."""
    done = int(file.attrs["runs"])
    if done > limits.RUNS or not len(file["results"]):
        raise ValueError("its number of runs or of diagrams is impossible")
    for group in file["results"].values():
        status = group["status"][:done]
        if len(status) < done or status.min(initial=0) < 0 or status.max(initial=0) > INVALID:
            raise ValueError("its statuses are impossible")
        done = done if status.all() else int(status.argmin())
    return done


def stored_reasons(table: h5py.Dataset, count: int, fields: Any = ("run", "cause")) -> NDArray[Any]:
    """The first rows of a table of reasons. There are none if a kill tore the table as it grew."""
    try:
        return table.fields(fields)[:count]
    except (OSError, RuntimeError, ValueError):
        return np.empty(0)


def read_batch_file(path: FileName) -> BatchResult:
    """Open a batch. A killed one has the status `running`, and the runs that were written."""
    with open_file(path, "batch") as file, reading(path):
        attrs, reader = file.attrs, _BatchReader(Path(path), finished_runs(file))
        return BatchResult(
            path=Path(path),
            title=str(attrs["title"]),
            status=_status(file),
            runs=int(attrs["runs"]),
            done=reader.done,
            sampling=str(attrs["sampling"]),
            seed=int(attrs["seed"]),
            confidence=float(attrs["confidence"]),
            warnings=read_warnings(file),
            parameters=reader.items(file["parameters"], reader.column),
            parameter_units=_units(file["parameters"]),
            results={label: reader.diagram(file, label) for label in file["results"]},
            requirement_diagrams={
                name: [str(label) for label in json.loads(met.attrs["diagrams"])]
                for name, met in file["requirements"].items()
            },
            **reader.scores(file),
        )


@dataclass(frozen=True)
class _BatchReader:
    path: Path
    done: int

    def items(self, group: h5py.Group, read: Callable[[Any], Any], key: type = str) -> StoredItems:
        places = {key(name): f"{group.name}/{name}" for name in group}
        return StoredItems(self.path, places, lambda file, at: read(file[at]), open_unchecked)

    def column(self, dataset: h5py.Dataset) -> NDArray[Any]:
        if dataset.ndim == 0 or len(dataset) < self.done or dataset.size > 1e4 * len(dataset):
            raise ValueError(f"`{dataset.name}` has an impossible size")
        rows = dataset[: self.done]
        return np.char.decode(rows, errors="replace") if rows.dtype.kind == "S" else rows

    def scores(self, group: h5py.Group) -> dict[str, Any]:
        return {
            "metrics": self.items(group["metrics"], self.column),
            "metric_units": _units(group["metrics"]),
            "requirements": self.items(group["requirements"], lambda d: self.column(d) != 0),
            "margins": self.items(group["margins"], self.column),
        }

    def diagram(self, file: h5py.File, label: str) -> DiagramResults:
        group, path = file["results"][label], self.path.absolute()
        place, provenance = group["reasons"].name, file["provenance/diagrams"][label]

        def reasons(count: int) -> dict[int, str]:
            with reading(path), open_unchecked(path) as again:
                rows = stored_reasons(again[place], count)
            return {int(run): cause.decode(errors="replace") for run, cause in rows}

        # A release that did not judge its runs wrote no such column.
        doubtful = self.column(group["doubtful"]) if "doubtful" in group else np.zeros(self.done)
        return DiagramResults(
            title=str(group.attrs["title"]),
            status=self.column(group["status"]),
            doubtful=doubtful != 0,
            envelopes=self.items(group["envelopes"], _envelope),
            logs=self.items(group["logs"], _log, int),
            _origin=Origin.read(provenance),
            _varied=[str(name) for name in json.loads(provenance.attrs["varied"])],
            _reasons=reasons,
            **self.scores(group),
        )


def _status(file: h5py.File) -> str:
    try:
        return str(file.attrs["status"])
    except OSError:
        return "running"  # it was killed between the two writes that change this text


def _units(group: h5py.Group) -> dict[str, str]:
    return {name: str(dataset.attrs["unit"]) for name, dataset in group.items()}


def _envelope(group: h5py.Group) -> Envelope:
    time, lower, upper = (group[name][()] for name in ("time", "lower", "upper"))
    return Envelope(time, lower, upper, str(group["lower"].attrs["unit"]))


def _log(group: h5py.Group) -> dict[str, Array]:
    return {name: data[()] for name, data in group["signals"].items()} | {"time": group["time"][()]}
