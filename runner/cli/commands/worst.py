from typing import Annotated

from ...verbs.worst import worst as find_worst
from ..options import (
    AllowHostOption,
    BudgetOption,
    ForceOption,
    JobsOption,
    JsonOption,
    PluginOption,
    SchedulerOption,
    SetOption,
    argument,
    assignments,
    command,
    exit_with,
)
from ..progress import progress_bar
from ..results import ReportOption, check_report, even_if_interrupted, show_result


def worst(
    campaign: Annotated[
        str, argument("CAMPAIGN", "A path, or a shipped name like campaigns/flexible_joint.")
    ],
    runs: BudgetOption = None,
    changes: SetOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    report: ReportOption = None,
    force: ForceOption = False,
    plugin: PluginOption = None,
    allow_host: AllowHostOption = False,
    as_json: JsonOption = False,
) -> None:
    """Search a campaign's ranges for the worst case of each requirement."""
    with command(as_json, plugin):
        check_report(report, force, has_rows=False)
        with progress_bar("runs") as progress:
            result = even_if_interrupted(
                lambda: find_worst(
                    campaign,
                    runs=runs,
                    set=assignments(changes),
                    jobs=jobs,
                    scheduler=scheduler,
                    allow_host=allow_host,
                    progress=progress,
                )
            )
    show_result(result, as_json, report, force)
    exit_with(result.status)
