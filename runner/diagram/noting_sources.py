"""Tells whether the files from which something was made are still the same."""

from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

from .errors import InputError, Source
from .sources import Sources

Answer: TypeAlias = tuple[tuple[Any, ...], dict[str, Any], Source | None]
"""The arguments of one `open`, and what it gave, which is None if there was no such file."""


@dataclass
class NotingSources(Sources):
    """Notes each request for a file, and its answer."""

    answers: list[Answer] = field(default_factory=list)

    @classmethod
    def like(cls, stored: Sources | None) -> Self:
        return cls(**vars(stored.stored())) if stored else cls()

    def open(self, *arguments: Any, **options: Any) -> Source:
        found = None
        try:
            found = super().open(*arguments, **options)
            return found
        finally:
            self.answers.append((arguments, options, found))

    def give_the_same(self, answers: list[Answer]) -> bool:
        """Finds and reads each file again, so that neither its size nor its date is trusted."""
        return all(self._answer(arguments, options) == file for arguments, options, file in answers)

    def _answer(self, arguments: tuple[Any, ...], options: dict[str, Any]) -> Source | None:
        try:
            return self.open(*arguments, **options)
        except InputError:
            return None
