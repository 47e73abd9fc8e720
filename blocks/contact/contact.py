from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby
from typing import Annotated, Any, Literal

import casadi as ca
import numpy as np

from .. import Block, Equations, Input, Output, Role, Scenery, Signals
from ..fields import (
    BlockError,
    Check,
    Damping,
    Lengths,
    Number,
    Numbers,
    Stiffness,
    parameter,
    quantity,
    sized,
)
from ..files import primitives
from ..mechanics.poses import is_pose
from ..mechanics.sticking import sticking, tangential
from ..roles import ToNumbers
from ..symbolic import Expr, dense, maximum, stack
from . import _step_limits
from ._groups import Group, largest, sum_and_largest
from ._laws import complementary, coulomb_drag, hunt_crossley, kelvin_voigt
from ._other_body import (
    OTHER_MOBILITY,
    OTHER_POSE,
    OTHER_VELOCITY,
    REACTION,
    Relative,
    relative_motion,
)
from ._shapes import Cone, Hole, Recess, Touch
from ._tip import Frame, Sphere, rows_of, tip_space, tip_spheres

MOST_RIGID_WALLS = 4
_DRAWN_POINT = 0.004  # m, the radius with which a bare point is drawn


def _force_unit(block: Any) -> str:
    spatial = (block.points, block.frame, block.hole, block.cone)
    return "N" if all(setting is None for setting in spatial) else "N, N·m"


