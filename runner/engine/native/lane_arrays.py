"""Arrays as the machine code of the lanes reads them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray


def aligned(shape: tuple[int, ...], kind: Any = float) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    padded = np.zeros(size + 8, kind)
    skip = -padded.ctypes.data % 64 // 8
    return padded[skip : skip + size].reshape(shape)


def by_lane(rows: NDArray[Any], lanes: int) -> NDArray[Any]:
    """Indexed by group, element and lane. The last row fills the lanes that are left over."""
    groups = -(-len(rows) // lanes)
    if spare := groups * lanes - len(rows):
        rows = np.concatenate([rows, np.repeat(rows[-1:], spare, axis=0)])
    packed = aligned((groups, rows.shape[1], lanes), rows.dtype)
    packed[:] = rows.reshape(groups, lanes, rows.shape[1]).transpose(0, 2, 1)
    return packed
