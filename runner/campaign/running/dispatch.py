"""Deals out a campaign's runs in chunks, and writes them down in order."""

import math
import threading
from collections import deque
from dataclasses import replace
from typing import Any

from ...engine.build import Draws
from ...running.recorder import Progress
from ..results.outcomes import Chunk, CountedWarning
from .batch_file import BatchFile
from .plan import Plan
from .pools import Pool

_CHUNK_BYTES = 4 << 20
_QUEUED = 3  # chunks for each thread, so that one slow chunk leaves none idle
_MOST_GROUPS = 8  # of lanes, in a chunk that is made longer than wanted so as to fill them


def dispatch(
    file: BatchFile, pool: Pool, interrupted: threading.Event, progress: Progress | None
) -> None:
    """Run what is left of a batch. Chunks are sized by speed, which changes no result."""
    plan, runs = file.plan, file.plan.design.runs
    queue: deque[tuple[int, Draws, Any]] = deque()
    (least, most), following, wanted = _size_limits(plan), file.done, 0.0
    warnings: dict[tuple[str, str], CountedWarning] = {}
    while file.done < runs and not interrupted.is_set():
        threads = pool.threads()
        while following < runs and len(queue) < _QUEUED * threads:
            left = runs - following
            size = _chunk_size(plan, wanted, least, most, left / threads)
            count = min(left, least * math.ceil(size / least))
            draws = plan.design.draws(following, count)
            queue.append((count, draws, pool.submit(following, count, draws)))
            following += count
        count, draws, submitted = queue[0]
        if chunk := pool.result(submitted):
            queue.popleft()
            _gather(warnings, chunk, file.done)
            file.append(draws, chunk.outcomes)
            wanted = count * min(20.0, pool.chunk_seconds / max(chunk.seconds, 1e-9))
        if progress:
            progress(plan.campaign.title, file.done, runs)
    plan.warnings += [
        f"{place}: in {each.count:,} runs of `{label}`, such as run {each.row}: {each.cause}"
        for (label, place), each in warnings.items()
    ]


def _chunk_size(plan: Plan, wanted: float, least: int, most: int, share: float) -> float:
    """`share` is what is left for each thread. Towards the end, chunks shrink to end together."""
    if not plan.has_hosts and any(p.diagram.stop_when for p in plan.programs.values()):
        # A lane that finishes early can only take another run of its own chunk.
        return min(max(wanted, least * _MOST_GROUPS), most, share)
    # Each structure needs lanes of its own.
    structures = max(len(builds.made) for builds in plan.builds.values())
    return min(max(wanted, least * min(2 * structures - 1, _MOST_GROUPS)), most, share / 2)


def _gather(warnings: dict[tuple[str, str], CountedWarning], chunk: Chunk, first: int) -> None:
    for label, out in chunk.outcomes.items():
        for place, new in out.warnings:
            known = warnings.get((label, place), CountedWarning(first + new.row, new.cause, 0))
            warnings[label, place] = replace(known, count=known.count + new.count)


def _size_limits(plan: Plan) -> tuple[int, int]:
    """The runs that fill the lanes once, and those that fill a chunk's share of memory."""
    programs = plan.programs.values()
    least = max(build.lanes for builds in plan.builds.values() for build in builds.made)
    numbers = max(program.start.nnz_in() + program.start.nnz_out() for program in programs)
    return least, max(least, _CHUNK_BYTES // (8 * numbers))
