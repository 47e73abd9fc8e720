from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import Literal

from ..fields import BlockError, Check, Period, parameter
from ..ports import Input, Output
from .endpoints import SocketLink
from .packets import MANAGED, ByteOrder, NumberType, PacketField, PacketLayout


class Udp(SocketLink):
    """A link to a robot, a sensor or an operator: at each sample, one packet in and one out.

    Each field of `send` is an input, and each field of `receive` an output. The link itself fills
    in and checks the fields named `sequence`, `echo` and `stop`. The newest good packet wins, and
    bad ones are counted and dropped. A command that is out of range is not sent, and aborts the
    run, as a silent peer does. Whenever the run ends, commands ramp to their `rest`, in packets
    whose `stop` is set.

    Example:
        rig:
          type: udp
          period: 10 ms
          port: 47001
          peer_port: 47002
          clock: peer
          send:
            sequence: uint32
            stop: uint8
            speed: {type: int16, scale: 0.1 mm/s, min: -0.2, max: 0.2, rest: 0}
          receive: {sequence: uint32, force: {type: float32, size: 6}}
          inputs: {speed: 0.05 m/s}
    """

    device = "udp"

    send: dict[str, NumberType | PacketField] = parameter("The outgoing fields, in order.", {})
    receive: dict[str, NumberType | PacketField] = parameter("The incoming fields, in order.", {})
    byte_order: ByteOrder = parameter("Of every number, both ways.", "little")
    reply_port: int = parameter(
        "Where the peer listens, if that is not the port from which it sends.", 0, ge=0, le=65535
    )
    clock: Literal["own", "peer"] = parameter(
        "With `peer`, each sample waits for a new packet.", "own"
    )
    speaks_first: bool = parameter("Send before the peer has. One side of a pair does.", False)
    late_after: Period = parameter("The age at which a packet begins to ramp to rest.", 0.0, ge=0)
    ramp: Period = parameter("The time that a value takes to reach its `rest`.", 0.1, ge=0, le=60)
    stopping_time: Period = parameter(
        "How long the run goes on once the peer has stopped or fallen silent.", 0.0, ge=0
    )

    age = Output("The time since the newest packet was taken.", unit="s")
    stopped = Output("1 during the `stopping_time`, so that the diagram can brake.")

    @cached_property
    def outgoing(self) -> PacketLayout:
        return PacketLayout(self.send, self.byte_order, "send")

    @cached_property
    def incoming(self) -> PacketLayout:
        return PacketLayout(self.receive, self.byte_order, "receive")

    @property
    def only_asks(self) -> bool:
        """Whether it speaks first with a request, which needs nothing from the diagram."""
        return self.speaks_first and not self.input_ports()

    @property
    def starts_unheard(self) -> bool:
        """Whether the first sample runs on `initial` values."""
        return not self.wait or (self.speaks_first and not self.only_asks)

    def invented_outputs(self) -> Collection[str]:
        fields = self.incoming.fields if self.starts_unheard else {}
        return [name for name, field in fields.items() if field.initial is None]

    @property
    def needs_realtime(self) -> bool:
        return self.clock == "own"

    @property
    def sets_pace(self) -> bool:
        return self.clock == "peer" and not self.speaks_first

    def input_ports(self) -> Mapping[str, Input]:
        return {
            name: Input("It is a field of `send`.", size=field.size, name=name)
            for name, field in self.outgoing.fields.items()
            if name not in MANAGED and field.constant is None
        }

    def output_ports(self) -> Mapping[str, Output]:
        received = {
            name: Output("", size=field.size, unit=field.unit, name=name)
            for name, field in self.incoming.fields.items()
        }
        return {**received, **super().output_ports()}

    def checks(self) -> Iterator[Check]:
        sends, receives = self.outgoing.fields, self.incoming.fields
        if not sends and not receives:
            raise BlockError("it needs `send`, `receive` or both", field="type")
        for name in super().output_ports():
            if name in receives:
                cause = f"`{name}` is one of the block's own outputs"
                raise BlockError(cause, field=f"receive.{name}")
        if self.clock == "peer" and not receives:
            raise BlockError("`clock: peer` needs `receive`", field="clock")
        if self.speaks_first and not sends:
            raise BlockError("`speaks_first` needs `send`", field="speaks_first")
        if receives and not self.port and not self.speaks_first:
            raise BlockError("it needs a `port`, to which the peer sends", field="receive")
        if not (self.peer_port or self.reply_port) and (self.speaks_first or not receives):
            raise BlockError("it needs a `peer_port` to send to", field="send")
        for key in ("peer_port", "reply_port"):
            if self.port and (self.address, self.port) == (self.peer_address, getattr(self, key)):
                cause = f"it would talk to itself, because `{key}` is its own `port`"
                raise BlockError(cause, field=key)
        if "echo" in receives and "sequence" not in sends:
            cause = "`echo` gives back our `sequence`, and `send` has none"
            raise BlockError(cause, field="receive.echo")
        if "echo" in sends and "sequence" not in receives:
            cause = "`echo` gives back the peer's `sequence`, and `receive` has none"
            raise BlockError(cause, field="send.echo")
        if self.starts_unheard:
            for element in self.incoming.elements:
                if element.initial is None and not element.low <= 0 <= element.high:
                    cause = f"`{element.name}` needs an `initial`, because 0 is outside its range"
                    raise BlockError(cause, field="receive")
        return iter(())

    def load_warnings(self) -> Iterator[BlockError]:
        if self.input_ports() and not (self.peer_port or self.reply_port or "echo" in self.receive):
            yield BlockError(
                "it answers to the port from which the peer sends, and nothing shows that the "
                "peer listens there",
                field="send",
                hint="give the peer's listening port as `reply_port`, or receive an `echo`",
            )
