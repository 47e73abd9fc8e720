"""Names the elements of a logged vector x, y and z, where they are axes in space."""

import re
from contextlib import suppress

from ...diagram import overrides
from ...diagram.errors import InputError
from ...diagram.load import read
from ...log.provenance import Origin
from ..thinning import ElementGroup

_STRAIGHT_UNITS = ("m", "m/s", "m/s²", "N", "N·s")
_JOINTS = re.compile(r"\.(q|v)\b")
_TURNS = re.compile(
    r"\brotation_vector\(|(pose_difference\(.*\)|velocity|acceleration|force|momentum)\[3:6?\]"
)


def written_signals(origin: Origin | None) -> dict[str, str]:
    """The expression behind each name under `log:`."""
    if origin is not None:
        with suppress(InputError):
            document = overrides.apply(read(origin.reference, origin.sources), origin.overrides)
            log = document.get("log")
            if log and isinstance(log.value, dict):
                return {
                    name: str(((isinstance(n.value, dict) and n.get("signal")) or n).value)
                    for name, n in log.value.items()
                }
    return {}


def axis_names(group: ElementGroup, shape: tuple[int, ...], written: str) -> dict[int, str]:
    """The axis of each element, or nothing. Three angles or torques may well be three joints."""
    if len(shape) != 1 or _JOINTS.search(written) or not (group.is_half or shape == (3,)):
        return {}
    if group.is_half or group.unit in _STRAIGHT_UNITS or _TURNS.search(written):
        return dict(zip(group.elements, "xyzw", strict=False))
    return {}
