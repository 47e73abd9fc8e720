"""The live side of a `net_ft` block. docs/devices.md describes what it puts on the wire."""

import http.client
import logging
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing, suppress
from operator import truediv

from hybridsim.blocks.fields import BlockError
from hybridsim.blocks.host import Abort
from hybridsim.blocks.hosts.net_ft import NetFt
from hybridsim.blocks.hosts.packets import PacketError

from . import rdt
from .socket_host import STOP_PACKETS, SocketHost, now

_HTTP_SECONDS = 5.0
_RETRY_SECONDS = 0.1


class _RecordDecoder:
    """Records are ordered by the box's own count of samples, which no new request restarts."""

    size = 40 * rdt.RECORD.size

    def __init__(self) -> None:
        self.counts_per_unit = [1.0] * 6

    def decode(self, data: bytes) -> tuple[Sequence[float], Mapping[str, int]]:
        if len(data) != rdt.RECORD.size:
            cause = f"it had {len(data)} bytes, and a record has {rdt.RECORD.size}"
            raise PacketError("wrong_size", cause)
        _, sample, status, *counts = rdt.RECORD.unpack(data)
        if status not in rdt.HEALTHY:
            cause = ", which means saturation" if status & rdt.SATURATION_BIT else ""
            raise PacketError("fault_status", f"it was 0x{status:08X}{cause}")
        return [*map(truediv, counts, self.counts_per_unit), status], {"sequence": sample}

    def modulus(self, counter: str) -> int:
        return rdt.SEQUENCE_MODULUS


class NetFtHost(SocketHost):
    """Starts the box's stream, keeps its newest healthy record, and stops the stream at the end."""

    speaks_first = True

    def __init__(self, block: NetFt, period: float) -> None:
        self._block, self._decoder = block, _RecordDecoder()
        super().__init__(block, period, self._decoder)
        self.waits_for_each = block.clock == "peer"
        self._values: Sequence[float] = ()

    def begin(self, wired: Sequence[str]) -> None:
        force, torque = self._block.counts_per_force, self._block.counts_per_torque
        if force is None or torque is None:
            force, torque = self._ask_for_calibration()
        self._decoder.counts_per_unit = [force] * 3 + [torque] * 3

    def ready(self) -> bool:
        if not self._packet:
            self._polled = now()
            self._request(rdt.STREAM)
        return super().ready()

    def outputs(self) -> Sequence[float]:
        if (newest := self._next()) is None:
            self._counts["late"] += 1
        else:
            self._values = newest
        return (*self._values, self._age * self._period)

    def _records(self, data: bytes) -> Iterable[bytes]:
        size = rdt.RECORD.size
        if len(data) <= size or len(data) % size:
            return (data,)
        return (data[first : first + size] for first in range(0, len(data), size))

    def _request(self, command: int) -> None:
        self._packet = rdt.REQUEST.pack(rdt.HEADER, command, 0)
        self._transmit()

    def _bring_to_rest(self) -> None:
        for _ in range(STOP_PACKETS if self._packet else 0):
            with suppress(Abort):  # a later packet may still get through
                self._request(rdt.STOP)
            time.sleep(1e-3)
        if faults := self._inbox.counts.get("fault_status"):
            self.warn(f"{faults} records had a fault status, and older ones took their place")

    def _ask_for_calibration(self) -> list[float]:
        address, port = self._inbox.peer[0], self._block.http_port
        deadline, said = now() + self._wait, False
        while True:
            try:
                return rdt.read_calibration(_page(address, port))
            except (OSError, http.client.HTTPException, PacketError) as error:
                if not isinstance(error, OSError) or now() >= deadline:
                    raise BlockError(
                        f"cannot read the calibration at {address} port {port}: {error}",
                        field="http_port",
                        hint="check `peer_address`, or give `counts_per_force` and "
                        "`counts_per_torque`",
                    ) from None
            if not said:
                notice = f"Waiting up to {self._wait:g} s for the box at {address} port {port}"
                logging.getLogger("hybridsim").info(notice)
                said = True
            time.sleep(_RETRY_SECONDS)


def _page(address: str, port: int) -> bytes:
    """It follows no proxy and no redirection, since either would lead away from the box."""
    with closing(http.client.HTTPConnection(address, port, timeout=_HTTP_SECONDS)) as connection:
        connection.request("GET", rdt.PAGE)
        with connection.getresponse() as response:
            if response.status != 200:
                raise http.client.HTTPException(f"{rdt.PAGE} gave the status {response.status}")
            return response.read(rdt.LARGEST_PAGE + 1)


DEVICE = NetFtHost
