"""Decides which of the packets that arrive may be used. It knows neither sockets nor clocks."""

from collections.abc import Mapping, Sequence
from typing import Protocol, TypeAlias

from hybridsim.blocks.hosts.packets import FINISHED, RUNNING, PacketError

Address: TypeAlias = tuple[str, int]

_FAULTS = {
    "wrong_sender": "from another sender",
    "wrong_size": "of the wrong size",
    "wrong_constant": "with a wrong constant",
    "not_finite": "with NaN or infinity",
    "out_of_range": "out of range",
    "stale": "stale",
    "out_of_order": "out of order",
    "repeated": "repeated",
}
_DEVICE_FAULTS = {"malformed": "malformed", "fault_status": "with a fault status"}


class Decoder(Protocol):
    """Reads the packets of one protocol, which are of `size` bytes at most."""

    size: int

    def decode(self, data: bytes) -> tuple[Sequence[float], Mapping[str, int]]:
        """The values, and any of `sequence`, `echo` and `stop`. A bad packet is a `PacketError`."""

    def modulus(self, counter: str) -> int:
        """Where `sequence` or `echo` wraps."""


class Inbox:
    """Keeps the newest good packet, and counts the others.

    A `peer` with the port 0 stands for the first at that address to send a good packet.
    An answer is stale if over `most_behind` packets have gone out since the one that it echoes.
    """

    def __init__(self, decoder: Decoder, peer: Address, most_behind: float) -> None:
        self.decoder, self.peer, self._most_behind = decoder, peer, most_behind
        self.counts = dict.fromkeys(["received", "skipped", *_FAULTS], 0)
        self.newest: Sequence[float] | None = None
        self.sequence: int | None = None
        self.stop = RUNNING
        self._examples: dict[str, str] = {}

    def offer(self, data: bytes, sender: Address, sent: int) -> bool:
        """Whether the packet is good and new. `sent` is the number of our own latest packet."""
        try:
            if sender != self.peer and (self.peer[1] or sender[0] != self.peer[0]):
                raise PacketError("wrong_sender", f"it came from {sender[0]} port {sender[1]}")
            values, managed = self.decoder.decode(data)
            stop = managed.get("stop", RUNNING)
            if "sequence" in managed and self.sequence is not None:
                ahead = self._lead("sequence", managed["sequence"], self.sequence)
                if ahead <= 0:
                    raise PacketError("out_of_order" if ahead else "repeated")
            if "echo" in managed and stop == RUNNING:
                age = self._lead("echo", sent, managed["echo"])
                if not 0 <= age <= self._most_behind:
                    raise PacketError("stale", f"its `echo` was {age} behind our `sequence`")
        except PacketError as fault:
            self.counts[fault.kind] = self.counts.get(fault.kind, 0) + 1
            self._examples[fault.kind] = str(fault)
            return False
        self.peer, self.sequence = sender, managed.get("sequence")
        self.counts["received"] += 1
        if self.stop == RUNNING:
            self.stop = stop
        if self.stop == RUNNING:
            if self.newest is not None:
                self.counts["skipped"] += 1
            self.newest = values
        elif self.stop != FINISHED:  # a finished peer's last step counts, but none after a fault
            self.newest = None
        return True

    def take(self) -> Sequence[float] | None:
        newest, self.newest = self.newest, None
        return newest

    def dropped(self) -> str:
        """Say why packets were dropped. The cause of a timeout is often a wrong layout."""
        parts = [
            f"{self.counts[kind]} {words}" + (f" ({example})" if example else "")
            for kind, words in (_FAULTS | _DEVICE_FAULTS).items()
            if (example := self._examples.get(kind)) is not None
        ]
        return f"; packets dropped: {', '.join(parts)}" if parts else ""

    def _lead(self, counter: str, later: int, earlier: int) -> int:
        """How far `later` is ahead: the shorter way round, because counters wrap."""
        modulus = self.decoder.modulus(counter)
        return (later - earlier + modulus // 2) % modulus - modulus // 2
