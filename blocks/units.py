"""Units, from a short table. General libraries misread `Nm/rad`, `1,5 m` and `Hz`."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

Powers = tuple[int, int, int, int]  # of kg, m, s and rad


@dataclass(frozen=True)
class Unit:
    factor: float
    powers: Powers
    hertz: bool = False

    def times(self, other: "Unit", exponent: int = 1) -> "Unit":
        kg, m, s, rad = (a + exponent * b for a, b in zip(self.powers, other.powers, strict=True))
        return Unit(
            self.factor * other.factor**exponent, (kg, m, s, rad), self.hertz or other.hertz
        )


_POUND, _FOOT, _INCH = 0.45359237, 0.3048, 0.0254
_POUND_FORCE = _POUND * 9.80665
_TURN, _DEGREE = 2 * math.pi, math.pi / 180

# `t` is the time in an expression, so a tonne is spelt out.
_FACTORS: dict[Powers, dict[str, float]] = {
    (0, 0, 0, 0): {"1": 1, "%": 0.01},
    (1, 0, 0, 0): {"kg": 1, "g": 1e-3, "tonne": 1e3, "lb": _POUND, "slug": _POUND_FORCE / _FOOT},
    (0, 1, 0, 0): {"m": 1, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": _INCH, "ft": _FOOT},
    (0, 0, 1, 0): {"s": 1, "sec": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60, "hour": 3600},
    (0, 0, 0, 1): {
        "rad": 1,
        "mrad": 1e-3,
        "urad": 1e-6,
        "deg": _DEGREE,
        "°": _DEGREE,
        "rev": _TURN,
    },
    (0, 0, -1, 1): {"rpm": _TURN / 60},
    (1, 1, -2, 0): {"N": 1, "mN": 1e-3, "kN": 1e3, "MN": 1e6, "lbf": _POUND_FORCE},
    (1, 2, -2, 0): {"Nm": 1, "mNm": 1e-3, "kNm": 1e3, "MNm": 1e6, "J": 1, "mJ": 1e-3, "kJ": 1e3},
    (1, 1, -1, 0): {"Ns": 1, "kNs": 1e3},
    (1, 2, -1, 0): {"Nms": 1, "kNms": 1e3},
    (1, 2, -3, 0): {"W": 1, "kW": 1e3},
    (1, -1, -2, 0): {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9},
}
TABLE = {name: Unit(f, powers) for powers, row in _FACTORS.items() for name, f in row.items()}
TABLE |= {name: Unit(_TURN * f, (0, 0, -1, 1), True) for name, f in (("Hz", 1), ("kHz", 1e3))}

_SPELLINGS = str.maketrans(
    {"µ": "u", "μ": "u", "²": "^2", "³": "^3", "⁻": "^-", "¹": "^1", "−": "-", "º": "°"}
    | dict.fromkeys("·⋅•×*.", " ")
)
_ATOM = re.compile(r" *([A-Za-z]+|°|%|1)(?:\^(-?\d))? *")
_GRAVITY = re.compile(r"\S[ /]+g\b")  # in `2 kg*g` and `20 N/g`, nobody means grams
_NAMED = ("N", "N·m", "N/m", "N·s/m", "N·m/rad", "N·m·s/rad", "N·s", "W", "m/(N·s)")

_OTHER_CUSTOMARY = ("1/s", "m/s", "1/s²", "m/s²", "m²", "m³", "kg·m²", "kg/m", "kg/m³", "m/N")


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """Read a unit such as `kg m^2` or `m/(N s)`. None if it is none, or ambiguous like `m/N s`."""
    spelt = text.replace("**", "^").translate(_SPELLINGS).replace("^-^", "^-")
    if _GRAVITY.search(spelt):
        return None
    first, *divisors = spelt.split("/")
    unit = _product(first) if first.strip() or not divisors else TABLE["1"]
    for divisor in map(str.strip, divisors):
        grouped = divisor.startswith("(") and divisor.endswith(")")
        below = _product(divisor[1:-1] if grouped else divisor)
        if unit is None or below is None or not (grouped or _ATOM.fullmatch(divisor)):
            return None
        unit = unit.times(below, -1)
    if unit is not None and unit.hertz and spelt.strip() not in TABLE:
        return None
    return unit


def _product(text: str) -> Unit | None:
    atoms = list(_ATOM.finditer(text))
    if not 0 < len(atoms) < 8 or "".join(atom[0] for atom in atoms) != text:
        return None
    unit = TABLE["1"]
    for atom in atoms:
        if atom[1] not in TABLE or (atom[1] == "1" and text.strip() != "1"):
            return None
        unit = unit.times(TABLE[atom[1]], int(atom[2] or 1))
    return unit


@lru_cache(maxsize=1024)
def si_label(powers: Powers) -> str:
    for label in _NAMED:
        if (unit := parse_unit(label)) and unit.powers == powers:
            return label
    written = [
        (power > 0, base + {1: "", 2: "²", 3: "³"}.get(abs(power), f"^{abs(power)}"))
        for base, power in zip(("kg", "m", "s", "rad"), powers, strict=True)
        if power
    ]
    above = "·".join(text for up, text in written if up) or "1"
    return "/".join([above, *(text for up, text in written if not up)])


def conflict(a: str | None, b: str | None) -> bool:
    """Whether two unit labels are known to differ in dimension. Radians do not count."""
    first, second = parse_unit(a) if a else None, parse_unit(b) if b else None
    return bool(first and second and first.powers[:3] != second.powers[:3])


def same_dimension(a: str | None, b: str | None) -> bool:
    """Whether two unit labels are known to agree in dimension. Radians do not count."""
    return bool(a and b and parse_unit(a) and parse_unit(b)) and not conflict(a, b)


def product_label(factors: Sequence[tuple[str | None, float]]) -> str | None:
    """The SI label of a product of units, each to a power. None if one of them is not known."""
    powers = [0.0] * 4
    for label, exponent in factors:
        if (unit := parse_unit(label) if label else None) is None:
            return None
        powers = [total + exponent * own for total, own in zip(powers, unit.powers, strict=True)]
    if not all(power.is_integer() and abs(power) < 10 for power in powers[:3]):
        return None
    kg, m, s = map(int, powers[:3])
    # A radius times an angle is a length, so radians stay only where they are usual.
    if powers[3] == 1 and kg == m == 0:
        return si_label((0, 0, s, 1))
    if powers[3] == -1 and (label := si_label((kg, m, s, -1))) in _NAMED:
        return label
    return si_label((kg, m, s, 0))


def is_customary(text: str) -> bool:
    """Whether a unit is that of a common quantity, and so is no chance product of names."""
    words = re.findall("[A-Za-z]+", text)
    if "g" in words or len(set(words)) < len(words):
        return False
    labels = (*TABLE, *_NAMED, *_OTHER_CUSTOMARY)
    ratio = same_dimension(text, "1") and len(words) > 1
    return not ratio and any(same_dimension(text, label) for label in labels)
