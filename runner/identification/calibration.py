"""What a calibration of a force sensor gives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..diagram.slots import Array
from .result import CONFIDENCE, Estimate

UNITS = {"mass": "kg", "centre": "m", "inertia": "kg·m²", "bias": "N", "delay": "s"}


@dataclass(frozen=True, eq=False)
class Calibration:
    """A tool and a sensor's bias, in SI and as the `compensation` of a `force_sensor` takes them.

    `inertia` and `delay` are None where the motion does not show them, and `skipped` then says what
    to record. Each number is within its `uncertainty` of the truth in 95% of recordings.
    """

    mass: float
    centre: Array
    inertia: Array | None
    bias: Array
    delay: float | None  # of the reading behind the pose
    uncertainty: dict[str, Any]
    samples: int
    at_rest: bool  # whether each row was taken as a pose at rest
    residual: Array  # the rms of what the fit leaves, of the forces and of the moments
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    settings: dict[str, list[float]] = field(default_factory=dict, repr=False)

    def estimates(self, name: str) -> list[Estimate]:
        """The elements of `mass`, `centre`, `inertia`, `bias` or `delay`, row by row."""
        if getattr(self, name) is None:
            return []
        pairs = zip(np.ravel(getattr(self, name)), np.ravel(self.uncertainty[name]), strict=True)
        units = ["N"] * 3 + ["N·m"] * 3 if name == "bias" else [UNITS[name]] * 9
        return [Estimate(float(v), float(u), units[i]) for i, (v, u) in enumerate(pairs)]

    @property
    def yaml(self) -> str:
        """A block to paste into a diagram, where it still needs its `inputs`."""
        lines = ["blocks:", "  measured:", "    type: force_sensor"]
        lines += [f"    {key}: {_listed(values)}" for key, values in self.settings.items()]
        lines += ["    compensation:", f"      mass: {self.mass:.7g} kg"]
        for name in ("centre", "inertia", "bias"):
            if (values := getattr(self, name)) is not None:
                lines.append(f"      {name}: {_listed(values)}")
        return "\n".join(lines) + "\n"

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        plain = {name: np.asarray(getattr(self, name)).tolist() for name in UNITS}
        return plain | {
            "uncertainty": {n: np.asarray(self.uncertainty.get(n)).tolist() for n in UNITS},
            "confidence": CONFIDENCE,
            "samples": self.samples,
            "at_rest": self.at_rest,
            "residual": dict(zip(("force", "moment"), self.residual.tolist(), strict=True)),
            "skipped": self.skipped,
            "warnings": self.warnings,
            "yaml": self.yaml,
        }


def _listed(values: Any) -> str:
    if np.ndim(values) == 0:
        return f"{round(float(values), 9) + 0.0:.6g}"
    return "[" + ", ".join(map(_listed, values)) + "]"
