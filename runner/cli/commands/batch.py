from pathlib import Path
from typing import Annotated

from ..live import notices
from ..options import (
    AllowHostOption,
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
from ..results import ReportOption, check_report, even_if_interrupted, show_result


def batch(
    campaign: Annotated[
        str, argument("CAMPAIGN", "A path, or a shipped name like campaigns/flexible_joint.")
    ],
    out: Annotated[
        Path | None, option("--out", "By default, a new name in runs/.", "BATCH.h5")
    ] = None,
    runs: Annotated[int | None, option("--runs", "In place of the campaign's `runs`.", "N")] = None,
    changes: SetOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
    resume: Annotated[
        bool, option("--resume", "Go on with the batch in --out, or extend it.")
    ] = False,
    sensitivity: Annotated[
        bool, option("--sensitivity", "Find what each varied name adds to each metric's variance.")
    ] = False,
    rare: Annotated[
        bool, option("--rare", "Find the probability of a rare failure, and failing cases.")
    ] = False,
    report: ReportOption = None,
    force: ForceOption = False,
    plugin: PluginOption = None,
    allow_host: AllowHostOption = False,
    as_json: JsonOption = False,
) -> None:
    """Run a Monte-Carlo campaign into one HDF5 file."""
    from ...verbs.batch import batch as run_campaign

    with command(as_json, plugin):
        check_report(report, force or resume, has_rows=not (sensitivity or rare))
        with notices(), progress_bar("runs") as progress:
            result = even_if_interrupted(
                lambda: run_campaign(
                    campaign,
                    out=out,
                    runs=runs,
                    set=assignments(changes),
                    jobs=jobs,
                    scheduler=scheduler,
                    resume=resume,
                    force=force,
                    allow_host=allow_host,
                    progress=progress,
                    sensitivity=sensitivity,
                    rare=rare,
                )
            )
    show_result(result, as_json, report, force or resume)
    exit_with(result.status)
