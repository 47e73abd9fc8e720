"""URDF files for tests, and their models as numbers."""

from pathlib import Path

import casadi as ca
import numpy as np
from scipy.spatial.transform import Rotation

from hybridsim.blocks.fields import File
from hybridsim.blocks.mechanics.urdf import Urdf

SPACE_HOME = [0.3, 0.5, 0.8, -1.6, 0.7, 0.6, 0.2]
GROUND_HOME = [0, -1.4, 1.9, 0, -0.9, 0]


def spaced(values):
    return " ".join(repr(float(value)) for value in values)


def link(name, mass=1, moments=(1, 1, 1), origin=""):
    xx, yy, zz = moments
    inertia = f'<inertia ixx="{xx}" iyy="{yy}" izz="{zz}" ixy="0" ixz="0" iyz="0"/>'
    return (
        f'<link name="{name}"><inertial>{origin}<mass value="{mass}"/>{inertia}</inertial></link>'
    )


def bare(name):
    return f'<link name="{name}"/>'


def joint(name, parent, child, inside="", kind="revolute"):
    ends = f'<parent link="{parent}"/><child link="{child}"/>'
    return f'<joint name="{name}" type="{kind}">{ends}{inside}</joint>'


def robot(*elements, name="robot.urdf"):
    """Write a file with one element a line, the first on line 2."""
    Path(name).write_text("\n".join(['<robot name="test">', *elements, "</robot>"]), "utf-8")
    return name


def random_robot(seed, joints=9, kinds=("revolute", "prismatic", "continuous", "fixed"), inside=""):
    """A branching tree. Odd seeds have right angles and zero offsets, as real robots do."""
    random = np.random.default_rng(seed)

    def origin():
        xyz, rpy = random.uniform(-0.5, 0.5, 3), random.uniform(-3, 3, 3)
        if seed % 2:
            xyz, rpy = xyz * random.integers(2, size=3), random.integers(-2, 3, 3) * np.pi / 2
        return f'<origin xyz="{spaced(xyz)}" rpy="{spaced(rpy)}"/>'

    def body(name):
        a, b, c = random.uniform(0.02, 0.2, 3)
        return link(name, random.uniform(0.5, 5), (b + c, a + c, a + b), origin())

    elements = [body("link0")]
    for i in range(1, joints + 1):
        parent = i - 1 if random.random() < 0.75 else random.integers(i)
        axis = random.normal(size=3)
        axis = np.eye(3)[random.integers(3)] * np.sign(axis[0]) if seed % 2 else axis
        kind = kinds[0] if i == 1 else random.choice(kinds)
        motion = f'<axis xyz="{spaced(axis / np.linalg.norm(axis))}"/>{inside}'
        limit = '<limit lower="-100" upper="100" effort="100" velocity="100"/>'
        elements += [
            body(f"link{i}"),
            joint(f"joint{i}", f"link{parent}", f"link{i}", origin() + motion + limit, kind),
        ]
    return robot(*elements)


def model_of(path, **settings):
    return Urdf(file=File(str(path), Path(path).read_bytes()), **settings)


def value(function, *arguments):
    """What a model's method gives for numbers."""
    result = ca.evalf(function(*(ca.SX(ca.DM(a)) for a in arguments))).full()
    return result.ravel() if result.shape[1] == 1 else result


def random_state(model, random):
    q, v = random.uniform(-2, 2, model.coordinates), random.uniform(-2, 2, model.freedoms)
    if model.coordinates > model.freedoms:
        q[3:7] = Rotation.random(rng=random).as_quat()
    return q, v


class Pinocchio:
    """Pinocchio's model of a file, taking and giving q and v in our order."""

    def __init__(self, path, names, free=False):
        import pinocchio

        self.pin = pinocchio
        root = [pinocchio.JointModelFreeFlyer()] if free else []
        self.model = pinocchio.buildModelFromUrdf(str(path), *root)
        self.data, self.first = self.model.createData(), 7 * free
        self.joints = [self.model.joints[self.model.getJointId(name)] for name in names]
        self.order = [*range(6 * free), *(j.idx_v for j in self.joints)]

    def q(self, ours):
        q = np.zeros(self.model.nq)
        q[: self.first] = ours[: self.first]
        for each, angle in zip(self.joints, ours[self.first :], strict=True):
            wrapped = [np.cos(angle), np.sin(angle)] if each.nq == 2 else angle
            q[each.idx_q : each.idx_q + each.nq] = wrapped
        return q

    def v(self, ours):
        return np.asarray(ours)[np.argsort(self.order)]

    def mass_matrix(self, q):
        upper = np.triu(self.pin.crba(self.model, self.data, self.q(q)))
        return (upper + np.triu(upper, 1).T)[np.ix_(self.order, self.order)]

    def bias(self, q, v):
        return self.pin.nonLinearEffects(self.model, self.data, self.q(q), self.v(v))[self.order]

    def acceleration(self, q, v, load):
        return self.pin.aba(self.model, self.data, self.q(q), self.v(v), self.v(load))[self.order]

    def tip(self, name, q, v):
        """The placement, the Jacobian and its rate."""
        pin, both, frame = self.pin, (self.model, self.data), self.model.getFrameId(name)
        pin.computeJointJacobiansTimeVariation(*both, self.q(q), self.v(v))
        pin.updateFramePlacements(*both)
        jacobians = (pin.getFrameJacobian, pin.getFrameJacobianTimeVariation)
        return (
            self.data.oMf[frame].copy(),
            *(get(*both, frame, pin.LOCAL_WORLD_ALIGNED)[:, self.order] for get in jacobians),
        )

    def momenta(self, q, v):
        """Linear, and angular about the world's origin."""
        about = self.pin.computeCentroidalMomentum(self.model, self.data, self.q(q), self.v(v))
        centre = self.data.com[0]
        return np.concatenate([about.linear, about.angular + np.cross(centre, about.linear)])
