"""The values of the varied names."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from numpy.typing import NDArray

Draws: TypeAlias = Mapping[str, NDArray[Any]]
"""For each varied name, a row for each run."""


def one_draw(draws: Draws, row: int) -> dict[str, Any]:
    return {name: values[row] for name, values in draws.items()}


def some_draws(draws: Draws, rows: Any) -> Draws:
    return {name: values[rows] for name, values in draws.items()}
