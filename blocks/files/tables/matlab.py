"""The arrays of a MATLAB file of any version, as the columns of a table."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...fields import File
from ._arrays import GroupedArrays
from ._mat_files import OBJECT, variables_of
from .columns import Column

_VALUE_FIELDS = ("values", "data", "value")
_NAME_FIELDS = ("label", "name")
_UNIT_FIELDS = ("unit", "units")
_SAVE_ARRAYS = (
    "MATLAB's objects, such as a timeseries or a table, cannot be read. Save their arrays: "
    "s.time = ts.Time; s.force = ts.Data; save('test.mat', '-struct', 's')"
)


class MatlabTable(GroupedArrays):
    """Reads each array of real numbers as a column, and each struct as a group.

    A struct with `values` or `Data` is one signal, with its `label` or `Name` and its `unit`. That
    is how Simulink and measuring programs save them.
    """

    kind = "MATLAB file"

    def __init__(self, file: File) -> None:
        super().__init__(file)
        self._objects: list[str] = []
        with self.reading():
            found = list(self._arrays_in(variables_of(file.data), ()))
        if not found:
            hint = _SAVE_ARRAYS if self._objects else None
            raise self.error("it holds no array of numbers", hint=hint)
        self._arrays = [values for _, _, values in found]
        self.set_columns([(path, unit) for path, unit, _ in found])

    def array(self, index: int) -> np.ndarray:
        return self._arrays[index]

    def find(self, name: str) -> Column:
        if name in self._objects:
            raise self.error(f"`{name}` is an object", hint=_SAVE_ARRAYS)
        return super().find(name)

    def _arrays_in(
        self, value: Any, path: tuple[str, ...]
    ) -> Iterator[tuple[tuple[str, ...], str, np.ndarray]]:
        if value is OBJECT:
            self._objects.append("/".join(path))
        elif _is_series(value):
            yield path, "", value.squeeze()
        elif isinstance(value, list):
            for number, item in enumerate(value, 1):
                yield from self._arrays_in(item, (*path[:-1], f"{path[-1]}{number}"))
        elif isinstance(value, dict):
            own = next((k for k in value if k.lower() in _VALUE_FIELDS), None) if path else None
            if own is not None and _is_series(value[own]):
                name = _text(value, _NAME_FIELDS) or path[-1]
                alone = sum(map(_is_series, value.values())) == 1
                place = (*path[:-1], name) if alone else (*path, name)
                yield place, _text(value, _UNIT_FIELDS), value[own].squeeze()
                value = {} if alone else {k: item for k, item in value.items() if k != own}
            for name, item in value.items():
                yield from self._arrays_in(item, (*path, name))


def _is_series(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.size > 1


def _text(struct: dict[str, Any], fields: tuple[str, ...]) -> str:
    texts = (value for name, value in struct.items() if name.lower() in fields)
    return next((text.strip() for text in texts if isinstance(text, str)), "")
