"""Lets a result show itself in a notebook."""

from collections.abc import Callable

cell_html: Callable[[object], str] = repr
"""Renders a result. Pages are a later stage, so the package's `__init__` supplies it."""


class Displayed:
    """A result that a notebook shows as its report."""

    def _repr_html_(self) -> str:
        return cell_html(self)
