"""Finds the result in a file, and the report of a result.

Each kind is imported when it is met, so the page of a run loads no statistics.
"""

from ..diagram.errors import InputError
from ..diagram.sources import SUFFIXES
from ..log.comparison import Comparison
from ..log.files import FileName, open_file
from ..log.result import RunResult
from ..log.run_file import read_run
from .content import Report
from .reports.comparison import comparison_report
from .reports.run import run_report


def read_result(path: FileName) -> object:
    if str(path).lower().endswith(SUFFIXES):
        hint = f"run it with a report: hybridsim run {path} --report PAGE.html"
        raise InputError(f"`{path}` is a YAML file, and holds no results", None, hint)
    with open_file(path) as file:
        kind = file.attrs["kind"]
    if kind != "batch":
        return read_run(path)
    from ..campaign.result import read_batch_file

    return read_batch_file(path)


def report_of(result: object) -> Report:
    if isinstance(result, RunResult):
        return run_report(result)
    if isinstance(result, Comparison):
        return comparison_report(result)

    from ..analysis.results import Analysis

    if isinstance(result, Analysis):
        from .reports.analysis import analysis_report

        return analysis_report(result)

    from ..campaign.result import BatchResult

    if isinstance(result, BatchResult):
        from .reports.batch import batch_report

        return batch_report(result)
    hint = "give an HDF5 file, or the result of `run`, `compare`, `analyze` or `batch`"
    raise InputError(f"there is no report for a `{type(result).__name__}`", None, hint)
