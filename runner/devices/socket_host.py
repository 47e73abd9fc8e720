"""What the live side of every UDP link does: wait, take the newest packet, and notice silence."""

import errno
import logging
import select
import time
from collections.abc import Iterable, Mapping, Sequence

from hybridsim.blocks.fields import BlockError
from hybridsim.blocks.host import Abort, Finish, FlatHost
from hybridsim.blocks.hosts.endpoints import SocketLink
from hybridsim.blocks.hosts.packets import ABORTED, FINISHED, RUNNING

from .inbox import Address, Decoder, Inbox
from .refusals import Refusals
from .sockets import open_socket, waiting_datagrams

STOP_PACKETS = 5  # in case some are lost

_POLL_SECONDS = 0.05  # the longest wait between two checks for Ctrl-C, or two tries of a packet
_PASSING_ERRORS = (errno.ENOBUFS, errno.ENOMEM)

now = time.perf_counter


class SocketHost(FlatHost):
    """One socket and its peer. A protocol adds what the packets mean, and how to stop."""

    is_link = True

    waits_for_each = False
    """Whether each sample waits for a new packet."""

    starts_unheard = False
    """Whether the first sample runs before the peer has been heard."""

    speaks_first = False
    """Whether the last packet is repeated until the peer has been heard."""

    sends_commands = False
    """Whether its packets carry signals of the diagram, so that the peer must get them."""

    def __init__(
        self,
        block: SocketLink,
        period: float,
        decoder: Decoder,
        ports: tuple[int, int] | None = None,
        reply_port: int = 0,
    ) -> None:
        """`ports` are our own and the peer's, where these are not the block's."""
        self._listens = bool(decoder.size)
        if self._listens and block.timeout <= period:
            cause = f"a `timeout` of {block.timeout:g} s must be above the period of {period:g} s"
            raise BlockError(cause, field="timeout")
        port, peer_port = ports or (block.port, block.peer_port)
        self._socket, peer = open_socket((block.address, port), (block.peer_address, peer_port))
        self._refusals = Refusals(self._socket)
        self._period, self._timeout, self._wait = period, block.timeout, block.wait
        self._inbox, self._reply_port = Inbox(decoder, peer, block.timeout / period), reply_port
        self._counts = {"sent": 0, "resent": 0, "unsent": 0, "late": 0}
        self._packet, self._pause = b"", min(_POLL_SECONDS, block.timeout / 10)
        self._samples = self._age = 0  # in all, and since the newest packet
        self._heard = self._polled = self._alive = self._next_try = now()
        self._first_deadline: float | None = None
        self._unsent_since: float | None = None
        self._kept_for = 0.0  # how long the newest packet lay here while other links waited
        self._stop, self._ending, self._last_sample = RUNNING, Exception(), 0

    def ready(self) -> bool:
        inbox, began = self._inbox, now()
        if not self._listens or (self.starts_unheard and not self._samples):
            return True
        if not self._samples and began - self._polled > self._timeout:
            self._datagrams()  # they came while another block opened, and may be of any age
        self._read()
        if inbox.stop != RUNNING:
            return True
        if inbox.newest is not None:
            self._kept_for = self._polled - self._alive
            if self._kept_for > self._timeout:
                raise self._silence()
        if inbox.counts["received"] or not self._wait:
            return True
        if self._first_deadline is None:
            self._first_deadline, own = began + self._wait, self._socket.getsockname()
            notice = f"Waiting up to {self._wait:g} s for a packet at {own[0]} port {own[1]}"
            logging.getLogger("hybridsim").info(notice)
            self._next_try = began + self._pause
        if began >= self._first_deadline:
            raise self._silence(first=True)
        if self.speaks_first and began >= self._next_try:
            self._next_try = began + self._pause
            self._transmit("resent")
        return False

    def close(self, status: str) -> None:
        try:
            self._check_for_a_listener()
            self._stop = FINISHED if status in ("passed", "failed") and not self.fault else ABORTED
            self._bring_to_rest()
            if self._unsent_since is not None:
                self.warn("its last packet could not be sent, so the peer may not have stopped")
        finally:
            self._socket.close()

    def counts(self) -> Mapping[str, int]:
        return {**self._inbox.counts, **self._counts}

    def _check_for_a_listener(self) -> None:
        counts = self._counts
        sent = counts["sent"] + counts["resent"] - counts["unsent"]
        if not self.sends_commands or not self._refusals.are_all(sent):
            return
        address, port = self._destination()
        cause = f"{address} refused its packets throughout, so nothing listens on port {port}"
        if self._inbox.counts["received"]:
            self.fault = f"{cause}; give the peer's listening port as `reply_port`"
        else:  # a stream may be meant for a display that need not be open
            self.warn(cause)

    def _destination(self) -> Address:
        return self._inbox.peer[0], self._reply_port or self._inbox.peer[1]

    def _bring_to_rest(self) -> None:
        """The stop path, which every end of a run takes."""

    def _on_repeat(self) -> None:
        """The peer has sent its last packet again, and nothing new."""

    def _records(self, data: bytes) -> Iterable[bytes]:
        """The packets in one datagram."""
        return (data,)

    def _next(self, retry: bool = False, stopping_time: float = 0.0) -> Sequence[float] | None:
        """Begin a sample. Gives the newest values, or None if there are no new ones.

        Once the peer has stopped or fallen silent, the run goes on for the `stopping_time`.
        """
        values = None
        if self._listens and self._stop == RUNNING:
            try:
                values = self._listen(retry)
            except (Abort, Finish) as ending:
                self._begin_to_stop(ending, stopping_time)
        if self._stop != RUNNING:
            if self._samples >= self._last_sample:
                raise self._ending
            self._age += 1
        self._samples += 1
        return values

    def _listen(self, retry: bool) -> Sequence[float] | None:
        inbox = self._inbox
        if self._samples == 0 and self.starts_unheard:
            return None
        if self._samples == 1:  # the first sample includes opening the log
            self._heard = self._polled = now()
        if self._samples:
            # After a stall, the packets in the queue may be of any age.
            if now() - self._polled > self._timeout:
                raise Abort(f"this process stood still beyond the `timeout` of {self._timeout:g} s")
            if not self.waits_for_each or inbox.newest is not None:
                self._read()
            if self.waits_for_each:
                self._await(self._heard + self._timeout, retry)
        if (values := inbox.take()) is not None:
            self._age = 0 if self.waits_for_each else int(self._kept_for / self._period)
            self._kept_for = 0.0
        elif inbox.stop != RUNNING:
            raise self._peer_stopped()
        elif self.waits_for_each or now() - self._heard > self._timeout:
            raise self._silence()
        else:
            self._age += 1
        return values

    def _await(self, deadline: float, retry: bool = False, stopping: bool = False) -> None:
        """Wait for a new packet. Ctrl-C ends the wait, unless it is a part of `stopping`."""
        inbox, next_try = self._inbox, now() + self._pause
        while inbox.newest is None and inbox.stop == RUNNING and (began := now()) < deadline:
            if self.interrupted.is_set() and not stopping:
                raise Abort("interrupted")
            if began >= next_try:
                next_try = began + self._pause
                if retry:
                    self._transmit("resent")
            select.select([self._socket], [], [], min(deadline, next_try) - began)
            self.waited += (woke := now()) - began
            # After a stall in the wait, too, the queue is not to be trusted.
            if woke - began < self._pause + self._timeout or self._samples < 2 or stopping:
                self._read()

    def _datagrams(self) -> list[tuple[bytes, Address]]:
        room = self._inbox.decoder.size + 4096
        return waiting_datagrams(self._socket, room, self._refusals.collect)

    def _read(self) -> None:
        inbox, sent, good = self._inbox, self._counts["sent"], False
        repeated = inbox.counts["repeated"]
        for data, sender in self._datagrams():
            for record in self._records(data):
                good |= inbox.offer(record, sender[:2], sent)
        self._polled = now()
        if good:
            self._heard = self._alive = self._polled
            self._kept_for = 0.0
        elif inbox.counts["repeated"] > repeated:
            if self.waits_for_each:  # such a peer repeats its packet while it waits for ours
                self._alive = self._polled
            if inbox.newest is None:
                self._on_repeat()

    def _transmit(self, count: str = "sent") -> None:
        address, port = self._destination()
        if not self._packet or not port:
            return
        self._counts[count] += 1
        try:
            self._refusals.send(self._packet, (address, port))
            self._unsent_since = None
        except OSError as error:
            self._counts["unsent"] += 1
            self._unsent_since = self._unsent_since or now()
            passing = isinstance(error, BlockingIOError | ConnectionError)
            passing = passing or error.errno in _PASSING_ERRORS
            if not passing or now() - self._unsent_since > self._timeout:
                raise Abort(f"cannot send to {address}: {error.strerror}") from None

    def _silence(self, first: bool = False) -> Abort:
        limit, seconds = ("wait", self._wait) if first else ("timeout", self._timeout)
        cause = f"no good packet came from the peer within the `{limit}` of {seconds:g} s"
        return Abort(cause + self._inbox.dropped())

    def _peer_stopped(self) -> Exception:
        if self._inbox.stop == FINISHED:
            return Finish("the peer finished")
        return Abort(f"the peer stopped with a fault (`stop` was {self._inbox.stop})")

    def _begin_to_stop(self, ending: Exception, stopping_time: float) -> None:
        """Let the diagram run on for the `stopping_time`, to bring its rig to rest."""
        samples = round(stopping_time / self._period)
        if not samples or not self._samples or self.interrupted.is_set():
            raise ending
        self._stop = FINISHED if isinstance(ending, Finish) else ABORTED
        self._ending = type(ending)(f"{ending}; the `stopping_time` that followed is over")
        self._last_sample = self._samples + samples
