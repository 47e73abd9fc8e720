"""The Python API: the commands as functions, and a `Simulation` that can be stepped.

Only these names are public; the modules below are not. Each name is imported on first use, so a
run loads nothing that it does not need. Editors and type checkers read `__init__.pyi`.
"""

import importlib
import pkgutil
from typing import Any

from . import verbs
from .cache import import_time  # noqa: F401
from .log import display

_CLASSES = {
    "Analysis": "analysis.results",
    "BatchResult": "campaign.results.result",
    "Calibration": "identification.calibration",
    "CheckResult": "verbs.check",
    "Comparison": "log.comparison",
    "DrawResult": "verbs.draw",
    "ExportResult": "verbs.export",
    "FitResult": "search.fitting.result",
    "Identification": "identification.result",
    "InputError": "diagram.errors",
    "InspectResult": "analysis.inspection",
    "Interrupted": "running.recorder",
    "LinearModel": "analysis.linear.results",
    "RunResult": "log.result",
    "Simulation": "engine.simulation",
    "TuneResult": "search.tune_result",
    "Verification": "analysis.verification.result",
    "WorstResult": "search.worst_result",
}
_VERBS = [module.name for module in pkgutil.iter_modules(verbs.__path__)]
_HOMES = {name: f"verbs.{name}" for name in _VERBS if not name.startswith("_")} | _CLASSES
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


def _cell_html(result: object) -> str:
    from .pages.render.notebook import cell_html
    from .pages.reports import report_of

    return cell_html(report_of(result))


display.cell_html = _cell_html
