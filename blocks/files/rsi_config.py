"""The XML file of a KUKA cell, which says what the documents of RSI hold."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..fields import BlockError, File
from .xml_elements import XmlElement, read_xml

FRAME_AXES = ("X", "Y", "Z", "A", "B", "C")
JOINT_AXES = ("A1", "A2", "A3", "A4", "A5", "A6")

_LARGEST_FILE = 1 << 20
_TAG = re.compile(r"([A-Za-z_][\w-]*)(?:\.([A-Za-z_][\w-]*))?", re.ASCII)
_INTERNAL = {
    **dict.fromkeys(["RIst", "RSol"], FRAME_AXES),
    **dict.fromkeys(["AIPos", "ASPos", "MACur"], JOINT_AXES),
    **dict.fromkeys(["EIPos", "ESPos", "MECur"], ("E1", "E2", "E3", "E4", "E5", "E6")),
    "Delay": ("D",),
}


@dataclass(frozen=True)
class RsiField:
    """An attribute of an element, or with no `attribute` its text.

    After a late answer a field that `holds` keeps its value, and any other becomes 0.
    """

    element: str
    attribute: str = ""
    type: str = "DOUBLE"
    holds: bool = True
    at: tuple[File, int, int] | None = None

    @property
    def tag(self) -> str:
        return f"{self.element}.{self.attribute}" if self.attribute else self.element


@dataclass(frozen=True)
class RsiConfig:
    """The fields of the robot's documents and of our answers. `port` is 0 if none is named."""

    sent: Sequence[RsiField]
    received: Sequence[RsiField]
    sensor_type: str = "ImFree"
    port: int = 0

    def sends(self, element: str) -> bool:
        return any(field.element == element for field in self.sent)

    def corrections(self, axes: Sequence[str], element: str | None = None) -> list[RsiField]:
        """The six fields that correct these axes. There are none if no element has them all."""
        fields = {(field.element, field.attribute): field for field in self.received}
        names = [element] if element else dict.fromkeys(name for name, _ in fields)
        whole = [name for name in names if all((name, axis) in fields for axis in axes)]
        if len(whole) > 1:
            cause = f"both `{whole[0]}` and `{whole[1]}` could hold the corrections"
            raise BlockError(cause, field="config", hint=f"add `correction_tag: {whole[0]}`")
        return [fields[name, axis] for name in whole for axis in axes]


def usual_config(corrections: dict[str, Sequence[str]], holds: bool) -> RsiConfig:
    """That of a cell whose file is not given. `corrections` are elements with their axes."""
    for element in corrections:
        if not element.isascii() or not element.isidentifier():
            raise BlockError(f"`{element}` cannot be a tag", field="correction_tag")
    reported = ("RIst", "RSol", "AIPos", "ASPos", "Delay")
    return RsiConfig(
        [RsiField(element, axis) for element in reported for axis in _INTERNAL[element]],
        [RsiField(name, axis, holds=holds) for name, axes in corrections.items() for axis in axes],
    )


def read_rsi_config(file: File) -> RsiConfig:
    if len(file.data) > _LARGEST_FILE:
        raise BlockError("this is too large for the XML file of a cell", at=(file, 1, 1))
    root = read_xml(file)[0]
    if (settings := root.optional("CONFIG")) is None:
        hint = "give the file that the ETHERNET object names, with <CONFIG>, <SEND> and <RECEIVE>"
        raise root.error(f"<{root.tag}> has no <CONFIG>", hint)
    if (only := settings.optional("ONLYSEND")) and only.body.strip().upper() == "TRUE":
        raise only.error("with <ONLYSEND> the robot takes no corrections", "set it to FALSE")
    port, sensor_type = settings.required("PORT"), settings.required("SENTYPE")
    if not re.fullmatch(r"\s*[0-9]{1,5}\s*", port.body) or not 0 < int(port.body) < 65536:
        raise port.error("<PORT> must be a number from 1 to 65535")
    if not sensor_type.body.strip():
        raise sensor_type.error("<SENTYPE> is empty")
    sent, received = (_fields(root.required(side)) for side in ("SEND", "RECEIVE"))
    return RsiConfig(sent, received, sensor_type.body.strip(), int(port.body))


def _fields(side: XmlElement) -> list[RsiField]:
    fields: dict[str, RsiField] = {}
    for entry in side.required("ELEMENTS").all("ELEMENT"):
        for field in _expanded(entry):
            if fields.setdefault(field.tag, field) is not field:
                raise entry.error(f"`{field.tag}` is listed twice")
    return [field for field in fields.values() if field.element != "IPOC"]


def _expanded(entry: XmlElement) -> Iterator[RsiField]:
    """The fields of one line. A tag that begins with `DEF_` stands for a fixed group."""
    tag, holdon = entry.text("TAG"), entry.attributes.get("HOLDON", "0").strip()
    if not (found := _TAG.fullmatch(tag.removeprefix("DEF_"))):
        raise entry.error(f"`{tag}` cannot be a tag", "write `Element` or `Element.Attribute`")
    if holdon not in ("0", "1"):
        raise entry.error(f"`HOLDON` of `{tag}` must be 0 or 1")
    element, attribute = found[1], found[2] or ""
    attributes: Sequence[str] = [attribute]
    if tag.startswith("DEF_Tech."):
        attributes = [f"{attribute}{number}" for number in range(1, 11)]
    elif tag.startswith("DEF_"):
        attributes = _INTERNAL.get(element, attributes)
    for name in attributes:
        yield RsiField(element, name, entry.text("TYPE").upper(), holdon == "1", entry.at)
