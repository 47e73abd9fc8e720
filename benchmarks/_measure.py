"""What the benchmarks share. Each prints ratios to a peer that was measured in the same run."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

HERE = Path(__file__).parent
HYBRIDSIM = [sys.executable, "-P", "-m", "hybridsim.runner.cli"]
BARE_IMPORTS = [sys.executable, "-c", "import numpy, h5py, yaml"]


def best_of(repeats: int, *measures: Callable[[], float]) -> list[float]:
    """The least value of each. They take turns, so that a busy moment hits all alike."""
    rounds = [[measure() for measure in measures] for _ in range(repeats)]
    return [min(values) for values in zip(*rounds, strict=True)]


def wall_seconds(command: Sequence[object], **environment: str) -> float:
    """Of a whole process, which runs in a scratch folder."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        subprocess.run(
            [str(part) for part in command],
            check=True,
            capture_output=True,
            cwd=folder,
            env=os.environ | environment,
        )
        return time.perf_counter() - began


_PEAK = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
sys.exit(status > 1 or status < 0)
"""


def peak_megabytes(command: Sequence[object]) -> float:
    """The peak resident memory of a whole process. Linux only.

    A child inherits its parent's peak, so a small process starts it.
    """
    with tempfile.TemporaryDirectory() as folder:
        starter = [sys.executable, "-S", "-c", _PEAK, *map(str, command)]
        return float(subprocess.check_output(starter, cwd=folder))


def hand_written_c(folder: Path) -> Callable[[], dict]:
    """Build loop.c. The result runs it, and gives its figures, `us_per_step` among them."""
    program = folder / "loop"
    subprocess.run(["gcc", "-O2", HERE / "loop.c", "-lm", "-o", program], check=True)
    return lambda: json.loads(subprocess.run([program], check=True, capture_output=True).stdout)


def show(what: str, ratio: float, target: str, detail: str) -> None:
    print(f"{what:<52} {ratio:8.3g}   target {target:<8} {detail}", flush=True)
