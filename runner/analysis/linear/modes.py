"""The poles of a linear model, the verdict, and the states that take part in a mode."""

import math
from collections import Counter

import numpy as np
from scipy import linalg

from ...diagram.errors import InputError
from ...diagram.slots import Array
from .neutral import NeutralSplit, split
from .plant import Plant
from .results import Complex, Mode, Stability, Verdict

_UNDAMPED = 1e-8  # a damping ratio that round-off could give
_DEAD = 1e-5  # what one period leaves of a mode that is only a sample being overwritten
_DRIFT_GROWTH = 0.25  # of `slow`: a drift that grows faster is too doubtful to be called stable
_NAMED_SHARE = 0.04


def stability_of(plant: Plant, slow: float = 0.0) -> Stability:
    """The poles of a plant, and the verdict. Modes slower than `slow` count as neutral."""
    model, trusted = plant.rational()
    period = plant.period
    if not np.isfinite(model.A).all():
        cause = f"a mode grows beyond all bounds within the common period of {period:g} s"
        raise InputError(cause, None, "shorten the periods, or make them multiples of one another")
    parts = split((model.A - np.eye(len(model.A))) / period if period else model.A, slow)
    poles = np.linalg.eigvals(parts.rest).astype(complex)
    if period:
        left = 1 + period * poles
        alive = left[np.abs(left) > _DEAD]
        # If one period ends every mode, the largest remainder still says how stable it is.
        poles = plant.poles_of(
            alive if alive.size or not left.size else np.abs(left).max(keepdims=True) + 1e-16
        )
    if trusted < plant.trusted:
        poles = _without_filters(poles, plant, trusted)
    poles.real[np.abs(poles.real) <= _UNDAMPED * np.abs(poles)] = 0
    poles = poles[np.lexsort((-poles.imag, -poles.real))]
    growth = poles.real.max(initial=-math.inf)
    if parts.neutral and not poles.size:
        growth = 0.0
    verdict: Verdict = "stable" if growth < 0 else "unstable" if growth > 0 else "marginal"
    if verdict == "stable" and slow and _drift_growth(parts) > _DRIFT_GROWTH * slow:
        verdict = "marginal"
    return Stability(verdict, poles, parts.neutral, period)


def with_aliased(found: Stability, continuous: Array) -> Stability:
    """Add the undamped modes that sampling hides.

    An undamped mode that turns a whole number of times in a period looks neutral in the map.
    """
    if not (found.period and found.neutral >= 2 and found.stable):
        return found
    poles = np.linalg.eigvals(continuous) * found.period
    whole_turns = 2j * math.pi * np.rint(poles.imag / (2 * math.pi))
    hidden = poles[(np.abs(poles) > math.pi) & (np.abs(poles - whole_turns) < _UNDAMPED)]
    if not 0 < hidden.size <= found.neutral:
        return found
    rings = 1j * np.sort(hidden.imag)[::-1] / found.period
    return Stability(
        "marginal", np.r_[rings, found.poles], found.neutral - rings.size, found.period
    )


def _drift_growth(parts: NeutralSplit) -> float:
    drifts = parts.matrix[: parts.neutral, : parts.neutral]
    return float(np.linalg.eigvals(drifts).real.max(initial=0))


def _without_filters(poles: Complex, plant: Plant, trusted: float) -> Complex:
    """Beyond `trusted` the loops are weak, so each true pole lies near one of the open loop."""
    kept = np.abs(poles) <= trusted
    for pole in plant.open_poles[np.abs(plant.open_poles) > trusted / 2]:
        gaps = np.abs(poles - pole)
        if gaps.size and gaps.min() <= 0.6 * abs(pole.real) + 0.02 * abs(pole):
            kept[np.argmin(gaps)] = True
    if plant.filters_are_safe:
        kept |= poles.real > 0
    chain = plant.jump_growth_rate + np.array([1j, -1j]) * trusted
    return np.r_[poles[kept], chain if plant.jump_growth_rate > -math.inf else []]


def least_damped(plant: Plant, stability: Stability) -> Mode | None:
    """The mode that grows fastest, or else the one with the least damping ratio."""
    poles = stability.poles
    if not poles.size:
        return None
    ratios = -poles.real / np.maximum(np.abs(poles), 1e-300)
    index = int(np.argmin(ratios.round(9))) if stability.stable else 0
    pole, model = poles[index], plant.rational()[0]
    shares = Counter[str]()
    if pole.real == plant.jump_growth_rate:
        weights, names = np.ones(len(plant.lines)), plant.lines
    else:
        balanced = linalg.matrix_balance(model.A, permute=False)[0]
        values, left, right = linalg.eig(balanced, left=True)
        nearest = np.argmin(
            np.abs(values - (np.exp(pole * plant.period) if plant.period else pole))
        )
        weights, names = np.abs(left[:, nearest] * right[:, nearest]), model.states
        weights = weights if weights.any() else np.abs(right[:, nearest])
    for name, weight in zip(names, weights / weights.sum(), strict=True):
        shares[name] += weight
    ranked = shares.most_common(6)
    states = {name: float(v) for name, v in ranked if v >= min(_NAMED_SHARE, ranked[0][1] / 2)}
    return Mode(float(pole.real), abs(float(pole.imag)), float(ratios[index]) + 0.0, states)
