"""Blocks that have no equations: sockets, FMUs and users' Python objects."""

from __future__ import annotations

import inspect
import threading
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from pydantic import create_model

from .block import Block
from .fields import parameter
from .ports import Input, Output


class Abort(Exception):
    """Raised by a host to stop the run as aborted. Its text is the reason."""


class Finish(Exception):
    """Raised by a host to end the run early, as `stop_when` does. Its text is the reason."""


class Host:
    """The live side of a host block, for one run. Values are floats or NumPy arrays."""

    interrupted = threading.Event()
    """Set by Ctrl-C. A host that waits for long looks at it, and gives up with `Abort`."""

    waited = 0.0
    """The seconds spent waiting for the outside so far, which do not count as computing."""

    starts_twice = False
    """Whether `step` is called again at t = 0, with the inputs that its first outputs lead to."""

    def step(self, t: float, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        """Give the outputs for this sample. Without feedthrough, `inputs` is empty."""
        raise NotImplementedError

    def after(self, t: float, inputs: Mapping[str, Any]) -> None:
        """See the inputs once every sampled block has run, as a link does to send its command."""

    def close(self, status: str) -> None:
        """Release what was opened. `status` is how the run ended."""

    def counts(self) -> Mapping[str, int]:
        """Tallies for the log and the summary. It is called after `close`."""
        return {}


class FlatHost(Host):
    """A host without feedthrough for fast loops, which saves building a mapping at each sample.

    It deals in the elements of all its ports in a row, in the order in which the block declares
    them. A matrix goes out column by column.
    """

    def outputs(self) -> Sequence[float]:
        """Give the outputs for this sample, in the place of `step`."""
        raise NotImplementedError

    def take(self, inputs: list[float]) -> None:
        """See the inputs, in the place of `after`."""


class HostBlock(Block):
    """A sampled block that is called between stretches of machine code.

    Its parameters are of plain types, and its outputs state their sizes.
    """

    needs_permission: ClassVar[bool] = True
    """Whether a diagram that names it needs `--allow-host`."""

    @property
    def feedthrough(self) -> bool:
        """Whether `Host.step` reads the inputs of the same sample."""
        return True

    @property
    def needs_realtime(self) -> bool:
        """Whether it deals with something that keeps to the wall clock and cannot be hurried."""
        return False

    @property
    def sets_pace(self) -> bool:
        """Whether it waits for an outside clock, which then takes the place of our own."""
        return False

    def period_warning(self, period: float) -> str | None:
        """A doubt about being called at this period."""
        return None

    def open(self, period: float) -> Host:
        raise NotImplementedError


class DeviceBlock(HostBlock):
    """A host block that only declares its ports and settings, and leaves all I/O to the runner."""

    device: ClassVar[str]
    """The name of the file in `runner/devices` that opens it."""


class _ObjectHost(Host):
    def __init__(self, instance: Any, outputs: list[str]) -> None:
        self._instance, self._outputs = instance, outputs

    def step(self, t: float, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        given = self._instance.step(t, **inputs)
        if isinstance(given, Mapping):
            return given
        return dict.fromkeys(self._outputs[:1], given)

    def close(self, status: str) -> None:
        if hasattr(self._instance, "close"):
            self._instance.close()


def is_plain_block(candidate: type) -> bool:
    return callable(getattr(candidate, "step", None)) and hasattr(candidate, "outputs")


def from_plain_class(plain: Any) -> type[HostBlock]:
    """Make a block of a class with `outputs` and `step(self, t, ...)`.

    The constructor's arguments are its parameters, and those of `step` its inputs.
    """
    arguments = inspect.signature(plain).parameters
    sizes = plain.outputs if isinstance(plain.outputs, Mapping) else dict.fromkeys(plain.outputs, 1)
    outputs = {name: Output("", size=size, name=name) for name, size in sizes.items()}
    read = list(inspect.signature(plain.step).parameters.values())[2:]
    inputs = {p.name: Input("", optional=p.default is not p.empty, name=p.name) for p in read}

    class PlainBlock(HostBlock):
        needs_permission: ClassVar[bool] = False  # the user has loaded this code on purpose

        def input_ports(self) -> Mapping[str, Input]:
            return inputs

        def output_ports(self) -> Mapping[str, Output]:
            return outputs

        def open(self, period: float) -> Host:
            settings = {name: getattr(self, name) for name in arguments}
            if "period" in settings:
                settings["period"] = period
            return _ObjectHost(plain(**settings), list(outputs))

    fields: dict[str, Any] = {
        name: (
            p.annotation if p.annotation in (int, float, bool, str) else Any,
            parameter("", ... if p.default is p.empty else p.default),
        )
        for name, p in arguments.items()
        if name != "period"
    }
    return create_model(plain.__name__, __base__=PlainBlock, __doc__=plain.__doc__, **fields)
