"""What each kind of result says, one file a kind.

The report of a `Comparison` is `comparison_report` in `comparison.py`, and that of a `RunResult` is
`run_report` in `run.py`. A file is imported when its result is met, so a run loads no statistics.
"""

import importlib
import re
from importlib.util import find_spec

from ...diagram.errors import InputError
from ..content import Report


def report_of(result: object) -> Report:
    for kind in type(result).__mro__:
        name = re.sub(r"\B(?=[A-Z])", "_", kind.__name__.removesuffix("Result")).lower()
        if kind.__module__.startswith("hybridsim.") and find_spec(f"{__name__}.{name}"):
            module = importlib.import_module(f"{__name__}.{name}")
            if write := getattr(module, f"{name}_report", None):
                return write(result)
    hint = "give an HDF5 file, or the result of `run`, `compare`, `analyze` or `batch`"
    raise InputError(f"there is no report for a `{type(result).__name__}`", None, hint)
