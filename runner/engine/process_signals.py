"""Keeps the signals that end or suspend a process from leaving a device in motion."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager


def _known(names: str) -> list[int]:
    return [
        getattr(signal, f"SIG{name}") for name in names.split() if hasattr(signal, f"SIG{name}")
    ]


# Those of a crash, such as SIGSEGV, are left out: no Python runs after one.
ENDING = _known("TERM HUP BREAK QUIT ABRT ALRM VTALRM PROF USR1 USR2 XCPU PWR POLL STKFLT SYS TRAP")
if hasattr(signal, "SIGRTMIN"):
    ENDING += range(signal.SIGRTMIN, signal.SIGRTMAX + 1)
SUSPENDING = _known("TSTP TTIN TTOU")


def unhandled(numbers: Iterable[int]) -> list[int]:
    """Those of which the program has made no use of its own."""
    return [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]


@contextmanager
def handling(numbers: Iterable[int], handler: Callable[[int, object], None]) -> Iterator[None]:
    """Only the main thread gets signals, so elsewhere this does nothing."""
    previous = {}
    try:
        if threading.current_thread() is threading.main_thread():
            for number in numbers:
                if signal.getsignal(number) is not None:  # else it could not be put back
                    previous[number] = signal.signal(number, handler)
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)


def signals_raising() -> AbstractContextManager[None]:
    """Let each ending signal act as Ctrl-C does, so that what is open gets closed."""
    return handling(unhandled(ENDING), signal.default_int_handler)  # type: ignore[arg-type]


@contextmanager
def signals_put_off() -> Iterator[None]:
    """Deliver the signals that come meanwhile only at the end."""
    came: dict[int, None] = {}
    try:
        with handling([signal.SIGINT, *ENDING, *SUSPENDING], lambda n, _: came.setdefault(n)):
            yield
    finally:
        for number in came:
            signal.raise_signal(number)
