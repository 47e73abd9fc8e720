"""Imports SciPy's root finders on another core, while this thread steps a run in machine code."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_SWITCH_SECONDS = 2e-5  # a run waits so long for the interpreter after each slice of its steps


@contextmanager
def importing_root_finders() -> Iterator[None]:
    if "scipy.optimize" in sys.modules:
        yield
        return
    usual = sys.getswitchinterval()

    def load() -> None:
        with suppress(Exception):  # the import at its place of use will report it
            import scipy.optimize  # noqa: F401
        sys.setswitchinterval(usual)

    sys.setswitchinterval(_SWITCH_SECONDS)
    thread = threading.Thread(target=load)
    thread.start()
    try:
        yield
    finally:
        thread.join()
