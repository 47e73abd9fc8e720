from typing import TYPE_CHECKING

from ..diagram.errors import InputError
from ..diagram.load import Overrides
from ..diagram.mappings import FileOrMapping, name_of
from ..diagram.xacro_files import xacro_if_allowed
from ..running.recorder import Progress

if TYPE_CHECKING:
    from ..search.worst_result import WorstResult


@xacro_if_allowed
def worst(
    campaign: FileOrMapping,
    *,
    runs: int | None = None,
    set: Overrides | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    allow_host: bool = False,
    progress: Progress | None = None,
) -> "WorstResult":
    """Search a campaign's ranges for the values that leave each requirement the least margin.

    It takes up to `runs` runs, and is no proof. Ctrl-C raises `Interrupted` with what it has found.
    """
    from ..campaign.design.definition import is_campaign
    from ..search.margins import Goals
    from ..search.worst import find_worst

    if not is_campaign(campaign):
        hint = f"write a file with `diagram: {name_of(campaign)}`, and the ranges under `vary`"
        raise InputError("this is a diagram, not a campaign", None, hint)
    goals = Goals.of(campaign, {}, set, jobs=jobs, scheduler=scheduler, allow_host=allow_host)
    with goals.evaluator:
        return find_worst(goals, runs, progress)
