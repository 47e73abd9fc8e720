"""Turns a caller's arrays into the draws of a campaign."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..campaign.design.definition import Campaign, is_campaign
from ..diagram.errors import InputError
from ..diagram.load import Overrides, load
from ..diagram.mappings import FileOrMapping, name_of
from ..engine.build import Draws


def campaign_of(
    subject: FileOrMapping,
    over: Mapping[str, ArrayLike],
    changes: Overrides | None,
    runs: int | None,
    needs_runs: bool = True,
) -> Campaign:
    """A campaign that also varies the names in `over`. A diagram becomes one with its own seed."""
    given = {name: _rows(name, values) for name, values in over.items()}
    if not is_campaign(subject):
        diagram = load(subject, changes)
        named = subject if isinstance(subject, Mapping) else name_of(subject)
        subject = {"title": diagram.title, "diagram": named, "seed": diagram.seed, "runs": 1}
    return Campaign(subject, changes, runs, given, needs_runs)


def as_draws(values: Mapping[str, ArrayLike]) -> tuple[Draws, int]:
    """Arrays with a row for each run, and the number of runs. A single row holds for all."""
    if not hasattr(values, "items"):
        hint = 'write, for example, `{"mass": [1, 2, 3]}`'
        raise InputError("the values must be a mapping from names to arrays", None, hint)
    draws = {name: _rows(name, rows) for name, rows in values.items()}
    longest = max(draws, key=lambda name: len(draws[name]), default=None)
    count = 1 if longest is None else len(draws[longest])
    for name, rows in draws.items():
        if len(rows) == 1:
            draws[name] = np.repeat(rows, count, axis=0)
        elif len(rows) != count:
            cause = f"`{longest}` has {count:,} values, and `{name}` has {len(rows):,}"
            raise InputError(cause, None, "give each name one row for each run, or a single row")
    return draws, count


def _rows(name: str, values: ArrayLike) -> NDArray[Any]:
    if not isinstance(name, str):
        raise InputError(f"a name must be text, and {name!r} is not")
    try:
        rows = np.atleast_1d(values)
        if rows.dtype.kind == "O":
            rows = np.array(rows.tolist())  # as pandas holds texts
    except ValueError:
        raise InputError(f"the rows of `{name}` differ in size") from None
    if not rows.size:
        raise InputError(f"`{name}` has no values")
    if rows.dtype.kind in "fiu":
        return rows.astype(float)
    if rows.dtype.kind == "b" and rows.ndim == 1:
        return np.where(rows, "true", "false")
    if rows.dtype.kind == "U" and rows.ndim == 1:
        return rows
    raise InputError(f"the values of `{name}` must be real numbers in SI, or one text for each run")
