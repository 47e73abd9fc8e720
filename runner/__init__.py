"""The Python API: the commands as functions, and a `Simulation` that can be stepped.

Each name is imported on first use, so a run loads nothing that it does not need.
"""

import importlib
import pkgutil
from typing import Any

from . import verbs

_CLASSES = {
    "InputError": "diagram.errors",
    "Interrupted": "log.recorder",
    "RunResult": "log.result",
    "Comparison": "log.comparison",
    "BatchResult": "campaign.result",
    "Simulation": "engine.simulation",
}
_HOMES = {
    verb.name: f"verbs.{verb.name}" for verb in pkgutil.iter_modules(verbs.__path__)
} | _CLASSES
__all__ = sorted(name for name in _HOMES if not name.startswith("_"))


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
