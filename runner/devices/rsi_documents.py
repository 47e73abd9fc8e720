"""The XML documents of RSI, in both directions."""

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element
from xml.sax.saxutils import quoteattr

from hybridsim.blocks.files.rsi_config import RsiField
from hybridsim.blocks.hosts.packets import PacketError

from .device_xml import numbers, only, parse

LARGEST_DOCUMENT = 16384  # bytes; a cell has 64 channels each way at most
IPOC_MODULUS = 2**32

_LARGEST_VALUE = 1e6  # mm or degrees


class DocumentWriter:
    """Writes the documents of one side. The `varying` tags are given each time, in that order."""

    def __init__(
        self,
        root: str,
        type_name: str,
        fields: Sequence[RsiField],
        varying: Sequence[str],
        decimals: int,
        constants: Mapping[str, float] | None = None,
    ) -> None:
        elements: dict[str, dict[str, str]] = {}
        for field in fields:
            is_real = field.type == "DOUBLE" and field.element != "Delay"
            form = f".{decimals if is_real else 0}f"
            if field.tag in varying:
                value = f"{{{varying.index(field.tag) + 1}:z{form}}}"
            elif field.tag in (constants := constants or {}) or field.type != "STRING":
                value = format(constants.get(field.tag, 0), form)
            else:
                value = ""
            elements.setdefault(field.element, {})[field.attribute] = value
        quoted = quoteattr(type_name).replace("{", "{{").replace("}", "}}")
        body = "".join(_element(name, parts) for name, parts in elements.items())
        self._template = f"<{root} Type={quoted}>{body}<IPOC>{{0}}</IPOC></{root}>"

    def write(self, ipoc: int, values: Sequence[float]) -> bytes:
        return self._template.format(ipoc, *values).encode()


def _element(name: str, parts: Mapping[str, str]) -> str:
    attributes = "".join(f' {key}="{value}"' for key, value in parts.items() if key)
    return f"<{name}{attributes}>{parts['']}</{name}>" if "" in parts else f"<{name}{attributes}/>"


def read_document(data: bytes, root_name: str) -> tuple[Element, int]:
    """The root of a document, and its IPOC."""
    root = parse(data, LARGEST_DOCUMENT)
    if root.tag != root_name:
        raise PacketError("malformed", f"its root was not <{root_name}>")
    digits = (only(root.findall("IPOC"), "IPOC").text or "").strip()
    if not (digits.isascii() and digits.isdigit() and len(digits) <= 20):
        raise PacketError("malformed", "its <IPOC> was no whole number")
    return root, int(digits)


def read_values(
    root: Element, name: str, attributes: Sequence[str], largest: float = _LARGEST_VALUE
) -> list[float]:
    """The numbers in one element. An empty attribute stands for its text."""
    element = only(root.findall(name), name)
    texts = [element.get(key, "") if key else element.text or "" for key in attributes]
    return numbers(texts, name, largest)
