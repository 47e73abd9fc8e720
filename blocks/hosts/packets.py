"""The layout of a packet: named fields of numbers, one after another with no padding."""

import math
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import mul, truediv
from typing import Literal, TypeAlias, get_args

from ..fields import BlockError, Record, parameter

NumberType: TypeAlias = Literal[
    "float64", "float32", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"
]
ByteOrder: TypeAlias = Literal["little", "big"]
PerElement: TypeAlias = list[float] | float

LARGEST_PACKET = 65507  # bytes, which is all that UDP can carry
MANAGED = ("sequence", "echo", "stop")
RUNNING, FINISHED, ABORTED = 0, 1, 2  # in the field `stop`

_CODES = dict(zip(get_args(NumberType), "dfbBhHiIqQ", strict=True))
_LARGEST_FLOAT = {"d": math.nextafter(math.inf, 0), "f": (2 - 2**-23) * 2.0**127}


class PacketField(Record):
    """A named number or vector in a packet."""

    type: NumberType = parameter("How each element is stored.", "float64")
    size: int = parameter("The number of elements.", 1, gt=0, le=8192)
    scale: float = parameter("The SI value of a stored 1, such as `1 mm` or `0.001 deg`.", 1.0)
    unit: str | None = parameter("The SI unit, as a label for logs.", None)
    min: PerElement | None = parameter("The least valid value: one, or one per element.", None)
    max: PerElement | None = parameter("The greatest valid value.", None)
    rest: Literal["hold"] | PerElement = parameter(
        "Where it ramps to when packets are late, and when the run stops.", "hold"
    )
    initial: PerElement | None = parameter("Its value before the first packet.", None)
    constant: float | None = parameter("A fixed value, such as a header's. It has no wire.", None)


