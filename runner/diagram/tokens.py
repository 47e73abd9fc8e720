"""Splits an expression into tokens. A number takes the unit that follows it."""

import re
from dataclasses import dataclass
from typing import Literal

from hybridsim.blocks.units import TABLE, Unit, parse_unit

from . import limits
from .errors import InputError, Place, nearest

KEYWORDS = ("if", "else", "and", "or", "not")
NAME = re.compile(r"[^\W\d]\w*")

_CONTEXT = 100  # characters on each side of a token, for a hint
_PASTED = str.maketrans({"−": "-", "–": "-", "×": "*", "“": '"', "”": '"', "\n": " ", "\t": " "})
_NUMBER = r"0[xX][0-9a-fA-F]{1,16}\b|0b[01]{1,64}\b|0o[0-7]{1,22}\b|"
_NUMBER += r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|\.(?:inf|Inf|INF)\b"
_QUANTITY = re.compile(rf" *([-+]?)({_NUMBER})(.*)")
_TOKEN = re.compile(
    rf"(?P<number>{_NUMBER})|(?P<name>{NAME.pattern}(?:\.{NAME.pattern})*)"
    r"""|(?P<text>"[^"]*"|'[^']*')|(?P<symbol>\*\*|[<>=!]=|[-+*/^@<>()\[\],:=])| +"""
)
_UNIT_WORD = re.compile(r" *((?:[^\W\d]|[°%])(?:[^\s,\]+<>=!:@-]|(?<=\^)-){0,40})")
_BETWEEN_ELEMENTS = re.compile(r"(?<=[\w.)\]%°]) +(?=[-+]?[\d.(\[]|[-+][^\W\d])")
_OTHER_LANGUAGES = {
    "&": "write `and`",
    "|": "write `or`",
    "!": "write `not`",
    "?": "write `a if condition else b`",
    "%": "write `mod(a, b)`",
    ";": "write a matrix as a list of rows, as in `[[1, 2], [3, 4]]`",
}


@dataclass(frozen=True, slots=True)
class Token:
    kind: Literal["number", "name", "text", "symbol", "end"]
    text: str
    place: Place
    unit: Unit | None = None
    unit_text: str = ""
    before: str = ""  # the expression up to it, and from it on
    after: str = ""

    @property
    def number(self) -> float:
        if self.text[:2].lower() in ("0x", "0b", "0o"):
            return float(int(self.text, 0))
        return float(self.text.lstrip(".") if self.text[-1] in "fF" else self.text)

    @property
    def like_a_sign(self) -> bool:
        """Whether it is a + or − with a space before it and none after."""
        return self.text in ("+", "-") and self.before[-1:] == " " and self.after[1:2] != " "

    @property
    def with_commas(self) -> str:
        """The text around it, with a comma wherever a space seems to part two elements."""
        inside = self.before.rpartition("[")[2] + self.after.partition("]")[0]
        return f"`[{_BETWEEN_ELEMENTS.sub(', ', inside.strip())}]`"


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
        return [*sign, Token("number", whole[2], place, unit, rest), end]

    tokens, at = [], 0
    while at < len(text):
        match, here = _TOKEN.match(text, at), place.shifted(at)
        if match is None:
            cause = f"`{text[at]}` has no meaning in an expression"
            raise InputError(cause, here, _OTHER_LANGUAGES.get(text[at]))
        around = {"before": text[max(at - _CONTEXT, 0) : at], "after": text[at : at + _CONTEXT]}
        at = match.end()
        if match["number"]:
            unit, at = _unit_after(text, at, place)
            unit_text = text[match.end() : at].strip()
            tokens.append(Token("number", match[0], here, unit, unit_text, **around))
        elif match["name"] and match[0] not in KEYWORDS:
            tokens.append(Token("name", match[0], here, None, "", **around))
        elif match["text"]:
            tokens.append(Token("text", match[0][1:-1], here))
        elif match.lastgroup:
            tokens.append(Token("symbol", match[0], here, None, "", **around))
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
    hint = f"for a product, write `*` between them, and in a list a comma. For a unit, {hint}"
    raise InputError(cause, place.shifted(word.start(1)), hint)
