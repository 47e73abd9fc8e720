"""Calibrates a force sensor: the figures of a fit, or the reason why there are none."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from ..diagram.slots import Array
from .calibration import Calibration
from .result import NoFit
from .statistics import FINEST
from .tool_fit import BIAS, DELAY, MASS, PARAMETERS, ToolFit, body_of, fit_tool
from .tool_motion import LONGEST_DELAY, ToolMotion

_FEWEST_ROWS = 3
_LOOSEST_MASS, _LOOSEST_INERTIA = 0.1, 0.25  # uncertainties, as shares, that still give a figure
_LOOSEST_CENTRE, _LOOSEST_DELAY = 0.05, 0.01  # m and s
_LEAST_SPREAD, _GOOD_SPREAD = 0.005, 0.05  # of gravity's direction, across its widest course
_WIDEST_TURN = 2.0  # degrees by which the sensor's axes may be off, with only a warning
_JOLT = 0.05  # s, over which the residuals are averaged to find a touch
_MISFIT = 0.2  # the share of the load's changes that a usable fit may leave
_HEAVIEST = 5000.0  # kg, which is more than any industrial robot carries
_CHECK_FRAMES = (
    "check `--mount`, `--gravity`, the units, and the order and signs of the columns. Six columns "
    "of a pose are KUKA's X, Y, Z, A, B, C, in mm and degrees unless they state a unit. Nothing "
    "may touch the tool, and the pose and the reading must share a clock"
)


def calibrate_tool(motion: ToolMotion, mount: Array) -> Calibration:
    """`mount` is the sensor's pose in the tip's frame. Raises `NoFit`."""
    if motion.count < _FEWEST_ROWS:
        cause = f"it has {motion.count} usable rows, where a calibration needs {_FEWEST_ROWS}"
        raise NoFit(cause, "record at least three poses, with gravity along different axes")
    origin, axes = mount[:3], Rotation.from_quat(mount[3:])
    fit = fit_tool(motion, origin, axes)
    felt = fit.samples.fields[:, 0, :, 3]
    if motion.at_rest and _spread(felt) < _LEAST_SPREAD:
        raise _undetermined(felt)
    mass, mass_width = _figure(fit, lambda values: values[MASS])
    turned = _check_mount(motion, fit, origin, axes) if _spread(felt) > _LEAST_SPREAD else []
    _require_fit(fit, felt)
    if not mass_width < _LOOSEST_MASS * abs(mass):
        raise _undetermined(felt, f"its mass is {mass:.2g} ± {mass_width:.2g} kg")
    if mass < 0:
        hint = "turn the sign of each column, as in `--reading=-Fx,-Fy,...`, or that of `--gravity`"
        raise NoFit("the tool's weight points upwards", hint)
    centre, centre_width = _figure(fit, _centre)
    if not centre_width.max() < _LOOSEST_CENTRE:
        raise _undetermined(felt, "the centre of mass cannot be told from the bias")

    bias, bias_width = _figure(fit, lambda values: values[BIAS])
    inertia, inertia_width = _figure(fit, _inertia)
    inertia_width = np.maximum(inertia_width, FINEST * np.abs(_inertia(fit.values)).max())
    delay, delay_width = _figure(fit, lambda values: values[DELAY])
    lacking = _why_no_inertia(inertia, inertia_width, motion.at_rest)
    has_delay = delay_width < _LOOSEST_DELAY
    if has_delay and abs(delay) > LONGEST_DELAY:
        cause = f"the reading and the pose are over {LONGEST_DELAY} s apart in time"
        raise NoFit(cause, "record both on one clock, or keep only the rows at rest")
    widths = {"mass": float(mass_width), "centre": centre_width, "bias": bias_width}
    widths |= {} if lacking else {"inertia": inertia_width}
    widths |= {"delay": float(delay_width)} if has_delay else {}
    in_counts = f"a tool of {mass:.3g} kg suggests that the reading is in counts, not in N and N·m"
    heavy = [in_counts] if mass > _HEAVIEST else []
    return Calibration(
        mass=float(mass),
        centre=centre,
        inertia=None if lacking else inertia,
        bias=bias,
        delay=float(delay) if has_delay else None,
        uncertainty=widths,
        samples=motion.count,
        at_rest=motion.at_rest,
        residual=_rms(fit.residuals),
        skipped=[lacking] if lacking else [],
        warnings=heavy + (turned or list(_doubts(fit, felt, motion.at_rest))),
    )


def _centre(values: Array) -> Array:
    return np.asarray(body_of(values)[:3, 3] / values[MASS])


def _inertia(values: Array) -> Array:
    body = body_of(values)
    second = body[:3, :3] - np.outer(body[:3, 3], _centre(values))
    return np.asarray(np.trace(second) * np.eye(3) - second)


def _figure(fit: ToolFit, function: Callable[[Array], Array]) -> tuple[Array, Array]:
    """A function of the parameters, and its uncertainty. Its slopes come from complex steps."""
    value, step = np.asarray(function(fit.values)), 1e-30
    slopes = [np.ravel(function(fit.values + 1j * step * unit)).imag for unit in np.eye(PARAMETERS)]
    widths = [fit.half_width(gradient / step) for gradient in np.transpose(slopes)]
    return value, np.reshape(widths, value.shape)


def _rms(rows: Array) -> Array:
    """Of the forces, and of the moments."""
    return np.asarray(np.sqrt(np.mean(rows.reshape(-1, 2, 3) ** 2, axis=(0, 2))))


def _spread(felt: Array) -> float:
    """Two directions of gravity give 0, and any third gives more."""
    sizes = np.linalg.svd(felt - felt.mean(axis=0), compute_uv=False)
    return float(sizes[1] / (np.linalg.norm(felt) + 1e-300))


def _undetermined(felt: Array, detail: str = "") -> NoFit:
    if _spread(felt) > 4 * _GOOD_SPREAD:
        cause = f"the tool's load is lost in the noise: {detail}"
        return NoFit(cause, f"stay longer at each pose, or else {_CHECK_FRAMES}")
    cause = "the poses do not determine a calibration, since gravity takes too few directions"
    return NoFit(cause, _poses_to_add(felt))


def _poses_to_add(felt: Array) -> str:
    """Names the axes that are furthest from having pointed down, until there are enough."""
    axes = {"+x": 0, "+y": 1, "+z": 2, "-x": 3, "-y": 4, "-z": 5}
    candidates = np.vstack([np.eye(3), -np.eye(3)])
    directions = felt / (np.linalg.norm(felt, axis=1, keepdims=True) + 1e-300)
    chosen: list[str] = []
    while len(chosen) < 2 or (len(chosen) < 3 and _spread(directions) < 4 * _GOOD_SPREAD):
        # Each new pose counts as much as a third of the recording.
        added = [np.tile(axis, (len(felt) // 3 + 1, 1)) for axis in candidates]
        spreads = [_spread(np.vstack([directions, rows])) for rows in added]
        unused = 1 - np.abs(directions @ candidates.T).max(axis=0)
        best = int(np.argmax(np.round(np.add(spreads, unused / 10), 2)))
        chosen.append(list(axes)[best])
        directions = np.vstack([directions, added[best]])
    listed = " and then ".join(f"its {name} axis" for name in chosen)
    return f"add poses at rest in which the tip has {listed} pointing down, or as near as it can"


def _check_mount(motion: ToolMotion, fit: ToolFit, origin: Array, axes: Rotation) -> list[str]:
    """Refuses, or warns, if other axes of the sensor explain the forces better."""
    turn, is_better = _best_turn(fit, axes)
    if not is_better:
        return []
    found = axes * turn
    for _ in range(3):  # the turn depends a little on the centre, which the wrong axes have spoilt
        found = found * _best_turn(fit_tool(motion, origin, found), found)[0]
    size = np.degrees((axes.inv() * found).magnitude())
    angles = (f"{round(angle, 2) + 0.0:g} deg" for angle in found.as_euler("xyz", degrees=True))
    cause = f"the sensor's axes seem to be turned by {size:.3g}° from `--mount`"
    hint = f'give `--mount "concat({origin.tolist()}, rpy({", ".join(angles)}))"`'
    if size > _WIDEST_TURN:
        raise NoFit(cause, hint)
    return [f"{cause}; {hint}, or `--gravity` if it is the robot's base that is not level"]


def _best_turn(fit: ToolFit, axes: Rotation) -> tuple[Rotation, bool]:
    """Kabsch's rotation from the forces that were read to those expected, and whether it helps."""
    first = fit.body[:3, 3]
    centre = np.sign(fit.values[MASS]) * first / max(abs(fit.values[MASS]), *abs(first), 1e-300)
    expected = axes.inv().apply(fit.samples.fields[:, 0] @ [*centre, 1])
    expected -= expected.mean(axis=0)
    forces = fit.samples.readings[:, :3] - fit.samples.readings[:, :3].mean(axis=0)
    left, sizes, right = np.linalg.svd(expected.T @ forces)
    signs = [1, 1, np.sign(np.linalg.det(left @ right))]
    before, total = np.sum(fit.residuals[:, :3] ** 2), np.sum(forces**2)
    after = max(total - (sizes @ signs) ** 2 / np.sum(expected**2), 1e-12 * total)
    beyond_chance = before - after > after * max(0.5, 60 / (forces.size - 7))
    turn = Rotation.from_matrix(left * signs @ right)
    return turn, bool(beyond_chance and after < _MISFIT**2 * total)


