"""All flexible links of a robot together: the tree with their hinges, and its springs."""

from collections.abc import Mapping
from dataclasses import replace

import casadi as ca

from ..files.urdf import RobotDescription
from ..symbolic import Expr, Factored, iterate, stack
from ._booms import Boom, FlexibleLink
from ._fastest_mode import Spring
from ._inertia import mirrored
from ._tree import Tree, build_tree
from .links import known


class Bending:
    """The booms, by their links' names. `places` are always those of their hinges in v."""

    def __init__(self, file: RobotDescription, links: Mapping[str, FlexibleLink]) -> None:
        self._file, self.booms = file, dict[str, Boom]()
        for name, keys in links.items():
            known(name, file.links, "link", f"flexible_links.{name}", file)
            carried = [joint for joint in file.joints.values() if joint.parent == name]
            self.booms[name] = Boom(file.links[name], keys, carried)

    def tree(self, locked: Mapping[str, float]) -> Tree:
        """The robot with its booms in pieces, and each joint on the piece at which it sits."""
        file, booms = self._file, self.booms
        joints = list(booms[file.root].cut_joints()) if file.root in booms else []
        for joint in file.joints.values():
            if boom := booms.get(joint.parent):
                joint = replace(joint, parent=boom.piece_at(joint.origin[:3, 3]))
            joints += [joint, *(booms[joint.child].cut_joints() if joint.child in booms else [])]
        hinges = [hinge for boom in booms.values() for cut in boom.hinges for hinge in cut]
        return build_tree(replace(file, joints={j.name: j for j in joints}), locked, hinges)

    def far_end(self, link: str) -> str:
        """The piece of a link that carries a tool."""
        return self.booms[link].pieces[-1] if link in self.booms else link

    def springs(self, places: list[int]) -> list[Spring]:
        springs: list[Spring] = []
        for boom in self.booms.values():
            springs += boom.springs(places[len(springs)])
        return springs

    def damping(self, whole_mass: Expr, places: list[int], base_is_free: bool) -> Expr:
        """The matrix of the hinges' dampers, for the modes that they have with the joints held."""
        booms = self.booms.values()
        ratios = stack(b.keys.damping_ratio for b in booms for cut in b.hinges for _ in cut)
        if ratios.is_zero():
            return ca.SX(len(places), len(places))
        mass = whole_mass[places, places]
        if base_is_free:
            mass -= Factored(whole_mass[:6, :6]).inverse_between(whole_mass[:6, places])
        return _modal_damping(mass, stack(s.stiffness for s in self.springs(places)), ratios)


def _modal_damping(mass: Expr, stiffness: Expr, ratios: Expr) -> Expr:
    """The C that gives each mode of M x'' + C x' + diag(stiffness) x = 0 its damping ratio.

    Dampers in proportion to the springs would make the fast modes far too stiff for any step.
    C is 2 ζ times the geometric mean of M and K, to which their arithmetic and harmonic means lead.
    """
    size = mass.size1()

    def pair(packed: Expr) -> list[Expr]:
        return ca.horzsplit(ca.reshape(packed, size, 2 * size), size)

    def means(packed: Expr) -> Expr:
        a, b = pair(packed)
        return stack([(a + b) / 2, mirrored(2 * a @ Factored(a + b).solve(b))])

    def apart(packed: Expr) -> Expr:
        a, b = map(ca.diag, pair(packed))
        return ca.mmax(ca.fabs(a - b) / a) > 1e-9

    a, b = pair(iterate(means, apart, stack([mass, ca.diag(stiffness)]), 6))
    return mirrored(ca.sqrt(ratios @ ratios.T) * (a + b))
