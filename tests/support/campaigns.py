"""Small campaigns, and a way to compare batch files."""

import os
import signal
import textwrap
import warnings
from contextlib import contextmanager

import h5py
import numpy as np
import pytest
from helpers import diagram, write

from hybridsim.runner import InputError, batch

DECAY = """
parameters: {rate: 2 1/s, start: 1 m, spare: 3, offset: [0, 0, 0], name: plain}
blocks:
  x: {type: integrator, input: -rate * x, initial: "start + offset[0] + 2 * offset[2]"}
log: {x: {signal: x, unit: m}}
metrics: {last: final(x), area: integral(x)}
requirements: {small: last < 0.2 m}
"""

# Every way in which a run can end, with noise, a delay, and three structures.
MIXED = """
parameters: {gain: -1, lag: 35 ms, bandwidth: 30 rad/s, limit: 0.5, hiss: 0.01}
blocks:
  hissing: {type: noise, std: hiss}
  late: {type: delay, time: lag, input: x}
  motor: {type: actuator, bandwidth: bandwidth, input: gain * late * (1 + x^2) + hissing}
  x: {type: integrator, input: motor + 0.1 * sin(3 * t), initial: 1}
  safety: {type: guard, max_force: 3 if limit < 0.1 else inf, inputs: {force: x}}
log: {x: x, pair: "[x, motor]"}
stop_when: x < -0.3
metrics: {last: final(x), peak: max(abs(x)), low_at: first_time(x < 0.5)}
requirements: {small: abs(last) < limit}
"""
MIXED_VARY = """
vary:
  gain: {uniform: [-6, 3]}
  lag: {uniform: [-10 ms, 150 ms]}
  bandwidth: {choice: [30, 60, inf]}
  limit: {uniform: [0, 0.5]}
metrics: {scaled: peak * gain}
requirements: {tame: scaled < 0}
"""


def campaign(text, model=DECAY, name="campaign.yaml", runs=40, **timing):
    """Write a diagram, and a campaign on it. `text` comes first, so that its line numbers stay."""
    diagram(model, "model.yaml", **timing)
    count = f"runs: {runs}\n" if runs else ""
    return write(name, f"{textwrap.dedent(text)}\ndiagram: model.yaml\n{count}")


def mixed(extra="", runs=150):
    return campaign(MIXED_VARY + textwrap.dedent(extra), MIXED, runs=runs)


def refusal(text, model=DECAY, runs=40, **options):
    with pytest.raises(InputError) as caught:
        batch(campaign(text, model, runs=runs), out="refused.h5", **options)
    return str(caught.value)


def contents(path):
    """The bytes of every dataset but the sources, and the file's status."""
    found = {}

    def note(name, item):
        if isinstance(item, h5py.Dataset) and not name.startswith("provenance"):
            found[name] = item.shape, np.asarray(item[()]).tobytes()

    with h5py.File(path) as file:
        file.visititems(note)
        return found | {"status": file.attrs["status"]}


def differing(first, second):
    a, b = contents(first), contents(second)
    return [name for name in a | b if a.get(name) != b.get(name)]


@contextmanager
def forked(work):
    """Call `work(tell)` in a copy of this process, which saves the time of the imports.

    Gives the child's id once it has called `tell`, or has ended. It is killed on the way out.
    """
    listen, speak = os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of forking beside idle threads
        child = os.fork()
    if not child:
        try:
            work(lambda *_: os.write(speak, b"."))
        finally:
            os._exit(0)
    os.close(speak)
    try:
        os.read(listen, 1)
        yield child
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        os.close(listen)
