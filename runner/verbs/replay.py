import time
from typing import Literal

from ..diagram.errors import InputError
from ..diagram.inputs import note_input, protecting_inputs
from ..engine.machine import Engine
from ..log.files import FileName, open_file
from ..log.result import RunResult
from ..running.recorder import Progress, record
from ..running.replay import replaying
from .run import output_for


@protecting_inputs()
def replay(
    file: FileName,
    run: int | None = None,
    *,
    diagram: str | None = None,
    out: FileName | Literal[True] | None = None,
    force: bool = False,
    engine: Engine = "native",
    allow_host: bool = False,
    progress: Progress | None = None,
) -> RunResult:
    """Run again what a log holds, or one `run` of a batch, from the sources inside the file.

    `diagram` is the label of one of a batch's diagrams. A batch has no record of what its host
    blocks gave, so they are opened again, which may need `allow_host`.
    """
    began = time.perf_counter()
    with open_file(file) as stored:
        is_batch = stored.attrs["kind"] == "batch"
    note_input(file)
    output = output_for(out, force)
    if is_batch:
        from ..campaign.results.result import read_batch_file
        from ..campaign.running.rerun import machine_for

        machine = machine_for(read_batch_file(file), run, diagram, engine, allow_host)
    elif run is None and diagram is None:
        machine = replaying(file, engine)
    else:
        hint = "give a run's number and `--diagram` only for a batch"
        raise InputError(f"`{file}` holds one run, not a batch", None, hint)
    return record(machine, output, progress, began)
