"""Units as the headings of tables spell them: `KG`, `millimetres`, `TIME_MS`, `vel_mm_per_s`."""

import re

from ...units import TABLE, conflict, parse_unit

_SPELT_OUT = {
    "s": "sec secs second seconds sek sekunden",
    "ms": "msec msecs milli millis millisec millisecs millisecond milliseconds",
    "us": "μs usec usecs μsec micros microsec microsecs microsecond microseconds",
    "ns": "nsec nsecs nanos nanosec nanosecs nanosecond nanoseconds",
    "min": "mins minute minutes",
    "hour": "h hr hrs hours",
    "m": "meter meters metre metres",
    "cm": "centimeter centimeters centimetre centimetres",
    "mm": "millimeter millimeters millimetre millimetres",
    "um": "μm micron microns micrometer micrometers micrometre micrometres",
    "in": "inch inches",
    "ft": "foot feet",
    "kg": "kgs kilogram kilograms",
    "N": "newton newtons",
    "kN": "kilonewton kilonewtons",
    "deg": "degs degree degrees",
    "rad": "rads radian radians",
    "%": "percent pct",
    "m/s": "mps",
    "mm/s": "mmps",
    "deg/s": "dps",
}
# Letter case is all that tells these from another unit: a nanometre, a megajoule.
_KEEP_CASE = ("nm", "mj", "ns", "mn", "mnm")
_SYMBOLS = {symbol.casefold(): symbol for symbol in TABLE if symbol.casefold() not in _KEEP_CASE}
_SYMBOLS |= {word: symbol for symbol, words in _SPELT_OUT.items() for word in words.split()}

# At the end of a name, `in`, `ft`, `min` and `g` are more often a word than a unit.
_SUFFIXES = {"s", "ms", "us", "ns", "m", "cm", "mm", "um", "N", "kN", "mN", "Nm", "kNm", "mNm"}
_SUFFIXES |= {"lbf", "deg", "rad", "mrad", "urad", "rpm", "mm/s", "m/s", "deg/s"}
_SUFFIX = re.compile(r"(.+?)(?:[_ ]in)?[_ ]([^\W_]+)")
_RATE = re.compile(r"(.+?)(?:[_ ]per)?[_ ](?:s|sec)(2?)", re.IGNORECASE)

ELECTRICAL = {"V": (1.0, "V"), "mV": (1e-3, "V"), "kV": (1e3, "V"), "A": (1.0, "A")}
ELECTRICAL |= {"mA": (1e-3, "A")} | dict.fromkeys(["Volt", "Volts", "VOLT", "volts"], (1.0, "V"))
"""The factor to SI and the SI unit of what a recording may hold, though a diagram has no such."""


def usual_spelling(unit: str) -> str:
    """The unit as a diagram would write it, or as it is if that is not known."""
    if parse_unit(unit):
        return unit

    def symbol(word: re.Match[str]) -> str:
        return word[0] if word[0] in TABLE else _SYMBOLS.get(word[0].casefold(), word[0])

    spelt = re.sub(r"[^\W\d_²³]+", symbol, re.sub(r"(?i) per ", "/", unit))
    spelt = re.sub(r"(?<=/s)2$", "^2", re.sub(r"(?<=[A-Za-z])-(?=[A-Za-z])", " ", spelt))
    return spelt if parse_unit(spelt) else unit


def is_unit(text: str) -> bool:
    return text in ELECTRICAL or parse_unit(usual_spelling(text)) is not None


def differ(a: str | None, b: str | None) -> bool:
    """Whether two SI labels are known to be of different quantities, as are volts and newtons."""
    return conflict(a, b) or bool(a and b and a != b and (a in ELECTRICAL or b in ELECTRICAL))


def split_suffix(name: str) -> tuple[str, str]:
    """The name and the unit in `force_kN`, `POS_MM` or `vel_mm_s`. The unit may be empty."""
    if rate := _RATE.fullmatch(name):
        stem, unit = _split_last_word(rate[1])
        if unit:
            return stem, f"{unit}/s" + ("^2" if rate[2] else "")
    return _split_last_word(name)


def _split_last_word(name: str) -> tuple[str, str]:
    if not (found := _SUFFIX.fullmatch(name)):
        return name, ""
    word = found[2]
    # `x_S` and `force_n` are a frame and a normal, and `m_1` is no rate.
    unit = word if len(word) == 1 else _SYMBOLS.get(word.casefold(), word)
    if word in _SUFFIXES or unit in _SUFFIXES:
        return found[1], word if word in _SUFFIXES else unit
    return name, ""


def seconds_in(word: str) -> float | None:
    """How long a unit of time is, in any spelling: `MS`, `hours`, `100us`, `0.1 ms`."""
    found = re.fullmatch(r"(\d*\.?\d+)? ?([^\W\d_]+)", word.casefold())
    if found is None:
        return None
    if found[2] in ("d", "day", "days"):
        return 86400.0 * float(found[1] or 1)
    unit = TABLE.get(_SYMBOLS.get(found[2], found[2]))
    return unit.factor * float(found[1] or 1) if unit and unit.powers == TABLE["s"].powers else None
