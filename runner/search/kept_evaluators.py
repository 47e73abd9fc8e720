"""Keeps the latest evaluators, so that a further call of `evaluate` costs little but its steps."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ..diagram import overrides
from ..diagram.load import DiagramName, Overrides, load
from ..diagram.mappings import name_of, reference_to
from ..diagram.noting_sources import Answer, NotingSources
from ..engine.build import Draws
from ..engine.build_cache import build_settings
from ..engine.mapped import CASADI
from ..engine.stored.key import is_repeatable
from .evaluator import RunEvaluator

_MOST_KEPT = 8
_idle: list["_Kept"] = []
_lock = threading.Lock()


@dataclass
class _Kept:
    request: list[Any]
    answers: list[Answer]
    evaluator: RunEvaluator
    is_reusable: bool


@contextmanager
def evaluator_for(
    name: DiagramName, draws: Draws, changes: Overrides, jobs: int | None, allow_host: bool
) -> Iterator[RunEvaluator]:
    """Lends an evaluator to this thread: an earlier one if none of its files has changed."""
    texts = [(key, overrides.as_text(value)) for key, value in changes.items()]
    kinds = [(key, rows.shape[1:], rows.dtype.kind) for key, rows in draws.items()]
    # A forked process has none of its parent's threads.
    request = [name_of(name), texts, kinds, jobs, allow_host, build_settings(), os.getpid()]
    if (kept := _taken(name, request)) is None:
        with CASADI:
            diagram = load(name, changes, sources := NotingSources())
            evaluator = RunEvaluator(name, draws, changes, jobs=jobs, allow_host=allow_host)
        # A text may name a further file or a plugin's type, whose changes would go unseen.
        is_reusable = is_repeatable(diagram) and all(kind != "U" for *_, kind in kinds)
        kept = _Kept(request, sources.answers, evaluator, is_reusable)
    try:
        yield kept.evaluator
    except BaseException:
        kept.is_reusable = False
        raise
    finally:
        _give_back(kept)


def _taken(name: DiagramName, request: list[Any]) -> _Kept | None:
    with _lock:
        for number, kept in enumerate(_idle):
            if kept.request == request:
                reference_to(name, sources := NotingSources())
                if sources.give_the_same(kept.answers):
                    return _idle.pop(number)
    return None


def _give_back(kept: _Kept) -> None:
    dropped = [kept]
    if kept.is_reusable:
        with _lock:
            _idle.insert(0, kept)
            dropped, _idle[_MOST_KEPT:] = _idle[_MOST_KEPT:], []
    for old in dropped:
        old.evaluator.close()
