import os
from pathlib import Path

from ..log.files import FileName
from ..pages.kinds import read_result, report_of
from ..pages.outputs import REPORT_ENDINGS, claim_output, writing


def report(result: object, *, out: FileName | None = None, force: bool = False) -> Path:
    """Write the report of an HDF5 file, or of a run, a comparison, an analysis or a batch.

    The ending of `out` chooses HTML, PDF, PNG or CSV. By default the page lies beside the file,
    or gets a new name in runs/. Returns what was written.
    """
    if isinstance(result, str | os.PathLike):
        out = Path(result).with_suffix(".html") if out is None and os.path.isfile(result) else out
        result = read_result(result)
    path = None if out is None else claim_output(out, REPORT_ENDINGS, force)
    ending = path.suffix.lower() if path else ".html"
    with writing(path, getattr(result, "label", "report"), ending) as (written, file):
        if ending == ".csv":
            from ..pages.spreadsheet import write_csv

            write_csv(result, file)
        elif ending == ".html":
            from ..pages.page import report_html

            file.write(report_html(report_of(result)).encode(errors="replace"))
        else:
            from ..pages.document import report_pdf, report_png

            file.write((report_pdf if ending == ".pdf" else report_png)(report_of(result)))
    return written
