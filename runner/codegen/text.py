"""Users' text and numbers as C and XML can hold them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from hybridsim.blocks.text import printable

LONGEST_TEXT = 600  # even fully escaped, within the 4095 characters that C99 allows a string


def identifier(name: str) -> str:
    """ASCII letters, digits and underscores. `ω_a` becomes `omega_a`."""
    return re.sub(r"_{2,}", "_", "".join(map(_spelt, unicodedata.normalize("NFKD", name))))


def _spelt(character: str) -> str:
    if character.isascii():
        return character if character.isalnum() else "_"
    if unicodedata.combining(character):
        return ""
    if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(character, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
    return f"u{ord(character):04x}" if character.isalnum() else "_"


def one_line(text: str) -> str:
    """Without the control characters that XML forbids, and of a bounded length."""
    return " ".join(printable(text).split())[:LONGEST_TEXT]


def comment(text: str) -> str:
    """ASCII that cannot end a comment, open one, or form a trigraph."""
    plain = "".join(c if c.isascii() else _spelt(c) for c in one_line(text))
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", plain.replace("\\", "|"))


def string(text: str) -> str:
    """A C string literal of the text's UTF-8."""
    characters = (
        chr(byte) if byte < 127 and byte not in b'"\\?' else f"\\{byte:03o}"
        for byte in one_line(text).encode()
    )
    return f'"{"".join(characters)}"'


def number(value: float) -> str:
    """A C expression with exactly this value."""
    if math.isnan(value):
        return "NAN"
    written = repr(float(value)).replace("inf", "HUGE_VAL")
    return f"({written})" if written.startswith("-") else written


def initialiser(items: Iterable[str], width: int = 96) -> str:
    """The braces of an array, in lines. C has no empty array, so there is at least a zero."""
    lines = [""]
    for item in items:
        if lines[-1] and len(lines[-1]) + len(item) > width:
            lines.append("")
        lines[-1] += f"{item}, "
    if len(lines) == 1:
        return "{" + (lines[0].removesuffix(", ") or "0") + "}"
    return "{\n" + "".join(f"    {line.rstrip()}\n" for line in lines) + "}"


def unit(label: str) -> str:
    """As FMI tools write it: `kg·m²` becomes `kg.m2`."""
    return one_line(unicodedata.normalize("NFKC", label).replace("·", ".").replace("^", ""))
