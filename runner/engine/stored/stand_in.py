"""An object of which only some attributes are at hand."""

from collections.abc import Callable, Mapping
from types import FunctionType
from typing import Any


class StandIn:
    """Acts as an object of the class `kind`, which is costly to get.

    `known` gives some of its attributes. Its methods run on the stand-in, and any other attribute
    is that of `original()`. So nothing that a class gains later can go missing here.
    """

    def __init__(
        self, kind: type, known: Mapping[str, Callable[[], Any]], original: Callable[[], Any]
    ) -> None:
        self._kind, self._known, self._original = kind, known, original

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return self._kind  # for `isinstance`

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        if isinstance(member := getattr(self._kind, name, None), FunctionType | property):
            return member.__get__(self)
        value = self._known[name]() if name in self._known else self._unknown(name)
        setattr(self, name, value)
        return value

    def _unknown(self, name: str) -> Any:
        return getattr(self._original(), name)
