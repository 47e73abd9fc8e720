"""Decides which of the packets that arrive may be used. It knows neither sockets nor clocks."""

from collections.abc import Sequence
from typing import TypeAlias

from ._packet import FINISHED, RUNNING, Layout, Unfit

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


class Inbox:
    """Keeps the newest good packet, and counts the others.

    A `peer` with the port 0 stands for the first at that address to send a good packet.
    An answer is stale if more than `patience` packets have gone out since the one that it echoes.
    """

    def __init__(self, layout: Layout, peer: Address, patience: float) -> None:
        self.layout, self.peer, self._patience = layout, peer, patience
        self.counts = dict.fromkeys(["received", "skipped", *_FAULTS], 0)
        self.newest: Sequence[float] | None = None
        self.sequence: int | None = None
        self.stop = RUNNING
        self._examples: dict[str, str] = {}

    def offer(self, data: bytes, sender: Address, sent: int) -> bool:
        """Whether the packet is good and new. `sent` is the number of our own latest packet."""
        try:
            if sender != self.peer and (self.peer[1] or sender[0] != self.peer[0]):
                raise Unfit("wrong_sender", f"it came from {sender[0]} port {sender[1]}")
            values, managed = self.layout.decode(data)
            stop = managed.get("stop", RUNNING)
            if "sequence" in managed and self.sequence is not None:
                ahead = self._lead("sequence", managed["sequence"], self.sequence)
                if ahead <= 0:
                    raise Unfit("out_of_order" if ahead else "repeated")
            if "echo" in managed and stop == RUNNING:
                age = self._lead("echo", sent, managed["echo"])
                if not 0 <= age <= self._patience:
                    raise Unfit("stale", f"its `echo` was {age} behind our `sequence`")
        except Unfit as unfit:
            self.counts[unfit.kind] += 1
            self._examples[unfit.kind] = str(unfit)
            return False
        self.peer, self.sequence = sender, managed.get("sequence")
        self.counts["received"] += 1
        if stop != RUNNING or self.stop != RUNNING:
            self.stop = self.stop or stop
            # The last step of a peer that has finished still counts; after a fault, nothing does.
            self.newest = self.newest if self.stop == FINISHED else None
        else:
            self.counts["skipped"] += self.newest is not None
            self.newest = values
        return True

    def take(self) -> Sequence[float] | None:
        newest, self.newest = self.newest, None
        return newest

    def dropped(self) -> str:
        """For the message of a timeout, whose cause is often a layout that does not match."""
        parts = [
            f"{self.counts[kind]} {words}" + (f" ({example})" if example else "")
            for kind, words in _FAULTS.items()
            if (example := self._examples.get(kind)) is not None
        ]
        return f"; packets dropped: {', '.join(parts)}" if parts else ""

    def _lead(self, counter: str, later: int, earlier: int) -> int:
        """The shorter way round, because counters wrap."""
        modulus = self.layout.counters[counter][2]
        return (later - earlier + modulus // 2) % modulus - modulus // 2
