"""What appendage modes cost: a step of `docking/ode` with twenty on the client, over one without.

Every mode has six participation factors that are not zero. Both are in CPU time, without the
build. They take turns, and the best of each counts.
"""

import tempfile
from pathlib import Path

import numpy as np
from _measure import best_of, show
from six_axis import step_seconds

COUNT = 20


def with_modes(folder: Path, scheme: str) -> str:
    factors = np.random.default_rng(0).uniform(1, 3, (COUNT, 6)) * np.sign(np.cos(range(6)))
    frequencies = np.geomspace(2, 100, COUNT)
    modes = (
        f"frequency: {frequencies.tolist()}, damping_ratio: 0.01, participation: {factors.tolist()}"
    )
    path = folder / f"{scheme}.yaml"
    path.write_text(
        f"extends: docking/{scheme}.yaml\nmodels:\n  pair:\n    client:\n      modes: {{{modes}}}\n"
    )
    return str(path)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for scheme, target in (("ode", "≤ 2"), ("dae", "none")):
            flexible = step_seconds(with_modes(Path(folder), scheme))
            ours, rigid = best_of(5, flexible, step_seconds(f"docking/{scheme}"))
            detail = f"{ours * 1e6:.2f} µs against {rigid * 1e6:.2f} µs"
            show(
                f"docking/{scheme}: a step with {COUNT} modes / without",
                ours / rigid,
                target,
                detail,
            )


if __name__ == "__main__":
    main()