@dataclass(frozen=True)
class PacketElement:
    """One number in a packet. `low` and `high` bound its SI value. With no `rest`, it holds."""

    name: str
    code: str
    scale: float
    low: float
    high: float
    rest: float | None
    initial: float | None
    constant: float | None

    @cached_property
    def whole(self) -> bool:
        return self.code not in _LARGEST_FLOAT

    @cached_property
    def capacity(self) -> tuple[float, float]:
        """The stored values that its type can hold."""
        if not self.whole:
            return -_LARGEST_FLOAT[self.code], _LARGEST_FLOAT[self.code]
        count = 256 ** struct.calcsize("<" + self.code)
        return (-count // 2, count // 2 - 1) if self.code.islower() else (0, count - 1)

    def stored_range(self) -> tuple[float, float]:
        least, most = self.capacity
        ends = sorted((self.low / self.scale, self.high / self.scale))
        low, high = (min(max(end, least), most) for end in ends)
        if self.whole:  # a limit may be a rounding error short of a count
            return max(math.ceil(low - 1e-6), least), min(math.floor(high + 1e-6), most)
        pair = struct.Struct(2 * self.code)  # a value at its limit is rounded as the limit is
        return pair.unpack(pair.pack(low, high))


class PacketError(ValueError):
    """A value that may not be sent, or a packet that may not be used. `kind` names the count."""

    def __init__(self, kind: str, detail: str = "") -> None:
        super().__init__(detail)
        self.kind = kind


class PacketLayout:
    """Turns SI values into bytes and back. `side` is the block's key, for errors."""

    def __init__(
        self, fields: Mapping[str, NumberType | PacketField], order: ByteOrder, side: str
    ) -> None:
        self.fields = {
            name: PacketField(type=field) if isinstance(field, str) else field
            for name, field in fields.items()
        }
        size = sum(f.size * struct.calcsize("<" + _CODES[f.type]) for f in self.fields.values())
        if size > LARGEST_PACKET:
            cause = f"a packet of {size} bytes is over UDP's limit of {LARGEST_PACKET}"
            raise BlockError(cause, field=side)
        self.elements: list[PacketElement] = []
        for name, field in self.fields.items():
            self.elements += _elements(name, field, f"{side}.{name}")
        codes = "".join(element.code for element in self.elements)
        self._struct = struct.Struct(("<" if order == "little" else ">") + codes)
        self.size = self._struct.size
        scales = [element.scale for element in self.elements]
        self._scales = scales if any(scale != 1 for scale in scales) else None
        self.counters = {}  # of each managed field: its place, its least value, and where it wraps
        for place, element in enumerate(self.elements):
            if element.name in MANAGED:
                least, most = map(int, element.capacity)
                self.counters[element.name] = place, least, most - least + 1
        # At 1 kHz there is time to look only at the elements that have a limit or a narrow type.
        self._limited = [
            (i, e, *e.stored_range())
            for i, e in enumerate(self.elements)
            if e.name not in MANAGED and (e.code, e.low, e.high) != ("d", -math.inf, math.inf)
        ]

    def encode(self, values: Sequence[float], managed: Mapping[str, int]) -> bytes:
        """Make a packet of a value for each element. Those of the managed fields are not read."""
        stored = list(map(truediv, values, self._scales) if self._scales else values)
        if not math.isfinite(sum(stored)):
            self._require_finite(stored)
        for i, element, low, high in self._limited:
            if element.whole:
                stored[i] = round(stored[i])
            if not element.low <= values[i] <= element.high:
                raise self._outside(element, values[i])
            if not low <= stored[i] <= high:  # too large for its type, or rounded past its limit
                if not element.capacity[0] <= stored[i] <= element.capacity[1]:
                    raise self._outside(element, values[i])
                stored[i] = min(max(stored[i], low), high)
        for name, (place, least, modulus) in self.counters.items():
            stored[place] = (managed[name] - least) % modulus + least
        return self._struct.pack(*stored)

    def decode(self, data: bytes) -> tuple[Sequence[float], dict[str, int]]:
        """The SI value of every element, and the managed fields as whole numbers."""
        if len(data) != self.size:
            raise PacketError(
                "wrong_size", f"it had {len(data)} bytes, and the layout has {self.size}"
            )
        stored = self._struct.unpack(data)
        values = list(map(mul, stored, self._scales)) if self._scales else stored
        if not math.isfinite(sum(values)):
            self._require_finite(values)
        for i, element, low, high in self._limited:
            if not low <= stored[i] <= high:
                raise self._outside(element, values[i])
        return values, {name: stored[place] for name, (place, _, _) in self.counters.items()}

    def modulus(self, counter: str) -> int:
        return self.counters[counter][2]

    def toward_rest(self, values: Sequence[float], share: float) -> list[float]:
        """The values after this share of their ramp."""
        return [
            value if e.rest is None else _between(value, e.rest, share)
            for value, e in zip(values, self.elements, strict=True)
        ]

    def _require_finite(self, values: Sequence[float]) -> None:
        for value, element in zip(values, self.elements, strict=True):
            if not math.isfinite(value):
                raise PacketError("not_finite", f"`{element.name}` was {value}")

    def _outside(self, element: PacketElement, value: float) -> PacketError:
        if element.constant is not None:
            return PacketError(
                "wrong_constant", f"`{element.name}` was {value:g}, not {element.low:g}"
            )
        low, high = sorted(end * element.scale for end in element.stored_range())
        cause = f"`{element.name}` was {value:g}, outside its range of {low:g} to {high:g}"
        return PacketError("out_of_range", cause)


def _between(start: float, end: float, share: float) -> float:
    """Interpolate, and never pass either end, even by rounding."""
    value = end if share >= 1 else (1 - share) * start + share * end
    return min(max(value, min(start, end)), max(start, end))


def _elements(name: str, field: PacketField, path: str) -> list[PacketElement]:
    def each(key: str, default: float | None) -> list:
        given = getattr(field, key)
        if not isinstance(given, list):
            return [default if given in (None, "hold") else given] * field.size
        if len(given) != field.size:
            cause = f"`{key}` has {len(given)} elements, and `{name}` has a `size` of {field.size}"
            raise BlockError(cause, field=f"{path}.{key}")
        return given

    if not name.isidentifier():
        cause = f"`{name}` cannot be the name of a field"
        raise BlockError(cause, field=path, hint="use letters, digits and underscores")
    if field.scale == 0:
        raise BlockError("`scale` cannot be 0", field=f"{path}.scale")
    if name in MANAGED and (field.model_fields_set - {"type"} or "int" not in field.type):
        cause = f"the link itself fills in `{name}`, which is one whole number"
        raise BlockError(cause, field=path, hint=f"write `{name}: uint32`, or another integer type")
    fixed = field.constant
    if fixed is not None and (other := field.model_fields_set & {"min", "max", "rest", "initial"}):
        raise BlockError(f"a `constant` has no `{min(other)}`", field=f"{path}.{min(other)}")
    lows = each("min", -math.inf if fixed is None else fixed)
    highs = each("max", math.inf if fixed is None else fixed)
    initials = each("initial", 0 if name in MANAGED else fixed)
    rows = zip(lows, highs, each("rest", None), initials, strict=True)
    elements = [
        PacketElement(
            f"{name}[{i}]" if field.size > 1 else name, _CODES[field.type], field.scale, *row, fixed
        )
        for i, row in enumerate(rows)
    ]
    for element in elements:
        _check(element, field.type, path)
    return elements


def _check(element: PacketElement, kind: str, path: str) -> None:
    if element.low > element.high:
        raise BlockError(f"`min` of `{element.name}` is above its `max`", field=f"{path}.min")
    least, most = sorted(end * element.scale for end in element.capacity)
    low, high = max(element.low, least), min(element.high, most)
    first, last = element.stored_range()
    if low > high or first > last:
        what = "its `constant`" if element.constant is not None else "any value in its range"
        raise BlockError(f"`{element.name}` cannot hold {what} as a `{kind}`", field=path)
    for key in ("rest", "initial"):
        if (value := getattr(element, key)) is not None and not low <= value <= high:
            cause = f"`{key}` of `{element.name}` is outside its range of {low:g} to {high:g}"
            raise BlockError(cause, field=f"{path}.{key}")
