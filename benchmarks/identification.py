"""How near `identify` comes, and how often its 95% interval holds the truth.

The recordings come from closed forms in tests/support/made_recordings.py, which does not use the
product. They are sampled every 2 ms, with 0.05 mm of noise on the position and 3 N on the force.
"""

import sys
from collections.abc import Iterator

import numpy as np
from _measure import HERE, show

from hybridsim.runner.identification.contact import fit_contact
from hybridsim.runner.identification.result import Estimate
from hybridsim.runner.identification.servo import fit_servo

sys.path.insert(0, str(HERE.parent / "tests" / "support"))
from made_recordings import pressing, times, tracking

SAMPLE, POSITION_NOISE, FORCE_NOISE = 0.002, 5e-5, 3.0
rng = np.random.default_rng(0)
t = times(rng, 2000, SAMPLE)


def dead_times(count: int, *servo: float) -> Iterator[tuple[Estimate, float]]:
    """The fit is not told the form of the servo."""
    for dead_time in rng.uniform(0.008, 0.02, count):
        command, rig = tracking(t, dead_time, *servo)
        yield fit_servo(t, command, rng.normal(rig, POSITION_NOISE))["dead_time"], dead_time


def report(what: str, found: list[tuple[Estimate, float]], scale: float, unit: str) -> None:
    errors = np.array([abs(estimate.value - truth) for estimate, truth in found])
    held = np.mean(errors <= [estimate.uncertainty for estimate, _ in found])
    detail = f"of {len(found)}; largest error {errors.max() / scale:.2g} {unit}"
    show(f"{what}: share covered", float(held), "0.95", detail)


def main() -> None:
    report("Dead time, first-order servo", list(dead_times(100, 60)), SAMPLE, "samples")
    report("Dead time, second-order servo", list(dead_times(100, 80, 0.7)), SAMPLE, "samples")
    x, f = pressing(t, 2e5, 2000)
    fits = [
        fit_contact(t, rng.normal(x, POSITION_NOISE), rng.normal(f, FORCE_NOISE))
        for _ in range(500)
    ]
    for name, truth in (("stiffness", 2e5), ("damping", 2000)):
        report(name.capitalize(), [(fit[name], truth) for fit in fits], truth / 100, "%")


if __name__ == "__main__":
    main()
