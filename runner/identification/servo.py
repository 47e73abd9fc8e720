"""Dead time and servo response, from commanded and measured motion.

The model is simulated from the command and fitted to the measurement, so noise on the measurement
does not bias it. Only the band in which the command moves takes part, which keeps noise on the
command from doing so.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np
from scipy import fft, optimize, special

from ..diagram.slots import Array
from .excitation import band, most_active_stretch, moves_in_steps, rough_lag
from .response import Interpolation, LinearServo, ResampledCommand
from .result import Estimate, Fit, NoFit, as_setting
from .statistics import FINEST, covariance, half_width, local_variance, white_noise

ServoModel: TypeAlias = Literal["delay", "first_order", "second_order"]
MODELS: tuple[ServoModel, ...] = ("delay", "first_order", "second_order")

_SIGNIFICANT = 16  # the fall in χ² that earns a further parameter
_FASTEST_POLE = 2  # per sample; a faster one cannot be told from dead time
_MORE_MOTION = "record a chirp or several steps, well above the sensor's noise"


@dataclass(frozen=True)
class _Optimum:
    """A solved fit. `x` is the whole lag in samples, then the logarithms of ω per sample and ζ."""

    problem: "_LeastSquares"
    x: Array
    residuals: Array
    jacobian: Array

    @property
    def servo(self) -> LinearServo:
        return self.problem.servo(self.x)


class _LeastSquares:
    def __init__(
        self, time: Array, command: Array, measured: Array, lag: float, interpolation: Interpolation
    ):
        self.interpolation, self.interval = interpolation, float(np.mean(np.diff(time)))
        self.command = ResampledCommand(time, command, interpolation)
        # The first samples answer commands from before the recording.
        first = int(time.searchsorted(time[0] + 1.25 * lag + 2 * self.interval))
        used = slice(first, first + fft.prev_fast_len(len(time) - first))
        self.time, self.measured = time[used], measured[used]
        self.band = band(command[used])

    def servo(self, x: Array) -> LinearServo:
        h, coefficients = self.interval, tuple[float, ...]()
        if len(x) > 1:
            tau = h * math.exp(-x[1])
            coefficients = (tau,) if len(x) == 2 else (2 * math.exp(x[2]) * tau, tau**2)
        return LinearServo(x[0] * h - sum(coefficients[:1]), coefficients)

    def errors(self, x: Array) -> Array:
        servo = self.servo(x)
        errors = self.measured - self.command.response(servo, self.time)
        free = servo.free_motions(self.time)
        return errors - free @ np.linalg.lstsq(free.T @ free, free.T @ errors, rcond=None)[0]

    def solve(self, x: Array) -> _Optimum:
        scale = np.std(self.measured) * 1e-3

        @lru_cache(maxsize=1)  # each Jacobian starts from the point that was just evaluated
        def at(*x: float) -> Array:
            return fft.dct(self.errors(np.array(x)), norm="ortho")[1 : self.band] / scale

        def residuals(x: Array) -> Array:
            return at(*x)

        slowest = -math.log(len(self.time))
        lower, upper = np.array([[-np.inf, slowest, -4], [np.inf, 3, 3]])[:, : len(x)]
        # A wide difference step, since the response has a corner at every point of its grid.
        found = optimize.least_squares(
            residuals,
            np.clip(x, lower + 0.1, upper - 0.1),
            lambda x: optimize.approx_fprime(x, residuals, 1e-4).reshape(-1, len(x)),
            (lower, upper),
            x_scale="jac",
            ftol=1e-7,
            xtol=1e-7,
            max_nfev=40,
        )
        return _Optimum(self, found.x, found.fun, found.jac)


def _stands_still(values: Array) -> bool:
    """Whether it is constant, but for a flicker far down in its digits."""
    return bool(np.ptp(values) <= 1e-9 * np.abs(values).max())


def fit_servo(
    time: Array,
    command: Array,
    measured: Array,
    unit: str = "m",
    model: ServoModel | None = None,
    held: bool | None = None,
) -> Fit:
    """Fit the given `model`, or else the simplest that the data do not contradict."""
    for name, values in (("command", command), ("rig", measured)):
        if _stands_still(values):
            raise NoFit(f"there is too little motion: the {name} does not move", _MORE_MOTION)
    noise = {"command": white_noise(time, command), "rig": white_noise(time, measured)}
    still = [
        name
        for (name, floor), values in zip(noise.items(), (command, measured), strict=True)
        if np.std(values) <= max(2 * floor, 1e-12 * np.abs(values).max())
    ]
    part = most_active_stretch(command)
    stretch = time[part], command[part], measured[part]
    lag, correlation = rough_lag(*stretch)
    # A random command looks like noise, but then the rig's motion resembles it.
    if still and correlation < 0.2 + 5 / len(stretch[0]) ** 0.5:
        cause = f"there is too little motion: the {still[0]} does not move beyond its noise"
        raise NoFit(cause, _MORE_MOTION)
    if not 0.02 < (ratio := np.std(measured) / np.std(command)) < 5:
        cause = f"the measured motion is {ratio:.3g} times as large as the command"
        raise NoFit(cause, 'check the units; a column takes one as in `--position "x [mm]"`')
    if lag is None:
        cause = "there is too little motion: at a steady speed, a lag looks like an offset"
        raise NoFit(cause, _MORE_MOTION)

    steps = moves_in_steps(command, noise["command"])
    is_held = steps if held is None else held
    ways: list[Interpolation] = ["hold"] if is_held else ["curve", "line"]
    best, ambiguity = _choose([_LeastSquares(*stretch, lag, way) for way in ways], lag, model)
    if len(stretch[0]) < len(time):
        best = _LeastSquares(time, command, measured, lag, best.problem.interpolation).solve(best.x)
    normal = best.jacobian.T @ best.jacobian
    matrix = covariance(normal, best.jacobian, local_variance(best.residuals)) + ambiguity
    if steps and len(best.x) == 1:
        matrix = np.array([[0.45**2]])  # a bare step shows only the sample in which it arrives
    tracking = float(np.std(measured - command))
    fit = _as_fit(best, matrix, math.hypot(*noise.values()), tracking, unit)
    if steps and held is None:
        fit.warnings.append(
            "the command moves in steps, and each is taken to begin at its sample; "
            "if it began before that, the dead time is longer by up to one sample"
        )
    return fit


def _choose(
    problems: list[_LeastSquares], lag: float, model: ServoModel | None
) -> tuple[_Optimum, Array]:
    """The best solution, and the covariance that comes of not knowing which problem is right."""
    samples = max(lag / problems[0].interval, 1.0)
    starts = {
        "delay": [[samples]],
        "first_order": [[samples, math.log(2 / samples)]],
        "second_order": [[samples, math.log(1.4 / (a * samples)), -0.35] for a in (0.3, 0.8)],
    }
    by_model = []
    for name in [model] if model else MODELS:
        first = min((problems[0].solve(np.array(x)) for x in starts[name]), key=_cost)
        by_model.append(sorted([first, *(p.solve(first.x) for p in problems[1:])], key=_cost))
    closest = min((solutions[0] for solutions in by_model), key=_cost)
    variance = local_variance(closest.residuals) + 1e-12

    def misfit(solution: _Optimum) -> float:
        return float(np.sum(solution.residuals**2 / variance))

    def score(solution: _Optimum) -> float:
        too_fast = abs(solution.servo.poles) * solution.problem.interval > _FASTEST_POLE
        return math.inf if too_fast.any() else misfit(solution) + _SIGNIFICANT * len(solution.x)

    chosen = min(by_model, key=lambda solutions: score(solutions[0]))
    best, other = chosen[0], chosen[-1]
    chance = special.expit((misfit(best) - misfit(other)) / 2)
    return best, chance * np.outer(other.x - best.x, other.x - best.x)


def _cost(solution: _Optimum) -> float:
    return float(solution.residuals @ solution.residuals)


def _estimates(solution: _Optimum, matrix: Array) -> dict[str, Estimate]:
    x, servo, h = solution.x, solution.servo, solution.problem.interval

    def estimate(value: float, gradient: list[float], unit: str) -> Estimate:
        width = half_width(matrix, np.array(gradient[: len(x)]), len(solution.residuals))
        return Estimate(float(value), max(width, FINEST * abs(value)), unit)

    smooth = sum(servo.coefficients[:1])
    found = {"dead_time": estimate(servo.dead_time, [h, smooth, -smooth], "s")}
    if len(x) > 1:
        found["bandwidth"] = estimate(omega := math.exp(x[1]) / h, [0, omega, 0], "rad/s")
    if len(x) > 2:
        found["damping_ratio"] = estimate(zeta := math.exp(x[2]), [0, 0, zeta], "")
    return found | {"lag": estimate(x[0] * h, [h, 0, 0], "s")}


def _as_fit(solution: _Optimum, matrix: Array, noise: float, tracking: float, unit: str) -> Fit:
    problem, found = solution.problem, _estimates(solution, matrix)
    residual = float(np.std(problem.errors(solution.x)))
    explained = 1 - residual**2 / max(float(np.var(problem.measured)), 1e-300)
    lag, dead_time, h = found["lag"], found["dead_time"], problem.interval
    if explained < 0.5:
        cause = "the measured motion does not follow the command"
        raise NoFit(cause, "check the two columns, their signs and their units")
    if lag.value + lag.uncertainty < -0.25 * h:
        cause = f"the measured motion is {-1e3 * lag.value:.3g} ms ahead of the command"
        raise NoFit(cause, "swap the two columns, or check that they share one clock")
    if lag.uncertainty > max(1.5 * h, 0.25 * lag.value):
        cause = f"the lag is uncertain by {1e3 * lag.uncertainty:.3g} ms"
        raise NoFit(f"there is too little motion: {cause}", _MORE_MOTION)

    warnings = []
    if dead_time.uncertainty > h and len(solution.x) > 1:
        warnings.append(
            "the command is too slow to tell dead time from servo response; their sum, the lag, "
            "is better known. Record a faster chirp, or steps"
        )
    if dead_time.value + dead_time.uncertainty < -0.25 * h:
        warnings.append("the dead time is negative, so the servo is not of this form")
    if residual > max(1.5 * noise, 0.02 * tracking):
        warnings.append(
            "the servo's residual is well above the noise from sample to sample: the sensor "
            "drifts, is filtered or is out of scale, or the rig met a limit or has a response of "
            "another form"
        )
    settings = {name: as_setting(found[name], 0) for name in found if name != "lag"}
    return Fit(
        model=MODELS[len(solution.x) - 1],
        estimates=found,
        samples=len(problem.time),
        explained=explained,
        residual=residual,
        noise=noise,
        unit=unit,
        warnings=warnings,
        settings={"type": "position_rig"} | settings,
    )
