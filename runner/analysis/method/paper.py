"""The results of the method's paper: for a locked tip and a first-order actuator lag."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike, NDArray

from hybridsim.blocks.mechanics.posture import Posture
from hybridsim.blocks.symbolic import Expr, stack

from ...diagram.roles import member_of, output_of, role_of
from ...diagram.slots import Array
from ..linear.equations import Point, StateEquations
from .scheme import Scheme

_BLOCKED = 1e-3  # of the stiffest direction's squared frequency


@dataclass(frozen=True)
class DriftLoop:
    """The controller's loop that keeps the rig with the target.

    On one axis the locked tip obeys Q s³/ωa + (1 + Gf Λs) s² + Gv s + Gp = 0.

    `force_feedback` is Gf Λs. With several axes it is that of the least Λs, which is cautious.
    """

    omega_a: float
    velocity_gain: float
    position_gain: float
    force_feedback: float

    @property
    def routh_limit(self) -> float:
        """The largest stable eigenvalue of Q."""
        if not self.position_gain or self.omega_a == math.inf:
            return math.inf
        return (1 + self.force_feedback) * self.omega_a * self.velocity_gain / self.position_gain

    @property
    def error_peak(self) -> float:
        """‖Z‖∞, where Z = s²/(s² + Gv s + Gp)."""
        if self.velocity_gain**2 >= 2 * self.position_gain:
            return 1.0
        z = self.velocity_gain / (2 * math.sqrt(self.position_gain))
        return 1 / (2 * z * math.sqrt(1 - z**2)) if z else math.inf

    def polynomials(self, ratio: float) -> tuple[Polynomial, Polynomial]:
        """The numerator and the denominator of L(s)."""
        drift = Polynomial([self.position_gain, self.velocity_gain, 1 + self.force_feedback])
        return drift, Polynomial([0, 0, 0, ratio / self.omega_a])

    def peak(self, ratio: float) -> tuple[float, float]:
        """The largest |T| and its frequency. It is infinite from the limit on."""
        if ratio >= self.routh_limit:
            return math.inf, math.sqrt(self.position_gain / (1 + self.force_feedback))
        drift, lag = self.polynomials(ratio)
        above, below = (
            Polynomial((p * p(Polynomial([0, -1]))).coef[::2]) for p in (drift, drift + lag)
        )  # squared sizes, in s²
        squares = (above.deriv() * below - above * below.deriv()).trim().roots().real
        peaks = [(math.sqrt(above(v) / below(v)), math.sqrt(-v)) for v in squares if v < -1e-12]
        return max([(1.0, 0.0), *peaks], key=lambda peak: round(peak[0], 12))


@dataclass(frozen=True)
class PaperResults:
    """What the paper's formulas give for a scheme.

    Q = Λs Λr⁻¹. Eigenvalues go from the least up, and gains are largest singular values.

    `blocked_ratio` has the eigenvalues along the directions that the contact blocks.
    `pose_error_gain` is the ODE scheme's settled error per disturbance, and `force_error_gain` the
    DAE scheme's at its worst frequency. `effort` is the commanded torque per contact force.
    Gf must stay below `force_gain_bound` if the force error is a step old, and below
    `force_gain_motion_bound` because Λs changes along the run.
    """

    inertia_ratio: Array
    singular_value: float
    blocked_ratio: Array
    routh_limit: float
    routh_margin: float
    peak_transmissivity: float
    peak_frequency: float
    pose_error_gain: float
    force_error_gain: float
    effort: float
    force_gain_bound: float
    force_gain_motion_bound: float
    drift_loop: DriftLoop
    time: Array = field(repr=False)
    inertia_ratio_along_run: Array = field(repr=False)
    singular_value_along_run: Array = field(repr=False)

    def loop_gain(
        self, frequencies: ArrayLike, ratios: ArrayLike | None = None
    ) -> NDArray[np.complex128]:
        """L(jω), as [frequency, ratio]. The ratios are by default the eigenvalues of Q."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.divide(*self._terms(frequencies, ratios))

    def transmissivity(
        self, frequencies: ArrayLike, ratios: ArrayLike | None = None
    ) -> NDArray[np.complex128]:
        """T(jω) = L/(1 + L), from the simulated force to the real one."""
        drift, lag = self._terms(frequencies, ratios)
        return drift / (drift + lag)

    def _terms(self, frequencies: ArrayLike, ratios: ArrayLike | None) -> tuple[Any, Any]:
        s = 1j * np.atleast_1d(np.asarray(frequencies, float))[:, None]
        drift, lag = self.drift_loop.polynomials(1)
        return drift(s), lag(s) * np.atleast_1d(self.inertia_ratio if ratios is None else ratios)


def ratios_of(target: Array, rig: Array) -> Array:
    """The eigenvalues of Q, from the two mobilities Λ⁻¹, by way of a symmetric problem."""
    try:
        root = np.linalg.inv(np.linalg.cholesky(target))
        return np.linalg.eigvalsh(root @ rig @ root.T).astype(float)
    except np.linalg.LinAlgError:  # a singular posture
        return np.full(len(rig), np.nan)


