from pathlib import Path
from typing import Annotated

import typer

from ..live import notices
from ..options import (
    AllowHostOption,
    ForceOption,
    JsonOption,
    PluginOption,
    SetOption,
    assignments,
    command,
    exit_with,
)
from ..progress import progress_bar
from ..results import ReportOption, check_report, even_if_interrupted, show_result


def batch(
    campaign: Annotated[
        str,
        typer.Argument(
            metavar="CAMPAIGN", help="A path, or a shipped name like campaigns/flexible_joint."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="BATCH.h5", help="By default, a new name in runs/."),
    ] = None,
    runs: Annotated[
        int | None, typer.Option("--runs", metavar="N", help="In place of the campaign's `runs`.")
    ] = None,
    changes: SetOption = None,
    jobs: Annotated[
        int | None, typer.Option("--jobs", metavar="N", help="Threads. By default, one per core.")
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster's workers."),
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with the batch in --out, or extend it.")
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
        check_report(report, force or resume)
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
                )
            )
    show_result(result, as_json, report, force or resume)
    exit_with(result.status)
