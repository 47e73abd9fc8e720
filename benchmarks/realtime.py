"""Six-axis docking at 1 kHz, against the wall clock.

    python benchmarks/realtime.py [SECONDS]

The shipped pair runs for 60 s as two processes on loopback: the virtual rig keeps the pace, and the
controller follows it. A tick's time includes its packets, in and out. Then the whole of
`docking/dae` runs for a sixth as long in one process. Figures are taken from the logs' `/timing`.

Meanwhile an empty loop in this process keeps the same pace, with the same sleep, at the same
priority and on another core if there is one. Its lateness is what the machine itself causes.

Memory is each process's resident size, read from /proc (so on Linux only) once a second. Growth is
from a sixth of the way through to the end.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from _measure import show
from _paced import empty_loop, free_port, start

from hybridsim.runner import read_log

PERIOD = 1e-3


def megabytes(process: subprocess.Popen) -> float:
    pages = Path(f"/proc/{process.pid}/statm").read_text().split()[1]
    return int(pages) * os.sysconf("SC_PAGE_SIZE") / 2**20


def measure(runs: dict[str, tuple[subprocess.Popen, Path]], seconds: int) -> None:
    sizes = []
    with empty_loop(PERIOD) as idle:
        for _ in range(seconds - 1):
            time.sleep(1)
            sizes.append([megabytes(process) for process, _ in runs.values()])
        time.sleep(1)
    floor = np.percentile(idle, 99)
    for (name, (process, log)), size in zip(runs.items(), np.transpose(sizes), strict=True):
        process.wait()
        result = read_log(log)
        if result.status not in ("passed", "failed") or result.steps < seconds / PERIOD:
            sys.exit(f"{name}: {result.status}: {result.reason}")
        compute, late = (result.recorded[f"timing/{key}"] for key in ("compute", "lateness"))
        median, p99 = np.percentile(compute, [50, 99])
        detail = (
            f"{1e6 * median:.0f} µs; 99% {1e6 * p99:.0f} µs; priority {result.timing['priority']}"
        )
        show(f"{name}: median tick / period", median / PERIOD, "< 0.1", detail)
        p99 = np.percentile(late, 99)
        detail = f"{1e6 * p99:.1f} µs against {1e6 * floor:.1f} µs; "
        detail += f"overruns {result.timing['overruns']} against {np.sum(np.array(idle) > PERIOD)}"
        show(f"{name}: 99% lateness / an empty loop's", p99 / floor, "none", detail)
        early = size[len(size) // 6]
        detail = f"{early:.1f} MB to {size[-1]:.1f} MB"
        show(f"{name}: memory at the end / early on", size[-1] / early, "< 1.02", detail)


def main(seconds: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        logs = {name: Path(folder, f"{name}.h5") for name in ("controller", "rig", "alone")}
        ports = {"controller_port": free_port(), "rig_port": 0}
        pair = {
            side: (start(f"hardware/docking/{side}", logs[side], **ports, **more), logs[side])
            for side, more in (("controller", {"duration": seconds}), ("rig", {}))
        }
        measure(pair, seconds)
        seconds = max(seconds // 6, 3)
        alone = start("docking/dae", logs["alone"], duration=seconds)
        measure({"one process": (alone, logs["alone"])}, seconds)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 60)
