"""Splits an expression into tokens. A number takes the unit that follows it."""

import re
from dataclasses import dataclass
from typing import Literal

from hybridsim.blocks.units import TABLE, Unit, parse_unit

from . import limits
from .errors import InputError, Place, nearest

KEYWORDS = ("if", "else", "and", "or", "not")
NAME = re.compile(r"[^\W\d]\w*")

_PASTED = str.maketrans({"−": "-", "–": "-", "×": "*", "“": '"', "”": '"', "\n": " ", "\t": " "})
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|\.(?:inf|Inf|INF)\b"
_QUANTITY = re.compile(rf" *([-+]?)({_NUMBER})(.*)")
_TOKEN = re.compile(
    rf"(?P<number>{_NUMBER})|(?P<name>{NAME.pattern}(?:\.{NAME.pattern})*)"
    r"""|(?P<text>"[^"]*"|'[^']*')|(?P<symbol>\*\*|[<>=!]=|[-+*/^@<>()\[\],:=])| +"""
)
_UNIT_WORD = re.compile(r" *((?:[^\W\d]|[°%])(?:[^\s,\]+<>=!:@-]|(?<=\^)-){0,40})")
_OTHER_LANGUAGES = {
    "&": "write `and`",
    "|": "write `or`",
    "!": "write `not`",
    "?": "write `a if condition else b`",
    "%": "write `mod(a, b)`",
}


@dataclass(frozen=True, slots=True)
class Token:
    kind: Literal["number", "name", "text", "symbol", "end"]
    text: str
    place: Place
    unit: Unit | None = None


def tokenise(written: str, place: Place) -> list[Token]:
    if len(written) > limits.EXPRESSION_CHARACTERS:
        cause = f"the expression is over the limit of {limits.EXPRESSION_CHARACTERS} characters"
        raise InputError(cause, place)
    text = written.translate(_PASTED)
    end = Token("end", "", place.shifted(len(text)))
    # A whole value may have spaces in its unit, as in `0.05 kg m^2`.
    whole = _QUANTITY.fullmatch(text)
    rest = whole[3].strip() if whole else ""
    if whole and rest[:1] != "*" and rest.strip(" /") != "1" and (unit := parse_unit(rest)):
        sign = [Token("symbol", whole[1], place)] if whole[1] else []
        return [*sign, Token("number", whole[2], place, unit), end]

    tokens, at = [], 0
    while at < len(text):
        match, here = _TOKEN.match(text, at), place.shifted(at)
        if match is None:
            cause = f"`{text[at]}` has no meaning in an expression"
            raise InputError(cause, here, _OTHER_LANGUAGES.get(text[at]))
        at = match.end()
        if match["number"]:
            unit, at = _unit_after(text, at, place)
            tokens.append(Token("number", match[0], here, unit))
        elif match["name"] and match[0] not in KEYWORDS:
            tokens.append(Token("name", match[0], here))
        elif match["text"]:
            tokens.append(Token("text", match[0][1:-1], here))
        elif match.lastgroup:
            tokens.append(Token("symbol", match[0], here))
    return [*tokens, end]


def _unit_after(text: str, at: int, place: Place) -> tuple[Unit | None, int]:
    """The longest unit at the start of the next word, and where it ends."""
    word = _UNIT_WORD.match(text, at)
    first = NAME.match(word[1]) if word else None
    if word is None or (first and first[0] in KEYWORDS):
        return None, at
    ends = [i for i, c in enumerate(word[1] + "/") if c in "*/)" and word[1][i - 1] != "*"]
    for end in reversed(ends):
        if unit := parse_unit(word[1][:end]):
            return unit, word.start(1) + end
    name = first[0] if first else word[1]
    hint = "write `tonne`" if name == "t" else nearest(name, TABLE)
    cause = f"`{word[1]}` after a number must be a unit, and is none"
    hint = f"for a product, write `*` between them. For a unit, {hint}"
    raise InputError(cause, place.shifted(word.start(1)), hint)
