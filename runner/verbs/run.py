import time
from collections.abc import Callable, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Literal

from ..diagram.errors import InputError, unknown
from ..diagram.inputs import protecting_inputs
from ..diagram.load import DiagramName, Overrides
from ..diagram.xacro_files import xacro_if_allowed
from ..engine.build_cache import build_for
from ..engine.machine import Engine
from ..log.files import FileName, claim
from ..log.result import RunResult
from ..running.recorder import LogDestination, Progress, judging_for, record

if TYPE_CHECKING:
    from ..running.pacing import Overrun
    from ..running.readout import Reading


@protecting_inputs()
@xacro_if_allowed
def run(
    diagram: DiagramName,
    *,
    set: Overrides | None = None,
    out: FileName | Literal[True] | None = None,
    force: bool = False,
    engine: Engine = "native",
    allow_host: bool = False,
    progress: Progress | None = None,
    realtime: bool = False,
    overrun: "Overrun | None" = None,
    core: int | None = None,
    watch: "Callable[[Reading], None] | None" = None,
    show: Sequence[str] | None = None,
    converge: bool = False,
    noise: int = 0,
) -> RunResult:
    """Run a diagram. The log stays in memory unless `out` is a path, or True for a new name.

    With `realtime` the ticks keep to the wall clock, on the processor `core`. After an `overrun`
    they `catch_up` (the default), `slip` or `abort`. `watch` is given the latest values of the
    logged signals, or of those in `show`, ten times a second. With `converge` the run is
    repeated at half the step, whatever the estimate of its error. It gets the noise of a batch's
    run with the number `noise`.
    """
    began = time.perf_counter()
    choices = {"overrun": overrun, "core": core, "show": show, "watch": watch}
    if not realtime and (given := [name for name, value in choices.items() if value is not None]):
        raise InputError(f"`{given[0]}` is for a run in real time", None, "add `--realtime`")
    if not (isinstance(noise, Integral) and 0 <= noise < 2**53):
        raise InputError(f"`--noise` must be the number of a run, from 0, and not {noise!r}")
    output, build = output_for(out, force), build_for(diagram, set)
    judging = judging_for(build, converge)
    if not realtime:
        machine = build.machine(engine=engine, allow_host=allow_host, run=noise)
        return record(machine, output, progress, began, judging=judging)

    from ..running.pacing import Pacing, RealTimeDriver

    for name in show or ():
        if name not in build.diagram.log:
            raise unknown("logged signal", name, build.diagram.log, None)
    pacing = Pacing(overrun or "catch_up", core, watch, show)
    machine = build.machine(engine=engine, allow_host=allow_host, paced=True, run=noise)
    return record(machine, output, progress, began, RealTimeDriver(machine, pacing), judging)


def output_for(out: FileName | Literal[True] | None, force: bool) -> LogDestination | None:
    if out is None:
        return None
    return LogDestination() if out is True else LogDestination(claim(out, force), force)
