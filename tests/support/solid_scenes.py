"""Solids for the tests and the benchmark of `solid_contact`, in a diagram and in MuJoCo."""

import json
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

MM, DEGREE = 1e-3, np.pi / 180


def box(x, y, bottom, top, **more):
    return {"box": [x, y, top - bottom], "pose": [0, 0, (top + bottom) / 2], **more}


def cylinder(radius, bottom, top, facets, **more):
    shape = {"radius": radius, "length": top - bottom, "facets": facets}
    return {"cylinder": shape, "pose": [0, 0, (top + bottom) / 2], **more}


def slot(x, y, chamfer, depth):
    """A blind rectangular hole below z = 0. Its chamfer lies 30° from its axis."""
    shapes = [box(x + 0.1, y + 0.1, -depth - 0.02, 0), box(x, y, -depth, 1, cut=True)]
    if chamfer:
        levels = (0, -chamfer * 3**0.5), (2 * chamfer, chamfer * 3**0.5)
        signs = [(i, j) for i in (-1, 1) for j in (-1, 1)]
        points = [[i * (x / 2 + w), j * (y / 2 + w), z] for w, z in levels for i, j in signs]
        shapes.append({"hull": points, "cut": True})
    return shapes


def polar(radius, angle, z):
    return np.array([radius * np.cos(angle), radius * np.sin(angle), z])


# A petal's flank runs between these.
BASE, TIP = polar(0.5195, 30 * DEGREE - 0.00025 / 0.52, 0), polar(0.3695, 10 * DEGREE, 0.15)
FACING = Rotation.from_euler("xz", [180, 60], degrees=True)  # turns a ring into its mate


def petals():
    low, mirror = BASE + 0.2 * (BASE - TIP), [1, -1, 1]
    points = [TIP, TIP * mirror, low, low * mirror]
    points += [polar(0.3695, a * DEGREE, 0.15) for a in (-5, 0, 5)]
    points += [polar(0.5495, a * DEGREE, -0.03) for a in range(-20, 21, 5)]
    return [Rotation.from_euler("z", a, degrees=True).apply(points) for a in (0, 120, 240)]


def ring(facets=72, mate=False):
    """A ring of 1.2 m with three petals, whose face lies in z = 0."""
    bottom, bore = (0 if mate else -0.04), 0.52 / np.cos(np.pi / facets)
    shapes = [cylinder(0.6, bottom, bottom + 0.04, facets), cylinder(bore, -1, 1, facets, cut=True)]
    return shapes + [{"hull": FACING.apply(petal) if mate else petal} for petal in petals()]


def pose(position, turn=(0, 0, 0)):
    return [*position, *Rotation.from_rotvec(turn).as_quat()]


@dataclass
class Scene:
    """One free body with a drag, pushed along −z or by an expression, against a fixed solid."""

    body: object
    against: object
    skin: float = MM
    patch: float = 0.15
    mass: float = 50
    inertia: float = 1
    drag: tuple = (0, 0)
    push: object = 0
    start: list = field(default_factory=lambda: pose([0, 0, 1]))
    values: dict = field(default_factory=dict)

    def diagram(self, duration, step=1e-3, name="scene.yaml", **more):
        defaults = {"k": 1e6, "b": 2000, "mu": 0.3, "start": self.start, "speed": [0] * 6}
        push = self.push if isinstance(self.push, str) else f"[0, 0, {-self.push}, 0, 0, 0]"
        drag = [self.drag[0]] * 3 + [self.drag[1]] * 3
        model = {"type": "free_body", "mass": self.mass, "inertia": self.inertia}
        rig = {"type": "robot", "model": model, "initial": {"pose": "start", "velocity": "speed"}}
        touch = {"type": "solid_contact", "body": self.body, "against": self.against}
        touch |= {"stiffness": "k", "damping": "b", "friction": "mu"}
        touch |= {"skin": self.skin, "patch": self.patch}
        blocks = {
            "rig": rig | {"inputs": {"force": f"touch.force + {push} - {drag} * rig.velocity"}},
            "touch": touch | {"inputs": {"pose": "rig.pose", "velocity": "rig.velocity"}},
        }
        log = {name: f"touch.{name}" for name in ("force", "energy", "depth", "count")}
        log |= {"pose": "rig.pose", "velocity": "rig.velocity"}
        whole = {"step": step, "duration": duration, "parameters": defaults | self.values}
        with open(name, "w") as file:
            json.dump(
                whole | {"blocks": blocks, "log": log} | more, file, default=np.ndarray.tolist
            )
        return name


