"""Reads single key presses from the terminal."""

import codecs
import os
import re
import select
import sys
import time
from contextlib import suppress

_ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}
_WINDOWS_ARROWS = {"H": "up", "P": "down", "M": "right", "K": "left"}
_KEY = re.compile(r"\x1b(?:\[[0-?]*[ -/]*|O)([@-~])|(.)", re.DOTALL)
_UNFINISHED = re.compile(r"\x1b(?:\[[0-?]*[ -/]*|O)?\Z")


def split_keys(text: str) -> tuple[list[str], str]:
    """The keys in what was typed, and the start of an escape sequence that is yet to end."""
    cut = unfinished.start() if (unfinished := _UNFINISHED.search(text)) else len(text)
    keys = [_ARROWS.get(code, "") or plain.lower() for code, plain in _KEY.findall(text[:cut])]
    return [key for key in keys if key], text[cut:]


class Terminal:
    """Gives each key at once and without echo, until it is closed. Ctrl-C works as ever."""

    def __init__(self) -> None:
        self._input, self._left = sys.stdin.fileno(), ""
        self._decoder = codecs.getincrementaldecoder(sys.stdin.encoding or "utf-8")("ignore")
        if sys.platform != "win32":
            import termios
            import tty

            self._settings = termios.tcgetattr(self._input)
            tty.setcbreak(self._input)  # which also discards what was typed ahead

    def keys(self, timeout: float) -> list[str]:
        """The keys pressed since the last call. Raises EOFError if the terminal has gone."""
        if sys.platform == "win32":
            import msvcrt

            if not msvcrt.kbhit():
                time.sleep(min(timeout, 0.01))
                return []
            key = msvcrt.getwch()
            return [_WINDOWS_ARROWS.get(msvcrt.getwch(), "") if key in "\0\xe0" else key.lower()]
        if not select.select([self._input], [], [], timeout)[0]:
            return []
        if not (typed := os.read(self._input, 1024)):
            raise EOFError
        keys, self._left = split_keys(self._left + self._decoder.decode(typed))
        return keys

    def close(self) -> None:
        if sys.platform != "win32":
            import termios

            with suppress(termios.error):  # it has gone
                termios.tcsetattr(self._input, termios.TCSAFLUSH, self._settings)
