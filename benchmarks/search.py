"""What `worst` and `tune` achieve on campaigns/oru_insertion. It counts runs, and times nothing.

    python benchmarks/search.py worst [DRAWS.h5]
    python benchmarks/search.py tune

`worst` is set against ten times as many of the campaign's own draws. Those take most of the time,
so a file that is named keeps them for the next call. `tune` is judged on all 128 corners, of which
its own search sees only some.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from _measure import show

from hybridsim.runner import batch, tune, worst
from hybridsim.runner.search.evaluator import RunEvaluator
from hybridsim.runner.search.vary_box import VaryBox

CAMPAIGN = "campaigns/oru_insertion"
WORST_RUNS, TUNE_RUNS = 128, 768
GAINS = {
    "accommodation": (1e-5, 1e-4),
    "angular_accommodation": (1e-4, 1e-3),
    "steering_gain": (0.02, 0.5),
}


def drawn_values(draws, requirement: str, comparison: str) -> tuple[np.ndarray, np.ndarray]:
    """The left side of a comparison in each draw, and which of those are doubtful."""
    if requirement == "faithful":
        return abs(draws.metrics["force_ratio"] - 1), draws["ode"].doubtful | draws[
            "truth"
        ].doubtful
    own = draws[requirement.partition(".")[0]]
    return own.metrics[comparison.split()[0]], own.doubtful


def worst_of(values, is_floor: bool) -> float:
    """NaN if a metric had no value, as the time of what never happens."""
    return float(np.min(values) if is_floor else np.max(values))


def against_draws(found, file: Path) -> None:
    draws = batch(CAMPAIGN, runs=10 * WORST_RUNS, jobs=1, out=file, resume=file.exists())
    print(f"{'':<42} {'trusted runs':>28} {'with the doubtful':>28}")
    print(f"{'':<42}" + f" {'search':>10} {'draws':>10} {'':6}" * 2)
    for name, requirement in found.worst.items():
        for clause in requirement.clauses:
            values, doubtful = drawn_values(draws, name, clause.text)
            line, is_floor = f"{name + ': ' + clause.text:<42}", ">" in clause.text
            for ours, theirs in (clause, values[~doubtful]), (clause.doubtful or clause, values):
                peer = worst_of(theirs, is_floor)
                pair = np.nan_to_num(np.array([ours.value, peer]) * (-1) ** is_floor, nan=np.inf)
                word = "wins" if pair[0] > pair[1] else "ties" if pair[0] == pair[1] else "LOSES"
                line += f" {ours.value:10.4g} {peer:10.4g} {word:<6}"
            print(line)


def corners_passed(values: dict[str, float]) -> tuple[int, int]:
    with RunEvaluator(CAMPAIGN, changes=values, jobs=1) as evaluator:
        box = VaryBox(evaluator.campaign.design)
        passed = evaluator(box.values(box.corners(128, np.random.default_rng(0)))).passed
    return int(passed.sum()), len(passed)


def tuned_corners(tuned) -> None:
    print(tuned.yaml)
    (before, count), (after, _) = corners_passed({}), corners_passed(tuned.values)
    detail = f"{after} against {before} of {count}"
    show("corners that pass, after `tune` over before", after / before, "> 1", detail)
    print(f"fresh draws (passed, tried): {tuned.before.draws} before, {tuned.after.draws} after")


if __name__ == "__main__":
    parts = sys.argv[1:2] or ["worst", "tune"]
    if "worst" in parts:
        with tempfile.TemporaryDirectory() as scratch:
            kept = Path(sys.argv[2]) if sys.argv[2:] else Path(scratch, "draws.h5")
            against_draws(worst(CAMPAIGN, runs=WORST_RUNS, jobs=1), kept)
    if "tune" in parts:
        tuned_corners(tune(CAMPAIGN, GAINS, runs=TUNE_RUNS, jobs=1))
