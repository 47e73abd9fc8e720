"""Options that take a parameter and the two ends of its range, and may repeat."""

from collections.abc import Sequence
from itertools import takewhile
from typing import Annotated, Any, TypeAlias

from typer.core import TyperCommand

from .options import option

RANGE = "PARAMETER LOW HIGH"
_REPEATED = ("--map", "--over")

OverOption: TypeAlias = Annotated[
    list[str] | None, option("--over", "A value to find, and its range. It may repeat.", RANGE)
]


class RepeatedRanges(TyperCommand):
    """Lets a range repeat. Typer cannot do so with three words, so each becomes an option."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words, rest = [], list(args)
        while rest:
            if (word := rest.pop(0)) not in _REPEATED:
                words.append(word)
                continue
            given = list(takewhile(lambda text: not text.startswith("--"), rest))
            count = len(given) // 3 * 3 or len(given)
            # An empty word stands for a missing one, so that the next range starts in its place.
            padded = given[:count] + [""] * (-count % 3)
            words += [f"{word}={text}" for text in padded] or [word]
            del rest[:count]
        return super().parse_args(ctx, words)


def in_threes(words: Sequence[str] | None) -> list[tuple[str, ...]]:
    words = words or []
    return [tuple(filter(None, words[i : i + 3])) for i in range(0, len(words), 3)]
