"""XML elements that know their line. No entity is expanded, and nothing else is opened."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from ..fields import BlockError, File
from ..text import decode

LARGEST_NUMBER = 1e30  # no quantity of a robot comes near it, and its products stay finite

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[-+]?inf(inity)?", re.I | re.ASCII)
_TOLERATED = re.compile(
    r"(?P<kept><!\[CDATA\[.*?(?:\]\]>|\Z))"
    r"|(?P<blanked><!--.*?(?:-->|\Z)|<\?xml\s[^<>]*\?>)"
    r"|&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)",
    re.DOTALL,
)


@dataclass
class XmlElement:
    """One element of a file. `owner` is how messages name the link or joint that it lies in.

    `body` is the text between its tags.
    """

    tag: str
    attributes: dict[str, str]
    at: tuple[File, int, int]
    owner: str = ""
    children: list[XmlElement] = field(default_factory=list)
    body: str = ""

    def error(self, cause: str, hint: str | None = None) -> BlockError:
        return BlockError(f"{self.owner}: {cause}" if self.owner else cause, hint=hint, at=self.at)

    def all(self, tag: str) -> list[XmlElement]:
        return [child for child in self.children if child.tag == tag]

    def optional(self, tag: str) -> XmlElement | None:
        """The first child with this tag. ROS takes the first too."""
        return next(iter(self.all(tag)), None)

    def content(self) -> tuple[Any, ...]:
        """What it and its children say, wherever they stand."""
        return self.tag, self.attributes, [(c.tag, c.attributes) for c in self.children]

    def required(self, tag: str) -> XmlElement:
        if (child := self.optional(tag)) is None:
            raise self.error(f"<{self.tag}> has no <{tag}>")
        return child

    def text(self, attribute: str) -> str:
        if not (value := self.attributes.get(attribute, "").strip()):
            raise self.error(f"<{self.tag}> has no `{attribute}`")
        return value

    def number(self, attribute: str, default: float | None = None, finite: bool = True) -> float:
        if attribute not in self.attributes and default is not None:
            return default
        return self._numbers(attribute, 1, finite)[0]

    def vector(self, attribute: str, default: tuple[float, ...] = (0, 0, 0)) -> list[float]:
        if attribute not in self.attributes:
            return list(default)
        return self._numbers(attribute, len(default))

    def _numbers(self, attribute: str, count: int, finite: bool = True) -> list[float]:
        text = self.text(attribute)
        words = text.split()
        if len(words) == count and all(map(_NUMBER.fullmatch, words)):
            values = [float(word) for word in words]
            if not finite or all(abs(value) <= LARGEST_NUMBER for value in values):
                return values
            if all(map(math.isfinite, values)):
                cause = f"`{attribute}` of <{self.tag}> is over the limit of {LARGEST_NUMBER:g}"
                raise self.error(cause, "a URDF is in m, kg and rad")
        wanted = "a finite number" if count == 1 else f"{count} finite numbers"
        hint = "write a decimal point, and spaces between numbers" if "," in text else None
        raise self.error(f"`{attribute}` of <{self.tag}> must be {wanted}, not `{text}`", hint)


def read_xml(file: File) -> list[XmlElement]:
    """Every element in the order of the file, so the root comes first."""
    parser = expat.ParserCreate()
    elements: list[XmlElement] = []
    open_elements: list[XmlElement] = []

    def here() -> tuple[File, int, int]:
        return file, parser.CurrentLineNumber, parser.CurrentColumnNumber + 1

    def begin(tag: str, attributes: dict[str, str]) -> None:
        element = XmlElement(tag, attributes, here())
        if open_elements:
            named = len(open_elements) == 1 and attributes.get("name")
            element.owner = f"{tag} `{named}`" if named else open_elements[-1].owner
            open_elements[-1].children.append(element)
        open_elements.append(element)
        elements.append(element)

    def add_text(text: str) -> None:
        open_elements[-1].body += text

    def refuse_entity(name: str, *_: Any) -> None:
        hint = "write its value where it is used"
        raise BlockError(f"the XML entity `{name}` is not expanded", hint=hint, at=here())

    parser.buffer_text = True
    parser.StartElementHandler, parser.CharacterDataHandler = begin, add_text
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(_TOLERATED.sub(_made_strict, decode(file.data)), True)
    except expat.ExpatError as error:
        last = open_elements[-1] if open_elements else None
        raise BlockError(
            f"this is not well-formed XML: {expat.ErrorString(error.code)}",
            hint=f"<{last.tag}> from line {last.at[1]} is still open here" if last else None,
            at=(file, error.lineno, error.offset + 1),
        ) from None
    return elements


def _made_strict(found: re.Match[str]) -> str:
    """Mend what ROS takes and XML forbids: `--` in a comment, a bare `&`, a late declaration.

    The declaration also goes because editors change the encoding without minding it.
    """
    if found["blanked"]:
        return re.sub(r".", " ", found[0])
    return found["kept"] or "&amp;"
