"""What a fit gives."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any

CONFIDENCE = 0.95


class NoFit(Exception):
    """The recording cannot tell what was asked. The message says why."""

    def __init__(self, cause: str, hint: str) -> None:
        super().__init__(cause)
        self.hint = hint


@dataclass(frozen=True)
class Estimate:
    """A fitted number in SI. The truth is within `value ± uncertainty` in 95% of recordings."""

    value: float
    uncertainty: float
    unit: str

    def texts(self) -> tuple[str, str, str]:
        """The value and its uncertainty, rounded to two digits of the latter, and their unit."""
        scale, unit = (1e3, "m" + self.unit) if self.unit in ("s", "m") else (1, self.unit)
        value, uncertainty = scale * self.value, scale * self.uncertainty
        least = max(uncertainty, 1e-5 * abs(value), 1e-6)
        digits = 1 - math.floor(math.log10(least))
        shown = [f"{round(x, digits) + 0.0:.{max(digits, 0)}f}" for x in (value, uncertainty)]
        return shown[0], shown[1], unit


@dataclass(frozen=True, kw_only=True)
class Fit:
    """One model fitted to a recording, and how well it fits."""

    model: str
    columns: dict[str, str] = field(default_factory=dict)
    estimates: dict[str, Estimate]
    samples: int
    explained: float  # the share of the signal's variance that the model gives
    residual: float  # the rms of the rest
    noise: float  # the residual that the sensors alone would leave
    unit: str  # of `residual` and `noise`
    warnings: list[str] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict, repr=False)

    def __getitem__(self, name: str) -> Estimate:
        return self.estimates[name]


@dataclass(frozen=True)
class Identification:
    """The fits to one recording, indexed as in `result["dead_time"]`."""

    servo: Fit | None
    contact: Fit | None
    skipped: list[str]  # why a fit is missing

    @property
    def fits(self) -> dict[str, Fit]:
        both = {"servo": self.servo, "contact": self.contact}
        return {name: fit for name, fit in both.items() if fit}

    def __getitem__(self, name: str) -> Estimate:
        return {k: v for fit in self.fits.values() for k, v in fit.estimates.items()}[name]

    @property
    def yaml(self) -> str:
        """Blocks to paste into a diagram, where they still need their `inputs`."""
        lines = ["blocks:"]
        for name, fit in (("rig", self.servo), ("wall", self.contact)):
            if fit:
                lines += [f"  {name}:", *(f"    {k}: {v}" for k, v in fit.settings.items())]
        return "\n".join(lines) + "\n"

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        fits = {name: asdict(fit) for name, fit in self.fits.items()}
        for fit in fits.values():
            del fit["settings"]
        rest = {"confidence": CONFIDENCE, "skipped": self.skipped, "yaml": self.yaml}
        return {"servo": None, "contact": None} | fits | rest


def as_setting(estimate: Estimate, least: float = -math.inf) -> str:
    """An estimate as a diagram writes it."""
    value, _, unit = replace(estimate, value=max(estimate.value, least)).texts()
    return f"{value} {unit}".strip()
