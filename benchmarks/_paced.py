"""What the benchmarks against the wall clock share."""

import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from _measure import HYBRIDSIM

from hybridsim.runner.running.pacing import sleep_until
from hybridsim.runner.running.priority import favour_this_thread, out_of_the_way


@contextmanager
def empty_loop(period: float) -> Iterator[list[float]]:
    """Gives the lateness of each of its ticks."""
    lateness: list[float] = []
    done = threading.Event()

    def loop() -> None:
        favour_this_thread(min(os.sched_getaffinity(0)))
        deadline = time.perf_counter()
        while not done.is_set():
            deadline += period
            sleep_until(deadline)
            lateness.append(time.perf_counter() - deadline)

    thread = threading.Thread(target=loop)
    with out_of_the_way():
        thread.start()
        try:
            yield lateness
        finally:
            done.set()
            thread.join()


def start(diagram: str, log: Path, **changes: object) -> subprocess.Popen:
    """Returns once the run has begun, or is waiting for its peer."""
    command = [*HYBRIDSIM, "run", diagram, "--allow-host", "--realtime", "--out", str(log)]
    command += [f"--set={name}={value}" for name, value in changes.items()]
    said = log.with_suffix(".txt")
    with said.open("w") as stream:
        process = subprocess.Popen(command, stdout=stream, stderr=stream)
    while not (log.exists() or "Waiting" in said.read_text()):
        if process.poll() is not None:
            sys.exit(said.read_text())
        time.sleep(0.02)
    return process


def free_port(kind: int = socket.SOCK_DGRAM) -> int:
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
