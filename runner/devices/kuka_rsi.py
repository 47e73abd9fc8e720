"""The live side of a `kuka_rsi` block. docs/devices.md describes what it puts on the wire."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from operator import mul

from hybridsim.blocks.files.rsi_config import FRAME_AXES, JOINT_AXES
from hybridsim.blocks.host import Abort
from hybridsim.blocks.hosts.kuka_rsi import KukaRsi
from hybridsim.blocks.kuka_frames import DEGREE, pose_from_frame

from .rsi_corrections import Values, corrections_for, mean_velocity
from .rsi_course import DECIMALS, Course
from .rsi_documents import (
    IPOC_MODULUS,
    LARGEST_DOCUMENT,
    DocumentWriter,
    read_document,
    read_values,
)
from .socket_host import STOP_PACKETS, SocketHost, now

_FRAME, _JOINTS, _PROGRAMMED, _DELAY = slice(0, 6), slice(6, 12), slice(12, 18), 18
_UNCORRECTED = 1e-3, 0.2 * DEGREE  # how near the programmed pose a robot is without a correction
_MOST_STOP_CYCLES = 250  # to get the answers of a stop through
_MOST_LATE_CYCLES = 10_000  # that are accounted for at once, so that a wild count cannot stall us
_STOP_PATIENCE = 1.0  # s


class _RobotDecoder:
    """Reads the robot's documents. What the robot does not send is NaN."""

    size = LARGEST_DOCUMENT

    def __init__(self, block: KukaRsi) -> None:
        self._block, self._parts = block, list[tuple[str, Sequence[str], float]]()
        self._required: set[str] = set()
        self._unread = ""

    def expect(self, joints: bool) -> None:
        actual, programmed = ("AIPos", "ASPos") if joints else ("RIst", "RSol")
        self._parts = [
            ("RIst", FRAME_AXES, 1e6),
            ("AIPos", JOINT_AXES, 1e6),
            (programmed, JOINT_AXES if joints else FRAME_AXES, 1e6),
            ("Delay", ("D",), 2**63),
        ]
        self._required = {actual}
        if self._block.config:
            self._required |= set(filter(self._block.cell(joints).sends, ("RIst", "AIPos")))

    def forget_programmed(self) -> None:
        """The programmed pose matters only at the start."""
        self._unread = self._parts[2][0]

    def decode(self, data: bytes) -> tuple[Sequence[float], Mapping[str, int]]:
        root, ipoc = read_document(data, "Rob")
        values: list[float] = []
        present = {element.tag for element in root}
        for name, attributes, largest in self._parts:
            if name in self._required or (name in present and name != self._unread):
                values += read_values(root, name, attributes, largest)
            else:
                values += [math.nan] * len(attributes)
        self._required |= present & {"RIst", "AIPos"}
        return values, {"sequence": ipoc}

    def modulus(self, counter: str) -> int:
        return IPOC_MODULUS


