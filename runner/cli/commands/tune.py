from typing import Annotated

from ...verbs.tune import tune as find_values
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
    option,
)
from ..progress import progress_bar
from ..ranges import OverOption, RepeatedRanges, in_threes
from ..results import ReportOption, check_report, even_if_interrupted, show_result

COMMAND_CLASS = RepeatedRanges


def tune(
    subject: Annotated[str, argument("DIAGRAM|CAMPAIGN", "A path, or a shipped name.")],
    over: OverOption = None,
    minimize: Annotated[
        str | None, option("--minimize", "Make it least, within the requirements.", "METRIC")
    ] = None,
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
    """Find values that meet the requirements with the most margin."""
    with command(as_json, plugin):
        check_report(report, force, has_rows=False)
        with progress_bar("runs") as progress:
            result = even_if_interrupted(
                lambda: find_values(
                    subject,
                    in_threes(over),
                    minimize=minimize,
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
