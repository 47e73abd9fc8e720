"""Kills batches at random moments. Too slow for the suite, and it needs `fork`:

    python tests/support/killed_batches.py [KILLS]

After each SIGKILL the file must open with plain h5py and with `read_batch`, and hold only what an
unbroken batch holds. It is then resumed, and must equal that batch in every dataset.
Chunks are made short, so that much of the time goes into writing. Half of the kills hit a batch
that is itself extending a shorter one.
"""

import os
import random
import shutil
import sys
import tempfile
import time
from collections import Counter

import h5py
import numpy as np
from campaigns import differing, forked, mixed

from hybridsim.runner import batch, read_batch
from hybridsim.runner.campaign.design.definition import Campaign
from hybridsim.runner.campaign.running import dispatch, pools
from hybridsim.runner.campaign.running.execute import BatchDestination, execute, open_pool
from hybridsim.runner.campaign.running.plan import Plan

RUNS = 400


def main(kills):
    pools.Threads.chunk_seconds, dispatch._CHUNK_BYTES = 1e-3, 1
    file = mixed("keep: {envelopes: [x, pair], runs: [3], failed: 4}", runs=RUNS)
    whole = batch(file, out="whole.h5")
    batch(file, out="short.h5", runs=RUNS // 4)
    plan, chance, seen = Plan(Campaign(file), allow_host=False), random.Random(0), Counter()

    def work(tell=lambda: None):
        to = BatchDestination(whole.path.with_name("broken.h5"), False, os.path.exists("broken.h5"))
        pool = open_pool(plan, 2, None)
        tell()
        execute(plan, pool, to, None, 0.0)

    began = time.perf_counter()
    work()
    seconds = time.perf_counter() - began
    while seen["kills"] < kills:
        os.remove("broken.h5")
        if seen["kills"] % 2:
            shutil.copy("short.h5", "broken.h5")
        with forked(work):
            time.sleep(chance.uniform(0, seconds))
        seen[moment := check(whole)] += 1
        seen["kills"] += moment not in ("before the file", "after the end")
        if moment == "after the end":
            seconds *= 0.97  # the first run was slowed by something else
        work()
        assert differing("whole.h5", "broken.h5") == []
    print(f"Every file opened, and resumed to the same contents: {dict(seen)}")


def check(whole):
    if not os.path.exists("broken.h5"):
        return "before the file"
    h5py.File("broken.h5").close()
    part = read_batch("broken.h5")
    own, reference = part["model"], whole["model"]
    assert np.array_equal(own.status, reference.status[: part.done])
    assert np.array_equal(own["peak"], reference["peak"][: part.done], equal_nan=True)
    assert own.reasons == {run: why for run, why in reference.reasons.items() if run < part.done}
    if part.runs < RUNS:
        return "while extending"
    if part.status != "running":
        return "after the end"
    return "among the runs" if part.done < RUNS else "among the logs"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main(int(sys.argv[1]) if sys.argv[1:] else 100)
