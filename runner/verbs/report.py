import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..diagram.errors import InputError
from ..diagram.inputs import note_input, protecting_inputs
from ..diagram.sources import SUFFIXES
from ..log.comparison import Comparison
from ..log.files import FileName, open_file
from ..log.run_file import read_run
from ..pages.outputs import REPORT_ENDINGS, claim_output, writing
from ..pages.reports import report_of


@protecting_inputs()
def report(result: object, *, out: FileName | None = None, force: bool = False) -> Path:
    """Write the report of an HDF5 file, or of a run, a comparison, an analysis or a batch.

    The ending of `out` chooses HTML, PDF, PNG or CSV. By default the page lies beside the file,
    or gets a new name in runs/. Returns what was written.
    """
    if isinstance(result, str | os.PathLike):
        out = Path(result).with_suffix(".html") if out is None and os.path.isfile(result) else out
        result = _read_result(result)
    for source in _files_behind(result):
        note_input(source)
    path = None if out is None else claim_output(out, REPORT_ENDINGS, force)
    ending = path.suffix.lower() if path else ".html"
    with writing(path, getattr(result, "label", "report"), ending) as (written, file):
        if ending == ".csv":
            from ..pages.render.spreadsheet import write_csv

            write_csv(result, file)
        elif ending == ".html":
            from ..pages.render.html import report_html

            file.write(report_html(report_of(result)).encode(errors="replace"))
        else:
            from ..pages.render.pdf import report_pdf, report_png

            file.write((report_pdf if ending == ".pdf" else report_png)(report_of(result)))
    return written


def _files_behind(result: Any) -> Iterator[FileName]:
    """The files that hold a result, and those that it was made from."""
    for case in result.cases if isinstance(result, Comparison) else ():
        for run in case.runs.values():
            yield from _files_behind(run)
    if path := getattr(result, "path", None):
        yield path
    if origin := getattr(result, "_origin", None):
        yield from origin.sources.files


def _read_result(path: FileName) -> object:
    if str(path).lower().endswith(SUFFIXES):
        hint = f"run it with a report: hybridsim run {path} --report PAGE.html"
        raise InputError(f"`{path}` is a YAML file, and holds no results", None, hint)
    with open_file(path) as file:
        kind = file.attrs["kind"]
    if kind != "batch":
        return read_run(path)
    from ..campaign.results.result import read_batch_file

    return read_batch_file(path)