class KukaRsiHost(SocketHost):
    """Answers each document of the robot, and holds the robot when the run ends."""

    waits_for_each = True

    def __init__(self, block: KukaRsi, period: float) -> None:
        self._block, self._decoder = block, _RobotDecoder(block)
        ports = block.port or block.computer_port, block.peer_port
        super().__init__(block, period, self._decoder, ports)
        self._course: Course | None = None
        self._ipoc, self._answered, self._in_time = 0, True, True
        self._least_step, self._delay = math.inf, 0.0
        self._pose: Values = [math.nan] * 7

    def begin(self, wired: Sequence[str]) -> None:
        block, self._joints = self._block, "q" in wired
        self._decoder.expect(self._joints)
        self._space = corrections_for(block, self._joints)
        self._ports = list(block.output_ports())
        cell, tags = block.cell(self._joints), [f.tag for f in block.corrections(self._joints)]
        tags.append(block.stop_tag or "")
        self._writer = DocumentWriter(
            "Sen", cell.sensor_type, cell.received, tags, DECIMALS, block.constants
        )

    def outputs(self) -> Sequence[float]:
        document = self._next()
        assert document is not None
        cycles, before = self._accept(document), self._pose
        pose, q = pose_from_frame(document[_FRAME]), [a * DEGREE for a in document[_JOINTS]]
        if sum(map(mul, pose[3:], before[3:])) < 0:
            pose = (*pose[:3], *(-part for part in pose[3:]))  # A or C has passed ±180°
        self._pose = pose
        assert self._course
        self._course.require_near(q if self._joints else pose)
        velocity = mean_velocity(before if cycles else pose, pose, (cycles or 1) * self._period)
        if "pose" not in self._ports:
            return (*q, 0.0)
        return (*pose, *(q if "q" in self._ports else ()), *velocity, 0.0)

    def take(self, inputs: list[float]) -> None:
        assert self._course
        self._answer(self._course.toward(inputs))

    def _on_repeat(self) -> None:
        # Later on, a second answer could make a robot add a relative correction twice.
        if self._samples == 1:
            self._transmit("resent")

    def _accept(self, document: Values) -> int:
        """Begin the cycle of a new document. Gives the number of cycles since the last."""
        ipoc, delay, cycles = self._inbox.sequence or 0, document[_DELAY], 0
        if self._course is None:
            self._course = Course(self._block, self._period, self._joints, self._start(document))
            self._decoder.forget_programmed()
        else:
            step = (ipoc - self._ipoc) % IPOC_MODULUS
            self._least_step = min(self._least_step, step)
            cycles = round(step / self._least_step)
            if math.isnan(delay - self._delay):
                late = cycles - 1
            else:
                late = int(delay - self._delay if delay >= self._delay else max(delay, 0))
            # Only the first of these cycles had an answer.
            self._in_time = late < cycles
            self._counts["late"] += late
            self._course.settle(self._in_time, min(late, _MOST_LATE_CYCLES))
        self._ipoc, self._delay, self._answered = ipoc, delay, False
        return cycles

    def _start(self, document: Values) -> Values:
        space = self._space
        start = space.from_robot(document[_JOINTS if self._joints else _FRAME])
        length, angle = space.distance(space.from_robot(document[_PROGRAMMED]), start)
        if self._block.mode == "absolute" and (length > _UNCORRECTED[0] or angle > _UNCORRECTED[1]):
            raise Abort(
                f"the robot is {length:.3g} m and {angle:.3g} rad from its programmed pose, so a "
                "correction is in force, and any answer could make it jump. Start RSI anew"
            )
        return start

    def _answer(self, correction: Values, stop: bool = False) -> None:
        self._packet, self._answered = self._writer.write(self._ipoc, [*correction, stop]), True
        self._transmit()

    def _bring_to_rest(self) -> None:
        """Answer until the robot has taken a correction that holds it, and then tell it to stop."""
        if (course := self._course) is None:
            return
        steps, held = math.ceil(self._block.ramp / self._period - 1e-9), 0
        heard = not self._answered or self._next_in_stop(_STOP_PATIENCE)
        for step in range(1, steps + _MOST_STOP_CYCLES):
            if not heard or held == STOP_PACKETS:
                break
            with suppress(Abort):  # a later answer may still get through
                self._answer(course.braking(1 - step / steps if step < steps else 0))
            heard = self._next_in_stop(_STOP_PATIENCE)
            if heard and self._in_time and step >= steps:
                held += 1
        for _ in range(STOP_PACKETS if self._block.stop_tag and heard else 0):
            with suppress(Abort):
                self._answer(course.braking(0), stop=True)
            if not self._next_in_stop(10 * self._period):
                break
        if course.runs_on and not held:
            self.warn("the robot has not confirmed the stop, and may run on until its `Timeout`")
        if shortfall := course.travel.shortfall():
            self.warn(course.not_following(shortfall))
        cycle = self._least_step
        if cycle in (4, 12) and self._samples > 10 and abs(cycle - 1e3 * self._period) > 1e-6:
            self.warn(f"IPOC rose by {cycle:g} ms in each cycle, which is not the block's `period`")

    def _next_in_stop(self, patience: float) -> bool:
        self._read()
        self._await(now() + min(self._timeout, patience), stopping=True)
        if (document := self._inbox.take()) is not None:
            self._accept(document)
        return document is not None


DEVICE = KukaRsiHost
