import math
from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Literal

from ..fields import BlockError, Check, Period, parameter, quantity
from ..ports import Input, Output
from .endpoints import Timeout
from .rsi import RsiEnd


class VirtualKuka(RsiEnd):
    """Plays a KUKA controller for `kuka_rsi` or any other client of RSI, to rehearse a test.

    In each cycle it reports its inputs, and adds the answer's correction to its `command`. With no
    input it reports that command, as a perfect robot would. A late answer is discarded and counted
    in `Delay`, and the corrections then hold or become 0, as `HOLDON` says.

    Example:
        controller:
          type: virtual_kuka
          period: 4 ms
          mode: absolute
          start: [1.2, 0, 0.8, 0, 0, 0, 1]
    """

    device = "virtual_kuka"

    peer_port: int = parameter("By default that in `config`, or 49152.", 0, ge=0, le=65535)
    timeout: Timeout = parameter(
        "With `clock: peer`, how long a cycle waits before its answer is late.", 0.1, gt=0
    )
    start: list[float] = parameter("A pose, or six joint angles if the joints are corrected.")
    clock: Literal["own", "peer"] = parameter(
        "With `peer`, each cycle waits for its answer.", "own"
    )
    most_late: int = parameter("Late answers in a row that abort the run.", 100, gt=0)
    precision: int = parameter("The decimals of the mm and degrees that it reports.", 4, ge=0, le=9)
    max_correction: Annotated[float, quantity("m", infinite=True)] = parameter(
        "Each of X, Y and Z is clipped to this in silence, as by `POSCORR`.", math.inf, gt=0
    )
    stopping_time: Period = parameter("How long the run goes on once RSI has ended.", 0.0, ge=0)

    pose = Input("The actual pose, for `RIst`.", size=7, optional=True)
    q = Input("The actual joint angles, for `AIPos`.", size=6, optional=True)

    @property
    def joints(self) -> bool:
        return len(self.start) == 6

    @property
    def needs_realtime(self) -> bool:
        return self.clock == "own"

    def output_ports(self) -> Mapping[str, Output]:
        return {"command": Output("The corrected `start`.", size=len(self.start), name="command")}

    def checks(self) -> Iterator[Check]:
        is_pose = len(self.start) == 7 and abs(math.hypot(*self.start[3:]) - 1) < 1e-3
        if not (self.joints or is_pose):
            cause = "`start` must be six joint angles, or a position and a unit quaternion"
            raise BlockError(cause, field="start")
        self.corrections(self.joints)
        return iter(())

    def check_inputs(self, wired: Collection[str]) -> None:
        port, element = ("pose", "RIst") if self.joints else ("q", "AIPos")
        if self.config and self.cell(self.joints).sends(element) and port not in wired:
            cause = f"the cell's file reports `{element}`, so it needs the input `{port}`"
            raise BlockError(cause, field="config")
