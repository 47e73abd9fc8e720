"""Lets another thread end long work, as Ctrl-C does in the main thread."""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar

_event: ContextVar[threading.Event | None] = ContextVar("cancels the work", default=None)


@contextmanager
def cancelled_by(event: threading.Event) -> Iterator[None]:
    token = _event.set(event)
    try:
        yield
    finally:
        _event.reset(token)


def raise_if_cancelled() -> None:
    """Called between the slices of a long loop."""
    if (event := _event.get()) and event.is_set():
        raise CancelledError
