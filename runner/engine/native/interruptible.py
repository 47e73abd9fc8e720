"""Lets Ctrl-C through while LLVM works, which Python would only notice once that has returned."""

import threading
from collections.abc import Callable
from concurrent import futures

from ...diagram.build_stages import COMPILING_THREAD

_POLL_SECONDS = 0.1  # on Windows, a wait without an end cannot be interrupted


def interruptibly(compile_code: Callable[[], bytes]) -> bytes:
    """Wait for the work in another thread. After Ctrl-C that runs on, and its result is dropped."""
    result = futures.Future[bytes]()

    def work() -> None:
        try:
            result.set_result(compile_code())
        except BaseException as error:
            result.set_exception(error)

    thread = threading.Thread(target=work, name=COMPILING_THREAD)
    thread.start()
    while not futures.wait([result], _POLL_SECONDS).done:
        pass
    thread.join()
    return result.result()
