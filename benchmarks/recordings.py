"""Reading, playing and identifying a recording of a million rows.

The file has time, command and position to nine digits. Reading is compared with `numpy.loadtxt` on
the clean file, which checks nothing and takes no decimal commas. `identify` includes the reading,
and chooses the servo's form. Playing is compared with the same diagram driven by a computed sine,
by the time of the run alone. All are CPU times, and the best of a few.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from _measure import best_of, show

from hybridsim.runner import Simulation, identify
from hybridsim.runner.log.recordings import open_recording

ROWS, STEP = 1_000_000, 1e-3
DIAGRAM = """
step: 1 ms
duration: 999 s
blocks:
  source: {%s}
  rig: {type: position_rig, dead_time: 16 ms, bandwidth: 60, inputs: {pose: source}}
metrics: {peak: max(rig.pose)}
"""


def cpu_seconds(work: Callable[[], object]) -> Callable[[], float]:
    def measure() -> float:
        began = time.process_time()
        work()
        return time.process_time() - began

    return measure


def write_files(folder: Path) -> tuple[Path, Path]:
    t = STEP * np.arange(ROWS)
    s = 2j * np.pi * np.array([0.4, 2.3, 8.9])
    waves = 0.003 * np.exp(np.outer(t, s))
    late = (waves * np.exp(-0.016 * s) / (1 + s / 60)).imag.sum(axis=1)
    noisy = np.random.default_rng(0).normal(late, 2e-5)
    clean, european = folder / "clean.csv", folder / "european.csv"
    rows = np.column_stack([t, waves.imag.sum(axis=1), noisy])
    np.savetxt(clean, rows, "%.9g", ",", header="time,command,position", comments="")
    european.write_text("Test 7\n\n" + clean.read_text().replace(",", ";").replace(".", ","))
    return clean, european


def playing(folder: Path, source: str) -> Callable[[], float]:
    path = folder / "diagram.yaml"
    path.write_text(DIAGRAM % source)
    simulations = [Simulation(path) for _ in range(3)]
    return cpu_seconds(lambda: simulations.pop().step(ROWS - 2000))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        clean, european = write_files(folder)
        peer, *ours = best_of(
            2,
            cpu_seconds(lambda: np.loadtxt(clean, delimiter=",", skiprows=1)),
            cpu_seconds(lambda: open_recording(clean, None, None)),
            cpu_seconds(lambda: open_recording(european, None, None)),
            cpu_seconds(lambda: identify(clean)),
        )
        jobs = ("Read a clean recording", "Read one with decimal commas", "Identify from it")
        for job, seconds in zip(jobs, ours, strict=True):
            show(f"{job} / numpy.loadtxt", seconds / peer, "none", f"{seconds:.2f} s")
        sine, played = best_of(
            3,
            playing(folder, "type: expression, value: 0.003 * sin(14 * t)"),
            playing(folder, "type: recording, file: clean.csv, column: command"),
        )
        detail = f"{1e6 * played / ROWS:.3f} µs per step"
        show("Play it / a computed sine", played / sine, "none", detail)


if __name__ == "__main__":
    main()
