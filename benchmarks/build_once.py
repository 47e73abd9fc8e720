"""What users wait for besides the steps, once a diagram has been built.

A run again in one process is the whole call of `run` with a new number, over its `seconds.run`.
The log stays in memory. The commands have a warm cache, and each turn has a new `--set`. Each
figure is the best of several turns.
"""

import itertools
import time
from functools import partial

from _measure import BARE_IMPORTS, HERE, HYBRIDSIM, best_of, show, wall_seconds

from hybridsim.runner import compare, run

AGAIN = {"docking/dae": "<= 2", "flexible_joint/dae": "<= 2", HERE / "loop.yaml": "<= 3"}
_turns = itertools.count()


def new_bandwidth() -> float:
    return 200 + next(_turns) / 8


def run_again(diagram: object) -> tuple[float, float]:
    began = time.perf_counter()
    result = run(diagram, set={"omega_a": new_bandwidth()})
    return time.perf_counter() - began, result.seconds["run"]


def command(*words: str) -> float:
    return wall_seconds([*HYBRIDSIM, *words, "--set", f"omega_a={new_bandwidth() + 100}"])


def sweep(points: int) -> float:
    values = [new_bandwidth() + 100 for _ in range(points)]
    began = time.perf_counter()
    compare("oru_insertion", sweep={"omega_a": values})
    return time.perf_counter() - began


def main() -> None:
    for diagram, target in AGAIN.items():
        whole, stepping = map(min, zip(*(run_again(diagram) for _ in range(15)), strict=True))
        name = getattr(diagram, "name", diagram)
        detail = f"{whole * 1e3:.2f} / {stepping * 1e3:.2f} ms"
        show(f"run again / its stepping, {name}", whole / stepping, target, detail)

    commands = {("compare", "oru_insertion"): "<= 7", ("analyze", "oru_insertion/dae"): "<= 10"}
    measures = [partial(command, *words) for words in commands]
    bare, *wholes = best_of(5, partial(wall_seconds, BARE_IMPORTS), *measures)
    for (words, target), whole in zip(commands.items(), wholes, strict=True):
        detail = f"{whole:.2f} / {bare:.2f} s"
        show(f"{' '.join(words)} / bare imports", whole / bare, target, detail)

    one, eight = best_of(3, partial(sweep, 1), partial(sweep, 8))
    show("a sweep of 8 values / 1, oru_insertion", eight / one, "< 8", f"{eight:.2f} / {one:.2f} s")


if __name__ == "__main__":
    main()
