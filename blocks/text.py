"""Text from users: its encodings, its typing errors, and how to show it safely."""

import codecs
import difflib
from collections.abc import Iterable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> str:
    """Text with plain line ends, from UTF-8, UTF-16 or Windows-1252, with or without a BOM."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    head = data[:200]
    if encoding == "utf-8-sig" and head.count(0) * 4 > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def printable(text: str) -> str:
    """Blank the control characters that steer a terminal, and that XML forbids. Lines stay."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def nearest(name: str, choices: Iterable[str]) -> str | None:
    """A hint that names the closest valid choice, or lists the choices."""
    options = sorted(set(choices))
    by_lower = {option.lower(): option for option in options}
    typed = name.lower()[:100]
    if close := difflib.get_close_matches(typed, by_lower, n=3, cutoff=0.6):
        # Counting shared letters too favours a swap of two over another word.
        matchers = {word: difflib.SequenceMatcher(None, word, typed) for word in sorted(close)}
        scores = {word: match.ratio() + match.quick_ratio() for word, match in matchers.items()}
        best = [f"`{by_lower[word]}`" for word in scores if scores[word] == max(scores.values())]
        return f"did you mean {' or '.join(best)}?"
    if not options:
        return None
    more = ", ..." if len(options) > 20 else ""
    return "choose from: " + ", ".join(options[:20]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(name: str) -> str:
    """A user's name, as it goes into the message of a check that shows values."""
    return "`" + name.replace("{", "{{").replace("}", "}}") + "`"