def box_in_slot():
    start = pose([0.004, -0.003, 0.26], np.array([0.3, 0.5, 0.5]) * DEGREE)
    solids = box(0.4, 0.3, -0.25, 0.25), slot(0.4004, 0.3004, 0.01, 0.3)
    return Scene(*solids, MM, 0.35, 50, 5, (1000, 50), 100, start, {"mu": 0.2})


def peg_in_hole():
    hole = [box(0.2, 0.2, -0.1, 0), cylinder(0.0201, -0.08, 0, 32, cut=True)]
    hole.append(cylinder([0.0201, 0.02587], -0.005, 0.005, 32, cut=True))
    start = pose([0.001, 0, 0.052], np.array([0, 1, 2]) * DEGREE)
    peg = cylinder(0.02, -0.05, 0.05, 32)
    return Scene(peg, hole, MM / 4, 0.05, 50, 0.5, (500, 5), 20, start, {"mu": 0.2})


def rings(facets=72, skin=MM):
    start = pose([0.05, 0, 0.1], [0, 0, 4 * DEGREE])
    return Scene(ring(facets, mate=True), ring(facets), skin, 0.6, 300, 60, (2000, 400), 200, start)


def turned_pieces(profile, facets):
    """A convex profile of radii and heights, turned about z, as one convex piece for each facet."""
    angles = np.linspace(0, 2 * np.pi, facets + 1)
    return [[polar(r, a, z) for r, z in profile for a in angles[i : i + 2]] for i in range(facets)]


def ring_pieces(facets=72):
    bore = 0.52 / np.cos(np.pi / facets)
    return turned_pieces([(r, z) for r in (bore, 0.6) for z in (-0.04, 0)], facets) + petals()


def in_mujoco(scene, body, against):
    """MuJoCo's model and data for a scene. Each solid is a list of convex pieces or boxes."""
    import mujoco

    def text(values):
        return " ".join(map(repr, np.ravel(values).astype(float).tolist()))

    assets, geoms = "", {}
    for side, pieces in (("body", body), ("against", against)):
        geoms[side] = ""
        for i, piece in enumerate(pieces):
            if isinstance(piece, dict):
                size, at = text(np.divide(piece["box"], 2)), text(piece["pose"])
                geoms[side] += f'<geom type="box" size="{size}" pos="{at}"/>'
            else:
                assets += f'<mesh name="{side}{i}" vertex="{text(piece)}"/>'
                geoms[side] += f'<geom type="mesh" mesh="{side}{i}"/>'
    model = mujoco.MjModel.from_xml_string(f"""
    <mujoco>
      <option timestep="0.001" integrator="RK4" gravity="0 0 0" cone="elliptic"/>
      <default><geom friction="{scene.values.get("mu", 0.3)}" solref="0.005 1"/></default>
      <asset>{assets}</asset>
      <worldbody>{geoms["against"]}
        <body><freejoint/>{geoms["body"]}
          <inertial pos="0 0 0" mass="{scene.mass}" diaginertia="{text([scene.inertia] * 3)}"/>
        </body>
      </worldbody>
    </mujoco>""")
    model.dof_damping[:] = np.repeat(scene.drag, 3)
    data = mujoco.MjData(model)
    data.qpos[:] = [*scene.start[:3], scene.start[6], *scene.start[3:6]]
    data.xfrc_applied[1, 2] = -scene.push
    return model, data
