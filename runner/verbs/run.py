import time
from typing import Literal

from ..diagram.load import DiagramName, Overrides, load
from ..engine.machine import Engine
from ..log.files import FileName, claim
from ..log.recorder import Output, Progress, prepare, record
from ..log.result import RunResult


def run(
    diagram: DiagramName,
    *,
    set: Overrides | None = None,
    out: FileName | Literal[True] | None = None,
    force: bool = False,
    engine: Engine = "native",
    allow_host: bool = False,
    progress: Progress | None = None,
) -> RunResult:
    """Run a diagram. The log stays in memory unless `out` is a path, or True for a new name."""
    began = time.perf_counter()
    output = output_for(out, force)
    return record(prepare(load(diagram, set), engine, allow_host), output, progress, began)


def output_for(out: FileName | Literal[True] | None, force: bool) -> Output | None:
    if out is None:
        return None
    return Output() if out is True else Output(claim(out, force), force)
