"""Notices that the peer's computer turns our packets away, since nothing listens on their port."""

import errno
import socket
import struct
import sys
from contextlib import suppress
from time import perf_counter as now

_REPORT_ERRORS = {  # Linux's IP_RECVERR and IPV6_RECVERR
    socket.AF_INET: (socket.IPPROTO_IP, 11),
    socket.AF_INET6: (socket.IPPROTO_IPV6, 25),
}
_OWN_COMPUTER = 1  # SO_EE_ORIGIN_LOCAL: the call that failed was itself at fault
# Across a network, a computer may report only one refusal a second.
_LONGEST_PAUSE, _SHORTEST_RUN = 2.0, 10.0


class Refusals:
    """Counts them, on Linux. Each also fails the socket's next call, which should `collect` it."""

    def __init__(self, opened: socket.socket) -> None:
        self._socket, self._is_told, self.count = opened, False, 0
        self._first = self._last = self._longest_pause = 0.0
        if sys.platform == "linux":
            with suppress(OSError):
                opened.setsockopt(*_REPORT_ERRORS[opened.family], 1)
                self._is_told = True

    def send(self, packet: bytes, address: tuple[str, int]) -> None:
        """Send it, even if news of an earlier packet is in the way."""
        if not self._first:
            self._first = self._last = now()
        while True:
            try:
                self._socket.sendto(packet, address)
                return
            except OSError:
                if not self.collect():
                    raise

    def collect(self) -> list[int]:
        """Take the reports that have come back. Gives their error numbers."""
        found: list[int] = []
        with suppress(OSError):
            while self._is_told:
                _, reports, _, _ = self._socket.recvmsg(0, 256, socket.MSG_ERRQUEUE)
                errors = [struct.unpack_from("IB", report) for _, _, report in reports]
                found += [number for number, origin in errors if origin != _OWN_COMPUTER]
        if refused := found.count(errno.ECONNREFUSED):
            self.count += refused
            self._longest_pause, self._last = max(self._longest_pause, now() - self._last), now()
        return found

    def are_all(self, sent: int) -> bool:
        """Whether every packet was refused. The answer to the last may be on its way."""
        self.collect()
        if self.count >= max(sent - 1, 2):
            return True
        pause = max(self._longest_pause, now() - self._last)
        return pause < _LONGEST_PAUSE and self._last - self._first > _SHORTEST_RUN
