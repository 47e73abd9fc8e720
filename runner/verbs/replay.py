import time
from typing import Literal

from ..engine.machine import Engine
from ..log.files import FileName, open_file
from ..log.provenance import Origin
from ..log.recorder import Progress, prepare, record
from ..log.result import RunResult
from .run import output_for


def replay(
    file: FileName,
    *,
    out: FileName | Literal[True] | None = None,
    force: bool = False,
    engine: Engine = "native",
    progress: Progress | None = None,
) -> RunResult:
    """Run again what a log holds, from the sources inside it."""
    began = time.perf_counter()
    with open_file(file, "run") as stored:
        origin = Origin.read(stored["provenance"])
    output = output_for(out, force)
    return record(prepare(origin.load(), engine), output, progress, began)
