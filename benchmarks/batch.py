"""The speed and memory of a batch, as ratios to peers that are measured in the same run.

Per core: the CPU time of a one-job batch after its build, with draws, `start`, metrics and
the file, over all steps of all runs. The peers are loop.c, and MuJoCo's RK4 step of the two bare
arms. Each figure is the best of three, taken in turns. HYBRIDSIM_CPU=haswell gives the figures for
AVX2 alone.

Early stops: the same CPU time, of a campaign in which nine runs of ten, drawn at random, stop after
a tenth of the duration, against that of one in which none stops. Without any loss it would be 0.19.

Two jobs: the wall time of one process with two threads, against that of two one-thread processes
that run at once on half of the runs each. This needs two idle cores.

Growth: whole commands, with their start and their summary, on runs of 100 steps. The time is the
`run` part that the command reports.
"""

import json
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from _measure import HERE, HYBRIDSIM, best_of, hand_written_c, peak_megabytes, show

LOOP = HERE / "loop.yaml", "{wall_stiffness: {uniform: [1000, 3000]}, omega_a: {normal: [200, 10]}}"
SIX_AXES = "{payload: {uniform: [400, 800]}, wall_stiffness: {uniform: [5e4, 1.5e5]}}"
STEPS = 10_000  # of a run of either diagram


def campaign(folder: Path, diagram: Path, vary: str) -> Path:
    file = folder / f"{diagram.stem}-campaign.yaml"
    file.write_text(f"diagram: {json.dumps(str(diagram.absolute()))}\nvary: {vary}\n")
    return file


def cpu_per_step(file: Path, runs: int) -> Callable[[], float]:
    from hybridsim.runner.campaign.design.definition import Campaign
    from hybridsim.runner.campaign.running.execute import BatchDestination, execute, open_pool
    from hybridsim.runner.campaign.running.plan import Plan

    plan = Plan(Campaign(file, runs=runs), allow_host=False)
    to = BatchDestination(file.with_suffix(".h5"), force=True, resume=False)

    def measure() -> float:
        pool = open_pool(plan, jobs=1, scheduler=None)
        began = time.process_time()
        result = execute(plan, pool, to, None, 0.0)
        seconds = time.process_time() - began
        assert all(own.completed.sum() == runs for own in result.results.values())
        return seconds / (runs * STEPS)

    return measure


def stopping_early(folder: Path, diagram: Path, share: float) -> Path:
    """A diagram that stops after a tenth of its ten seconds if `luck` is below `share`."""
    file = folder / f"{diagram.stem}-{round(100 * share)}.yaml"
    file.write_text(
        f"format: 1\nextends: {json.dumps(str(diagram.absolute()))}\nparameters: {{luck: 1}}\n"
        f"stop_when: t >= 1 and luck < {share}\n"
    )
    return file


def command(file: Path, name: str, runs: int, *options: object) -> list[str]:
    words = [*HYBRIDSIM, "batch", file, "--runs", runs, "--out", file.with_name(name), *options]
    return [*map(str, words), "--force", "--json"]


def run_seconds(*commands: list[str]) -> float:
    """Of the slowest. They run at once."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    processes = [subprocess.Popen(words, **pipes) for words in commands]
    return max(json.loads(process.communicate()[0])["seconds"]["run"] for process in processes)


def per_core(folder: Path) -> None:
    from _mujoco import mujoco_step

    from hybridsim.runner.engine.native.target import vector_width

    in_c = hand_written_c(folder)
    peer, ours = best_of(
        3, lambda: in_c()["us_per_step"] / 1e6, cpu_per_step(campaign(folder, *LOOP), 8000)
    )
    detail = (
        f"{ours * 1e9:.3g} ns a step against {peer * 1e9:.3g}, {vector_width()} numbers a vector"
    )
    show("loop.yaml, steps per core over loop.c's", peer / ours, ">= 6", detail)
    in_mujoco = mujoco_step()
    for scheme in ("ode", "dae"):
        file = campaign(folder, HERE / "six_axis" / f"{scheme}.yaml", SIX_AXES)
        peer, ours = best_of(3, in_mujoco, cpu_per_step(file, 64))
        detail = f"{ours * 1e6:.3g} µs a step against {peer * 1e6:.3g}"
        show(f"six axes, {scheme}, steps per core over MuJoCo's", peer / ours, ">= 5", detail)


def early_stops(folder: Path) -> None:
    for name, diagram, vary, runs in (
        ("loop.yaml", *LOOP, 8000),
        ("six axes", HERE / "six_axis" / "dae.yaml", SIX_AXES, 320),
    ):
        vary = "{luck: {uniform: [0, 1]}, " + vary[1:]
        files = [campaign(folder, stopping_early(folder, diagram, s), vary) for s in (0.9, 0)]
        most, none = best_of(3, *(cpu_per_step(file, runs) for file in files))
        detail = f"{most * runs * STEPS:.3g} s against {none * runs * STEPS:.3g}"
        show(f"{name}, nine of ten stop early, over none", most / none, "<= 0.35", detail)


def two_jobs(folder: Path) -> None:
    file, runs = campaign(folder, *LOOP), 24_000
    halves = [command(file, f"half{i}.h5", runs // 2, "--jobs", 1) for i in range(2)]
    threads, processes = best_of(
        3,
        lambda: run_seconds(command(file, "both.h5", runs, "--jobs", 2)),
        lambda: run_seconds(*halves),
    )
    detail = f"{threads:.3g} s against {processes:.3g}"
    show("two jobs, speed over two processes'", processes / threads, ">= 0.9", detail)


def growth(folder: Path) -> None:
    file = campaign(folder, *LOOP)
    few, many = (command(file, "short.h5", n, "--set", "duration=0.1") for n in (10**5, 10**6))
    short, long = best_of(2, lambda: run_seconds(few), lambda: run_seconds(many))
    show(
        "1e6 short runs, time over 1e5's",
        long / short,
        "<= 11",
        f"{long:.3g} s against {short:.3g}",
    )
    small, large = map(peak_megabytes, (few, many))
    detail = f"{large:.0f} MB against {small:.0f}"
    show("1e6 short runs, memory over 1e5's", large / small, "<= 1.2", detail)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        # A child's peak memory starts at its parent's, so `growth` comes before any heavy import.
        for part in (growth, two_jobs, per_core, early_stops):
            part(Path(scratch))
