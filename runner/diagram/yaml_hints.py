"""Explains YAML's syntax errors, above all an expression that needs quotes."""

import re

import yaml

from .errors import InputError, Place, Source

_KEY = re.compile(r"\w+: +|^ *- +")
_NO_SPACE = re.compile(r" *(?:- +)?([^\W\d]\w*):(?=[^\s\\/])")


def syntax_error(error: yaml.YAMLError, source: Source) -> InputError:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        offset = next((i for i, c in enumerate(source.text) if c < " " and c not in "\n\t"), 0)
        before = source.text[:offset].split("\n")
        place = Place(source, len(before), len(before[-1]) + 1)
        return InputError("this is not a text file, or it holds a control character", place)
    place = Place(source, mark.line + 1, mark.column + 1)
    if "\t" in place.text[: len(place.text) - len(place.text.lstrip())]:
        return InputError("YAML does not allow a tab in indentation", place, "indent with spaces")
    if missing := _missing_space(source, mark.line + 1):
        return missing
    hint = quoting_hint(place)
    opened = getattr(error, "context_mark", None)
    if hint is None and opened is not None and opened.line != mark.line:
        hint = f"check the indentation, brackets and quotes from line {opened.line + 1} on"
    return InputError(f"YAML cannot read this: {getattr(error, 'problem', error)}", place, hint)


def missing_space(place: Place) -> InputError | None:
    """The error for a line such as `mass:2 kg`, which YAML takes for plain text."""
    if (found := _NO_SPACE.match(place.text)) is None:
        return None
    hint = f"put a space after the colon: {found[1]}: {place.text[found.end() :].strip()}"
    at = Place(place.source, place.line, found.end())
    return InputError(f"`{found[1]}:` is not read as a key", at, hint)


def _missing_space(source: Source, line: int) -> InputError | None:
    """YAML notices the missing space only at the next key, past any comments and blank lines."""
    for number in range(line, 0, -1):
        place = Place(source, number)
        if found := missing_space(place):
            return found
        if number < line and place.text.strip()[:1] not in ("", "#"):
            break
    return None


def quoting_hint(place: Place) -> str | None:
    """The value around a place, in quotes, if it looks like an expression that YAML splits."""
    line = place.text.split(" #")[0][:1000]
    keys = [key for key in _KEY.finditer(line) if key.end() < place.column + 1]
    if not keys:
        return None
    key = keys[-1]
    depth, end = 0, key.end()
    for end, character in enumerate(line[key.end() :] + ",", key.end()):  # noqa: B007
        if character in "([{":
            depth += 1
        elif character in ")]}":
            depth -= 1
        if depth < 0 or (depth == 0 and character == ","):
            break
    value = line[key.end() : end].strip()
    if depth > 0 or not re.search(r"[\[(*@]", value) or value[0] in "\"'{":
        return None
    return f'put the expression in quotes: {key[0].lstrip()}"{value}"'
