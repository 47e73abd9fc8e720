"""The live side of a `udp` block. docs/hardware.md describes what it puts on the wire."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import cast

from hybridsim.blocks.host import Abort
from hybridsim.blocks.hosts.packets import MANAGED, RUNNING, PacketError
from hybridsim.blocks.hosts.udp import Udp

from .socket_host import STOP_PACKETS, SocketHost, now


class UdpHost(SocketHost):
    """Exchanges one packet each way per sample, and brings the peer to rest when the run ends."""

    def __init__(self, block: Udp, period: float) -> None:
        super().__init__(block, period, block.incoming, reply_port=block.reply_port)
        self._block, self._outgoing, self._incoming = block, block.outgoing, block.incoming
        self.waits_for_each, self.speaks_first = block.clock == "peer", block.speaks_first
        self.starts_unheard, self.sends_commands = block.starts_unheard, bool(block.input_ports())
        self._values: Sequence[float] = [e.initial or 0.0 for e in self._incoming.elements]
        self._command: Sequence[float | None] = [e.initial for e in self._outgoing.elements]
        self._unwired = [
            (place, element.constant or 0)
            for place, element in enumerate(self._outgoing.elements)
            if element.name in MANAGED or element.constant is not None
        ]
        self._retries = block.speaks_first and all(
            "sequence" in side.counters for side in (block.outgoing, block.incoming)
        )
        self._echo = 0

    def ready(self) -> bool:
        if self.speaks_first and self._listens and not self.starts_unheard and not self._packet:
            self._polled = now()
            self._send([value for _, value in self._unwired])
        return super().ready()

    def outputs(self) -> Sequence[float]:
        block = self._block
        if (newest := self._next(self._retries, block.stopping_time)) is not None:
            self._values, self._echo = newest, self._inbox.sequence or 0
        values, age = self._values, self._age * self._period
        if self._age and (over := age - block.late_after) > 1e-9 * self._period:
            if self._stop == RUNNING:
                self._counts["late"] += 1
            values = self._incoming.toward_rest(values, over / block.ramp if block.ramp else 1)
        return (*values, age, self._stop != RUNNING)

    def take(self, inputs: list[float]) -> None:
        if not self._outgoing.elements:
            return
        watching = self._listens and self._stop == RUNNING and self._samples > 1
        if watching and now() - self._heard > self._timeout:
            self._begin_to_stop(self._silence(), self._block.stopping_time)
        for place, value in self._unwired:
            inputs.insert(place, value)
        try:
            self._send(inputs)
        except PacketError as fault:
            raise Abort(f"{fault}, so it was not sent") from None
        self._command = inputs

    def _on_repeat(self) -> None:
        if self._block.sets_pace:  # the peer asks again, so our answer was lost
            self._transmit("resent")

    def _send(self, command: list[float]) -> None:
        managed = {"sequence": self._counts["sent"] + 1, "echo": self._echo, "stop": self._stop}
        self._packet = self._outgoing.encode(command, managed)
        self._transmit()

    def _bring_to_rest(self) -> None:
        layout, ramp = self._outgoing, self._block.ramp
        known = [
            e.rest if value is None else value
            for value, e in zip(self._command, layout.elements, strict=True)
        ]
        # With no command yet to hold, any number in a packet could make a robot jump.
        if None in known or not self._destination()[1]:
            return
        if not ("stop" in layout.counters or any(e.rest is not None for e in layout.elements)):
            return  # such packets would only repeat an old command
        last = cast(list[float], known)
        moving = layout.toward_rest(last, 1) != last
        steps = max(1, math.ceil(ramp / self._period - 1e-9)) if moving else 1
        began = now()
        for step in range(steps + STOP_PACKETS - 1):
            due = min(step, steps - 1) * self._period + max(step - steps + 1, 0) * 1e-3
            time.sleep(max(0.0, began + due - now()))
            with suppress(Abort):  # a later packet may still get through
                self._send(layout.toward_rest(last, (step + 1) / steps))


DEVICE = UdpHost
