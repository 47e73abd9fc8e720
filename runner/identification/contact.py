"""Stiffness, damping and position of a wall, from motion and force.

Within each contact, f = c + k x + b x'. Differencing a noisy x, or regressing on it sample by
sample, would bias k and b towards zero. So the equation is weighted by sines that vanish at both
ends of the contact, only the sines in which x stands clear of its noise are kept, and the share
that the noise still has in them is taken out.
"""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from ..diagram.slots import Array
from .result import Estimate, Fit, NoFit, as_setting
from .statistics import FINEST, covariance, half_width, local_variance, white_noise

_SMOOTHING = 5  # samples over which the force is averaged, only to find the contacts
_SHORTEST = 8  # samples in a contact that counts
_ALWAYS_KEPT = 4  # of the first sines of each contact
_CLEAR = 12  # standard deviations of the noise; nearer to it, the choice itself would bias the fit
_MORE_MOTION = "record a contact that presses in and out again, well above the sensors' noise"


def fit_contact(time: Array, position: Array, force: Array) -> Fit:
    position_noise, force_noise = white_noise(time, position), white_noise(time, force)
    if np.std(position) <= max(2 * position_noise, 1e-12 * np.abs(position).max()):
        cause = "there is too little motion: the position does not move beyond its noise"
        raise NoFit(cause, _MORE_MOTION)
    force = force - _tare(position, force, force_noise)
    contacts = _contacts(force, force_noise)
    inside = np.concatenate([np.arange(c.start, c.stop) for c in contacts])
    centre = float(position[inside].mean())
    columns = np.column_stack([np.ones(len(time)), position - centre, np.gradient(position), force])
    widths = np.gradient(time)
    columns[:, 2] /= widths

    weighted = columns * (widths / widths.mean())[:, None]
    rows, frequencies, kept = _sine_rows(weighted, position, contacts, position_noise)
    regressors, pushes = rows[kept, :3], rows[kept, 3]
    rate_gain = np.sin(np.pi * frequencies[kept]) / widths.mean()
    from_noise = position_noise**2 * np.diag([0, kept.sum(), rate_gain @ rate_gain])
    normal = regressors.T @ regressors - from_noise
    scale = np.sqrt(np.diag(regressors.T @ regressors)) + 1e-300
    if np.linalg.eigvalsh((normal - from_noise) / np.outer(scale, scale))[0] < 1e-9:
        cause = "there is too little motion in contact to tell stiffness from damping and position"
        raise NoFit(cause, _MORE_MOTION)
    law = np.linalg.solve(normal, regressors.T @ pushes)
    variance = local_variance(rows[:, 3] - rows[:, :3] @ law)[kept]
    matrix = covariance(normal, regressors, variance)

    def estimate(value: float, gradient: list[float], unit: str) -> Estimate:
        width = half_width(matrix, np.array(gradient), len(rows))
        least = 0.0 if unit == "m" else FINEST * abs(value)  # a position has an arbitrary origin
        return Estimate(float(value), max(width, least), unit)

    # A sensor may report the force on the robot or on the wall, and the wall may be on either side.
    offset, slope, drag = law
    depth = offset / slope
    side = 1 if depth > 0 else -1
    found = {
        "stiffness": estimate(abs(slope), [0, 1, 0], "N/m"),
        "damping": estimate(drag * np.sign(slope), [0, 0, 1], "N·s/m"),
        "position": estimate(centre - depth, [1 / slope, -depth / slope, 0], "m"),
    }
    residual = float(np.sqrt(np.mean((columns[inside] @ [*-law, 1]) ** 2)))
    rate_noise = position_noise / (2**0.5 * widths.mean())
    noise = float(np.linalg.norm([force_noise, slope * position_noise, drag * rate_noise]))
    wall = replace(found["position"], value=side * found["position"].value)
    fit = Fit(
        model="kelvin_voigt",
        estimates=found,
        samples=len(inside),
        explained=1 - residual**2 / float(np.mean(force[inside] ** 2)),
        residual=residual,
        noise=noise,
        unit="N",
        settings={"type": "contact"}
        | ({} if side > 0 else {"direction": "-1"})
        | {"position": as_setting(wall)}
        | {name: as_setting(found[name], 0) for name in ("stiffness", "damping")},
    )
    return _checked(fit)


