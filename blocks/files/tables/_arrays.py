"""What the readers of binary recordings share: arrays in groups, each group with its own time."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ...fields import BlockError, File
from .columns import Column, ColumnSource, matching, name_and_unit, spelling

MOST_VALUES = 100_000_000  # in one array; a small file can claim any size
_ELEMENT = re.compile(r"(.*\S)\[(\d+)\]")


class GroupedArrays(ColumnSource):
    """Columns whose headings are paths, such as `robot/actual/x`.

    A column's name is as much of the end of its path as tells it from the others.
    """

    kind: str  # of file, as in "this MATLAB file"

    def __init__(self, file: File) -> None:
        self.file, self.columns = file, []
        self._paths: list[Sequence[str]] = []
        self._elements: dict[str, int] = {}
        self._doubts: list[BlockError] = []

    def array(self, index: int) -> np.ndarray:
        raise NotImplementedError

    def keeps_time(self, column: Column) -> bool:
        """Whether the format keeps times with this column, so that it needs no column of them."""
        return False

    def stamps(self, column: Column) -> tuple[np.ndarray, list[BlockError]]:
        """Those times in seconds, and the doubts about them."""
        raise NotImplementedError

    def choose_time(self, name: str) -> bool:
        """Whether this names a time that the format keeps, which `stamps` then gives."""
        return False

    def group(self, column: Column) -> Sequence[str]:
        return self._paths[column.index][:-1]

    def numbers(self, column: Column) -> np.ndarray:
        with self.reading():
            values = np.asarray(self.array(column.index), float)
        if (element := self._elements.get(column.heading)) is None:
            return values
        rows = values.reshape(len(values), -1)
        rows = rows if len(rows) >= rows.shape[1] else rows.T
        if element >= rows.shape[1]:
            raise self.error(f"`{column.name}` has only {rows.shape[1]} elements")
        return rows[:, element]

    def warnings(self) -> list[BlockError]:
        return list(self._doubts)

    def find(self, name: str) -> Column:
        """Also takes any end of a path, and `data[0]` for a matrix that holds its own time."""
        found = matching(self.columns, name) or self.ending_in(name)
        if len(found) > 1:
            paths = " or ".join(f"`{column.heading}`" for column in found[:4])
            raise self.error(f"`{name}` could be {paths}", hint="give its whole path")
        if not found and (element := _ELEMENT.fullmatch(name)):
            self._elements[name] = int(element[2])
            return replace(self.find(element[1]), heading=name)
        return found[0] if found else super().find(name)

    def ending_in(self, name: str) -> list[Column]:
        wanted = spelling(name)
        return [c for c in self.columns if wanted in map(spelling, _ends(self._paths[c.index]))]

    def set_columns(self, arrays: Sequence[tuple[Sequence[str], str]]) -> None:
        """From the path and the unit of each array."""
        split = [name_and_unit(path[-1]) for path, _ in arrays]
        self._paths = [(*p[:-1], name) for (p, _), (name, _) in zip(arrays, split, strict=True)]
        uses = Counter(end for path in self._paths for end in _ends(path))
        for index, (path, unit) in enumerate(arrays):
            heading, ends = "/".join(path), _ends(self._paths[index])
            name = next((end for end in ends if uses[end] == 1), ends[-1])
            self.columns.append(Column(index, heading, name, unit or split[index][1]))

    @contextmanager
    def reading(self) -> Iterator[None]:
        """The libraries meet a damaged file with errors of every class."""
        try:
            with np.errstate(all="ignore"):
                yield
        except BlockError:
            raise
        except Exception:
            raise self.damaged() from None

    def damaged(self) -> BlockError:
        return self.error(f"this {self.kind} is damaged, or cut short")

    def missing_extra(self, module: str, extra: str) -> BlockError:
        hint = f'install it with: pip install "hybridsim[{extra}]"'
        return self.error(f"a {self.kind} needs {module}, from the extra {extra}", hint=hint)


def _ends(path: Sequence[str]) -> list[str]:
    return ["/".join(path[first:]) for first in reversed(range(len(path)))]
