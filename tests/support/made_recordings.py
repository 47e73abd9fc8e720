"""Recordings with known answers, from closed forms. Nothing here uses the product."""

import numpy as np


def times(rng, count=2000, interval=0.002, jitter=0.0):
    return interval * (np.arange(count) + rng.uniform(-jitter, jitter, count))


def sensor_noise(rng, count, std, memory=0.0):
    """With `memory`, each sample keeps that share of the last, as behind a filter."""
    noise = rng.normal(0, std, count)
    for i in range(1, count if memory else 0):
        noise[i] = memory * noise[i - 1] + np.sqrt(1 - memory**2) * noise[i]
    return noise


def tracking(t, dead_time, bandwidth=None, damping_ratio=None, hertz=(0.4, 1.1, 2.3, 4.7, 8.9)):
    """A sum of sines in metres, and the steady answer of a delayed servo to it."""
    s = 2j * np.pi * np.array(hertz)
    gains = np.exp(-s * dead_time)
    if damping_ratio is not None:
        gains /= 1 + 2 * damping_ratio * s / bandwidth + (s / bandwidth) ** 2
    elif bandwidth is not None:
        gains /= 1 + s / bandwidth
    waves = 0.005 / np.sqrt(hertz) * np.exp(np.outer(t, s) + 1j * np.arange(len(s)) ** 2)
    return waves.imag.sum(axis=1), (waves * gains).imag.sum(axis=1)


def pressing(t, stiffness, damping, wall=0.01, hertz=1.0):
    """A probe that swings up to 3 mm into a wall, and the force on it."""
    omega = 2 * np.pi * hertz
    depth, rate = -0.002 - 0.005 * np.cos(omega * t), 0.005 * omega * np.sin(omega * t)
    push = np.where(depth > 0, np.maximum(stiffness * depth + damping * rate, 0), 0)
    return wall + depth, -push


def save(name, **columns):
    values = np.column_stack(list(columns.values()))
    np.savetxt(name, values, "%.10g", ",", header=",".join(columns), comments="")
    return name
