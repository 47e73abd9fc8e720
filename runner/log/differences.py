"""How far a signal of one run is from that of a reference run."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hybridsim.blocks.mechanics.spaces import SixAxes
from hybridsim.blocks.rotations import nearer_signs, quaternion_columns, without_flips
from hybridsim.blocks.units import parse_unit

from ..diagram.slots import Array
from .result import RunResult


@dataclass(frozen=True)
class Deviation:
    """How far a signal is from the reference's, by length, over the time that both runs cover."""

    max: float
    rms: float


def is_cut_short(run: RunResult) -> bool:
    return run.status in ("interrupted", "diverged", "aborted")


def rms_length(samples: Array | float) -> float:
    """Of a signal with a row for each sample."""
    rows = np.atleast_1d(samples)
    with np.errstate(over="ignore", invalid="ignore"):
        return float((rows.reshape(len(rows), -1) ** 2).sum(axis=1).mean()) ** 0.5


def difference(run: RunResult, reference: RunResult, name: str) -> tuple[Array, Array] | None:
    """The reference's times within the run, and the run minus the reference there.

    None if the two signals differ in size or do not overlap in time.
    """
    values, wanted = run[name], reference[name]
    if values.shape[1:] != wanted.shape[1:] or not (len(values) and len(wanted)):
        return None
    own, times = run.time, reference.time
    shared = within(times, own)
    if not shared.any():
        return None
    attitude = _attitude_columns(values, wanted, run.units.get(name, ""))
    values, wanted = without_flips(values) if attitude else values, wanted[shared]
    columns = [np.interp(times[shared], own, column) for column in values.reshape(len(own), -1).T]
    between = np.stack(columns, -1).reshape(wanted.shape)
    with np.errstate(invalid="ignore"):
        between = nearer_signs(between, wanted, attitude) if attitude else between
        return times[shared], between - wanted


def _attitude_columns(values: Array, wanted: Array, unit: str) -> slice | None:
    """Where both signals have a quaternion, whose sign is then no difference."""
    if unit == SixAxes().units["pose"] and values.shape[1:] == (7,):
        return slice(3, 7)
    return None if parse_unit(unit) else quaternion_columns(np.concatenate([values, wanted]))


def within(times: Array, covered: Array) -> NDArray[np.bool_]:
    slack = 1e-9 * max(abs(covered[-1]), 1e-9)
    return (times >= covered[0] - slack) & (times <= covered[-1] + slack)
