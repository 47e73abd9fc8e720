"""Asks the system to favour the paced thread. Whatever is refused is done without."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ..diagram.errors import InputError

_PRIORITY = 40  # below the interrupt threads of a real-time kernel, which deliver our packets
_SWITCH_SECONDS = 20e-6  # how long another Python thread may keep the paced one waiting


def chosen_core(wanted: int | None) -> int | None:
    """By default the last, because the first takes most of the system's own work."""
    if not hasattr(os, "sched_getaffinity"):
        return None
    cores = sorted(os.sched_getaffinity(0))
    if wanted is not None and wanted not in cores:
        hint = "choose from: " + ", ".join(map(str, cores))
        raise InputError(f"this process may not use core {wanted}", None, hint)
    return cores[-1] if wanted is None else wanted


def favour_this_thread(core: int | None) -> dict[str, int]:
    """Returns the `priority` and the `core` that it got, or 0 and -1 for none."""
    granted = {"priority": 0, "core": -1}
    if core is not None:
        with suppress(OSError):
            os.sched_setaffinity(0, {core})
            granted["core"] = core
    if hasattr(os, "sched_setscheduler"):
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
            granted["priority"] = _PRIORITY
    return granted


@contextmanager
def quiet_interpreter() -> Iterator[None]:
    """Keeps the pauses of garbage collection, and of waiting for another thread, short."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval)
