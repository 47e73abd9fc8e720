"""The live side of a `virtual_kuka` block: the robot's end of RSI."""

from collections.abc import Mapping, Sequence

from hybridsim.blocks.host import Abort
from hybridsim.blocks.hosts.packets import FINISHED, RUNNING, PacketError
from hybridsim.blocks.hosts.rsi import axes_of
from hybridsim.blocks.hosts.virtual_kuka import VirtualKuka

from .rsi_corrections import Values, corrections_for
from .rsi_documents import (
    IPOC_MODULUS,
    LARGEST_DOCUMENT,
    DocumentWriter,
    read_document,
    read_values,
)
from .socket_host import SocketHost, now

_FIRST_IPOC = 1000
_ACTUAL, _PROGRAMMED = {False: "RIst", True: "AIPos"}, {False: "RSol", True: "ASPos"}


class _AnswerDecoder:
    """Reads the answers to the document whose IPOC is `ipoc`."""

    size = LARGEST_DOCUMENT

    def __init__(self, block: VirtualKuka) -> None:
        self.ipoc, cell = _FIRST_IPOC, block.cell(block.joints)
        self._type, self._axes = cell.sensor_type, axes_of(block.joints)
        self._tag = block.corrections(block.joints)[0].element
        self._stop = next((field for field in cell.received if field.tag == block.stop_tag), None)

    def decode(self, data: bytes) -> tuple[Sequence[float], Mapping[str, int]]:
        root, ipoc = read_document(data, "Sen")
        if root.get("Type") != self._type:
            raise PacketError("wrong_constant", f"its `Type` was not `{self._type}`")
        correction, stop = read_values(root, self._tag, self._axes), self._stop
        if stop and read_values(root, stop.element, [stop.attribute])[0]:
            return correction, {"stop": FINISHED}
        if ipoc != self.ipoc:
            raise PacketError("stale", "its IPOC was not the latest")
        return correction, {"sequence": ipoc}

    def modulus(self, counter: str) -> int:
        return IPOC_MODULUS


class VirtualKukaHost(SocketHost):
    """Sends one document in each cycle, and takes the answer at the start of the next."""

    speaks_first = starts_unheard = True

    def __init__(self, block: VirtualKuka, period: float) -> None:
        self._block, self._decoder = block, _AnswerDecoder(block)
        ports = block.port, block.peer_port or block.computer_port
        super().__init__(block, period, self._decoder, ports)
        self.waits_for_each = block.clock == "peer"
        self._space = corrections_for(block, block.joints)
        self._holds = block.corrections(block.joints)[0].holds
        self._command: Values = block.start
        self._correction: Values = [0.0] * 6
        self._programmed: list[float] = []
        self._late_in_a_row = 0

    def begin(self, wired: Sequence[str]) -> None:
        block, self._wired = self._block, wired
        self._reported = sorted({block.joints, *(port == "q" for port in wired)})
        tags = [
            f"{names[joints]}.{axis}"
            for names in (_ACTUAL, _PROGRAMMED)
            for joints in self._reported
            for axis in axes_of(joints)
        ]
        tags.append("Delay.D")
        sent = block.cell(block.joints).sent
        fields = [field for field in sent if block.config or field.tag in tags]
        self._writer = DocumentWriter("Rob", "KUKA", fields, tags, block.precision)

    def outputs(self) -> Sequence[float]:
        if (answer := self._next(stopping_time=self._block.stopping_time)) is not None:
            block, self._correction = self._block, answer
            origin = self._command if block.mode == "relative" else block.start
            self._command = self._clipped(self._space.applied(origin, answer))
        return self._command

    def take(self, inputs: list[float]) -> None:
        actual: list[float] = []
        for joints in self._reported:
            if ("q" if joints else "pose") in self._wired:
                values = inputs[-6:] if joints else inputs[:7]
            else:
                values = list(self._command)
            actual += corrections_for(self._block, joints).to_robot(values)
        self._programmed = self._programmed or actual
        self._decoder.ipoc += max(1, round(1e3 * self._period))
        values = [*actual, *self._programmed, self._counts["late"]]
        self._packet = self._writer.write(self._decoder.ipoc, values)
        self._transmit()

    def _listen(self, retry: bool) -> Sequence[float] | None:
        """The correction of this cycle. Silence is no fault here until it has lasted."""
        if not self._samples:
            return None
        self._read()
        if self.waits_for_each:
            self._await(now() + self._timeout)
        if self._inbox.stop != RUNNING:
            raise self._peer_stopped()
        if (answer := self._inbox.take()) is not None:
            self._late_in_a_row = 0
            return answer
        self._counts["late"] += 1
        self._late_in_a_row += 1
        if self._late_in_a_row >= self._block.most_late:
            raise Abort(f"{self._late_in_a_row} answers in a row were late{self._inbox.dropped()}")
        return self._correction if self._holds else [0.0] * 6

    def _clipped(self, command: Values) -> Values:
        if self._block.joints:
            return command
        most, start = self._block.max_correction, self._block.start
        position = [min(max(command[i], start[i] - most), start[i] + most) for i in range(3)]
        return [*position, *command[3:]]


DEVICE = VirtualKukaHost
