"""The live side of a `keyboard` block. A thread of its own reads the terminal."""

import logging
import math
import sys
import threading
from collections.abc import Sequence

from hybridsim.blocks.fields import BlockError
from hybridsim.blocks.host import Abort, Finish, FlatHost
from hybridsim.blocks.hosts.keyboard import ABORT, FINISH, ZERO, Keyboard

from .terminal import Terminal

_POLL_SECONDS = 0.05


class KeyboardHost(FlatHost):
    """Turns the keys that the operator presses into rates."""

    _reading = threading.Lock()

    def __init__(self, block: Keyboard, period: float) -> None:
        axes = block.axes
        if not (sys.stdin and sys.stdin.isatty()):
            hint = "run it in a terminal, or take the rates from a `udp` block"
            raise BlockError("it reads keys, and standard input is not a terminal", hint=hint)
        if not self._reading.acquire(blocking=False):
            hint = "put all the axes into one block"
            raise BlockError("another `keyboard` block has the terminal", hint=hint)
        self._axes = list(axes.values())
        self._moves = {
            key.lower(): (number, sign)
            for number, axis in enumerate(self._axes)
            for key, sign in zip(axis.keys, (1, -1), strict=True)
        }
        self._presses = [0] * len(axes)  # counted, so that a rate comes back to exactly zero
        self._rates: Sequence[float] = [0.0] * len(axes)
        self._ending: Exception | None = None
        self._terminal, self._closed = Terminal(), threading.Event()
        legend = [f"{'/'.join(axis.keys)} {name}" for name, axis in axes.items()]
        legend += ["space all to zero", f"{FINISH} finish", f"{ABORT} abort"]
        logging.getLogger("hybridsim").info("Keys: " + ", ".join(legend))
        self._thread = threading.Thread(target=self._read, name="keyboard", daemon=True)
        self._thread.start()

    def outputs(self) -> Sequence[float]:
        if self._ending:
            raise self._ending
        return self._rates

    def close(self, status: str) -> None:
        self._closed.set()
        self._thread.join()
        self._terminal.close()
        self._reading.release()

    def _read(self) -> None:
        try:
            while not self._closed.is_set():
                for key in self._terminal.keys(_POLL_SECONDS):
                    self._press(key)
        except (EOFError, OSError):
            self._ending = Abort("the terminal has gone")

    def _press(self, key: str) -> None:
        if key == ABORT:
            self._ending = Abort("the operator aborted")
        elif key == FINISH:
            self._ending = self._ending or Finish("the operator finished")
        elif key == ZERO:
            self._presses = [0] * len(self._axes)
        elif key in self._moves:
            number, sign = self._moves[key]
            axis = self._axes[number]
            most = math.ceil(min(axis.limit / axis.increment, 1e9) - 1e-9)
            self._presses[number] = max(-most, min(self._presses[number] + sign, most))
        self._rates = [
            max(-axis.limit, min(presses * axis.increment, axis.limit))
            for presses, axis in zip(self._presses, self._axes, strict=True)
        ]


DEVICE = KeyboardHost
