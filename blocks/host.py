"""Blocks that have no equations: sockets, FMUs and users' Python objects."""

from __future__ import annotations

import inspect
import threading
from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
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

    is_link = False
    """Whether something outside acts on what it sends, so that nothing may delay its `close`."""

    warnings: tuple[str, ...] = ()
    """For the run's result. They are read after `close`."""

    fault = ""
    """A reason to call the run aborted, which `close` has found."""

    def warn(self, text: str) -> None:
        self.warnings += (text,)

    def begin(self, wired: Sequence[str]) -> None:
        """Finish opening. `wired` names the inputs that it will be given."""

    def ready(self) -> bool:
        """Whether its peer has been heard. It must not wait.

        All hosts are asked in turns until all are ready: before the first sample, and after it.
        """
        return True

    def step(self, t: float, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        """Give the outputs for this sample. Without feedthrough, `inputs` is empty."""
        raise NotImplementedError

    def after(self, t: float, inputs: Mapping[str, Any]) -> None:
        """See the inputs once the tick has passed the guards. A link sends here, and only here."""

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

    def check_inputs(self, wired: Collection[str]) -> None:
        """Raise a `BlockError` if it cannot work with these of its optional inputs."""

    def invented_outputs(self) -> Collection[str]:
        """The outputs that are 0 at first only because nothing has been heard yet."""
        return ()

    def open(self, period: float) -> Host:
        raise NotImplementedError


class DeviceBlock(HostBlock):
    """A host block that only declares its ports and settings, and leaves all I/O to the runner."""

    device: ClassVar[str]
    """The name of the file in `runner/devices` that opens it."""


class PythonLink:
    """The base of your own link to a device. The constructor's arguments are its parameters.

    At each sample `receive` is called, the tick runs, and only if it has passed every guard is
    `send` called. However the run ends, `stop` is then called once, and no signal cuts it short.
    An exception in `receive` or `send` aborts the run.
    """

    outputs: ClassVar[Mapping[str, int]] = {}
    """The names and the sizes of what `receive` gives."""

    sets_pace: ClassVar[bool] = False
    """Whether `receive` waits for the device's own cycle. If not, a run needs `--realtime`."""

    def receive(self, t: float) -> Any:
        """Give the outputs for this sample, by name."""
        return {}

    send: Any = None
    """`send(self, t, ...)` passes a command on. Its further arguments are the block's inputs."""

    def stop(self, status: str) -> None:
        """Bring the device to rest, and release it. `status` is how the run ended."""


class _ObjectHost(Host):
    def __init__(self, instance: Any, outputs: list[str]) -> None:
        self._instance, self._outputs = instance, outputs

    def step(self, t: float, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        return self._by_name(self._instance.step(t, **inputs))

    def _by_name(self, given: Any) -> Mapping[str, Any]:
        if isinstance(given, Mapping):
            return given
        return dict.fromkeys(self._outputs[:1], given)

    def close(self, status: str) -> None:
        if hasattr(self._instance, "close"):
            self._instance.close()


class _PythonLinkHost(_ObjectHost):
    is_link = True

    def step(self, t: float, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        return self._by_name(self._instance.receive(t))

    def after(self, t: float, inputs: Mapping[str, Any]) -> None:
        for name, value in inputs.items():
            if not np.isfinite(value).all():
                raise Abort(f"`{name}` was {value}, so it was not sent")
        if self._instance.send:
            self._instance.send(t, **inputs)

    def close(self, status: str) -> None:
        self._instance.stop(status)


def is_plain_block(candidate: type) -> bool:
    if issubclass(candidate, PythonLink):
        return True
    return callable(getattr(candidate, "step", None)) and hasattr(candidate, "outputs")


def from_plain_class(plain: Any) -> type[HostBlock]:
    """Make a block of a class with `outputs` and `step(self, t, ...)`, or of a `PythonLink`.

    The constructor's arguments are its parameters, and those of `step` or `send` its inputs.
    """
    is_link = issubclass(plain, PythonLink)
    if is_link and plain.send and plain.stop is PythonLink.stop:
        raise TypeError(f"{plain.__name__} sends, so it needs a method `stop(self, status)`")
    arguments = inspect.signature(plain).parameters
    sizes = plain.outputs if isinstance(plain.outputs, Mapping) else dict.fromkeys(plain.outputs, 1)
    outputs = {name: Output("", size=size, name=name) for name, size in sizes.items()}
    reader = plain.send if is_link else plain.step
    read = list(inspect.signature(reader).parameters.values())[2:] if reader else []
    inputs = {p.name: Input("", optional=p.default is not p.empty, name=p.name) for p in read}

    class PlainBlock(HostBlock):
        needs_permission: ClassVar[bool] = is_link  # a diagram could aim a link anywhere

        @property
        def feedthrough(self) -> bool:
            return not is_link

        @property
        def sets_pace(self) -> bool:
            return is_link and plain.sets_pace

        @property
        def needs_realtime(self) -> bool:
            return is_link and not plain.sets_pace

        def input_ports(self) -> Mapping[str, Input]:
            return inputs

        def output_ports(self) -> Mapping[str, Output]:
            return outputs

        def open(self, period: float) -> Host:
            settings = {name: getattr(self, name) for name in arguments}
            if "period" in settings:
                settings["period"] = period
            host = _PythonLinkHost if is_link else _ObjectHost
            return host(plain(**settings), list(outputs))

    fields: dict[str, Any] = {
        name: (
            p.annotation if p.annotation in (int, float, bool, str) else Any,
            parameter("", ... if p.default is p.empty else p.default),
        )
        for name, p in arguments.items()
        if name != "period"
    }
    return create_model(plain.__name__, __base__=PlainBlock, __doc__=plain.__doc__, **fields)
