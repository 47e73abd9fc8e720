"""A batch from its file's first byte to its last: open or resume, run, keep logs, close."""

import threading
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ...diagram.errors import InputError
from ...log.files import cannot_write, claim, open_file, reading, refuse_if_in_use, require_room
from ...running.recorder import Interrupted, Progress, caught_interrupt
from ...running.side_by_side import usable_cores
from ..results.result import BatchResult, read_batch_file
from . import layout
from .batch_file import BatchFile
from .dispatch import dispatch
from .doubts import doubt_warnings
from .plan import Plan
from .pools import Pool, Threads
from .rerun import kept_logs, runs_to_keep
from .resume import kept_runs, require_same
from .worker import Worker


@dataclass(frozen=True)
class BatchDestination:
    """The file of a batch, and whether to replace or resume one that exists."""

    path: Path
    force: bool
    resume: bool


def open_pool(plan: Plan, jobs: int | None, scheduler: str | None) -> Pool:
    if scheduler:
        from .cluster import Cluster

        return Cluster(scheduler, plan)
    worker = Worker(plan.tasks, plan.builds)
    worker.compile()
    return Threads(worker, 1 if plan.has_hosts else jobs or usable_cores())


def execute(
    plan: Plan, pool: Pool, to: BatchDestination, progress: Progress | None, began: float
) -> BatchResult:
    """Run a batch into its file. `began` is the `time.perf_counter` of the build's start."""
    with caught_interrupt() as interrupted, closing(_opened(plan, to)) as file:
        built = time.perf_counter()
        try:
            dispatch(file, pool, interrupted, progress)
            pool.close()
            _finish(file, to.path, interrupted, progress)
        except (InputError, OSError, RuntimeError) as error:
            with suppress(OSError, RuntimeError, ValueError):
                file.set_status("aborted")
            problem = error if isinstance(error, InputError) else _not_written(to.path, error)
            done = f"It holds {file.done:,} of the {plan.design.runs:,} runs"
            kept = f"{done}. To go on, add `--out {to.path} --resume`"
            hint = ". ".join(filter(None, [problem.hint, kept]))
            raise InputError(problem.cause, problem.place, hint) from None
    seconds = {"build": built - began, "run": time.perf_counter() - built}
    result = replace(read_batch_file(to.path), seconds=seconds, warnings=plan.warnings)
    if result.status == "interrupted":
        raise Interrupted(result)
    return result


def _not_written(path: Path, error: Exception) -> InputError:
    """The message for a failed write, which h5py reports as an OSError or a RuntimeError."""
    if isinstance(error, OSError):
        return InputError(cannot_write(path, error).cause)
    if "errno" not in str(error):
        raise error
    return InputError(f"cannot write `{path}`: {error}")


def _opened(plan: Plan, to: BatchDestination) -> BatchFile:
    path = to.path.resolve() if to.resume else to.path
    hint = "ask for fewer runs or logs, or choose another place with `--out`"
    with ExitStack() as on_failure:
        file = on_failure.enter_context(closing(BatchFile(path, plan)))
        # With the draft's lock held, no other batch can take the name after these checks.
        if claim(path, to.force or to.resume).is_file():
            refuse_if_in_use(path)
        try:
            with ExitStack() as stack:
                earlier = stack.enter_context(open_file(path, "batch")) if to.resume else None
                if earlier:
                    with reading(to.path):
                        plan.warnings += require_same(earlier, to.path, plan)
                        done = kept_runs(earlier, plan)
                require_room(path, layout.file_bytes(plan), "the batch", hint)
                file.lay_out()
                if earlier:
                    file.carry_over(earlier, done)
            file.publish()
        except (OSError, RuntimeError) as error:
            raise InputError(_not_written(to.path, error).cause, None, hint) from None
        on_failure.pop_all()
    return file


def _finish(
    file: BatchFile, path: Path, interrupted: threading.Event, progress: Progress | None
) -> None:
    plan = file.plan
    if file.done < plan.design.runs:
        file.set_status("interrupted")
        return
    batch = read_batch_file(path)
    plan.warnings += doubt_warnings(plan, batch, interrupted)
    status, runs = "passed" if batch.passed.all() else "failed", runs_to_keep(plan, batch)
    if not runs:
        file.set_status(status)
        return
    with closing(BatchFile(file.path, plan)) as fuller:
        fuller.lay_out()
        fuller.carry_over(file.file, file.done)
        with suppress(Interrupted):
            for count, run in enumerate(runs, 1):
                for label, log in kept_logs(plan, file.file, run):
                    fuller.add_log(label, run, log)
                if interrupted.is_set():
                    break
                if progress:
                    progress("Logs to keep", count, len(runs))
            else:
                fuller.set_status(status)
                file.close()
                fuller.publish()
                return
    file.set_status("interrupted")