def _require_fit(fit: ToolFit, felt: Array) -> None:
    """Refuse a fit that leaves much of a load which stands well clear of the noise."""
    readings = fit.samples.readings
    changes, left = _rms(readings - readings.mean(axis=0)), _rms(fit.residuals)
    noise = _rms(np.diff(fit.residuals, axis=0)) / np.sqrt(2)
    is_table = len(fit.band_variances) < 3 and _spread(felt) > _GOOD_SPREAD
    for name, change, rest, rough in zip(("forces", "moments"), changes, left, noise, strict=True):
        matters = name == "forces" or rest > 0.01 * changes[0]  # a lever of 10 mm
        matters = matters and rest > 1e-8 * np.abs(readings).max()  # and is no round-off
        if rest > _MISFIT * change and matters and (rest > 3 * rough or is_table):
            cause = f"no rigid tool explains the {name}: {rest / change:.0%} of them is left"
            raise NoFit(cause, _CHECK_FRAMES)


def _why_no_inertia(inertia: Array, widths: Array, at_rest: bool) -> str:
    moments = np.diag(inertia)
    sure = widths < _LOOSEST_INERTIA * max(moments - np.diag(widths))
    if sure.all() and moments.min() >= 0:
        return ""
    axes = [name for i, name in enumerate("xyz") if not sure[i, i] or moments[i] < 0] or list("xyz")
    seen = "each row is at rest" if at_rest else "the motion does not show it above the noise"
    named = f"{axes[0]} axis" if len(axes) == 1 else f"{', '.join(axes[:-1])} and {axes[-1]} axes"
    return f"no `inertia`, because {seen}; record brisk swings about the tip's {named}"


