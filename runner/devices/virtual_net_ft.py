"""The live side of a `virtual_net_ft` block: the box's end of the stream, and its web page."""

import math
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

from hybridsim.blocks.fields import BlockError
from hybridsim.blocks.host import Abort, FlatHost
from hybridsim.blocks.hosts.virtual_net_ft import VirtualNetFt

from . import rdt
from .inbox import Address
from .socket_host import now
from .sockets import open_socket, waiting_datagrams

_MOST_COUNTS = 2**31 - 1


class VirtualNetFtHost(FlatHost):
    """Streams to the client that asked last."""

    def __init__(self, block: VirtualNetFt, period: float) -> None:
        own, peer = (block.address, block.port), (block.peer_address, block.peer_port)
        self._socket, self._peer = open_socket(own, peer)
        self._period, self._sent_at = period, 0.0
        self._counts_per_unit = [block.counts_per_force] * 3 + [block.counts_per_torque] * 3
        self._counts = {"sent": 0, "received": 0, "malformed": 0, "wrong_sender": 0}
        self._client: Address | None = None
        self._inputs: list[float] = []
        self._bias = [0.0] * 6
        self._sample = self._streamed = self._wanted = 0
        try:
            self._server = _serve_page(block) if block.http_port else None
        except OSError as error:
            self._socket.close()
            cause = f"cannot listen on {block.address} port {block.http_port}: {error.strerror}"
            raise BlockError(cause, field="http_port") from None

    def ready(self) -> bool:
        """While another link waits for its peer, the first reading is streamed on."""
        if self._inputs and now() - self._sent_at >= self._period:
            self.take(self._inputs)
        return True

    def outputs(self) -> Sequence[float]:
        return (self._client is not None,)

    def take(self, inputs: list[float]) -> None:
        if not math.isfinite(sum(inputs)):
            raise Abort("its input was not a number")
        self._inputs, self._sent_at = inputs, now()
        self._sample += 1
        for data, sender in waiting_datagrams(self._socket, 4096):
            self._counts[self._obey(data, sender[:2])] += 1
        if self._client:
            self._streamed += 1
            self._counts["sent"] += 1
            with suppress(OSError):  # a box does not care whether anyone listens
                self._socket.sendto(self._record(), self._client)
            if self._streamed == self._wanted:
                self._client = None

    def close(self, status: str) -> None:
        self._socket.close()
        if self._server:
            self._server.shutdown()
            self._server.server_close()

    def counts(self) -> Mapping[str, int]:
        return self._counts

    def _obey(self, data: bytes, sender: Address) -> str:
        """Carry a request out. Gives the name under which it is counted."""
        if sender[0] != self._peer[0] or self._peer[1] not in (0, sender[1]):
            return "wrong_sender"
        if len(data) != rdt.REQUEST.size or rdt.REQUEST.unpack(data)[0] != rdt.HEADER:
            return "malformed"
        _, command, count = rdt.REQUEST.unpack(data)
        if command in (rdt.STREAM, rdt.BUFFERED_STREAM):
            self._client, self._streamed, self._wanted = sender, 0, count
        elif command == rdt.STOP:
            self._client = None
        elif command == rdt.SET_BIAS:
            self._bias = self._inputs[:6]
        return "received"

    def _record(self) -> bytes:
        parts = zip(self._inputs[:6], self._bias, self._counts_per_unit, strict=True)
        wanted = [(value - bias) * per for value, bias, per in parts]
        counts = [round(min(max(count, -_MOST_COUNTS), _MOST_COUNTS)) for count in wanted]
        status = int(self._inputs[6]) if self._inputs[6:] else 0
        if max(map(abs, wanted)) > _MOST_COUNTS:
            status |= rdt.FAULT_BIT | rdt.SATURATION_BIT
        words = (word % rdt.SEQUENCE_MODULUS for word in (self._streamed, self._sample, status))
        return rdt.RECORD.pack(*words, *counts)


def _serve_page(block: VirtualNetFt) -> ThreadingTCPServer:
    counts = block.counts_per_force, block.counts_per_torque
    page = rdt.write_calibration(counts, (block.force_unit, block.torque_unit))

    class PageHandler(BaseHTTPRequestHandler):
        timeout = 5

        def do_GET(self) -> None:
            if self.path != rdt.PAGE:
                self.send_error(404)
                return
            self.send_response(200)
            self.send_header("Content-Type", "text/xml")
            self.send_header("Content-Length", str(len(page)))
            self.end_headers()
            self.wfile.write(page)

        def log_message(self, *_: object) -> None:
            """The terminal belongs to the run."""

    class PageServer(ThreadingTCPServer):
        allow_reuse_address = daemon_threads = True

    server = PageServer((block.address, block.http_port), PageHandler)
    threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
    return server


DEVICE = VirtualNetFtHost
