"""Places in users' files, and the error that points at one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

from hybridsim.blocks.text import decode, nearest, printable

LONGEST_SHOWN_LINE = 160


@dataclass(frozen=True)
class Source:
    name: str
    data: bytes

    @cached_property
    def text(self) -> str:
        return decode(self.data)

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")


@dataclass(frozen=True, slots=True)
class Place:
    """Where something is written in a file. Lines and columns count from 1."""

    source: Source
    line: int = 1
    column: int = 1

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"

    @property
    def text(self) -> str:
        lines = self.source.lines
        return lines[self.line - 1] if 0 < self.line <= len(lines) else ""

    def shifted(self, columns: int) -> Place:
        return Place(self.source, self.line, self.column + columns)

    def excerpt(self) -> str:
        """The line, with a caret under the column."""
        start = max(0, self.column - LONGEST_SHOWN_LINE // 2)
        shown = self.text[start : start + LONGEST_SHOWN_LINE]
        return f"    {printable(shown)}\n    {' ' * (self.column - 1 - start)}^"


class InputError(ValueError):
    """Bad input: its cause, its place if it has one, and the likely fix."""

    def __init__(self, cause: str, place: Place | None = None, hint: str | None = None) -> None:
        super().__init__(cause, place, hint)
        self.cause, self.place, self.hint = cause, place, hint

    def __str__(self) -> str:
        lines = [f"{self.place}: {self.cause}" if self.place else self.cause]
        if self.place and self.place.text.strip():
            lines.append(self.place.excerpt())
        if self.hint:
            lines.append(self.hint[0].upper() + self.hint[1:])
        return "\n".join(lines)


class InputWarnings:
    """Doubts about input that is used all the same. Each is kept once, in the order of finding."""

    def __init__(self, warnings: Iterable[InputError] = ()) -> None:
        self._found = {(str(each.place), each.cause): each for each in warnings}

    def __iter__(self) -> Iterator[InputError]:
        return iter(self._found.values())

    def add(self, cause: str, place: Place | None = None, hint: str | None = None) -> InputError:
        return self._found.setdefault((str(place), cause), InputError(cause, place, hint))

    def withdraw(self, warning: InputError) -> None:
        """Drop a warning, once the use of a value has shown what was meant."""
        self._found.pop((str(warning.place), warning.cause), None)

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """An error without a hint gets the doubt about its line, which is its likely cause."""
        try:
            yield
        except InputError as error:
            at = error.place
            for doubt in () if error.hint else self:
                if (
                    at
                    and doubt.place
                    and (doubt.place.source, doubt.place.line) == (at.source, at.line)
                ):
                    hint = "; ".join(filter(None, [doubt.cause, doubt.hint]))
                    raise InputError(error.cause, at, hint) from None
            raise


def unknown(what: str, name: str, choices: Iterable[str], place: Place | None) -> InputError:
    return InputError(f"unknown {what} `{name}`", place, nearest(name, choices))