def _doubts(fit: ToolFit, felt: Array, at_rest: bool) -> Iterator[str]:
    weight = fit.values[MASS] * np.linalg.norm(felt, axis=1).mean()
    # The splines miss a jolt of the robot. But that has no impulse, as a touch has.
    width = 0.1 if at_rest else _JOLT / np.median(np.diff(fit.samples.time))
    pushes = ndimage.gaussian_filter1d(fit.residuals[:, :3], width, axis=0, mode="constant")
    sizes, left = np.linalg.norm(pushes, axis=1), _rms(fit.residuals)
    slow, usual = fit.band_variances[0], np.median(fit.band_variances, axis=0)
    drifts = len(fit.band_variances) > 3 and any((slow > 10 * usual) & (left > 1e-4 * weight))
    if sizes.max() > max(8 * np.median(sizes), 0.003 * weight):
        yield (
            f"at {fit.samples.time[sizes.argmax()]:.6g} s the force is {sizes.max():.3g} N off the "
            "fit; if the tool touched something or the sensor was out of range, leave that time "
            "out with `--start` or `--end`"
        )
    elif drifts or (len(fit.band_variances) <= 3 and left[0] > 0.01 * weight):
        yield (
            "the fit leaves more than noise, so it may be further off than its intervals say: the "
            "bias drifts, a cable pulls, or `--gravity` or `--mount` is off"
            + ("; or the tool moved, though each row is taken to be at rest" if at_rest else "")
        )
    if _spread(felt) < _GOOD_SPREAD:
        yield (
            "gravity's direction changes little, so small faults of the sensor weigh heavily; "
            + _poses_to_add(felt)
        )
