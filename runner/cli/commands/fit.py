from pathlib import Path
from typing import Annotated

from ...verbs.fit import fit as fit_diagram
from ..options import (
    AllowHostOption,
    BudgetOption,
    ColumnOption,
    DiagramArgument,
    ForceOption,
    JobsOption,
    JsonOption,
    MaxGapOption,
    PluginOption,
    SamplePeriodOption,
    SchedulerOption,
    SetOption,
    TimeOption,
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


def fit(
    diagram: DiagramArgument,
    recording: Annotated[Path, argument("RECORDING", "A CSV or HDF5 file with a column of times.")],
    over: OverOption = None,
    column: ColumnOption = None,
    time: TimeOption = None,
    start: Annotated[
        str | None, option("--start", "The recorded time of t = 0. By default it is found.", "TIME")
    ] = None,
    max_gap: MaxGapOption = None,
    sample_period: SamplePeriodOption = None,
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
    """Find the values with which a diagram matches a recording, with their intervals."""
    with command(as_json, plugin):
        check_report(report, force, has_rows=False)
        with progress_bar("runs") as progress:
            result = even_if_interrupted(
                lambda: fit_diagram(
                    diagram,
                    recording,
                    in_threes(over),
                    columns=assignments(column, "--column"),
                    time=time,
                    start=start,
                    max_gap=max_gap,
                    sample_period=sample_period,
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
