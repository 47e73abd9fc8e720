"""What a first run of a large model costs: many contact points, coupled states or joints.

Each figure is the wall time of a whole `hybridsim run` of 1,000 steps with an empty cache.
"""

import math
import tempfile
from functools import partial
from pathlib import Path

from _measure import BARE_IMPORTS, HYBRIDSIM, best_of, show, wall_seconds

TIMING = "step: 1 ms\nduration: 1 s\n"


def ring_on_cone(folder: Path, points: int) -> Path:
    """A free body with a ring of points slides into a cone, with friction."""
    angles = (2 * math.pi * i / points for i in range(points))
    ring = [[round(0.1 * math.cos(a), 6), round(0.1 * math.sin(a), 6), 0] for a in angles]
    text = f"""{TIMING}
models:
  probe: {{type: free_body, mass: 100, inertia: [10, 10, 10]}}
blocks:
  rig:
    type: robot
    model: probe
    initial: {{q: [0.01, 0, 0.1, 0, 0, 0, 1]}}
    inputs: {{force: wall, disturbance: [0, 0, 50, 0, 0, 0]}}
  wall:
    type: contact
    cone: {{radius: 0.2 m, half_angle: 35 deg}}
    points: {ring}
    stiffness: {3e5 / points:g}
    damping: {3e3 / points:g}
    friction: 0.1
    slip_speed: 10 mm/s
    inputs: {{pose: rig.pose, velocity: rig.velocity, mobility: rig.mobility}}
log: [rig.pose, wall]
"""
    return written(folder / f"cone-{points}.yaml", text)


def string_of_masses(folder: Path, states: int) -> Path:
    """Each mass pulls on its neighbours. Positions and speeds are two long vectors."""
    n = states // 2
    pull = "concat(push, x[:-1]) - 2 * x + concat(x[1:], 0)"
    text = f"""{TIMING}
blocks:
  push: {{type: sine, frequency: 3}}
  x: {{type: integrator, initial: {[0] * n}, input: v}}
  v: {{type: integrator, initial: {[0] * n}, input: "1e4 * ({pull}) - v"}}
log: {{near: "x[10]"}}
"""
    return written(folder / f"string-{states}.yaml", text)


def mean_field(folder: Path, states: int) -> Path:
    """Each state is drawn to the mean of all."""
    text = f"""{TIMING}
blocks:
  x: {{type: integrator, initial: {list(range(states))}, input: mean - x}}
  mean: {{type: expression, value: sum(x) / {states}}}
log: [mean]
"""
    return written(folder / f"mean-{states}.yaml", text)


def chain_of_joints(folder: Path, joints: int) -> Path:
    """A URDF chain whose axes take turns, and which swings under gravity."""
    parts = ['<robot name="chain"><link name="l0"/>']
    for i in range(1, joints + 1):
        parts.append(f"""
<link name="l{i}"><inertial><origin xyz="0.01 0 0.1"/><mass value="2"/>
<inertia ixx="0.02" iyy="0.03" izz="0.02" ixy="0" ixz="0.001" iyz="0"/></inertial></link>
<joint name="j{i}" type="continuous"><parent link="l{i - 1}"/><child link="l{i}"/>
<origin xyz="0.02 0 0.2" rpy="0.1 0 0.2"/><axis xyz="{("1 0 0", "0 1 0", "0 0 1")[i % 3]}"/>
</joint>""")
    written(folder / f"chain-{joints}.urdf", "".join(parts) + "</robot>")
    text = f"""{TIMING}
models:
  chain: {{type: urdf, file: chain-{joints}.urdf, gravity: [0, 0, 9.81]}}
blocks:
  arm: {{type: robot, model: chain}}
log: [arm.q, arm.pose]
"""
    return written(folder / f"chain-{joints}.yaml", text)


def written(path: Path, text: str) -> Path:
    path.write_text(text)
    return path


def cold_seconds(diagram: Path) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return wall_seconds([*HYBRIDSIM, "run", diagram], HYBRIDSIM_CACHE=cache)


def main(folder: Path) -> None:
    for what, write, size, target in (
        ("300 / 30 points on a cone", ring_on_cone, 30, "<= 3"),
        ("5,000 / 500 states, coupled to neighbours", string_of_masses, 500, "<= 10"),
        ("5,000 / 500 states, coupled to their mean", mean_field, 500, "<= 10"),
    ):
        runs = (partial(cold_seconds, write(folder, n)) for n in (size, 10 * size))
        less, more = best_of(2, *runs)
        show(what, more / less, target, f"{more:.2f} / {less:.2f} s")
    for joints, target in ((30, "<= 20"), (70, "")):
        run = partial(cold_seconds, chain_of_joints(folder, joints))
        bare, whole = best_of(2, partial(wall_seconds, BARE_IMPORTS), run)
        detail = f"{whole:.2f} / {bare:.2f} s"
        show(f"a chain of {joints} joints / bare imports", whole / bare, target, detail)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
