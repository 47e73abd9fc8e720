"""The benchmark loop in hybridsim, in hand-written C, and in each peer that is installed.

    python benchmarks/peers.py [PYTHON]

PYTHON is the interpreter that has the peers (pip install rumoca jaxonomy drake pathsim bdsim), by
default this one. Each runs 10,000 steps of RK4 and logs two signals; hybridsim also writes them to
HDF5. Each logged force is checked against that of loop.c. Drake has no RK4 and runs its RK3. Rumoca
runs its adaptive solver, and its time is per logged sample. It finds the instant of the impact,
which a fixed step does not, so most of its difference is loop.c's error.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from _measure import HERE, best_of, hand_written_c

from hybridsim.runner import run

PEERS = {
    "rumoca": "rumoca",
    "jaxonomy": "jaxonomy",
    "drake": "pydrake",
    "pathsim": "pathsim",
    "bdsim": "bdsim",
}
SAME_METHOD, OTHER_METHODS = 1e-9, {"drake": 1e-3, "rumoca": 1e-2}  # N, of a peak force of 1.9 N


def main(folder: Path, python: str) -> bool:
    loop_c = hand_written_c(folder)
    subprocess.run([folder / "loop", folder / "c.txt"], check=True, capture_output=True)
    wanted = np.loadtxt(folder / "c.txt")[:, 1]

    def ours() -> float:
        result = run(HERE / "loop.yaml", out=folder / "log.h5", force=True)
        return result.seconds["run"] / result.steps * 1e6

    own, c = best_of(9, ours, lambda: loop_c()["us_per_step"])
    print(f"{'':<24} {'µs per step':>12} {'/ hybridsim':>12} {'force − C, N':>14}")

    def agrees(name: str, time: float, force: np.ndarray, tolerance: float = SAME_METHOD) -> bool:
        error = np.abs(force - wanted).max()
        verdict = "" if error <= tolerance else "  DISAGREES"
        print(f"{name:<24} {time:12.3f} {time / own:12.3g} {error:14.1e}{verdict}", flush=True)
        return bool(error <= tolerance)

    results = [agrees("hybridsim", own, run(HERE / "loop.yaml")["force"])]
    agrees("hand-written C", c, wanted)
    for peer, module in PEERS.items():
        present = f"import importlib.util as u, sys; sys.exit(not u.find_spec('{module}'))"
        if subprocess.run([python, "-P", "-c", present]).returncode:
            print(f"{peer:<24} not installed")
            continue
        script, environment = (
            HERE / "peer_loops" / f"{peer}.py",
            os.environ | {"TRACE": str(folder)},
        )
        printed = subprocess.check_output([python, script], env=environment, cwd=folder, text=True)
        found = json.loads(printed.splitlines()[-1])
        force = np.loadtxt(folder / f"{found['peer']}.txt")[: len(wanted), 1]
        tolerance = OTHER_METHODS.get(peer, SAME_METHOD)
        results.append(agrees(f"{peer} {found['version']}", found["us_per_step"], force, tolerance))
    return all(results)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(scratch), sys.argv[1] if sys.argv[1:] else sys.executable))