def _norm(matrix: Array) -> float:
    return float(np.linalg.norm(matrix, 2)) if np.isfinite(matrix).all() else math.nan


class PaperFormulas:
    """Evaluates the paper's formulas for one scheme, at any point."""

    def __init__(self, equations: StateEquations, scheme: Scheme) -> None:
        self.equations, self.scheme = equations, scheme
        self.is_tied = bool((role := role_of(scheme.target)) and role.tied)
        self._read = equations.probe("paper", self._expressions)

    @cached_property
    def postures(self) -> list[Posture]:
        """Of the target and the rig, as symbols."""
        return [
            Posture(member_of(use, "model"), self.equations.signal(output_of(use, "q")))
            for use in (self.scheme.target, self.scheme.rig)
        ]

    def margin(self, point: Point) -> float:
        """The Routh limit over the largest eigenvalue of Q."""
        target, rig, _, gains = self._read(point)
        return self._loop(target, gains).routh_limit / ratios_of(target, rig)[-1]

    def results(
        self, point: Point, run: Sequence[Point], force: Callable[[Point], Array]
    ) -> PaperResults:
        target, rig, jacobian, gains = self._read(point)
        loop, ratios = self._loop(target, gains), ratios_of(target, rig)
        ratio = np.linalg.pinv(target) @ rig
        peak, frequency = max(map(loop.peak, ratios)) if ratios[0] > 0 else (math.nan, math.nan)

        with np.errstate(all="ignore"):
            along = [self._read(p)[:2] for p in run]
        kept = [i for i, pair in enumerate(along) if np.isfinite(pair).all()]
        targets, rigs = np.swapaxes([along[i] for i in kept], 0, 1)
        time = np.array([run[i].tick for i in kept]) * self.equations.step
        inertias = np.linalg.pinv(targets)
        changes = np.diff(inertias, axis=0) / np.diff(time)[:, None, None]
        growth = np.linalg.eigvalsh(changes).max(initial=0)
        return PaperResults(
            inertia_ratio=ratios,
            singular_value=_norm(ratio),
            blocked_ratio=self._blocked(point, force, target, rig, jacobian),
            routh_limit=loop.routh_limit,
            routh_margin=float(loop.routh_limit / ratios[-1]),
            peak_transmissivity=peak,
            peak_frequency=frequency,
            pose_error_gain=_norm(rig) / loop.position_gain if loop.position_gain else math.inf,
            force_error_gain=_norm(ratio) * loop.error_peak,
            effort=_norm(jacobian.T @ (np.eye(len(rig)) - np.linalg.pinv(ratio))),
            force_gain_bound=float(1 / np.linalg.eigvalsh(inertias).max()),
            force_gain_motion_bound=2 * loop.velocity_gain / growth if growth else math.inf,
            drift_loop=loop,
            time=time,
            inertia_ratio_along_run=np.array(list(map(ratios_of, targets, rigs))),
            singular_value_along_run=np.linalg.norm(inertias @ rigs, 2, axis=(1, 2)),
        )

    def _expressions(self) -> list[Expr]:
        scheme, (target, rig) = self.scheme, self.postures
        lag = member_of(scheme.actuator, "bandwidth")
        force_gain = member_of(scheme.control, "force_gain")
        gains = [member_of(scheme.control, name) for name in ("bandwidth", "damping_ratio")]
        gains += [0.0 if force_gain is None else force_gain, math.inf if lag is None else lag]
        return [target.mobility, rig.mobility, rig.jacobian, stack(gains)]

    def _loop(self, target: Array, gains: Array) -> DriftLoop:
        omega_p, damping_ratio, force_gain, omega_a = gains.ravel().tolist()
        feedback = force_gain / _norm(target) if force_gain else 0.0
        return DriftLoop(omega_a, 2 * damping_ratio * omega_p, omega_p**2, feedback)

    def _blocked(
        self,
        point: Point,
        force: Callable[[Point], Array],
        target: Array,
        rig: Array,
        jacobian: Array,
    ) -> Array:
        """The contact's normals N span the forces that small motions of the rig can raise."""
        e = self.equations
        joints = np.flatnonzero(e.positions(lambda use: use is self.scheme.rig)[e.x])
        if force(point).size != len(rig) or len(joints) != len(rig) or not force(point).any():
            return np.empty(0)
        nudges = 1e-9 * np.eye(e.size)[joints]
        raised = np.column_stack(
            [force(e.moved(point, v)) - force(e.moved(point, -v)) for v in nudges]
        )
        root = np.linalg.cholesky(rig)  # makes forces and moments comparable
        left, sizes, _ = np.linalg.svd(root.T @ raised @ np.linalg.solve(jacobian, root))
        normals = np.linalg.solve(root.T, left[:, sizes > _BLOCKED * sizes[0]])
        return ratios_of(normals.T @ target @ normals, normals.T @ rig @ normals)
