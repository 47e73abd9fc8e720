"""How closely closed-loop inverse kinematics follows its path, and the gain that a step allows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import casadi as ca
import numpy as np

from hybridsim.blocks.emulation.clik import Clik
from hybridsim.blocks.mechanics.posture import Posture
from hybridsim.blocks.symbolic import Expr, spread

from ...compiler.array_function import ArrayFunction
from ...diagram.scope import BlockUse
from ..linear.equations import Point, StateEquations
from ..linear.step_size import real_limit


@dataclass(frozen=True)
class ClikBounds:
    """The error and the largest gain of one `clik` block.

    `error_bound` holds for ‖Φ‖ once the start has died away, with no help from feedforward.

    `speed` is the path's greatest, and `least_singular_value` that of J, along the run.
    """

    block: str
    law: str
    gain: float
    largest_gain: float
    error_bound: float
    speed: float
    least_singular_value: float


def clik_bounds(equations: StateEquations, run: Sequence[Point]) -> list[ClikBounds]:
    return [
        _bounds(equations, use, use.block, run)
        for use in equations.program.diagram.blocks.values()
        if isinstance(use.block, Clik) and use.block.law != "newton_raphson"
    ]


def _bounds(e: StateEquations, use: BlockUse, block: Clik, run: Sequence[Point]) -> ClikBounds:
    space = block.model.space

    def expressions() -> list[Expr]:
        jacobian = Posture(block.model, e.signal(f"{use.path}.q")).jacobian
        return [jacobian, e.signal(f"{use.path}.inputs.pose"), spread(block.gain, space.axes)]

    read = e.probe(f"clik {use.path}", expressions)
    jacobians, poses, gains = map(np.array, zip(*map(read, run), strict=True))
    ends = [ca.SX.sym("pose", space.pose_size) for _ in range(2)]
    apart = ArrayFunction(ca.Function("apart", ends, [ca.norm_2(space.difference(*ends))]))
    lengths = [apart(a.ravel(), b.ravel())[0][0] for a, b in pairwise(poses)]
    speed = float((lengths / (np.diff([point.tick for point in run]) * e.step)).max(initial=0))

    gain, grams = gains[0].ravel(), jacobians @ jacobians.swapaxes(1, 2)
    least = max(float(np.linalg.eigvalsh(grams).min()), 0.0)
    closing, fastest = gain.min(), gain.max()
    if block.law == "transpose" and closing:
        closing *= least / (gain.max() / gain.min()) ** 1.5
        fastest = np.linalg.eigvalsh(grams * np.sqrt(np.outer(gain, gain))).max()
    allowed = real_limit(e.solver) / e.step
    return ClikBounds(
        block=use.path,
        law=block.law,
        gain=float(gain.max()),
        largest_gain=float(allowed * gain.max() / fastest) if fastest else math.inf,
        error_bound=float(speed / closing) if closing else math.inf,
        speed=speed,
        least_singular_value=math.sqrt(least),
    )
