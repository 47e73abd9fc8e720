"""Kills runs at random moments, and checks their logs with plain h5py.

The suite does a few. For more: python tests/support/killed_runs.py 100
"""

import os
import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import h5py
import numpy as np
from helpers import write
from loopback import child, eventually

# So cheap to compute that the run spends its time writing.
RAMPS = """
step: 1 ms
duration: 1e5 s
stop_when: t < 0
blocks: {ramp: {type: expression, value: "t * [1, 2, 4]"}}
log: {ramp: ramp, double: 2 * t}
metrics: {top: max(double)}
"""


def vouched_samples(path):
    """Their number, once each has been found right."""
    with h5py.File(path) as file:
        samples = dict(file.attrs)["samples"]
        time = np.arange(samples) * 1e-3
        assert np.array_equal(file["time"][:samples], time)
        assert np.array_equal(file["signals/double"][:samples], 2 * time)
        assert np.array_equal(file["signals/ramp"][:samples], np.outer(time, [1, 2, 4]))
        if file.attrs["status"] == "passed":
            assert file["metrics/top"][()] == 2 * time[-1]
        return int(samples), file.attrs["status"]


def reported_samples(path):
    """As a reader sees them while the run goes on."""
    try:
        with h5py.File(path, locking=False) as file:
            return int(file.attrs["samples"])
    except OSError:
        return 0


def kill_one(number):
    """In turns: a long run, one that may end first, and one in real time."""
    path, options, longest = (
        Path(f"{number}.h5"),
        *[
            ([], 0.15),
            (["--set=duration=200"], 0.015),
            (["--realtime"], 0.4),
        ][number % 3],
    )
    with child("run", write("ramps.yaml", RAMPS), "--out", path, *options) as process:
        eventually(path.exists)
        time.sleep(random.Random(number).uniform(0, longest))
        reported = reported_samples(path)
        process.kill()
    samples, status = vouched_samples(path)
    assert samples >= reported
    path.unlink()
    return status + (" with samples" if samples else " before the first sample")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        print(dict(Counter(map(kill_one, range(int(sys.argv[1]))))))
