"""One run of loop.yaml beside loop.c, and what a whole `hybridsim run` costs.

The time per step is `seconds.run` over the steps: stepping, writing the HDF5 log and closing it.
loop.c fills two arrays and writes no file. Each figure is the best of several turns.
"""

import tempfile
from functools import partial
from pathlib import Path

from _measure import (
    BARE_IMPORTS,
    HERE,
    HYBRIDSIM,
    best_of,
    hand_written_c,
    peak_megabytes,
    show,
    wall_seconds,
)

from hybridsim.runner import run

LOOP = HERE / "loop.yaml"


def main(folder: Path) -> None:
    loop_c = hand_written_c(folder)

    def per_step(duration: float) -> float:
        result = run(LOOP, set={"duration": duration}, out=folder / "log.h5", force=True)
        assert abs(result.metrics["peak_force"] - 1.89962997807) < 1e-11
        return result.seconds["run"] / result.steps * 1e6

    # One length after the other, or a short run would pay for the long one's file.
    for steps, duration in (("10^4", 10), ("10^6", 1000)):
        c, own = best_of(15, lambda: loop_c()["us_per_step"], partial(per_step, duration))
        detail = f"{own:.3f} / {c:.3f} µs"
        show(f"time per step / loop.c, {steps} steps", own / c, "<= 1.5", detail)

    small, large = (
        peak_megabytes([*HYBRIDSIM, "run", LOOP, "--set", f"duration={d}"]) for d in (1e3, 1e4)
    )
    show("peak memory, 10^7 / 10^6 steps", large / small, "<= 1.1", f"{large:.0f} / {small:.0f} MB")

    def cold() -> float:
        with tempfile.TemporaryDirectory() as cache:
            return wall_seconds([*HYBRIDSIM, "run", LOOP], HYBRIDSIM_CACHE=cache)

    bare, *wholes = best_of(
        9, lambda: wall_seconds(BARE_IMPORTS), lambda: wall_seconds([*HYBRIDSIM, "run", LOOP]), cold
    )
    for cache, whole in zip(("warm", "empty"), wholes, strict=True):
        show(
            f"whole run / bare imports, {cache} cache",
            whole / bare,
            "<= 6",
            f"{whole:.2f} / {bare:.2f} s",
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