def _tare(position: Array, force: Array, noise: float) -> float:
    """The force's reading in free motion: flat and small, at one end of the travel."""
    order, count = np.argsort(position), max(len(position) // 10, 3)
    free = min((force[order[:count]], force[order[-count:]]), key=lambda f: abs(np.median(f)))
    level, peak = float(np.mean(free)), float(np.abs(force).max())
    flat = np.std(free) <= 2 * noise + 1e-6 * peak
    if not flat or abs(level) > 0.5 * peak:
        return 0.0
    # The rest of the free motion sharpens it.
    smooth = ndimage.uniform_filter1d(force, _SMOOTHING)
    touching = ndimage.binary_dilation(abs(smooth - level) > 2 * noise + 1e-6 * peak, iterations=5)
    return float(np.mean(force[~touching])) if (~touching).sum() > count else level


def _contacts(force: Array, noise: float) -> list[slice]:
    smooth = ndimage.uniform_filter1d(force, _SMOOTHING)
    push = smooth * np.sign(smooth[np.argmax(np.abs(smooth))])
    touching = push > max(4 * noise, 0.03 * push.max())
    if not touching.any() or np.std(force) < 1.2 * noise:
        raise NoFit("there is no contact: the force does not rise above its noise", _MORE_MOTION)
    # The average spreads a contact's edges, and the rate reads one sample further.
    labels, _ = ndimage.label(ndimage.binary_erosion(touching, iterations=_SMOOTHING // 2 + 1))
    found = [s for (s,) in ndimage.find_objects(labels) if s.stop - s.start >= _SHORTEST]
    if not found:
        cause = f"no contact lasts the {_SHORTEST + _SMOOTHING + 1} samples that a fit needs"
        raise NoFit(cause, "record at a higher rate")
    return found


def _sine_rows(
    columns: Array, position: Array, contacts: list[slice], noise: float
) -> tuple[Array, Array, np.ndarray]:
    """The sine-weighted equations, their frequencies as shares of the highest, and which to fit."""
    rows, frequencies, kept = [], [], []
    for span in contacts:
        count, x = span.stop - span.start, position[span]
        rows.append(fft.dst(columns[span], 1, axis=0, norm="ortho"))
        frequencies.append(np.arange(1, count + 1) / (count + 1))
        bulge = fft.dst(x - np.linspace(x[0], x[-1], count), 1, norm="ortho")
        clear = (np.abs(bulge) > _CLEAR * noise) & (frequencies[-1] < 0.5)
        kept.append(clear | (np.arange(count) < _ALWAYS_KEPT))
    order = np.argsort(np.concatenate(frequencies), kind="stable")
    return np.vstack(rows)[order], np.hstack(frequencies)[order], np.hstack(kept)[order]


def _checked(fit: Fit) -> Fit:
    stiffness, damping = fit["stiffness"], fit["damping"]
    if stiffness.uncertainty > 0.25 * stiffness.value:
        share = 100 * stiffness.uncertainty / stiffness.value
        raise NoFit(
            "there is too little motion in contact, or the force does not depend on it: "
            f"the stiffness is uncertain by {share:.3g}%",
            _MORE_MOTION,
        )
    if damping.value < -2 * damping.uncertainty - 1e-6 * stiffness.value:
        late = -1e3 * damping.value / stiffness.value
        fit.warnings.append(
            f"the damping is negative, as if the force were recorded {late:.3g} ms after the "
            "motion; check that the position is the measured one, and the force sensor's filter"
        )
    if fit.residual > 1.5 * fit.noise and fit.explained < 0.9999:
        fit.warnings.append(
            "the contact's residual is well above the noise from sample to sample: a sensor "
            "drifts or is filtered, or the contact is not a linear spring and damper"
        )
    return fit