class Contact(Block):
    """Points or spheres on the tip against flat walls, a chamfered hole and a cone.

    At a wall the depth is δ = direction · centre + radius − position. `kelvin_voigt` pushes with
    N = k δ + b δ', and `hunt_crossley` with N = k δⁿ (1 + 1.5 α δ'). Neither pulls. Friction is
    μ N v / √(v² + slip_speed²), against the sliding velocity v, unless it `sticks`: then it is a
    spring and a damper along the surface, with a force of at most μ N.
    `rigid` gives the force that keeps
    δ'' + 2 β δ' + β² δ ≤ 0: an impact is plastic, lasts a few 1/β and does not penetrate. It needs
    the robot's `mobility` and `free_acceleration`, and is for walls without friction.

    Example:
        wall:
          type: contact
          position: 30 mm
          stiffness: 2000 N/m
          inputs: {pose: rig.pose, velocity: rig.velocity}
    """

    role = Role("contact", checks_step_with="mobility")

    law: Literal["kelvin_voigt", "hunt_crossley", "rigid"] = parameter(
        "How a surface pushes.", "kelvin_voigt"
    )
    position: Lengths | None = parameter(
        "How far along `direction` each wall begins. Zero by default.", None
    )
    direction: Numbers | None = parameter(
        "Into the wall: a vector, or one row per wall. The first axis by default.", None
    )
    hole: Hole | None = parameter("A chamfered bore in a flat face.", None)
    cone: Cone | None = parameter("A conical recess in a flat face.", None)
    frame: Numbers | None = parameter(
        "The pose in which walls, hole and cone are given. The world by default.", None
    )
    points: Lengths | None = parameter(
        "What touches, in the tip's axes: a vector, or one row each. The tip by default.", None
    )
    radius: Lengths = parameter("Of a sphere about each point: one, or one each.", 0.0, ge=0)
    stiffness: Annotated[Any, quantity("N/m")] | None = parameter(
        "k, per point. With `hunt_crossley` it is in N/mⁿ; write it as a bare number.",
        None,
        ge=0,
        acts_as="stiffness",
    )
    damping: Damping = parameter("b, for `kelvin_voigt`.", 0.0, ge=0, acts_as="damping")
    exponent: Number = parameter("n, for `hunt_crossley`.", 1.5, gt=0)
    dissipation: Annotated[Any, quantity("s/m")] = parameter("α, for `hunt_crossley`.", 0.0, ge=0)
    friction: Number | None = parameter("μ, Coulomb's coefficient.", None, ge=0)
    slip_speed: Annotated[Any, quantity("m/s")] = parameter(
        "Below this sliding speed, friction fades to zero.", 1e-3, gt=0
    )
    sticks: bool = parameter("Friction holds a point at rest, in place of fading there.", False)
    shear_stiffness: Stiffness | None = parameter(
        "Of a point that `sticks`. By default `stiffness`; `damping` acts beside it.", None, gt=0
    )
    stabilisation: Annotated[Any, quantity("1/s")] | None = parameter(
        "β, for `rigid`. At most 1/step; half of that by default.", None, gt=0
    )

    pose = Input("The tip's pose.")
    velocity = Input("The tip's velocity.")
    mobility = Input(
        "The robot's `mobility`. `rigid` needs it; other laws check the step with it.",
        optional=True,
    )
    free_acceleration = Input("The robot's `free_acceleration`, for `rigid`.", optional=True)
    other_pose, other_velocity, other_mobility = OTHER_POSE, OTHER_VELOCITY, OTHER_MOBILITY

    force = Output("The force on the tip.", unit=_force_unit, main=True)
    reaction = Output(REACTION, unit=_force_unit)

    def checks(self) -> Iterator[Check]:
        yield is_pose(self.frame, "frame")
        if self.sticks and self.friction is None:
            raise BlockError("a contact that `sticks` needs a `friction`", field="sticks")
        if self.shear_stiffness is not None and not self.sticks:
            raise BlockError("`shear_stiffness` needs `sticks: true`", field="shear_stiffness")
        if self.sticks and self.law == "hunt_crossley" and self.shear_stiffness is None:
            raise BlockError("to stick, `hunt_crossley` needs a `shear_stiffness`", field="sticks")

    def equations(self, s: Signals) -> Equations:
        axes = tip_space(s.pose, s.velocity).axes
        width = 3 if axes == 6 else axes
        points = self.centres(width)
        radii = sized(self.radius, len(points), "radius")
        tip = relative_motion(s, axes)
        sphere = tip_spheres(tip.pose, tip.velocity)
        groups = list(self._groups(s, sphere, ca.vertcat(ca.hcat(points), radii.T), width))
        if self.law == "rigid":
            touches = [touch for group in groups for touch in group.touches()]
            return Equations(outputs=tip.loads(self._rigid(s, touches, axes)))
        if self.stiffness is None:
            raise BlockError(f"a `{self.law}` contact needs a `stiffness`")
        if self.sticks:
            return self._sticking(s, groups, tip)
        total, drag = sum_and_largest(groups, self._load_and_drag, axes)
        self._check_step(s, groups, tip.mobility, drag)
        return Equations(outputs=tip.loads(total))

    def centres(self, width: int = 3) -> list[Expr]:
        """The points, in the tip's axes."""
        if self.points is None:
            return [ca.SX.zeros(width)]
        return rows_of(self.points, width, "points")

    def walls(self, width: int = 3) -> list[tuple[Expr, Expr]]:
        """The unit vector into each wall and its distance from the origin, in the world."""
        if self.position is None and self.direction is None and self._recesses():
            return []
        given = ca.SX.eye(width)[:, 0] if self.direction is None else self.direction
        frame = Frame.at(self.frame, width)
        rows = rows_of(given, width, "direction")
        inwards = [frame.rotation @ row / ca.norm_2(row) for row in rows]
        distances = sized(0 if self.position is None else self.position, len(inwards), "position")
        return [(way, distances[i] + ca.dot(way, frame.origin)) for i, way in enumerate(inwards)]

    def scenery(self) -> Scenery:
        """The walls, the hole and the cone, and a sphere on a stalk for each point."""
        if self.direction is not None and dense(self.direction).numel() % 3:
            return Scenery()  # its walls belong to a tip with fewer axes
        frame, centres = Frame.at(self.frame, 3), self.centres()
        middle = ca.sum2(ca.hcat(centres)) / len(centres)
        reach = ca.mmax(stack(ca.norm_2(centre - middle) for centre in centres))
        return Scenery(
            carried=[ca.horzcat(0 * centre, centre) for centre in centres],
            walls=self.walls(),
            fixed_solids=[
                partial(x.drawn, frame, name, reach) for name, x in self._recesses().items()
            ],
            carried_solids=[self._drawn_spheres],
            touches=self._touching_points,
        )

    def _spheres(self) -> Expr:
        centres = self.centres()
        return ca.vertcat(ca.hcat(centres), sized(self.radius, len(centres), "radius").T)

    def _drawn_spheres(self, numbers: ToNumbers) -> primitives.Corners:
        spheres = numbers(self._spheres()).T
        radii = np.where(spheres[:, 3] > 0, spheres[:, 3], _DRAWN_POINT)
        balls = zip(spheres[:, :3], radii, strict=True)
        return np.concatenate([centre + primitives.sphere(radius) for centre, radius in balls])

    def _touching_points(self, pose: Expr) -> Expr:
        columns = []
        for sphere in map(tip_spheres(pose, ca.SX.zeros(6)), ca.horzsplit(self._spheres())):
            touches = [touch for wall in self.walls() for touch in _at_wall(*wall, sphere)]
            for name, recess in self._recesses().items():
                placement = recess.placement(Frame.at(self.frame, 3), name)
                touches += _in_recess(recess, *placement, True, sphere)
            columns += [stack([sphere.centre + sphere.radius * x.inward, x.depth]) for x in touches]
        return ca.hcat(columns)

    def _recesses(self) -> dict[str, Recess]:
        shapes = {"hole": self.hole, "cone": self.cone}
        return {name: shape for name, shape in shapes.items() if shape is not None}

    def _groups(
        self, s: Signals, sphere: Callable[[Expr], Sphere], columns: Expr, width: int
    ) -> Iterator[Group]:
        for inward, distance in self.walls(width):
            s.require(ca.sumsqr(inward) > 0, "`direction` must not be zero")
            yield Group(columns, sphere, partial(_at_wall, inward, distance))
        for name, recess in self._recesses().items():
            if width != 3:
                raise BlockError(f"a `{name}` needs a tip on three or six axes", field=name)
            point, axis = recess.placement(Frame.at(self.frame, 3), name)
            s.require(ca.sumsqr(axis) > 0, f"`{name}.direction` must not be zero")
            radii = dense(self.radius).elements()
            widths = [s.decide(radius >= recess.throat()) for radius in radii]
            if len(radii) == 1:
                widths *= columns.size2()
            for wide, chosen in groupby(range(len(widths)), widths.__getitem__):
                meet = partial(_in_recess, recess, point, axis, wide)
                yield Group(columns[:, list(chosen)], sphere, meet)

    def _sticking(self, s: Signals, groups: list[Group], tip: Relative) -> Equations:
        """Each touch has a spring along its surface, whose stretch is a state."""
        total, rates, corrections = ca.SX.zeros(tip.velocity.numel()), {}, {}
        touches = (touch for group in groups for touch in group.touches())
        for number, (sphere, touch) in enumerate(touches):
            name, normal = f"stretch_{number}", touch.inward
            stretch = s.state(name, ca.SX.zeros(normal.numel()))
            push = self._push(touch.depth, ca.dot(normal, sphere.velocity))
            moving, spring = sphere.surface_velocity(normal), (self._shear, self.damping)
            rub, corrections[name] = sticking(
                stretch, moving, normal, *spring, self.friction * push
            )
            rates[name] = (push > 0) * tangential(moving, normal)
            total += sphere.load(rub - push * normal, normal)
        s.require(self._shear > 0, "to stick, it needs a `stiffness` above 0")
        self._check_step(s, groups, tip.mobility)
        return Equations(outputs=tip.loads(total), rates=rates, corrections=corrections)

    @property
    def _shear(self) -> Expr:
        return self.stiffness if self.shear_stiffness is None else self.shear_stiffness

    def _load_and_drag(self, sphere: Sphere, touch: Touch) -> Expr:
        push = self._push(touch.depth, ca.dot(touch.inward, sphere.velocity))
        if self.friction is None:
            return sphere.load(-push * touch.inward)
        moving = sphere.surface_velocity(touch.inward)
        sliding = moving - ca.dot(touch.inward, sphere.velocity) * touch.inward
        drag = coulomb_drag(push, sliding, self.friction, self.slip_speed)
        return stack([sphere.load(-push * touch.inward - drag * sliding, touch.inward), drag])

    def _push(self, depth: Expr, rate: Expr) -> Expr:
        if self.law == "kelvin_voigt":
            return kelvin_voigt(depth, rate, self.stiffness, self.damping)
        return hunt_crossley(depth, rate, self.stiffness, self.dissipation, self.exponent)

    def _check_step(
        self, s: Signals, groups: list[Group], tip: Expr | None, drag: Expr = None
    ) -> None:
        """Check the step against the mobility at t = 0, where and how the tip yields most."""
        if tip is None:
            return

        def mobility(any_way: bool, on_surface: bool = False) -> Expr:
            def at_touch(sphere: Sphere, touch: Touch) -> Expr:
                ways = ca.SX.eye(touch.inward.numel()) if any_way else touch.inward
                at = touch.inward if on_surface else None
                loads = ca.hcat([sphere.load(way, at) for way in ca.horzsplit(ways)])
                return _step_limits.largest_eigenvalue(loads.T @ tip @ loads)

            return largest(groups, at_touch)

        def ahead(sphere: Sphere, touch: Touch) -> Expr:
            return touch.depth + s.step * ca.dot(touch.inward, sphere.velocity)

        normal = mobility(any_way=bool(self._recesses()))
        if self.law == "kelvin_voigt":
            _step_limits.check_spring(s, self.stiffness, self.damping, normal)
        else:
            # One step ahead, since a whole impact may fit between two ticks.
            depth = maximum(largest(groups, ahead), 1e-300)
            stiffness = self.exponent * self.stiffness * depth ** (self.exponent - 1)
            damping = 1.5 * self.dissipation * self.stiffness * depth**self.exponent
            stiffness = ca.if_else(depth > 1e-300, stiffness, 0)
            _step_limits.watch_stiffening(s, stiffness, damping, s.state("mobility", normal))
        if self.sticks:
            sliding = mobility(any_way=True, on_surface=True)
            _step_limits.check_spring(s, self._shear, self.damping, sliding)
        elif self.friction is not None:
            sliding = s.state("sliding_mobility", mobility(any_way=True, on_surface=True))
            _step_limits.watch_friction(s, drag, sliding)

    def _rigid(self, s: Signals, touches: list[tuple[Sphere, Touch]], axes: int) -> Expr:
        if s.mobility is None or s.free_acceleration is None:
            raise BlockError(
                "a `rigid` contact needs the inputs `mobility` and `free_acceleration`",
                field="inputs",
                hint="add `mobility: rig.mobility, free_acceleration: rig.free_acceleration`",
            )
        if s.other_pose is not None:
            hint = "use `law: kelvin_voigt`, or a `two_bodies` model, whose pose is relative"
            cause = "a `rigid` contact takes no second body"
            raise BlockError(cause, field="inputs.other_pose", hint=hint)
        for field in ("hole", "cone", "friction"):
            if getattr(self, field) is not None:
                hint = "use `law: kelvin_voigt` with a `stiffness`"
                raise BlockError(f"a `rigid` contact takes no `{field}`", field=field, hint=hint)
        if len(touches) > MOST_RIGID_WALLS:
            cause = f"at most {MOST_RIGID_WALLS} walls can be rigid, counting each once per point"
            raise BlockError(cause, field="direction")
        beta = dense(0.5 / s.step if self.stabilisation is None else self.stabilisation)
        s.require(
            beta * s.step <= 1 + 1e-9,
            "a `stabilisation` of {0:g} 1/s needs a step of at most {1:g} s",
            beta,
            1 / beta,
        )
        inward = ca.hcat([sphere.load(touch.inward) for sphere, touch in touches]).T
        closing = inward @ sized(s.free_acceleration, axes, "inputs.free_acceleration") + stack(
            ca.dot(touch.inward, sphere.drift() + 2 * beta * sphere.velocity)
            + beta**2 * touch.depth
            for sphere, touch in touches
        )
        mobility = inward @ sized(s.mobility, (axes, axes), "inputs.mobility") @ inward.T
        return -inward.T @ complementary(mobility, closing)


def _at_wall(inward: Expr, distance: Expr, sphere: Sphere) -> list[Touch]:
    return [Touch(ca.dot(inward, sphere.centre) - (distance - sphere.radius), inward)]


def _in_recess(recess: Recess, point: Expr, axis: Expr, wide: bool, sphere: Sphere) -> list[Touch]:
    return recess.touches(sphere.centre - point, axis, sphere.radius, wide)
