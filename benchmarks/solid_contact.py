"""A step with `solid_contact` against MuJoCo's RK4 step on the same solids.

One free body is pushed into a fixed part. MuJoCo gets each part as exact convex pieces, with
elliptic friction cones, and steps in C. Both are in CPU time, without the build. They take turns,
and the best of each counts. Where each ends is printed too, since a part that jams would be cheap.
"""

import os
import sys
import tempfile
import time

import mujoco
import numpy as np
from _measure import HERE, best_of, show

from hybridsim.runner import Simulation

sys.path.append(str(HERE.parent / "tests" / "support"))
import solid_scenes as scenes


def slot_pieces() -> list:
    x, y, chamfer = 0.2002, 0.1502, 0.01
    profile = [(0, -0.3), (0, -chamfer * 3**0.5), (chamfer, 0), (0.05, 0), (0.05, -0.3)]
    walls = [
        [[side * (x + w), end * (y + w), z] for w, z in profile for side, end in corners]
        for corners in (
            [(1, 1), (1, -1)],
            [(-1, 1), (-1, -1)],
            [(1, 1), (-1, 1)],
            [(1, -1), (-1, -1)],
        )
    ]
    return [*walls, scenes.box(0.5, 0.4, -0.32, -0.3)]


def hole_pieces() -> list:
    profile = [(0.0201, -0.08), (0.0201, -0.005), (0.022985, 0), (0.1, 0), (0.1, -0.08)]
    return [*scenes.turned_pieces(profile, 32), scenes.box(0.2, 0.2, -0.1, -0.08)]


def compare(
    name: str, scene: scenes.Scene, pieces: tuple, first: int, last: int, most: float
) -> None:
    """Time the ticks from `first` to `last`."""
    ends = {}

    def ours() -> float:
        simulation = Simulation(scene.diagram(last / 1000 + 1))
        simulation.step(first)
        began = time.process_time()
        simulation.step(last - first)
        seconds = time.process_time() - began
        ends["ours"] = simulation["pose"][2]
        return seconds / (last - first)

    def theirs() -> float:
        model, data = scenes.in_mujoco(scene, *pieces)
        if first:
            mujoco.mj_step(model, data, nstep=first)
        began = time.process_time()
        mujoco.mj_step(model, data, nstep=last - first)
        seconds = time.process_time() - began
        ends["theirs"] = data.qpos[2]
        return seconds / (last - first)

    own, peer = best_of(3, ours, theirs)
    heights = f"z ends at {1e3 * ends['ours']:.2f} and {1e3 * ends['theirs']:.2f} mm"
    detail = f"{1e6 * own:.1f} µs against {1e6 * peer:.1f} µs; {heights}"
    show(f"{name}: a step over MuJoCo's", own / peer, f"≤ {most}", detail)


def main() -> None:
    slot = scenes.box_in_slot()
    compare("box in a slot", slot, ([slot.body], slot_pieces()), 0, 5000, 1.0)
    peg = np.reshape(scenes.turned_pieces([(0.02, -0.05), (0.02, 0.05)], 32), (1, -1, 3))
    compare("peg in a hole", scenes.peg_in_hole(), (peg, hole_pieces()), 0, 3000, 1.0)
    rings = [scenes.FACING.apply(piece) for piece in scenes.ring_pieces()], scenes.ring_pieces()
    compare("rings, guiding", scenes.rings(), rings, 0, 2400, 1.0)
    compare("rings, seated", scenes.rings(), rings, 2800, 4000, 1.5)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
