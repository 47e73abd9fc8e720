"""How time and memory grow with ten times the blocks, the steps and the logged signals.

Each figure is that of a whole `hybridsim run` with an empty cache, over that of the same diagram
at a tenth of the size. The blocks form one chain, as deep as it is long. batch.py does the runs.
"""

import tempfile
from pathlib import Path

from _measure import HYBRIDSIM, best_of, peak_megabytes, show, wall_seconds


def chain(folder: Path, blocks: int, steps: int, logged: int) -> list[object]:
    lines = ["step: 1 ms", f"duration: {steps} ms", "blocks:", "  b0: {type: sine, frequency: 3}"]
    for i in range(1, blocks):
        lag = f"type: integrator, input: 50 * (b{i - 1} - b{i})"
        gain = f"type: expression, value: 0.999 * b{i - 1} + 0.001"
        lines.append(f"  b{i}: {{{gain if i % 10 else lag}}}")
    lines.append(f"log: [{', '.join(f'b{blocks - 1 - i}' for i in range(logged))}]")
    path = folder / f"{blocks}-{steps}-{logged}.yaml"
    path.write_text("\n".join(lines))
    return [*HYBRIDSIM, "run", path]


def cold_seconds(command: list[object]) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return wall_seconds(command, HYBRIDSIM_CACHE=cache)


def main(folder: Path) -> None:
    for what, small, large in (
        ("10,000 / 1,000 blocks", (1000, 1000, 1), (10_000, 1000, 1)),
        ("10^7 / 10^6 steps", (100, 10**6, 1), (100, 10**7, 1)),
        ("1,000 / 100 logged signals", (1000, 20_000, 100), (1000, 20_000, 1000)),
    ):
        commands = [chain(folder, *size) for size in (small, large)]
        less, more = best_of(2, *(lambda c=command: cold_seconds(c) for command in commands))
        show(f"time, {what}", more / less, "<= 10", f"{more:.2f} / {less:.2f} s")
        less, more = map(peak_megabytes, commands)
        show(f"memory, {what}", more / less, "<= 10", f"{more:.0f} / {less:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
