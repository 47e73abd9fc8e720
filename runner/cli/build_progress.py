"""A line on standard error that says what a long build is doing."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from ..diagram.build_stages import COMPILING_THREAD, builds_watched_by

QUIET_SECONDS = 2.0
_LINE_SECONDS = 2.0  # between lines, where there is no terminal to redraw
_REDRAW_SECONDS = 0.25
_PAUSE_SECONDS = 0.3  # stages that are closer than this belong to one build


def long_builds_shown() -> AbstractContextManager[None]:
    return builds_watched_by(_BuildProgress().stage)


def exit_if_compiling(status: int) -> None:
    """End the process now if Ctrl-C has left LLVM at work, for which Python would wait."""
    if any(thread.name == COMPILING_THREAD for thread in threading.enumerate()):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)


class _BuildProgress:
    """Watches the stages of builds. Its thread lives only during one, and so disturbs no run."""

    def __init__(self) -> None:
        self._lock, self._stages = threading.Lock(), list[str]()
        self._began = self._ended = self._due = float("-inf")
        self._width = 0  # of the line that the terminal shows
        self._idle = threading.Event()

    @contextmanager
    def stage(self, label: str, activity: str) -> Iterator[None]:
        from hybridsim.blocks.text import printable

        text = f"{printable(label)}: {activity}"
        with self._lock:
            if not self._stages:
                self._begin()
            self._stages.append(text)
        try:
            yield
        finally:
            with self._lock:
                self._stages.remove(text)
                if not self._stages:
                    self._end()

    def _begin(self) -> None:
        if (now := time.monotonic()) - self._ended > _PAUSE_SECONDS:
            self._began, self._due = now, now + QUIET_SECONDS
        self._idle = threading.Event()
        threading.Thread(target=self._show_until, args=[self._idle], daemon=True).start()

    def _end(self) -> None:
        self._ended = time.monotonic()
        self._idle.set()
        if self._width:
            self._redraw("")

    def _show_until(self, idle: threading.Event) -> None:
        while not idle.wait(max(self._due - time.monotonic(), 0)):
            with self._lock:
                if idle.is_set():
                    return
                now, terminal = time.monotonic(), sys.stderr.isatty()
                line = f"{self._stages[-1]}, {now - self._began:.0f} s so far"
                self._due = now + (_REDRAW_SECONDS if terminal else _LINE_SECONDS)
                if terminal:
                    self._redraw(line)
                else:
                    print(line, file=sys.stderr, flush=True)

    def _redraw(self, line: str) -> None:
        print(f"\r{line:<{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = len(line)
