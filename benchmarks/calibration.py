"""How near `calibrate` comes, and how often its 95% intervals hold the truth.

The recordings come from tests/support/made_calibrations.py, which does not use the product.
"""

import sys

import numpy as np
from _measure import HERE, show
from scipy import signal
from scipy.spatial.transform import Rotation

from hybridsim.blocks.files.tables.channel import Channel
from hybridsim.runner.identification.tool import calibrate_tool
from hybridsim.runner.identification.tool_motion import ToolMotion

sys.path.insert(0, str(HERE.parent / "tests" / "support"))
import made_calibrations as made

TRUTH = {"mass": made.MASS, "centre": made.CENTRE, "inertia": made.INERTIA, "bias": made.BIAS}
RECORDINGS = int(sys.argv[1]) if len(sys.argv) > 1 else 100


def report(what: str, recording: tuple, pose_noise: float, memory: float = 0.0) -> None:
    """With `memory`, each sample of the sensor's noise keeps that share of the last."""
    rng, (poses, loads) = np.random.default_rng(0), recording
    time, found = 0.004 * np.arange(len(poses)), []
    for _ in range(RECORDINGS):
        white = rng.normal(0, made.NOISE, (len(loads) + 200, 6))
        noise = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], white, axis=0)[200:]
        pose = Channel("pose", time, made.shaken(rng, poses, pose_noise), "")
        reading = Channel("reading", time, loads + made.BIAS + noise, "")
        motion = ToolMotion(pose, reading, made.GRAVITY, at_rest=False)
        found.append(calibrate_tool(motion, np.eye(7)[6]))
    for name, truth in TRUTH.items():
        if given := [one for one in found if getattr(one, name) is not None]:
            errors = np.abs([getattr(one, name) - truth for one in given])
            held = float(np.mean(errors <= [one.uncertainty[name] for one in given]))
            detail = f"of {len(given)}; largest error {errors.max():.2g}"
            show(f"{what}, {name}: share covered", held, "0.95", detail)
    warned = float(np.mean([bool(one.warnings) for one in found]))
    show(f"{what}: share with a warning", warned, "0", f"of {len(found)}")


def main() -> None:
    time, six = 0.004 * np.arange(2500), Rotation.random(6, rng=1)
    report("Swings", made.moving(made.swinging, time), 0)
    report("Swings, noisy poses", made.moving(made.swinging, time, 0.006), 1e-4)
    report("Stop and go, filtered", made.moving(made.stop_and_go, time + 0.5, 0.006), 2e-5, 0.8)
    report("Six poses of 100 rows", made.resting(six, 100), 1e-4)
    report("Six poses of one row", made.resting(six), 1e-4)


if __name__ == "__main__":
    main()
