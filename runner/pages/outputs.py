"""The files that a drawing or a report goes to."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..diagram.errors import InputError
from ..log.files import FileName, cannot_write, claim, new_name

REPORT_ENDINGS = (".html", ".pdf", ".png", ".csv")
DRAWING_ENDINGS = (".svg", ".pdf", ".png")


def claim_output(path: FileName, endings: Sequence[str], force: bool) -> Path:
    """Checks that a file may be written, and that its ending names a format."""
    if Path(path).suffix.lower() not in endings and not os.path.isdir(path):
        hint = f"end the name with {', '.join(endings[:-1])} or {endings[-1]}"
        raise InputError(f"the name `{path}` does not say which format to write", None, hint)
    return claim(path, force)


@contextmanager
def writing(path: FileName | None, label: str, ending: str) -> Iterator[tuple[Path, BinaryIO]]:
    """Opens a file that takes its place only once it is whole, at `path` or under a new name."""
    final = new_name(label, ending) if path is None else Path(path)
    partial = final.with_name(f".{final.name[:100]}.{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            yield final, file
        partial.replace(final)
    except BaseException as error:
        with suppress(OSError):
            partial.unlink(missing_ok=True)
            if path is None:
                final.unlink()
        if isinstance(error, OSError):
            raise cannot_write(final, error) from None
        raise
