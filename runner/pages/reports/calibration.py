"""The report of a force sensor's calibration."""

from ...identification.calibration import Calibration
from ...identification.result import CONFIDENCE
from ..content import Code, Item, Report, Section, Table
from ..wording import number

# For each figure, the label of each element that is shown, by its place.
_ROWS = {
    "mass": {0: ""},
    "centre": dict(enumerate("xyz")),
    "inertia": {0: "xx", 4: "yy", 8: "zz", 1: "xy", 2: "xz", 5: "yz"},
    "bias": dict(enumerate(["Fx", "Fy", "Fz", "Mx", "My", "Mz"])),
    "delay": {0: ""},
}


def calibration_report(result: Calibration) -> Report:
    rows = [
        [f"{name} {label}".strip(), *estimates[place].texts()]
        for name, labels in _ROWS.items()
        if (estimates := result.estimates(name))
        for place, label in labels.items()
    ]
    force, moment = (number(size, 3) for size in result.residual)
    items: list[Item] = [
        f"From {result.samples} samples" + (", each taken at rest." if result.at_rest else "."),
        Table(["figure", "value", f"± at {CONFIDENCE:.0%}", "unit"], rows, numeric=[1, 2]),
        f"The fit leaves {force} N and {moment} N·m rms.",
    ]
    sections = [
        Section("The tool and the sensor", items),
        Section("To paste into a diagram", [Code(result.yaml.rstrip())]),
    ]
    warnings = [*result.skipped, *result.warnings]
    return Report("Calibration", "Calibration of the force sensor", None, sections, warnings)
