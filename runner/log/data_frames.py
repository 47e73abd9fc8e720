"""Results as tables of pandas, which is imported only when one is asked for."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..diagram.extras import import_extra

if TYPE_CHECKING:
    from pandas import DataFrame

NamedColumn: TypeAlias = tuple[str, Any, str | None]
"""A name, values with a row for each row of the table, and their unit."""


def data_frame(index: NamedColumn, *columns: NamedColumn) -> "DataFrame":
    """Each element of a vector or a matrix gets a column of its own."""
    pandas = import_extra("pandas", "pandas")
    elements = [element for name, values, _ in columns for element in _elements(name, values)]
    rows = pandas.Index(index[1], name=index[0])
    frame = pandas.DataFrame({i: values for i, (_, values) in enumerate(elements)}, rows)
    frame.columns = [name for name, _ in elements]  # two may be alike, and neither is dropped
    frame.attrs["units"] = {name: unit for name, _, unit in (index, *columns) if unit}
    return frame


def _elements(name: str, values: Any) -> Iterable[tuple[str, Any]]:
    values = np.asarray(values)
    for index in np.ndindex(*values.shape[1:]):
        yield f"{name}{list(index)}" if index else name, values[:, *index]
