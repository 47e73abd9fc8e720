"""The live side of a `udp` block. docs/hardware.md describes what it puts on the wire."""

import logging
import math
import select
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import cast

from hybridsim.blocks.fields import BlockError
from hybridsim.blocks.host import Abort, Finish, FlatHost
from hybridsim.blocks.hosts.packets import ABORTED, FINISHED, MANAGED, RUNNING, PacketError
from hybridsim.blocks.hosts.udp import Udp

from .inbox import Inbox
from .sockets import open_socket

_MOST_AT_ONCE = 20_000  # packets read for one sample, so that a flood cannot hold the loop for ever
_POLL_SECONDS = 0.05  # the longest wait between two checks for Ctrl-C, or two tries of a packet
_STOP_PACKETS = 5  # in case some are lost

_now = time.perf_counter


class UdpHost(FlatHost):
    """Exchanges one packet each way per sample, and brings the peer to rest when the run ends."""

    def __init__(self, block: Udp, period: float) -> None:
        if block.receive and block.timeout <= period:
            cause = f"a `timeout` of {block.timeout:g} s must be above the period of {period:g} s"
            raise BlockError(cause, field="timeout")
        self._block, self._period = block, period
        self._outgoing, self._incoming = block.outgoing, block.incoming
        own, peer = (block.address, block.port), (block.peer_address, block.peer_port)
        self._socket, peer = open_socket(own, peer)
        self._inbox = Inbox(self._incoming, peer, block.timeout / period)
        self._counts = {"sent": 0, "resent": 0, "unsent": 0, "late": 0}
        self._values: Sequence[float] = [e.initial or 0.0 for e in self._incoming.elements]
        self._command: Sequence[float | None] = [e.initial for e in self._outgoing.elements]
        self._unwired = [
            (place, element.constant or 0)
            for place, element in enumerate(self._outgoing.elements)
            if element.name in MANAGED or element.constant is not None
        ]
        self._follows = block.sets_pace
        self._listens = bool(self._incoming.elements)
        self._can_retry = all(
            "sequence" in side.counters for side in (block.outgoing, block.incoming)
        )
        self._packet, self._echo = b"", 0
        self._samples = self._age = 0  # in all, and since the newest packet
        self._heard = self._polled = _now()
        self._stop, self._ending, self._last_sample = RUNNING, Exception(), 0

    def outputs(self) -> Sequence[float]:
        if self._listens and self._stop == RUNNING:
            try:
                self._listen()
            except (Abort, Finish) as ending:
                self._begin_to_stop(ending)
        if self._stop != RUNNING:
            if self._samples >= self._last_sample:
                raise self._ending
            self._age += 1
        self._samples += 1
        values, age, block = self._values, self._age * self._period, self._block
        if self._age and (over := age - block.late_after) > 1e-9 * self._period:
            if self._stop == RUNNING:
                self._counts["late"] += 1
            values = self._incoming.toward_rest(values, over / block.ramp if block.ramp else 1)
        return (*values, age, self._stop != RUNNING)

    def take(self, inputs: list[float]) -> None:
        block, first = self._block, self._samples == 1
        if self._outgoing.elements:
            watching = self._listens and self._stop == RUNNING and not first
            if watching and _now() - self._heard > block.timeout:
                self._begin_to_stop(self._silence(block.timeout))
            for place, value in self._unwired:
                inputs.insert(place, value)
            try:
                self._send(inputs)
            except PacketError as fault:
                raise Abort(f"{fault}, so it was not sent") from None
            self._command = inputs
        if first and block.speaks_first and block.wait and self._listens:
            self._await_first_packet()

    def close(self, status: str) -> None:
        try:
            self._stop = FINISHED if status in ("passed", "failed") else ABORTED
            # With no command yet to hold, any number in a packet could make a robot jump.
            known = [
                e.rest if value is None else value
                for value, e in zip(self._command, self._outgoing.elements, strict=True)
            ]
            if known and None not in known and self._inbox.peer[1]:
                self._bring_to_rest(cast(list[float], known))
        finally:
            self._socket.close()

    def counts(self) -> Mapping[str, int]:
        return {**self._inbox.counts, **self._counts}

    def _listen(self) -> None:
        block, inbox = self._block, self._inbox
        if self._samples == 0:
            if block.speaks_first or not block.wait:
                return
            self._await_first_packet()
        else:
            if self._samples == 1:  # the first sample includes opening the log, and other links
                self._heard = self._polled = _now()
            # After a stall, the packets in the queue may be of any age.
            if _now() - self._polled > block.timeout:
                raise Abort(f"this process stood still beyond the `timeout` of {block.timeout:g} s")
            if not self._follows:  # a follower's packet is seldom there yet
                self._read()
            if block.clock == "peer":
                self._await(self._heard + block.timeout, self._can_retry and block.speaks_first)
        if (values := inbox.take()) is not None:
            self._values, self._age, self._echo = values, 0, inbox.sequence or 0
        elif inbox.stop != RUNNING:
            raise self._peer_stopped()
        elif block.clock == "peer" or _now() - self._heard > block.timeout:
            raise self._silence(block.timeout)
        else:
            self._age += 1

    def _await_first_packet(self) -> None:
        """Wait for the peer's first packet. Either side may be started first."""
        block, inbox = self._block, self._inbox
        own = self._socket.getsockname()
        notice = f"Waiting up to {block.wait:g} s for a packet at {own[0]} port {own[1]}"
        logging.getLogger("hybridsim").info(notice)
        self._await(_now() + block.wait, block.speaks_first)
        if inbox.newest is None and inbox.stop == RUNNING:
            raise self._silence(block.wait, "`wait`")

    def _await(self, deadline: float, retry: bool) -> None:
        inbox, pause = self._inbox, min(_POLL_SECONDS, self._block.timeout / 10)
        next_try = _now() + pause
        while inbox.newest is None and inbox.stop == RUNNING and (began := _now()) < deadline:
            if self.interrupted.is_set():
                raise Abort("interrupted")
            if began >= next_try:
                next_try = began + pause
                if retry:
                    self._transmit("resent")
            select.select([self._socket], [], [], min(deadline, next_try) - began)
            self.waited += (woke := _now()) - began
            # After a stall in the wait, too, the queue is not to be trusted.
            if woke - began < pause + self._block.timeout or self._samples < 2:
                self._read()

    def _read(self) -> None:
        inbox, sent, good = self._inbox, self._counts["sent"], False
        repeated, room = inbox.counts["repeated"], self._incoming.size + 4096
        for _ in range(_MOST_AT_ONCE):
            try:
                data, sender = self._socket.recvfrom(room)
            except BlockingIOError:
                break
            except OSError:  # Windows reports here that a packet was too long, or found no listener
                continue
            good |= inbox.offer(data, sender[:2], sent)
        self._polled = _now()
        if good:
            self._heard = self._polled
        elif inbox.counts["repeated"] > repeated and self._follows and inbox.newest is None:
            self._transmit("resent")  # the peer asks again, so our answer was lost

    def _send(self, command: list[float]) -> None:
        managed = {"sequence": self._counts["sent"] + 1, "echo": self._echo, "stop": self._stop}
        self._packet = self._outgoing.encode(command, managed)
        self._transmit("sent")

    def _transmit(self, count: str) -> None:
        if self._packet and self._inbox.peer[1]:
            self._counts[count] += 1
            try:
                self._socket.sendto(self._packet, self._inbox.peer)
            except OSError as error:
                self._counts["unsent"] += 1
                if not isinstance(error, BlockingIOError | ConnectionError):
                    raise Abort(f"cannot send to {self._inbox.peer[0]}: {error.strerror}") from None

    def _silence(self, seconds: float, limit: str = "`timeout`") -> Abort:
        cause = f"no good packet came from the peer within the {limit} of {seconds:g} s"
        return Abort(cause + self._inbox.dropped())

    def _peer_stopped(self) -> Exception:
        if self._inbox.stop == FINISHED:
            return Finish("the peer finished")
        return Abort(f"the peer stopped with a fault (`stop` was {self._inbox.stop})")

    def _begin_to_stop(self, ending: Exception) -> None:
        """Let the diagram run on for the `stopping_time`, to bring its rig to rest."""
        samples = round(self._block.stopping_time / self._period)
        if not samples or not self._samples or self.interrupted.is_set():
            raise ending
        self._stop = FINISHED if isinstance(ending, Finish) else ABORTED
        self._ending = type(ending)(f"{ending}; the `stopping_time` that followed is over")
        self._last_sample = self._samples + samples

    def _bring_to_rest(self, last: list[float]) -> None:
        layout, ramp = self._outgoing, self._block.ramp
        moving = layout.toward_rest(last, 1) != last
        if not ("stop" in layout.counters or any(e.rest is not None for e in layout.elements)):
            return  # such packets would only repeat an old command
        steps = max(1, math.ceil(ramp / self._period - 1e-9)) if moving else 1
        began = _now()
        for step in range(steps + _STOP_PACKETS - 1):
            due = min(step, steps - 1) * self._period + max(step - steps + 1, 0) * 1e-3
            time.sleep(max(0.0, began + due - _now()))
            with suppress(Abort):  # the network is down, which the run has reported
                self._send(layout.toward_rest(last, (step + 1) / steps))


DEVICE = UdpHost
