"""Runs chunks on the workers of a Dask scheduler.

Diagrams and plugins travel as text, and each worker compiles them for its own processor.
"""

import concurrent.futures
import contextlib
import logging
import threading
import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from ...cache.source_digest import source_digest
from ...diagram.errors import InputError
from ...diagram.extras import import_extra
from ...engine.build import Draws
from ...engine.build_cache import stored_build
from ...engine.builds import Builds
from ...engine.hosts import host_blocks
from ...engine.mapped import CASADI
from ...log.provenance import VERSION
from ..results.outcomes import Chunk
from . import plugins
from .build_runs import Task
from .plan import Plan
from .pools import POLL_SECONDS
from .worker import Worker

CONNECT_SECONDS = 10.0
NO_WORKER_SECONDS = 120.0
_REMEMBERED_JOBS = 4
_workers: dict[str, Worker] = {}  # in a worker's process, by job
_HOSTS = threading.Lock()  # an FMU or a plugin's object need not be safe for two threads


@dataclass(frozen=True)
class Job:
    """All of a campaign that travels to a worker, once.

    If it `has_peer`, such as a simulator behind a socket, all workers take turns.
    """

    name: str
    version: str
    tasks: dict[str, Task]
    plugins: dict[str, bytes]
    has_hosts: bool
    has_peer: bool


class Cluster:
    """The pool of a Dask scheduler's workers."""

    chunk_seconds = 1.0

    def __init__(self, address: str, plan: Plan) -> None:
        self._dask, self._address = import_extra("distributed", "cluster"), address
        try:
            self._client = self._dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, KeyError) as error:
            hint = "start one with `dask scheduler`, and give its address as tcp://HOST:PORT"
            raise InputError(f"no scheduler at `{address}`: {error}", None, hint) from None
        # Its log of a lost connection is a page of tracebacks. We report that ourselves.
        self._log = logging.getLogger("distributed.client")
        self._level, self._waiting = self._log.level, False
        self._log.setLevel(logging.CRITICAL + 1)
        hosts = [use.block for p in plan.programs.values() for use in host_blocks(p).values()]
        has_peer = any(getattr(block, "sets_pace", False) for block in hosts)
        job = Job(uuid.uuid4().hex, _version(), plan.tasks, plugins.loaded(), bool(hosts), has_peer)
        # Unlike scattered data, a task's result is made again if its worker is lost.
        self._job = self._client.submit(_same, job, key=f"campaign-{job.name}")
        self._threads, self._asked, self._seen = 0, -float("inf"), time.monotonic()

    def threads(self) -> int:
        """The threads of all workers, which come and go, so this is asked again now and then."""
        if (now := time.monotonic()) - self._asked > 1:
            with self._watched():
                self._threads, self._asked = sum(self._client.nthreads().values()), now
        if not self._threads and not self._waiting:
            logging.getLogger("hybridsim").info(f"Waiting for a worker to join {self._address}")
        self._waiting = not self._threads
        if self._threads:
            self._seen = now
        elif now - self._seen > NO_WORKER_SECONDS:
            cause = (
                f"the scheduler at `{self._address}` has had no worker for {NO_WORKER_SECONDS:g} s"
            )
            raise InputError(cause, None, f"start some with `dask worker {self._address}`")
        return max(self._threads, 1)

    def submit(self, first: int, count: int, draws: Draws) -> Any:
        with self._watched():
            # As a callable, since Dask would search the draws for keys of its own.
            work = partial(_run, first=first, count=count, draws=draws)
            key = f"runs-{self._job.key}-{first}"
            return self._client.submit(work, self._job, key=key, priority=-first)

    def result(self, submitted: Any) -> Chunk | None:
        with self._watched():
            if submitted.done():
                return submitted.result()
        time.sleep(POLL_SECONDS / 5)
        return None

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._client.close(timeout=2)
        self._log.setLevel(self._level)

    @contextlib.contextmanager
    def _watched(self) -> Iterator[None]:
        lost = InputError(f"the scheduler at `{self._address}` was lost")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except InputError:
            raise
        except self._dask.KilledWorker:
            raise InputError("workers keep dying on the same runs; see their logs") from None
        except Exception as error:
            gone = isinstance(error, OSError | concurrent.futures.CancelledError)
            if gone or self._client.status != "running":
                raise lost from None
            hint = "every worker needs this hybridsim, and what the diagrams' blocks import"
            raise InputError(
                f"a worker raised {type(error).__name__}: {error}", None, hint
            ) from None


def _same(job: Job) -> Job:
    return job


def _run(job: Job, first: int, count: int, draws: Draws) -> Chunk:
    with CASADI:
        if job.name not in _workers:
            for name in list(_workers)[: 1 - _REMEMBERED_JOBS]:
                del _workers[name]
            _workers[job.name] = _set_up(job)
        worker = _workers[job.name]
    with contextlib.ExitStack() as turn:
        if job.has_hosts:
            turn.enter_context(_HOSTS)
        if job.has_peer:
            turn.enter_context(import_extra("distributed", "cluster").Lock(f"peer-{job.name}"))
        return worker.run(first, count, draws)


def _version() -> str:
    """The number alone does not tell two states of the source apart."""
    return f"{VERSION} (source {source_digest()[:12]})"


def _set_up(job: Job) -> Worker:
    if job.version != _version():
        cause = f"a worker has hybridsim {_version()}, and this is {job.version}"
        raise InputError(
            cause, None, "install the same hybridsim everywhere, and restart the workers"
        )
    plugins.load(job.plugins)
    builds = {label: Builds(task.origin.load, stored_build) for label, task in job.tasks.items()}
    return Worker(job.tasks, builds)
