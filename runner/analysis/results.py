"""What an analysis gives. Everything is in SI: poles in 1/s, frequencies in rad/s."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..diagram.slots import Array
from ..log.display import Displayed
from ..log.provenance import Origin
from .clik import ClikBounds
from .paper import PaperResults

Complex: TypeAlias = NDArray[np.complex128]
Verdict: TypeAlias = Literal["stable", "marginal", "unstable"]
Side: TypeAlias = Literal["upper", "lower"]


@dataclass(frozen=True)
class OperatingPoint:
    """`in_contact` is None without a contact block. `moving` has the rates that are not zero."""

    kind: Literal["equilibrium", "steady motion", "instant"]
    time: float
    in_contact: bool | None
    description: str
    states: dict[str, float] = field(repr=False)
    moving: dict[str, float] = field(repr=False)


@dataclass(frozen=True)
class Mode:
    """`states` are those that take part most, each with its share."""

    growth_rate: float
    frequency: float
    damping_ratio: float
    states: dict[str, float]


@dataclass(frozen=True)
class Stability:
    """`poles` go from the fastest growing down, without the `neutral` ones.

    `period` is that of the map of a sampled diagram, whose eigenvalues are exp(pole × period).
    """

    verdict: Verdict
    poles: Complex
    neutral: int
    period: float

    @property
    def stable(self) -> bool:
        return self.verdict == "stable"

    @property
    def growth_rate(self) -> float:
        return float(self.poles[0].real) if self.poles.size else 0.0


@dataclass(frozen=True)
class Crossing:
    """An `upper` limit is stable just below `value`. `frequency` is how it rings there."""

    value: float
    side: Side
    frequency: float
    before_contact: bool


@dataclass(frozen=True)
class Limit:
    """`value` and `side` are those of the crossing nearest to the parameter's `present` value.

    `growth_rates` go with `values`, and are NaN where there is no valid operating point.
    `paper` is where the paper's rule puts the limit, if it does so in this range.
    """

    parameter: str
    unit: str | None
    present: float | None
    value: float | None
    side: Side | None
    crossings: list[Crossing]
    paper: float | None
    description: str
    values: Array = field(repr=False)
    growth_rates: Array = field(repr=False)


@dataclass(frozen=True)
class StabilityMap:
    """Grids are indexed [y, x], and are NaN where there is no valid operating point.

    The paper's rule calls a point stable where `paper_margin` is above 1. `boundary` has a row
    (x, y) for each place between two neighbours at which stability is lost.
    """

    parameters: tuple[str, str]
    units: tuple[str | None, str | None]
    present: tuple[float | None, float | None]
    logarithmic: tuple[bool, bool]
    x: Array
    y: Array
    stable: NDArray[np.bool_]
    growth_rate: Array
    paper_margin: Array | None
    boundary: Array


@dataclass(frozen=True)
class LinearModel:
    """x' = A x + B u and y = C x + D u, or x[k + 1] = A x[k] + B u[k] if `period` is not 0."""

    A: Array
    B: Array
    C: Array
    D: Array
    period: float
    states: list[str]


@dataclass(frozen=True)
class Response:
    """From an addition to the signal `input`, to `output`. `values` is [frequency, out, in]."""

    input: str
    output: str
    frequencies: Array = field(repr=False)
    values: Complex = field(repr=False)
    peak: float
    peak_frequency: float
    model: LinearModel = field(repr=False)


@dataclass(frozen=True)
class Margins:
    """Of the loop through one element of a signal, with all other loops closed.

    The loop stays stable for factors between `lower_gain` and `gain`. `phase` is in degrees.
    A margin that nothing bounds is infinite, and its frequency NaN. `loop` is L, for 1 + L = 0.
    """

    signal: str
    gain: float
    gain_frequency: float
    lower_gain: float
    phase: float
    phase_frequency: float
    delay: float
    frequencies: Array = field(repr=False)
    loop: Complex = field(repr=False)


@dataclass(frozen=True)
class Advice:
    """`changes` can be given to `set`. With them the analysis found `growth_rate`."""

    text: str
    changes: dict[str, float] = field(default_factory=dict)
    growth_rate: float = math.nan


@dataclass(frozen=True, kw_only=True)
class Analysis(Stability, Displayed):
    """`mode` is the least damped one. `paper` is None unless a `controller` drives a rig.

    `design_limits` are the true limits of the parameters that the paper's rule speaks of.
    """

    label: str
    title: str
    point: OperatingPoint
    mode: Mode | None
    paper: PaperResults | None
    clik: list[ClikBounds]
    design_limits: list[Limit]
    limit: Limit | None
    map: StabilityMap | None
    response: Response | None
    margins: list[Margins]
    advice: list[Advice]
    warnings: list[str]
    _origin: Origin | None = field(default=None, repr=False)

    @property
    def inertia_ratio(self) -> Array:
        """The eigenvalues of Q at the operating point, from the least up."""
        return self.paper.inertia_ratio if self.paper else np.empty(0)

    def summary(self) -> dict[str, Any]:
        """What `--json` prints. A complex number is a pair."""
        fields = _paired(asdict(replace(self, _origin=None)))
        del fields["_origin"]
        return fields | {
            "stable": self.stable,
            "growth_rate": self.growth_rate,
            "inertia_ratio": self.inertia_ratio,
            "limit": self.limit and self.limit.value,
            "limit_side": self.limit and self.limit.side,
            "limit_search": fields["limit"],
        }


def _paired(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _paired(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_paired(item) for item in value]
    if isinstance(value, np.ndarray) and np.iscomplexobj(value):
        return np.stack([value.real, value.imag], axis=-1)
    return value
