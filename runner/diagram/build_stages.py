"""Says what a build is doing, for whoever shows the progress of a long one."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TypeAlias

Watcher: TypeAlias = Callable[[str, str], AbstractContextManager[object]]
"""Takes a diagram's label and what is being done to it. It is entered while that goes on."""

COMPILING_THREAD = "hybridsim-llvm"

_watchers: list[Watcher] = []


def build_stage(label: str, activity: str) -> AbstractContextManager[object]:
    return _watchers[-1](label, activity) if _watchers else nullcontext()


@contextmanager
def builds_watched_by(watcher: Watcher) -> Iterator[None]:
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)
