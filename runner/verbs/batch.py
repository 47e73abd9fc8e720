import time
from contextlib import closing
from pathlib import Path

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
from ..log.files import FileName, claim, new_name, open_file, reading
from ..running.recorder import Progress


@protecting_inputs()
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
) -> BatchResult:
    """Run a campaign into one HDF5 file: `out`, or else a new name of its own.

    It uses `jobs` threads, by default one for each core, or the workers of a Dask `scheduler`.
    With `resume` it goes on with the batch in `out`, to more `runs` if asked.
    """
    began = time.perf_counter()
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
