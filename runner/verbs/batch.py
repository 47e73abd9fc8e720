import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..campaign.design.definition import Campaign
from ..campaign.results.result import BatchResult
from ..campaign.running.execute import BatchDestination, execute, open_pool
from ..campaign.running.plan import Plan
from ..campaign.running.pools import check_pool_options
from ..campaign.running.resume import runs_edited
from ..diagram.errors import InputError
from ..diagram.inputs import protecting_inputs
from ..diagram.load import Overrides
from ..diagram.mappings import FileOrMapping
from ..diagram.xacro_files import xacro_if_allowed
from ..log.files import FileName, claim, new_name, open_file, reading
from ..running.recorder import Progress

if TYPE_CHECKING:
    from ..search.rare_failure import RareFailure
    from ..search.sensitivity import Sensitivity


@protecting_inputs()
@xacro_if_allowed
def batch(
    campaign: FileOrMapping,
    *,
    out: FileName | None = None,
    runs: int | None = None,
    set: Overrides | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    force: bool = False,
    allow_host: bool = False,
    progress: Progress | None = None,
    sensitivity: bool = False,
    rare: bool = False,
) -> "BatchResult | Sensitivity | RareFailure":
    """Run a campaign into one HDF5 file: `out`, or else a new name of its own.

    It uses `jobs` threads, by default one for each core, or the workers of a Dask `scheduler`.
    With `resume` it goes on with the batch in `out`, to more `runs` if asked.

    With `sensitivity` it gives Sobol's indices instead, and with `rare` the probability of a rare
    failure. Those write no file, and `runs` is their budget.
    """
    began = time.perf_counter()
    if sensitivity or rare:
        option = _question(sensitivity, rare, resume)
        options = {"jobs": jobs, "scheduler": scheduler, "allow_host": allow_host}
        answer = (_sensitivity if sensitivity else _rare)(campaign, runs, set, options, progress)
        if out is not None:
            answer.warnings.append(f"`{option}` keeps no runs, so `{out}` was not written")
        return answer
    _check_options(out, jobs, scheduler, resume, force)
    path = None if out is None else Path(out)
    resuming = bool(resume and path and path.exists())
    if path and path.is_file() and not (resume or force):
        hint = "go on with `--resume`, replace it with `--force`, or choose another name"
        raise InputError(f"`{path}` exists already", None, hint)
    if path:
        claim(path, force or resume)

    if path and resuming and runs is None:
        definition = _as_begun(campaign, set, path)
    else:
        definition = Campaign(campaign, set, runs)
    plan = Plan(definition, allow_host)
    if resume and not resuming:
        plan.warnings.append(f"there was no `{path}` to resume, so the batch began anew")
    with closing(open_pool(plan, jobs, scheduler)) as pool:
        to = BatchDestination(path or new_name(definition.label), force or path is None, resuming)
        try:
            return execute(plan, pool, to, progress, began)
        finally:
            if path is None and not to.path.stat().st_size:
                to.path.unlink()


def _question(sensitivity: bool, rare: bool, resume: bool) -> str:
    if sensitivity and rare:
        raise InputError("`--sensitivity` and `--rare` need different runs", None, "give one")
    option = "--sensitivity" if sensitivity else "--rare"
    if resume:
        raise InputError(f"`{option}` writes no file, so there is none to resume")
    return option


def _sensitivity(
    campaign: FileOrMapping,
    runs: int | None,
    changes: Overrides | None,
    pool: dict[str, Any],
    progress: Progress | None,
) -> "Sensitivity":
    from ..search.evaluator import RunEvaluator
    from ..search.sensitivity import sensitivity_of

    definition = Campaign(campaign, changes, needs_runs=False)
    with RunEvaluator(definition, apart=True, **pool) as evaluator:
        return sensitivity_of(evaluator, _budget(definition, runs), progress)


def _rare(
    campaign: FileOrMapping,
    runs: int | None,
    changes: Overrides | None,
    pool: dict[str, Any],
    progress: Progress | None,
) -> "RareFailure":
    from ..search.margins import Goals
    from ..search.rare_failure import find_rare_failure

    budget = _budget(Campaign(campaign, changes, needs_runs=False), runs)
    goals = Goals.of(campaign, {}, changes, **pool)
    with goals.evaluator:
        return find_rare_failure(goals, budget, progress)


def _budget(campaign: Campaign, runs: int | None) -> int | None:
    return campaign.design.runs if runs is None and campaign.document.get("runs") else runs


def _as_begun(campaign: FileOrMapping, changes: Overrides | None, path: Path) -> Campaign:
    """With the file's own number of runs, unless the campaign's `runs` has been edited."""
    with open_file(path, "batch") as earlier:
        with reading(path):
            runs = int(earlier.attrs["runs"])
        definition = Campaign(campaign, changes, runs)
        with reading(path):
            return Campaign(campaign, changes) if runs_edited(earlier, definition) else definition


def _check_options(
    out: FileName | None, jobs: int | None, scheduler: str | None, resume: bool, force: bool
) -> None:
    check_pool_options(jobs, scheduler)
    if resume and out is None:
        raise InputError("`--resume` needs the file to go on with", None, "add `--out BATCH.h5`")
    if resume and force:
        raise InputError("`--resume` keeps a file and `--force` replaces it", None, "give one")
