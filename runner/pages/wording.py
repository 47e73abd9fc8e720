"""How reports write numbers, sentences and commands."""

import math
import re
import shlex
from typing import Any


def number(value: float, digits: int = 4) -> str:
    """Rounds to significant digits, and writes thousands and millions without an exponent."""
    if math.isnan(value):
        return "no value"
    rounded = f"{value + 0.0:.{digits}g}"
    return f"{float(rounded):.0f}" if 1 <= abs(value) < 1e7 and "e" in rounded else rounded


def margin_text(margin: float, unit: str) -> str:
    """A margin is infinite where a requirement gives no measure of it, or its run failed."""
    return f"{number(margin)} {unit}".strip() if math.isfinite(margin) else "none"


def value_text(value: Any) -> str:
    """A number, a text or a list of them."""
    if isinstance(value, list):
        return "[" + ", ".join(map(value_text, value)) + "]"
    return value if isinstance(value, str) else number(value)


def percent(share: float, runs: int) -> str:
    """Rounds down, so that 100% means all and a bound stays one. More runs get more digits."""
    digits = max(1, min(6, len(str(runs - 1)) - 2))
    return f"{math.floor(share * 10 ** (digits + 2) + 1e-9) / 10**digits:.{digits}f}%"


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:].rstrip('.')}." if text else ""


def set_option(name: str, value: str) -> str:
    return "--set " + quoted(f"{name}={value}")


def quoted(word: str) -> str:
    """Quotes a word for a shell. Double quotes, where they are safe, also work on Windows."""
    if re.fullmatch(r"[\w@%+=:,./-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'
