"""What a run shows while it deals with the outside: notices, and one line of latest values."""

import logging
import math
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from hybridsim.blocks.text import printable

if TYPE_CHECKING:
    from ..running.readout import Reading

_FIRST = ("phase", "force", "command")  # what an operator needs, where the diagram logs it
_USUAL_COUNT = 3
_LINE_SECONDS = 1.0  # between lines, where there is no terminal to redraw


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(printable(record.getMessage()), file=sys.stderr, flush=True)


@contextmanager
def notices() -> Iterator[None]:
    """Print what host blocks have to say, such as whom they are waiting for."""
    logger, handler = logging.getLogger("hybridsim"), _Notices()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _shown(name: str, value: Any, unit: str) -> str:
    if isinstance(value, str):
        return f"{name} {value}"
    numbers, units = value.ravel().tolist(), unit.split(", ")
    if len(numbers) > 3:  # of six axes, the length of the linear part
        name, numbers = f"|{name}|", [math.hypot(*numbers[: 3 if len(numbers) == 6 else None])]
    return " ".join([name, *(f"{number + 0.0:.3g}" for number in numbers), units[0]]).strip()


def _line(reading: "Reading", chosen: bool) -> str:
    names = list(reading.signals)
    if not chosen:
        names = list(dict.fromkeys([*(n for n in _FIRST if n in names), *names]))[:_USUAL_COUNT]
    parts = [f"{reading.time:.1f} s"]
    parts += [_shown(name, reading.signals[name], reading.units[name]) for name in names]
    if reading.overruns:
        parts.append(f"overruns {reading.overruns:,}")
    return printable(" | ".join(parts))


@contextmanager
def live_line(chosen: bool) -> Iterator[Callable[["Reading"], None]]:
    """Shows the latest values on one line: of the signals that were `chosen`, or else of a few.

    It writes plain text, since drawing with rich would delay the ticks.
    """
    terminal, due, width = sys.stderr.isatty(), time.monotonic() + _LINE_SECONDS, 0

    def write(text: str) -> None:
        with suppress(OSError):  # a closed terminal must not cost the log
            print(text, end="", file=sys.stderr, flush=True)

    def show(reading: "Reading") -> None:
        nonlocal due, width
        if terminal:
            width = shutil.get_terminal_size().columns - 1
            write(f"\r{_line(reading, chosen)[:width]:<{width}}")
        elif (now := time.monotonic()) >= due:
            due = now + _LINE_SECONDS
            write(_line(reading, chosen) + "\n")

    try:
        yield show
    finally:
        if width:
            write(f"\r{'':<{width}}\r")
