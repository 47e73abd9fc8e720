"""Reads logged signals for plots and CSV: in slices, by element, and thinned to their extremes."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..diagram.errors import InputError
from ..diagram.slots import Array
from ..log.files import StoredItems, open_file
from ..log.result import RunResult
from .figures import drawable

CHUNK_VALUES = 1 << 20


@dataclass(frozen=True)
class Samples:
    """A run's log as arrays or HDF5 datasets, of which the first `count` rows are valid."""

    time: Any
    signals: Mapping[str, Any]
    count: int


@contextmanager
def samples_of(result: RunResult) -> Iterator[Samples]:
    if not isinstance(result.signals, StoredItems):
        yield Samples(result.time, result.signals, len(result.time))
        return
    with open_file(result.signals.path, "run") as file:
        try:
            time, signals = file["time"], {name: file["signals"][name] for name in result.signals}
            if time.ndim != 1 or any(d.dtype.kind != "f" for d in (time, *signals.values())):
                raise TypeError("its samples are not columns of numbers")
            lengths = [len(dataset) for dataset in (time, *signals.values())]
            yield Samples(time, signals, max(0, min(int(file.attrs["samples"]), *lengths)))
        except (KeyError, TypeError, AttributeError, OSError) as error:
            raise InputError(f"`{result.path}` is damaged: {error}") from None


@dataclass(frozen=True)
class ElementGroup:
    """Elements of a signal that share a unit, such as the moments of a six-axis force."""

    name: str
    unit: str
    elements: dict[int, str]  # labels, by position in a row
    is_half: bool = False  # the straight or the turning half of a signal in six axes


def groups_of(name: str, shape: tuple[int, ...], unit: str, most: int) -> list[ElementGroup]:
    indices = zip(range(most), np.ndindex(*shape), strict=False)
    labels = [(i, f"{name}{list(index)}" if index else name) for i, index in indices]
    units = unit.split(", ")
    if len(units) == 2 and shape in ((6,), (7,)):
        return [
            ElementGroup(f"{name}[0:3]", units[0], dict(labels[:3]), True),
            ElementGroup(f"{name}[3:{shape[0]}]", units[1], dict(labels[3:]), True),
        ]
    return [ElementGroup(name, unit, dict(labels))]


def thinned(time: Any, values: Any, count: int, points: int) -> list[tuple[Array, Array]]:
    """Times and values of each element, about `points` of them at most.

    Of each stretch the lowest and the highest sample stay, so a one-sample spike does too.
    """
    width = int(np.prod(values.shape[1:]))
    if count <= points:
        times, rows = time[:count], drawable(values[:count]).reshape(count, width)
        return [(times, column) for column in rows.T]
    stretch = -(-2 * count // points)
    chunk = stretch * max(1, CHUNK_VALUES // (width * stretch))
    kept_times, kept_values = [], []
    for start in range(0, count, chunk):
        part = slice(start, min(start + chunk, count))
        rows = drawable(values[part]).reshape(-1, width)
        chosen = _extremes(rows, stretch)
        if start == 0:
            chosen = np.vstack([np.full(width, 0), chosen])
        if part.stop == count:
            chosen = np.vstack([chosen, np.full(width, len(rows) - 1)])
        kept_times.append(time[part][chosen])
        kept_values.append(np.take_along_axis(rows, chosen, 0))
    return list(zip(np.concatenate(kept_times).T, np.concatenate(kept_values).T, strict=True))


def _extremes(rows: Array, stretch: int) -> np.ndarray:
    """Finds the rows of each stretch's lowest and highest value, in order of time, by element."""
    padded = np.pad(rows, ((0, -len(rows) % stretch), (0, 0)), constant_values=np.nan)
    stretches = padded.reshape(-1, stretch, rows.shape[1])
    missing = np.isnan(stretches)
    lowest = np.where(missing, np.inf, stretches).argmin(1)
    highest = np.where(missing, -np.inf, stretches).argmax(1)
    pairs = np.sort(np.stack([lowest, highest], 1), 1)
    return (pairs + stretch * np.arange(len(pairs))[:, None, None]).reshape(-1, rows.shape[1])
