"""The files that a drawing or a report goes to."""

import os
from collections.abc import Sequence
from pathlib import Path

from ..diagram.errors import InputError
from ..log.files import FileName, cannot_write, claim

REPORT_ENDINGS = (".html", ".pdf", ".png", ".csv")
DRAWING_ENDINGS = (".svg", ".pdf", ".png")


def claim_output(path: FileName, endings: Sequence[str], force: bool) -> Path:
    """The ending chooses the format."""
    if Path(path).suffix.lower() not in endings and not os.path.isdir(path):
        hint = f"end the name with {', '.join(endings[:-1])} or {endings[-1]}"
        raise InputError(f"the name `{path}` does not say which format to write", None, hint)
    return claim(path, force)
