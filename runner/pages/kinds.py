"""Finds the report of a result, and the result in a file."""

from ..diagram.errors import InputError
from ..log.comparison import Comparison
from ..log.files import FileName, open_file
from ..log.result import RunResult
from ..log.run_file import read_run
from .content import Report
from .reports.comparison import comparison_report
from .reports.run import run_report


def read_result(path: FileName) -> object:
    with open_file(path) as file:
        kind = file.attrs["kind"]
    return read_run(path)


def report_of(result: object) -> Report:
    if isinstance(result, RunResult):
        return run_report(result)
    if isinstance(result, Comparison):
        return comparison_report(result)
    raise InputError(f"a {type(result).__name__} has no report")
