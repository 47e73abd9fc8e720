"""Runs arrays of values through a diagram or a campaign, in the lanes and with no file."""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..campaign.design.definition import Campaign
from ..campaign.running.execute import open_pool
from ..campaign.running.plan import Plan
from ..campaign.running.pools import check_pool_options
from ..campaign.running.worker import RUN_NUMBERS
from ..diagram.errors import InputError, unknown
from ..diagram.load import Overrides
from ..diagram.mappings import FileOrMapping
from ..engine.build import Draws, take_rows
from ..running.recorder import Progress
from .evaluation import Evaluation, metric_units, requirement_names
from .values import as_draws, campaign_of

_QUEUED = 2  # chunks for each thread
_FIRST_CHUNK = 64  # runs, while their speed is not known
_LARGEST_CHUNK = 4096


class RunEvaluator:
    """Gives the metrics and the margins of many sets of values, call after call.

    `subject` is a diagram or a campaign. `over` names what the calls change besides the campaign's
    own `vary` and `cases`, each with a few typical values such as the ends of its range. Those
    only serve to find mistakes at once, and limit nothing. `changes` are those of `--set`. A
    `Campaign` has all these already. With `apart`, a failed run spoils no other diagram's results.
    Each run hands back the logged signals that are `traced`.

    `campaign.design` has the distributions and `draws(first, count)`. With several diagrams, the
    names in `metric_units` and `requirements` start with `LABEL.`, except the campaign's own.
    `runs` counts the sets so far. Close it, or use it in a `with`; it serves one thread at a time.
    """

    def __init__(
        self,
        subject: FileOrMapping | Campaign,
        over: Mapping[str, ArrayLike] | None = None,
        changes: Overrides | None = None,
        *,
        runs: int | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        allow_host: bool = False,
        apart: bool = False,
        traced: Sequence[str] = (),
    ) -> None:
        check_pool_options(jobs, scheduler)
        if not isinstance(subject, Campaign):
            subject = campaign_of(subject, over or {}, changes, runs)
        self.campaign, self._apart = subject, apart
        self.plan = plan = Plan(self.campaign, allow_host, traced)
        self.metric_units, self.requirements = metric_units(plan), requirement_names(plan)
        self.runs, self._submitted = 0, 0
        self._warnings = {warning: warning for warning in plan.warnings}
        self._runs_per_chunk: float = _FIRST_CHUNK
        self._pool = open_pool(plan, jobs, scheduler)

    @property
    def warnings(self) -> list[str]:
        """Those of the diagrams, and one for each place at which any run so far has warned."""
        return list(self._warnings.values())

    def __call__(
        self,
        values: Mapping[str, ArrayLike],
        noise: ArrayLike = 0,
        progress: Progress | None = None,
    ) -> Evaluation:
        """Run every row of `values`, which are in SI and must have every varied name.

        `noise` is, for all rows or for each, the number of the batch's run whose noise it gets.
        With 0, a row gives the bits of `run` with those values and the campaign's seed.
        """
        draws, count = as_draws(values)
        names = self.campaign.design.kinds
        if stray := [name for name in draws if name not in names]:
            raise unknown("varied name", stray[0], names, None)
        if missing := [name for name in names if name not in draws]:
            raise InputError(f"`{missing[0]}` is varied, and has no values")
        numbers: NDArray[Any] = np.asarray(noise, np.int64)
        count = count if draws else numbers.size
        draws = {**draws, RUN_NUMBERS: np.broadcast_to(numbers, count)}
        parts, done = [], 0
        for part in self._chunks(draws, count):
            if part:
                parts.append(part)
                done += len(part.failed)
            if progress:
                progress(self.campaign.title, done, count)
        self.runs += count
        return Evaluation.joined(parts)

    def close(self) -> None:
        self._pool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _chunks(self, draws: Draws, count: int) -> Iterator[Evaluation | None]:
        """The chunks in order, and None now and then while there is a wait."""
        queue: deque[tuple[Draws, int, Any]] = deque()
        following, pool = 0, self._pool
        while queue or following < count:
            threads = pool.threads()
            while following < count and len(queue) < _QUEUED * threads:
                size = min(self._chunk_size(count, threads), count - following)
                own = take_rows(draws, slice(following, following + size))
                # A scheduler tells chunks apart by their first run, so these count on.
                queue.append((own, size, pool.submit(self._submitted, size, own)))
                following, self._submitted = following + size, self._submitted + size
            own, size, submitted = queue[0]
            if (chunk := pool.result(submitted)) is None:
                yield None
                continue
            queue.popleft()
            self._runs_per_chunk = size * pool.chunk_seconds / max(chunk.seconds, 1e-9)
            for label, out in chunk.outcomes.items():
                for place, warning in out.warnings:
                    text = f"{place}: in some runs of `{label}`: {warning.cause}"
                    self._warnings.setdefault(f"{label} {place}", text)
            yield Evaluation.of(self.plan, own, chunk.outcomes, self._apart)

    def _chunk_size(self, count: int, threads: int) -> int:
        """Whole vectors, and few enough runs that every thread gets some."""
        lanes = max(build.lanes for builds in self.plan.builds.values() for build in builds.made)
        return lanes * math.ceil(min(count / threads, self._runs_per_chunk, _LARGEST_CHUNK) / lanes)
