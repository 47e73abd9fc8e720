"""What an analysis gives. Everything is in SI: poles in 1/s, frequencies in rad/s."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..diagram.slots import Array
from ..log.display import Displayed
from ..log.provenance import Origin
from .linear.results import Complex, LinearModel, Mode, Stability
from .method.clik import ClikBounds
from .method.paper import PaperResults

Side: TypeAlias = Literal["upper", "lower"]


@dataclass(frozen=True)
class OperatingPoint:
    """The state about which the diagram was linearised.

    `in_contact` is None without a contact block. `moving` has the rates that are not zero.
    """

    kind: Literal["equilibrium", "steady motion", "instant"]
    time: float
    in_contact: bool | None
    description: str
    states: dict[str, float] = field(repr=False)
    moving: dict[str, float] = field(repr=False)


@dataclass(frozen=True)
class Crossing:
    """A value of a parameter at which stability is lost.

    An `upper` limit is stable just below `value`. `frequency` is how it rings there.
    """

    value: float
    side: Side
    frequency: float
    before_contact: bool


@dataclass(frozen=True)
class Limit:
    """Where stability is lost along one parameter.

    `value` and `side` are those of the crossing nearest to the parameter's `present` value.

    `growth_rates` go with `values`, and are NaN where there is no valid operating point.
    `paper` is where the paper's rule puts the limit, if it does so in this range.

    `point_warnings` go with `values` too. `warnings` sums up those of the points that are not
    unstable.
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
    point_warnings: list[list[str]] = field(default_factory=list, repr=False)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class StabilityMap:
    """Stability over two parameters.

    Grids are indexed [y, x], and are NaN where there is no valid operating point.

    The paper's rule calls a point stable where `paper_margin` is above 1. `boundary` has a row
    (x, y) for each place between two neighbours at which stability is lost.

    `point_warnings[y][x]` are a cell's warnings. `warnings` sums up those of the cells that are
    not unstable.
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
    point_warnings: list[list[list[str]]] = field(default_factory=list, repr=False)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Response:
    """The frequency response from an addition to `input`, to `output`.

    `values` is indexed [frequency, out, in].
    """

    input: str
    output: str
    frequencies: Array = field(repr=False)
    values: Complex = field(repr=False)
    peak: float
    peak_frequency: float
    model: LinearModel = field(repr=False)


@dataclass(frozen=True)
class Margins:
    """The gain, phase and delay margins of a loop.

    It is the loop through one element of a signal, with all other loops closed.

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
    """A finding in words, or a cure: `changes` for `set`, which give `growth_rate`."""

    text: str
    changes: dict[str, float] = field(default_factory=dict)
    growth_rate: float = math.nan


@dataclass(frozen=True, kw_only=True)
class Analysis(Stability, Displayed):
    """All that `analyze` finds about a diagram.

    `mode` is the least damped one. `paper` is None unless a `controller` drives a rig.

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
