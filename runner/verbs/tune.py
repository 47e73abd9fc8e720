from typing import TYPE_CHECKING

from ..diagram.load import Overrides
from ..diagram.mappings import FileOrMapping
from ..diagram.xacro_files import xacro_if_allowed
from ..running.recorder import Progress

if TYPE_CHECKING:
    from ..search.ranges import Over
    from ..search.tune_result import TuneResult


@xacro_if_allowed
def tune(
    subject: FileOrMapping,
    over: "Over",
    *,
    minimize: str | None = None,
    runs: int | None = None,
    set: Overrides | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    allow_host: bool = False,
    progress: Progress | None = None,
) -> "TuneResult":
    """Find values that meet the requirements of a diagram, or of a campaign in its worst cases.

    `over` is {name: (low, high)}. The values leave the most margin, or else `minimize` a metric.
    It takes up to `runs` runs. Ctrl-C raises `Interrupted` with the best values so far.
    """
    from ..campaign.design.definition import is_campaign
    from ..search.margins import Goals
    from ..search.ranges import read_ranges, typical_values
    from ..search.tune import find_best
    from ..search.values import campaign_of

    ranges = read_ranges(campaign_of(subject, {}, set, None, needs_runs=False), over)
    typical = typical_values(ranges)
    goals = Goals.of(subject, typical, set, jobs=jobs, scheduler=scheduler, allow_host=allow_host)
    with goals.evaluator:
        if minimize is not None:
            goals.minimize(minimize)
        return find_best(goals, ranges, is_campaign(subject), runs, progress)
