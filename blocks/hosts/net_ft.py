from collections.abc import Iterator
from typing import Literal

from ..fields import BlockError, Check, parameter
from ..ports import Output
from ..roles import Role
from .endpoints import SocketLink


class NetFt(SocketLink):
    """An ATI Net F/T force sensor. Each sample takes the newest record that the box has streamed.

    The counts per newton are read from the box, unless they are given. A record with a fault in its
    status word is counted and not used. Whenever the run ends, the box is told to stop. Wire
    `reading` to a `force_sensor`, which takes the tool's weight off.

    Example:
        sensor: {type: net_ft, peer_port: 49152, counts_per_force: 1e6, counts_per_torque: 1e6}
    """

    device = "net_ft"
    role = Role("sensor")

    peer_port: int = parameter("The box's port for streaming.", 49152, gt=0, le=65535)
    http_port: int = parameter("The box's port for its calibration.", 80, gt=0, le=65535)
    counts_per_force: float | None = parameter("Per N.", None, gt=0)
    counts_per_torque: float | None = parameter("Per N·m.", None, gt=0)
    clock: Literal["own", "peer"] = parameter(
        "With `peer`, each sample waits for a new record.", "own"
    )

    reading = Output("The force and the moment, in the sensor's axes.", size=6, unit="N, N·m")
    status = Output("The status word: 0, or 0x80010000 once a threshold has latched.")
    age = Output("The time since the newest good record was taken.", unit="s")

    @property
    def needs_realtime(self) -> bool:
        return self.clock == "own"

    def checks(self) -> Iterator[Check]:
        if (self.counts_per_force is None) != (self.counts_per_torque is None):
            given = "counts_per_force" if self.counts_per_force else "counts_per_torque"
            cause = "give both `counts_per_force` and `counts_per_torque`, or neither"
            raise BlockError(cause, field=given)
        if not self.wait:
            raise BlockError("the box must be heard before the first sample", field="wait")
        return iter(())
