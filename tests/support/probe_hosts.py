"""Host blocks for tests, as a plugin. `Probe.hook` is called at each sample."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from hybridsim.blocks import Input, Output, parameter, registry
from hybridsim.blocks.host import Host, HostBlock


class Probe(HostBlock):
    """Gives `gain` times its input, and a matrix that no two runs share."""

    gain: float = parameter("", 1.0)
    direct: bool = parameter("", True)

    hook: ClassVar[Callable] = print
    needs_permission: ClassVar[bool] = False

    input = Input("", optional=True)
    output = Output("")
    matrix = Output("", size=(2, 3))

    @property
    def feedthrough(self):
        return self.direct

    def open(self, period):
        return _Probing(self.gain, type(self).hook)


class _Probing(Host):
    def __init__(self, gain, hook):
        self.gain, self.hook = gain, hook

    def step(self, t, inputs):
        self.hook("step", t, inputs)
        matrix = np.arange(6.0).reshape(2, 3) + np.random.default_rng().random()
        return {"output": self.gain * inputs.get("input", 1.0), "matrix": matrix}

    def after(self, t, inputs):
        self.hook("after", t, inputs)

    def close(self, status):
        self.hook("close", None, status)


def install(monkeypatch, hook=None):
    """Returns the list of calls."""
    calls = []

    def note(*call):
        calls.append(call)
        if hook:
            hook(*call)

    monkeypatch.setitem(registry._added, "probe", Probe)
    monkeypatch.setattr(Probe, "hook", note)
    return calls
