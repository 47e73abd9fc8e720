import subprocess
import sys

import numpy as np
import pytest
from campaigns import campaign
from helpers import ROOT

from hybridsim.runner import read_batch, read_log


def test_every_module_a_run_and_a_batch_do_without_the_calls_of_linux():
    name = campaign("vary: {rate: {uniform: [2, 3]}}", runs=8, step="1 ms")
    commands = [
        "run model.yaml --out run.h5",
        "run model.yaml --out run.h5 --force",
        "run model.yaml --out paced.h5 --realtime --set duration=20ms --set start=0",
        "replay run.h5 --out again.h5 --report again.csv",
        f"batch {name} --out batch.h5 --runs 4",
        f"batch {name} --out batch.h5 --runs 8 --resume",
    ]
    script = [sys.executable, "-P", ROOT / "tests/support/without_linux.py", *commands]
    ended = subprocess.run(script, capture_output=True, text=True, timeout=300)
    assert ended.returncode == 0, ended.stderr
    assert read_log("again.h5").metrics["last"] == pytest.approx(np.exp(-2), 1e-9)
    timing = read_log("paced.h5").timing
    assert (timing["priority"], timing["core"]) == (0, -1)
    batch = read_batch("batch.h5")
    last, rates = batch["model"].metrics["last"], batch.parameters["rate"]
    assert len(last) == 8 and last == pytest.approx(np.exp(-rates), 1e-9)
