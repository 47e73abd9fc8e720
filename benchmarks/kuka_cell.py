"""Docking through a virtual KUKA robot and a virtual Net F/T box, at 4 ms by the wall clock.

    python benchmarks/kuka_cell.py [SECONDS]

The shipped pair runs for 60 s as two processes on loopback. The robot keeps its own clock, as a
real one does, and counts each answer that misses its cycle. The controller's tick includes reading
and writing the XML, the sensor's records, and both sockets.

Meanwhile an empty loop in this process sleeps from tick to tick. The ticks that it misses by a
whole cycle are what the machine itself causes.
"""

import socket
import sys
import tempfile
from pathlib import Path

import numpy as np
from _measure import show
from _paced import empty_loop, free_port, start

from hybridsim.runner import read_log

PERIOD = 4e-3


def main(seconds: int) -> None:
    ports = {"rsi_port": free_port(), "sensor_port": free_port()}
    ports["sensor_http_port"] = free_port(socket.SOCK_STREAM)
    with tempfile.TemporaryDirectory() as folder:
        logs = Path(folder, "controller.h5"), Path(folder, "cell.h5")
        pair = (
            start("hardware/kuka/controller", logs[0], duration=seconds, **ports),
            start("hardware/kuka/cell", logs[1], robot_clock="own", **ports),
        )
        with empty_loop(PERIOD) as idle:
            for process in pair:
                process.wait()
        controller, cell = map(read_log, logs)
        compute = controller.recorded["timing/compute"]
    if controller.status not in ("passed", "failed") or controller.steps < round(seconds / PERIOD):
        sys.exit(f"the controller {controller.status}: {controller.reason}")
    median, p99 = np.percentile(compute, [50, 99])
    priority = controller.timing["priority"]
    detail = f"{1e6 * median:.0f} µs; 99% {1e6 * p99:.0f} µs; priority {priority}"
    show("controller: median tick / period", median / PERIOD, "< 0.1", detail)
    late, missed = cell.hosts["robot"]["late"], np.sum(np.array(idle) > PERIOD)
    detail = f"{late} of {controller.steps}; an empty loop missed {missed} of {len(idle)}"
    show("late answers / cycles", late / controller.steps, "none", detail)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 60)
