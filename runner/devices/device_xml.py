"""Reads the XML that devices send. It may be broken, and must be read in microseconds."""

import math
from xml.etree.ElementTree import Element, ParseError, fromstring

from hybridsim.blocks.hosts.packets import PacketError


def parse(data: bytes, largest: int) -> Element:
    if len(data) > largest:
        raise PacketError("wrong_size", f"it had over {largest} bytes")
    # As text its encoding is fixed, so that no declaration of entities can hide from the search.
    text = data.rstrip(b"\0").removeprefix(b"\xef\xbb\xbf").decode("latin-1").lstrip()
    if "<!DOCTYPE" in text or "\0" in text:
        raise PacketError("malformed", "it had a DOCTYPE or a zero byte")
    try:
        return fromstring(text)
    except (ParseError, ValueError, LookupError) as error:
        raise PacketError("malformed", f"it was not XML: {error}") from None


def only(elements: list[Element], name: str) -> Element:
    if len(elements) != 1:
        raise PacketError("malformed", f"it had {len(elements)} of <{name}>, not 1")
    return elements[0]


def numbers(texts: list[str], name: str, largest: float) -> list[float]:
    """Those in the element `name`. Their length as a vector may be `largest` at most."""
    try:
        if "_" in "".join(texts):  # Python alone reads that as a separator
            raise ValueError
        values = list(map(float, texts))
    except ValueError:
        raise PacketError("malformed", f"<{name}> lacked a number") from None
    if not (size := math.hypot(*values)) <= largest:
        kind = "out_of_range" if math.isfinite(size) else "not_finite"
        raise PacketError(kind, f"<{name}> had {size:g}")
    return values
