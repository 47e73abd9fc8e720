from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Literal

import casadi as ca

from .. import rotations
from ..fields import AngularFrequency, BlockError, Check, File, Numbers, parameter, quantity, sized
from ..files.urdf import RobotDescription, read_urdf
from ..spacecraft.modes import Modes
from ..spacecraft.orbit import Orbit
from ..spacecraft.slosh import Slosh
from ..spacecraft.wheels import Wheels
from ..symbolic import Expr, Factored, all_of, clip, dense, norm, stack
from ..tracing import Watch
from . import poses
from ._bending import Bending
from ._booms import FlexibleLink
from ._fastest_mode import spring_checks
from ._fittings import Flexible, JointSpring, MassProperties, Mount, Tool
from ._inertia import moved
from ._joints import Joints, friction
from ._link_solids import link_frame, link_solids
from ._recursions import Kinematics
from ._tree import Tree, build_tree
from .appearance import Appearance, FindFile, inertia_box
from .assembly import ArmWorksite, Assembly, Mechanism
from .links import doubts, known, likely_tips, points_outward, require_inertias
from .model import REACHED


class Urdf(Mechanism):
    """A robot from a URDF file, in six axes: M v' + h = B τ + Jᵀ f.

    q is the base's pose if it is free or on a mount, then the joints, then the motors of flexible
    joints, then the angles by which flexible links give. v is the base's linear and angular
    velocity in base axes, then the other rates. There is one drive per joint. Values for joints
    are one for all, or one each in q's order.

    Example:
        arm:
          type: urdf
          file: robots/ground_arm.urdf
          home: [0, -1.4, 1.9, 0, -0.9, 0]
          rotor_inertia: [600, 700, 500, 100, 100, 60]
          tool: {tip: [0, 0, 0.5], mass: 150 kg, centre: [0, 0, 0.25], inertia: [5, 5, 3]}
    """

    file: File = parameter("The URDF file. Only playback reads its meshes.")
    tip: str | None = parameter("The link at the tip. By default the longest chain's end.", None)
    base: Literal["fixed", "free"] = parameter("How the root link is held.", "fixed")
    gravity: Annotated[Any, quantity("m/s²", scalar=False)] = parameter(
        "Its acceleration, in the frame in which `base_pose` is given.", (0, 0, -9.81)
    )
    base_pose: Numbers | None = parameter("The root link's position or pose.", None)
    home: Numbers = parameter("The joint positions at which blocks start.", 0.0)
    worksite: ArmWorksite | None = parameter(
        "Moves the whole model, gravity included, so that its tip at `home` is at this pose.", None
    )
    tool: Tool | None = parameter("A tool or payload on the tip link.", None)
    links: dict[str, MassProperties] = parameter("Replaces links' mass properties, by name.", {})
    locked: dict[str, float] = parameter("Joints that stay at a position, by name.", {})
    rotor_inertia: Numbers = parameter(
        "Of each drive, as seen from its link.", 0.0, ge=0, acts_as="inertia"
    )
    flexible: Flexible | None = parameter("Puts a spring between rotors and links.", None)
    flexible_links: dict[str, FlexibleLink] = parameter("Links that bend and twist, by name.", {})
    springs: dict[str, JointSpring] = parameter("Springs across joints, by name.", {})
    mount: Mount | None = parameter("Puts springs between a fixed base and the ground.", None)
    damping: Numbers | None = parameter(
        "Viscous friction, in place of the file's.", None, ge=0, acts_as="damping"
    )
    friction: Numbers | None = parameter("Dry friction, in place of the file's.", None, ge=0)
    friction_speed: Numbers = parameter("Dry friction goes as x/√(1 + x²), x = v/this.", 0.01, gt=0)
    stop_frequency: AngularFrequency = parameter(
        "Of the critically damped stops at the joints' limits. 0 removes them.", 50.0, ge=0
    )
    saturate: bool = parameter("Clip drive torques at the file's `effort`.", False)
    modes: Modes | None = parameter("Of flexible appendages on a free base.", None)
    slosh: list[Slosh] = parameter("The propellant in each tank of a free base.", [])
    wheels: Wheels | None = parameter("Reaction wheels on a free base.", None)
    orbit: Orbit | None = parameter("The circular orbit near which a free base flies.", None)

    @cached_property
    def description(self) -> RobotDescription:
        return read_urdf(self.file)

    @cached_property
    def tree(self) -> Tree:
        file = self.description
        own = [j.name for j in file.joints.values() if j.kind != "fixed" and not j.mimic]
        for name in self.locked:
            known(name, own, "moving joint", f"locked.{name}", file)
        return build_tree(file, self.locked)

    @cached_property
    def tip_link(self) -> str:
        if self.tip is None:
            return likely_tips(self.description, self.tree)[0]
        return known(self.tip, self.tree.links, "link", "tip", self.description)

    @cached_property
    def assembly(self) -> Assembly:
        at = self._layout
        if not self.worksite:
            return at
        home = stack([self._each("home"), ca.SX.zeros(len(at.tree.hinges), 1)])
        start = Kinematics(at.tree, at.base, False, home, at.tip_body, at.tip).pose()
        shift = poses.compose(self._home_frame, poses.inverse(start))
        gravity = rotations.rotate(shift[3:], at.gravity)
        return replace(at, base=poses.compose(shift, at.base), gravity=gravity)

    @cached_property
    def _home_frame(self) -> Expr | None:
        return self.worksite.home_frame() if self.worksite else None

    @cached_property
    def _layout(self) -> Assembly:
        tree = self._bending_tree
        body, tip = self._tip_on(tree, self._bending.far_end(self.tip_link))
        base = poses.as_pose(self.base_pose, "base_pose")
        gravity = sized(self.gravity, 3, "gravity")
        if self.worksite:  # so that its mistakes are found as the model is loaded
            _ = self._each("home"), self._home_frame
        joints = self._joints
        return Assembly(tree, base, joints.first > 0, body, tip, gravity, len(joints.sprung))

    def checks(self) -> Iterator[Check]:
        if self.mount and self.base == "free":
            raise BlockError("a base is either `free` or on a `mount`, not both", field="mount")
        for name in self.links:
            known(name, self.tree.links, "link", f"links.{name}", self.description)
        for name in self.springs:
            moving = [joint.name for joint in self.tree.joints]
            known(name, moving, "moving joint", f"springs.{name}", self.description)
        yield from self.spacecraft_checks()
        if not self.freedoms:
            hint = "to let it fly, add `base: free`"
            raise BlockError("nothing in this robot can move", field="file", hint=hint)
        yield poses.is_pose(self.base_pose, "base_pose")
        gravity = dense(self.gravity)
        yield Check(gravity.numel() == 3 or gravity == 0, "`gravity` must be a vector of 3, or 0")
        if self.flexible:
            message = "a flexible joint's motor needs a `rotor_inertia` above 0"
            yield Check(all_of(self._each("rotor_inertia")[self._joints.sprung, 0] > 0), message)
        if self.tool and self.tool.tip is not None:
            body, tip = self._tip_on(self.tree, self.tip_link)
            yield Check(
                points_outward(self.description, self.tree, body, tip[:3]),
                f"`tool.tip` points back into the arm from `{self.tip_link}`. If that link's z "
                "points inward, write `tip: concat([0, 0, -LENGTH], rpy(pi, 0, 0))` and move "
                "`centre` to match",
                fatal=False,
            )
        yield from self._boom_checks()
        # Wrong sizes are found here, where the error can point at the model.
        self._in_joints(self._at_home, ca.SX.zeros(self.freedoms))
        self._each("rotor_inertia")
        for warning in self.warnings():
            yield Check(ca.SX(0), warning, fatal=False)

    def warnings(self) -> list[str]:
        """Doubts about the file, less those that the diagram has settled."""
        found = [text for link, text in doubts(self.description) if link not in self.links]
        found += self.description.warnings
        if self.tip is None and len(tips := likely_tips(self.description, self.tree)) > 1:
            others = ", ".join(f"`{name}`" for name in tips[1:])
            found.append(f"the tip is taken to be `{tips[0]}`, not {others}; say which with `tip`")
        return [f"{self.file.name}: {text}" for text in found]

    def bodies(self) -> list[Expr]:
        rotors = self._each("rotor_inertia").elements()
        driven = {i for i, inertia in enumerate(rotors) if not inertia.is_zero()}
        tooled = self.tip_link if self.tool else None
        require_inertias(self.description, self.tree, self.links, tooled, driven)
        tree, parts = self._bending_tree, list[tuple[str, Expr]]()
        for name, link in self.description.links.items():
            if boom := self._bending.booms.get(name):
                parts += zip(boom.pieces, boom.divided(self._mass_of(name)), strict=True)
            elif link.inertial or name in self.links:
                parts.append((name, self._mass_of(name)))
        if self.tool:
            parts.append((self._bending.far_end(self.tip_link), self.tool.over(None)))
        bodies = [ca.SX.zeros(4, 4) for _ in range(len(tree.segments) + 1)]
        for name, part in parts:
            body, frame = tree.links[name]
            bodies[body] += moved(dense(frame), part)
        return bodies

    def mass_matrix(self, q: Expr) -> Expr:
        return super().mass_matrix(q) + ca.diag(self._joints.drives @ self._each("rotor_inertia"))

    def bias(self, q: Expr, v: Expr) -> Expr:
        bias = super().bias(q, v) + self._in_joints(q, v)
        if self.mount:
            bias[:6] += self.mount.resistance(self.assembly.base, q[:7], v[:6])
        if places := self._hinge_places:
            angles = q[[place + self.coordinates - self.freedoms for place in places]]
            stiffness = stack(spring.stiffness for spring in self._bending.springs(places))
            bias[places] += stiffness * angles + self._hinge_damping @ v[places]
        return bias

    def applied(self, q: Expr, v: Expr, torque: Expr) -> Expr:
        if self.saturate:
            effort = self._joints.column("effort")
            torque = clip(torque, -effort, effort)
        stops = self._joints.stops(q, v, self._inertias_at_home, self.stop_frequency)
        return self.actuation() @ torque + stops

    def actuation(self) -> Expr:
        return self._joints.drives

    def drive_units(self) -> list[str]:
        return ["N" if joint.kind == "prismatic" else "N·m" for joint in self.tree.joints]

    def rigid_motion(self) -> Expr:
        return self._joints.together

    def home_q(self) -> Expr:
        return self._at_home if self._start_pose is None else self._at_start_pose

    def bare_q(self, value: Any, field: str) -> Expr:
        base = self.assembly.base if self._layout.base_moves else ca.SX(0, 1)
        return self._joints.completed(dense(value), base, field)

    def bare_v(self, value: Any, field: str) -> Expr:
        return self._joints.completed(dense(value), ca.SX.zeros(self._joints.first, 1), field)

    def start_checks(self, q: Expr) -> Iterator[Check]:
        yield from super().start_checks(q)
        if self._start_pose is not None:
            gap = norm(self.space.difference(self._start_pose, self.pose(self._at_start_pose)))
            message = (
                "from its fixed base the tip cannot reach `worksite.pose`, and stays {0:.3g} away. "
                "Start nearer to `worksite.home_pose`, or move that to move the base"
            )
            yield Check(gap < REACHED, message, (gap,))
        yield from self._joints.within_limits(q)

    def step_checks(self, q: Expr, step: float) -> Iterator[Check]:
        yield from super().step_checks(q, step)
        dry, speed = self._each("friction"), self._each("friction_speed")
        if not dry.is_zero():
            rates = dry / speed / self._effective_inertias(q, self._joints.drives)
            yield from self._joints.steady_friction(rates, speed, step)

    def mode_checks(self, q: Expr, step: float) -> Iterator[Check]:
        if springs := self._joints.seated(self.springs) + self._bending.springs(self._hinge_places):
            places = ca.SX.eye(self.freedoms)[:, [spring.place for spring in springs]]
            mobility = Factored(self.mass_matrix(q)).inverse_between(places)
            dampers = [spring.damping for spring in self.springs.values()]
            damping = ca.diagcat(*dampers, self._hinge_damping)
            yield from spring_checks(springs, mobility, damping, step)

    def watches(self, q: Expr) -> Iterator[Watch]:
        return self._joints.overtravel(q, self.stop_frequency)

    def limit_margins(self, q: Expr) -> Expr:
        return self._joints.limit_margins(q)

    def start_motion(self) -> Expr:
        return ca.SX.eye(self.freedoms)[:, :6] if self.base == "free" else self.rigid_motion()

    @property
    def flies(self) -> bool:
        return self.base == "free"

    def appearance(self, q: Expr, find: FindFile) -> list[Appearance]:
        """The file's shapes, with the outline too unless every link with a mass has a shape."""
        tree, at, links = self._bending_tree, self.kinematics_at(q), self.description.links
        solids, faults = link_solids(self.file, tree, self._bending.booms, at, find)
        lines = self.outline(q)
        if solids and not faults and all(k in solids for k, link in links.items() if link.inertial):
            flange = link_frame(self._bending.far_end(self.tip_link), tree, at)[:, 3]
            lines = [ca.horzcat(flange, at.pose()[:3])]
        is_bare = self.flies and all(tree.links[name][0] for name in solids)
        hulls = [inertia_box(q[:7], self.bodies()[0])] if is_bare else []
        return [Appearance("", lines, [x for own in solids.values() for x in own], hulls, faults)]

    def stands_on_floor(self) -> bool:
        return self.base == "fixed"

    def reaching(self, q: Expr, pose: Expr) -> Expr:
        return self.carried(q, pose) if self.base == "free" else super().reaching(q, pose)

    @cached_property
    def _at_home(self) -> Expr:
        return self.start_q(self._each("home"), "home")

    @cached_property
    def _start_pose(self) -> Expr | None:
        """Where the joints must take the tip from `home`, if the worksite fixes the base."""
        fixed = self.worksite and self.worksite.home_pose is not None
        return self.worksite.frame() if self.worksite and fixed else None

    @cached_property
    def _at_start_pose(self) -> Expr:
        return self.reaching(self._at_home, self._start_pose)

    @cached_property
    def _joints(self) -> Joints:
        names = [joint.name for joint in self.tree.joints]
        chosen = [] if self.flexible is None else self.flexible.joints
        for name in chosen or []:
            known(name, names, "moving joint", "flexible.joints", self.description)
        sprung = [i for i, name in enumerate(names) if chosen is None or name in chosen]
        first = 6 if self.base == "free" or self.mount else 0
        hinges = len(self._bending_tree.hinges)
        return Joints(self.tree.joints, first, sprung, hinges, self.attachments.size)

    @cached_property
    def _bending(self) -> Bending:
        return Bending(self.description, self.flexible_links)

    @cached_property
    def _bending_tree(self) -> Tree:
        rigid = self.tree  # which refuses unknown names in `locked`
        return self._bending.tree(self.locked) if self.flexible_links else rigid

    @cached_property
    def _hinge_damping(self) -> Expr:
        if not self.flexible_links:
            return ca.SX(0, 0)
        mass = self.mass_matrix(self._at_home)
        return self._bending.damping(mass, self._hinge_places, self.flies)

    def _boom_checks(self) -> Iterator[Check]:
        for name, boom in self._bending.booms.items():
            yield boom.has_mass_throughout(self._mass_of(name))
            if name == self.tip_link:
                message = f"`{name}` is flexible, so `tool.tip` must be at its far end"
                yield Check(boom.is_beyond_the_cuts(self._tool_tip[:3]), message, field="tool")

    @property
    def _tool_tip(self) -> Expr:
        return poses.as_pose(self.tool.tip if self.tool else None, "tool.tip")

    def _tip_on(self, tree: Tree, link: str) -> tuple[int, Expr]:
        """The body that carries the tip, and the tip's pose in its frame."""
        body, frame = tree.links[link]
        return body, poses.compose(poses.from_matrix(frame), self._tool_tip)

    def _mass_of(self, link: str) -> Expr:
        own = self.description.links[link].inertial
        return self.links.get(link, MassProperties.model_construct()).over(own)

    @cached_property
    def _inertias_at_home(self) -> Expr:
        return self._effective_inertias(self._at_home, self._joints.links)

    def _in_joints(self, q: Expr, v: Expr) -> Expr:
        """The part of h that is friction and joint springs."""
        drives, speed = self._joints.drives, self._each("friction_speed")
        load = drives @ friction(self._each("damping"), self._each("friction"), speed, drives.T @ v)
        if self.springs:
            load += self._joints.spring_loads(self.springs, q, v)
        return load + self._joints.springs(self.flexible, q, v) if self.flexible else load

    def _effective_inertias(self, q: Expr, places: Expr) -> Expr:
        """The inertia that a torque at each of these places in v meets, all else being loose."""
        return 1 / dense(ca.sum1(places * Factored(self.mass_matrix(q)).solve(places))).T

    def _each(self, name: str) -> Expr:
        """A field with one value per joint. Left out, it is what the file says."""
        value = getattr(self, name)
        return self._joints.column(name) if value is None else self._joints.each(value, name)
