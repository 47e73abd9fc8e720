"""How much of a batch's speed `evaluate` keeps, at 64 sets of values a call.

Both make the same number of runs on one thread, and are timed by the CPU time of the process. The
batch's time is that after its build. That of `evaluate` is of whole calls with new values, after
a first call that builds. Each figure is the best of three, taken in turns.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from _measure import HERE, best_of, show

from hybridsim.runner import evaluate
from hybridsim.runner.campaign.design.definition import Campaign
from hybridsim.runner.campaign.running.execute import BatchDestination, execute, open_pool
from hybridsim.runner.campaign.running.plan import Plan

SETS = 64
CASES = {  # the name that is varied, its range, and the calls in a turn
    HERE / "loop.yaml": ("wall_stiffness", (1000, 3000), 100),
    HERE / "six_axis" / "dae.yaml": ("payload", (400, 800), 1),
}


def compare(diagram: Path, name: str, ends: tuple[float, float], calls: int, out: Path) -> None:
    chance, runs = np.random.default_rng(0), SETS * calls

    campaign = {"diagram": diagram, "vary": {name: {"uniform": ends}}}
    plan = Plan(Campaign(campaign, runs=runs), allow_host=False)

    def in_a_batch() -> float:
        pool, began = open_pool(plan, jobs=1, scheduler=None), time.process_time()
        execute(plan, pool, BatchDestination(out, force=True, resume=False), None, 0.0)
        return (time.process_time() - began) / runs

    def in_calls() -> float:
        began = time.process_time()
        for _ in range(calls):
            found = evaluate(diagram, {name: chance.uniform(*ends, SETS)}, jobs=1)
            assert np.isfinite(list(found.values())).all()
        return (time.process_time() - began) / runs

    in_calls()
    peer, ours = best_of(3, in_a_batch, in_calls)
    detail = f"{ours * SETS * 1e3:.3g} ms a call against {peer * SETS * 1e3:.3g}"
    show(f"evaluate's speed over a batch's, {diagram.name}", peer / ours, ">= 0.8", detail)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for diagram, case in CASES.items():
            compare(diagram, *case, Path(scratch, "batch.h5"))
