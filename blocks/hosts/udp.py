from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Literal, TypeAlias

from ..fields import BlockError, Check, Period, parameter, quantity
from ..host import DeviceBlock
from ..ports import Input, Output
from .packets import MANAGED, ByteOrder, NumberType, PacketField, PacketLayout

Timeout: TypeAlias = Annotated[float, quantity("s", infinite=True)]
_LOOPBACK = "127.0.0.1"


class Udp(DeviceBlock):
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
    address: str = parameter("This computer's address, to listen on.", _LOOPBACK)
    port: int = parameter("The port to listen on. 0 is any free one.", 0, ge=0, le=65535)
    peer_address: str = parameter("The only address that is heard and answered.", _LOOPBACK)
    peer_port: int = parameter("With 0, that of the first good packet.", 0, ge=0, le=65535)
    clock: Literal["own", "peer"] = parameter(
        "With `peer`, each sample waits for a new packet.", "own"
    )
    speaks_first: bool = parameter("Send before the peer has. One side of a pair does.", False)
    wait: Timeout = parameter("For the peer's first packet. 0 starts without it.", 30.0, ge=0)
    timeout: Timeout = parameter("The longest silence of the peer, by the wall clock.", 0.1, gt=0)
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
    def feedthrough(self) -> bool:
        return False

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
        if not self.peer_port and (self.speaks_first or not receives):
            raise BlockError("it needs a `peer_port` to send to", field="send")
        if self.port and (self.address, self.port) == (self.peer_address, self.peer_port):
            cause = "it would talk to itself, because `peer_port` is its own `port`"
            raise BlockError(cause, field="peer_port")
        if "echo" in receives and "sequence" not in sends:
            cause = "`echo` gives back our `sequence`, and `send` has none"
            raise BlockError(cause, field="receive.echo")
        if "echo" in sends and "sequence" not in receives:
            cause = "`echo` gives back the peer's `sequence`, and `receive` has none"
            raise BlockError(cause, field="send.echo")
        if self.speaks_first or not self.wait:
            for element in self.incoming.elements:
                if element.initial is None and not element.low <= 0 <= element.high:
                    cause = f"`{element.name}` needs an `initial`, because 0 is outside its range"
                    raise BlockError(cause, field="receive")
        return iter(())
