"""The datasets of anyone's HDF5 file, as the columns of a table."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import h5py
import numpy as np

from ...fields import BlockError, File
from ._arrays import MOST_VALUES
from .columns import Column, ColumnSource, name_and_unit


def outside_data(file: h5py.File) -> str | None:
    """The name of an entry that points into another file. A stranger's must not be followed."""

    def leads_outside(name: str, link: Any) -> str | None:
        if not isinstance(link, h5py.HardLink):
            return name if isinstance(link, h5py.ExternalLink) else None
        item = file[name]
        outside = isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)
        return name if outside else None

    return file.visititems_links(leads_outside)


class Hdf5Table(ColumnSource):
    """Reads each dataset, or field of a record, as a column whose heading is its path."""

    def __init__(self, file: File) -> None:
        self.file, self.columns = file, []
        self._places: list[tuple[str, str | None]] = []
        with self._opened() as opened:
            if name := outside_data(opened):
                raise self.error(f"`{name}` points to another file, which is not followed")
            ours = "samples" in opened.attrs and opened.attrs.get("kind") == "run"
            if ours and str(version := opened.attrs.get("format", 1)) != "1":
                cause = f"it has format {version}, and this version reads format 1"
                raise self.error(cause, hint="upgrade hybridsim to read it")
            self._samples = int(opened.attrs["samples"]) if ours else None
            opened.visititems(self._add)
        if not self.columns:
            raise self.error("it holds no array of numbers")

    def numbers(self, column: Column) -> np.ndarray:
        path, field = self._places[column.index]
        with self._opened() as opened:
            dataset = opened[path]
            if dataset.size > MOST_VALUES:
                raise self.error(f"`{path}` is over the limit of {MOST_VALUES:,} values")
            values = np.asarray((dataset.fields(field) if field else dataset)[()], float)
        if self._samples is not None:
            return values[: self._samples]
        return values.ravel() if values.size == max(values.shape) else values

    @contextmanager
    def _opened(self) -> Iterator[h5py.File]:
        try:
            with h5py.File(io.BytesIO(self.file.data), "r") as opened:
                yield opened
        except BlockError:
            raise
        except (OSError, RuntimeError, SystemError, KeyError, ValueError, TypeError):
            raise self.error("this HDF5 file is damaged, or cut short") from None

    def _add(self, path: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or not item.shape or item.size < 2:
            return
        if self._samples is not None and not path.startswith(("time", "signals/")):
            return
        for field in item.dtype.names or [None]:
            if (item.dtype[field] if field else item.dtype).base.kind in "fiub":
                name, unit = name_and_unit(field or path.split("/")[-1])
                heading = f"{path}/{field}" if field else path
                self.columns.append(Column(len(self.columns), heading, name, unit_of(item) or unit))
                self._places.append((path, field))


def unit_of(dataset: h5py.Dataset) -> str:
    for key in dataset.attrs:
        if key.lower() in ("unit", "units") and np.size(dataset.attrs[key]) == 1:
            value = np.ravel(dataset.attrs[key])[0]
            return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return ""
