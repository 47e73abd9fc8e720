"""Standard output and error that outlast their reader."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any

_READER_GONE = (errno.EPIPE, errno.EINVAL, errno.EIO)  # a pipe; one on Windows; a terminal


class _Lenient:
    """A stream that drops its text after a failed write. `fault` says why, unless nobody reads."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream or open(os.devnull, "w")  # noqa: SIM115
        self.fault = ""
        if hasattr(self._stream, "reconfigure"):
            self._stream.reconfigure(errors="replace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except OSError as error:
            self._give_up(error)
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        if error.errno not in _READER_GONE:
            self.fault = error.strerror or str(error)
        with open(os.devnull, "wb") as nowhere:  # also for what Python flushes as it exits
            os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def lenient_streams() -> Iterator[None]:
    """Keeps `| head` from ending a run, and from changing its exit status."""
    out, err = _Lenient(sys.stdout), _Lenient(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err):
        try:
            yield
        finally:
            out.flush()
            if out.fault:
                print(f"cannot write the standard output: {out.fault}", file=err, flush=True)
                sys.exit(2)  # as for any other output that cannot be written
