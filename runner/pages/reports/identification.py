"""The report of the fits to a recording."""

from ...identification.result import CONFIDENCE, Fit, Identification
from ..content import Code, Item, Report, Section, Table
from ..wording import number


def identification_report(result: Identification) -> Report:
    sections = [Section(f"The {name}", _fit_items(fit)) for name, fit in result.fits.items()]
    sections.append(Section("To paste into a diagram", [Code(result.yaml.rstrip())]))
    warnings = [*result.skipped, *(text for fit in result.fits.values() for text in fit.warnings)]
    return Report("Identification", "Fits to the recording", None, sections, warnings)


def _fit_items(fit: Fit) -> list[Item]:
    columns = " and ".join(f"{role} `{column}`" for role, column in fit.columns.items())
    rows = [[label, *estimate.texts()] for label, estimate in fit.estimates.items()]
    return [
        f"From {columns}, {fit.samples} samples.",
        Table([fit.model, "value", f"± at {CONFIDENCE:.0%}", "unit"], rows, numeric=[1, 2]),
        f"The fit explains {100 * fit.explained:.4f}% of the signal. It leaves "
        f"{number(fit.residual, 3)} {fit.unit} rms, and noise alone would leave "
        f"{number(fit.noise, 3)} {fit.unit}.",
    ]
