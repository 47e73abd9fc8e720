"""Where chunks run. By default that is on all cores of this machine."""

from concurrent import futures
from typing import Any, Protocol

from ...diagram.errors import InputError
from ...engine.build import Draws
from ..design import limits
from ..design.quantities import within
from ..results.outcomes import Chunk
from .worker import Worker

POLL_SECONDS = 0.05


class Pool(Protocol):
    """Takes chunks of draws, and runs them while the caller goes on."""

    chunk_seconds: float  # long beside the cost of handing a chunk over, and short for a kill

    def threads(self) -> int: ...

    def submit(self, first: int, count: int, draws: Draws) -> Any: ...

    def result(self, submitted: Any) -> Chunk | None:
        """A submitted chunk's outcomes, or None if they are not there after a short wait."""

    def close(self) -> None:
        """Drop whatever has not finished."""


def check_pool_options(jobs: int | None, scheduler: str | None) -> None:
    if jobs is not None:
        within(jobs, "`--jobs`", 1, limits.JOBS)
    if jobs is not None and scheduler:
        hint = "set a worker's threads with `dask worker --nthreads`"
        raise InputError("`--jobs` has no meaning with `--scheduler`", None, hint)


class Threads:
    """The pool of this machine. Machine code needs no Python lock, so threads fill all cores."""

    chunk_seconds = 0.25

    def __init__(self, worker: Worker, jobs: int) -> None:
        self._worker, self._jobs = worker, jobs
        self._executor = futures.ThreadPoolExecutor(jobs, "hybridsim")

    def threads(self) -> int:
        return self._jobs

    def submit(self, first: int, count: int, draws: Draws) -> futures.Future[Chunk]:
        return self._executor.submit(self._worker.run, first, count, draws)

    def result(self, submitted: futures.Future[Chunk]) -> Chunk | None:
        return submitted.result() if futures.wait([submitted], POLL_SECONDS).done else None

    def close(self) -> None:
        self._worker.cancelled.set()
        self._executor.shutdown(cancel_futures=True)
