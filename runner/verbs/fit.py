from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..diagram.errors import InputError
from ..diagram.load import DiagramName, Overrides
from ..diagram.mappings import name_of
from ..diagram.options import Seconds, seconds
from ..diagram.xacro_files import xacro_if_allowed
from ..log.files import FileName
from ..running.recorder import Progress

if TYPE_CHECKING:
    from ..search.fitting.result import FitResult
    from ..search.ranges import Over


@xacro_if_allowed
def fit(
    diagram: DiagramName,
    recording: FileName,
    over: "Over",
    *,
    columns: Mapping[str, str] | None = None,
    time: str | None = None,
    start: Seconds | None = None,
    max_gap: Seconds | None = None,
    sample_period: Seconds | None = None,
    runs: int | None = None,
    set: Overrides | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    allow_host: bool = False,
    progress: Progress | None = None,
) -> "FitResult":
    """Find the values with which a diagram's logged signals match a recording, with intervals.

    `over` is {name: (low, high)}. `start`, the recorded time that matches t = 0, is found too
    unless it is given. The recording is read as `compare` reads it. It takes up to `runs` runs.
    Ctrl-C raises `Interrupted` with the best values so far.
    """
    from ..campaign.design.definition import is_campaign
    from ..log.recordings import as_run, logged_channels, open_recording, require_alike
    from ..search.evaluator import RunEvaluator
    from ..search.fitting.search import fit_recording
    from ..search.ranges import read_ranges, typical_values
    from ..search.values import campaign_of

    if is_campaign(diagram):
        raise InputError("this is a campaign, not a diagram", None, "name one of its diagrams")
    as_written = campaign_of(diagram, {}, set, None)
    ranges, (loaded,) = read_ranges(as_written, over), as_written.diagrams.values()
    if not loaded.log:
        hint = "list the signals that were recorded, as in `log: [force]`"
        raise InputError(
            f"`{name_of(diagram)}` logs nothing, so nothing can be matched", None, hint
        )
    shift = seconds(start, "start")
    recorded = open_recording(recording, time, max_gap, sample_period, (shift, None))
    measured = as_run(recorded, logged_channels(recorded, loaded.log, columns or {}))
    with RunEvaluator(
        diagram,
        typical_values(ranges),
        set,
        jobs=jobs,
        scheduler=scheduler,
        allow_host=allow_host,
        traced=list(measured.signals),
    ) as evaluator:
        ((label, program),) = evaluator.plan.programs.items()
        for name in measured.signals:
            require_alike(measured, name, label, program.log[name].unit, program.log[name].size)
        return fit_recording(evaluator, ranges, measured, shift, runs, progress)
