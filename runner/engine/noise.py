"""Counter-based random numbers: a draw depends on its key and its sample number, on nothing else.

The generator is SplitMix64. Each back end computes `uniforms` from these constants.
"""

import hashlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..compiler.program import NoiseSpan

Keys = NDArray[np.uint64]

INCREMENT = 0x9E3779B97F4A7C15
ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))  # x = (x ^ x >> shift) * factor
LAST_SHIFT = 31
KEPT_BITS = 52  # uniform = (top bits + 1/2) / 2**KEPT_BITS, which is never 0 or 1


def mixed(keys: Keys, counters: ArrayLike) -> Keys:
    x = keys + np.atleast_1d(np.asarray(counters, np.uint64)) * np.uint64(INCREMENT)
    for shift, factor in ROUNDS:
        x = (x ^ (x >> np.uint64(shift))) * np.uint64(factor)
    return x ^ (x >> np.uint64(LAST_SHIFT))


def uniforms(keys: Keys, counters: ArrayLike) -> NDArray[np.float64]:
    return ((mixed(keys, counters) >> np.uint64(64 - KEPT_BITS)) + 0.5) * 2.0**-KEPT_BITS


def name_keys(streams: Sequence[NoiseSpan], seed: int) -> Keys:
    """A key for each element of `uniforms`, before the run's number is mixed in."""
    names = [f"{seed}/{s.name}/{i}".encode() for s in streams for i in range(s.span.size)]
    digests = b"".join(hashlib.blake2b(name, digest_size=8).digest() for name in names)
    return np.frombuffer(digests, "<u8")


def stream_keys(streams: Sequence[NoiseSpan], seed: int, runs: ArrayLike = 0) -> Keys:
    """The keys of a run. With an array of run numbers, a row for each."""
    return mixed(name_keys(streams, seed), np.asarray(runs, np.uint64)[..., None])


def clocks(streams: Sequence[NoiseSpan]) -> NDArray[np.int64]:
    """The steps between draws, for each element of `uniforms`."""
    return np.array([s.clock for s in streams for _ in range(s.span.size)], np.int64)
