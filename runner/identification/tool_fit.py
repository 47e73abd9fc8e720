"""Least squares for a tool's mass distribution, a sensor's bias, and the lag of its reading.

The equations are solved on their cosine transforms, in bands of frequency that each have a noise of
their own, so the intervals hold for filtered and drifting sensors too. The poses' noise would bias
the inertia towards zero. So its share is taken out of the normal equations, and whatever the
motion does not show above that noise is left open, with the uncertainty of a guess.
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import casadi as ca
import numpy as np
from scipy import fft, linalg, stats
from scipy.spatial.transform import Rotation

from hybridsim.blocks.mechanics.carried_load import load_in_field

from ..diagram.slots import Array
from .result import CONFIDENCE
from .tool_motion import LONGEST_DELAY, ToolMotion, ToolSamples

# The parameters. The first ten are the elements of the mass distribution at `_ELEMENTS`.
# A sensor's filter turns a load f into f − delay f' + blur f''.
MASS, BIAS, DELAY, BLUR, PARAMETERS = 0, slice(10, 16), 16, 17, 18
_ELEMENTS = [(3, 3), (0, 3), (1, 3), (2, 3), (0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]

_FIRST_BAND = 12  # coefficients; each later band is as wide as all before it
_CLEAR = 3  # the energy of a signal over that of its noise, from which it counts
_ROUNDS = 8
_USUAL_BLUR = 1e-4  # s², that of a lag of 14 ms


@dataclass(frozen=True)
class ToolFit:
    """The parameters, and what is needed to say how sure a function of them is."""

    values: Array
    samples: ToolSamples
    residuals: Array  # of each sample
    band_variances: Array  # of the forces and the moments in each band
    covariances: Array  # the share of each band's noise, and last that of what is left open
    freedoms: Array

    @property
    def body(self) -> Array:
        return body_of(self.values)

    def half_width(self, gradient: Array) -> float:
        """Half the confidence interval of a function of the parameters."""
        shares = np.maximum(self.covariances @ gradient @ gradient, 0) + 1e-100
        freedom = shares.sum() ** 2 / np.sum(shares**2 / self.freedoms)  # Welch and Satterthwaite
        return float(stats.t.ppf((1 + CONFIDENCE) / 2, freedom) * np.sqrt(shares.sum()))


def body_of(values: Array) -> Array:
    body, (rows, columns) = np.zeros((4, 4), values.dtype), np.transpose(_ELEMENTS)
    body[rows, columns] = body[columns, rows] = values[:10]
    return body


def fit_tool(motion: ToolMotion, origin: Array, axes: Rotation) -> ToolFit:
    """`origin` and `axes` are the sensor's, in the tip's frame."""
    back = axes.inv().as_matrix()
    to_sensor = np.block([[back, 0 * back], [-back @ np.cross(np.eye(3), origin), back]])
    slopes = np.einsum("st,tpij->spij", to_sensor, _load_slopes())
    samples, values = motion.samples(0.0), np.zeros(PARAMETERS)
    bands = _bands(len(samples.time))
    readings = _transformed(samples.readings)
    force = max(np.abs(samples.readings).max(), 1e-9)
    guesses = np.r_[np.full(10, force / 3), np.full(6, 3 * force), LONGEST_DELAY, _USUAL_BLUR]
    variances = np.tile([force**2, force**2 / 10], (len(bands), 1))
    fields, errors = _clear_spectra(samples, bands)
    delay = 0.0
    for attempt in range(_ROUNDS):
        if not motion.at_rest and abs(values[DELAY]) > 1e-6:
            delay = float(np.clip(delay + values[DELAY], -LONGEST_DELAY, LONGEST_DELAY))
            samples = motion.samples(delay)
            fields, errors = _clear_spectra(samples, bands)
        design, noise = (_design(slopes, part, values) for part in (fields, errors))
        design[0, :, BIAS] = np.sqrt(len(design)) * np.eye(6)
        # A band that happens to be quiet, or that a filter has emptied, gets no more weight for it.
        least = np.maximum(variances[:4].min(axis=0), (1e-8 * force) ** 2)
        sizes = [band.stop - band.start for band in bands]
        deviations = np.sqrt(np.maximum(variances, least)).repeat(sizes, axis=0).repeat(3, axis=1)
        scale = guesses / deviations[:, :, None]
        weighted = design * scale
        gain, left_open = _solver(weighted, noise * scale)
        values = guesses * np.einsum("kcp,kc->p", gain, readings / deviations)
        misses = readings - design @ values
        free = np.clip(1 - np.sum(gain * weighted, axis=2), 1e-6, 1)  # one less the leverage
        variances = np.array([_by_threes(misses[b] ** 2) / _by_threes(free[b]) for b in bands])
        if attempt > 1 and abs(values[DELAY]) < 1e-6:
            break

    covariances, freedoms = [], []
    for band in bands:
        own, count = misses[band], free[band].sum(axis=0)
        among_channels = own.T @ own / np.sqrt(np.outer(count, count))
        reach = gain[band] * scale[band]
        covariances.append(reach.reshape(-1, PARAMETERS).T @ np.concatenate(among_channels @ reach))
        freedoms.append(max(count.mean(), 1))
    spread = guesses[:, None] * left_open
    covariances.append(spread @ spread.T)
    values[DELAY] += delay
    residuals = fft.idct(misses, axis=0, norm="ortho")
    return ToolFit(
        values, samples, residuals, variances, np.array(covariances), np.array([*freedoms, 1e3])
    )


@cache
def _load_slopes() -> Array:
    """The load is this, summed over the ten parameters and the elements of the field."""
    slopes = np.zeros((6, 10, 3, 4))
    for parameter, unit in enumerate(np.eye(10)):
        field = ca.SX.sym("field", 3, 4)
        load = load_in_field(ca.SX(ca.DM(body_of(unit))), field)
        slopes[:, parameter] = ca.evalf(ca.jacobian(load, field.T)).full().reshape(6, 3, 4)
    return slopes


def _bands(count: int) -> list[slice]:
    edges = [0, _FIRST_BAND]
    while 1.5 * edges[-1] <= count:
        edges.append(2 * edges[-1])
    return [slice(*pair) for pair in pairwise([*edges[:-1], count])]


def _transformed(rows: Array) -> Array:
    return np.asarray(fft.dct(rows, axis=0, norm="ortho"))


def _by_threes(rows: Array) -> Array:
    return np.asarray(rows.reshape(-1, 2, 3).sum(axis=(0, 2)))


def _clear_spectra(samples: ToolSamples, bands: list[slice]) -> tuple[Array, Array]:
    """The transforms of the fields and their errors, with zeros where there is only noise."""
    fields, errors = _transformed(samples.fields), _transformed(samples.errors)
    for band in bands:
        for kind in range(3):
            for columns in (slice(0, 3), slice(3, 4)):
                part = band, kind, slice(None), columns
                if np.sum(fields[part] ** 2) < _CLEAR * np.sum(errors[part] ** 2):
                    fields[part] = errors[part] = 0
    return fields, errors


def _design(slopes: Array, fields: Array, values: Array) -> Array:
    """The slope of each reading with each parameter but the bias."""
    design = np.zeros((len(fields), 6, PARAMETERS))
    design[:, :, :10] = np.tensordot(fields[:, 0], slopes, ([1, 2], [2, 3]))
    load = np.einsum("spij,p->sij", slopes, values[:10])
    design[:, :, DELAY] = -np.tensordot(fields[:, 1], load, ([1, 2], [1, 2]))
    design[:, :, BLUR] = np.tensordot(fields[:, 2], load, ([1, 2], [1, 2]))
    return design


def _solver(design: Array, noise: Array) -> tuple[Array, Array]:
    """The weight of each equation in each parameter, and the projection on what is left open.

    The parameters are scaled so that a guess is about 1.
    """
    rows, noisy = design.reshape(-1, PARAMETERS), noise.reshape(-1, PARAMETERS)
    normal, from_noise = rows.T @ rows, noisy.T @ noisy
    guess = np.diag(1 + 1e-12 * np.diag(normal))  # the second term is above round-off
    shares, directions = linalg.eigh(from_noise + guess, normal + guess)
    shown = shares < 1 / _CLEAR
    kept, dropped = directions[:, shown], directions[:, ~shown]
    inverse = kept / (1 - shares[shown]) @ kept.T
    return design @ inverse, dropped @ dropped.T @ (normal + guess)
