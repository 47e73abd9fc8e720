"""Asks the system to favour the paced thread. Whatever is refused is done without."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from ..diagram.errors import InputError

_PRIORITY = 40  # below the interrupt threads of a real-time kernel, which deliver our packets
_SWITCH_SECONDS = 20e-6  # how long another Python thread may keep the paced one waiting


def chosen_core(wanted: int | None) -> int | None:
    """The core for the ticks. By default the last, as the first does most of the system's work."""
    if not hasattr(os, "sched_getaffinity"):
        return None
    cores = sorted(os.sched_getaffinity(0))
    if wanted is not None and wanted not in cores:
        hint = "choose from: " + ", ".join(map(str, cores))
        raise InputError(f"this process may not use core {wanted}", None, hint)
    return cores[-1] if wanted is None else wanted


def favour_this_thread(core: int | None) -> dict[str, int]:
    """Ask for a `priority` and a `core`. Returns those that it got, or 0 and -1 for none."""
    granted = {"priority": 0, "core": -1}
    if core is not None:
        with suppress(OSError):
            os.sched_setaffinity(0, {core})
            granted["core"] = core
    granted["priority"] = _PRIORITY if _raise_priority(_PRIORITY) else 0
    return granted


@contextmanager
def out_of_the_way() -> Iterator[None]:
    """Keep the thread that logs from delaying the paced one, with which it shares Python's lock.

    It gives the lock up quickly, and gets a priority of its own, or else any busy program could
    hold up the ticks by holding up this thread. Garbage collection is kept short.
    """
    interval = sys.getswitchinterval()
    with ExitStack() as restore:
        restore.callback(sys.setswitchinterval, interval)
        restore.callback(gc.unfreeze)
        sys.setswitchinterval(_SWITCH_SECONDS)
        gc.freeze()
        if hasattr(os, "sched_getscheduler"):
            before = os.sched_getscheduler(0), os.sched_getparam(0)
            if _raise_priority(_PRIORITY - 1):
                restore.callback(os.sched_setscheduler, 0, *before)
        yield


def _raise_priority(priority: int) -> bool:
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
    except (OSError, AttributeError):
        return False
    return True
