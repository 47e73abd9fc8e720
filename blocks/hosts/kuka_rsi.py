import math
from collections.abc import Collection, Iterator, Mapping
from typing import Annotated

from ..fields import BlockError, Check, Period, parameter, quantity
from ..ports import Input, Output
from ..roles import Role
from .rsi import RsiEnd


class KukaRsi(RsiEnd):
    """A KUKA robot, through its Robot Sensor Interface: it takes a wanted pose, or joint angles.

    The robot sets the pace, so `period` is its cycle of 4 ms or 12 ms. The block answers each of
    its documents with the correction from where it stood at first, or with `mode: relative` from
    the cycle before. A command that jumps is not sent, and aborts the run, as does a robot that
    does not follow. Whenever the run ends, the robot is held where it was last sent.

    Example:
        robot:
          type: kuka_rsi
          port: 49152
          period: 4 ms
          mode: absolute
          inputs: {pose: command}
    """

    device = "kuka_rsi"
    role = Role("rig")

    port: int = parameter("To listen on. By default that in `config`, or 49152.", 0, ge=0, le=65535)
    constants: dict[str, float] = parameter("For other tags of `config`, which else are 0.", {})
    max_speed: Annotated[float, quantity("m/s", infinite=True)] = parameter(
        "Of the commanded position, from one cycle to the next.", 2.0, gt=0
    )
    max_angular_speed: Annotated[float, quantity("rad/s", infinite=True)] = parameter(
        "Of the commanded attitude, or of each joint.", math.tau, gt=0
    )
    max_error: Annotated[float, quantity("m", infinite=True)] = parameter(
        "Between the commanded and the actual position.", 0.05, gt=0
    )
    max_angular_error: Annotated[float, quantity("rad", infinite=True)] = parameter(
        "The same for the attitude, or for each joint.", 0.2, gt=0
    )
    ramp: Period = parameter(
        "The time in which a stop brakes. That goes on beyond the last command.", 0.0, ge=0, le=1
    )

    wanted_pose = Input("The wanted pose, in the robot's base.", size=7, optional=True, name="pose")
    wanted_q = Input("Or the wanted angles of A1 to A6.", size=6, optional=True, name="q")

    pose = Output("The actual pose, from `RIst`. NaN if the robot sends none.", size=7)
    q = Output("The actual joint angles, from `AIPos`, likewise.", size=6, unit="rad")
    velocity = Output("From the last two poses.", size=6, unit="m/s, rad/s")
    age = Output("The time since the newest document was taken.", unit="s")

    @property
    def sets_pace(self) -> bool:
        return True

    def output_ports(self) -> Mapping[str, Output]:
        ports = dict(super().output_ports())
        for element, names in (("RIst", ("pose", "velocity")), ("AIPos", ("q",))):
            if not self.cell(joints=False).sends(element):
                ports = {name: port for name, port in ports.items() if name not in names}
        return ports

    def checks(self) -> Iterator[Check]:
        if not self.period:
            hint = "add `period: 4 ms` for #IPO_FAST, or `period: 12 ms` for #IPO"
            raise BlockError("it needs the robot's cycle", field="type", hint=hint)
        if not self.wait:
            raise BlockError("the robot must be heard before the first command", field="wait")
        self.cell(joints=False)  # so that an error in the file is reported with the block
        return iter(())

    def check_inputs(self, wired: Collection[str]) -> None:
        if len(wired) != 1:
            raise BlockError("wire either `pose` or `q`", field="inputs")
        joints = "q" in wired
        fields, cell = self.corrections(joints), self.cell(joints)
        if not cell.sends(actual := "AIPos" if joints else "RIst"):
            cause = f"<SEND> of the cell's file has no `DEF_{actual}`, so the start is not known"
            raise BlockError(cause, field="config")
        if self.mode == "absolute" and not fields[0].holds:
            cause = "after one late answer the robot would jump back to its start"
            hint = f'give all of `{fields[0].element}` HOLDON="1", on the robot too'
            raise BlockError(cause, hint=hint, at=fields[0].at)
        free = {field.tag: field for field in cell.received if field not in fields}
        for tag, value in self.constants.items():
            if tag not in free or tag == self.stop_tag:
                cause = f"`{tag}` is no free tag under <RECEIVE> of the file `config`"
                raise BlockError(cause, field="constants")
            if free[tag].type != "DOUBLE" and value % 1:
                cause = f"`{tag}` is a {free[tag].type}, which cannot hold {value:g}"
                raise BlockError(cause, field="constants")

    def load_warnings(self) -> Iterator[BlockError]:
        received = self.cell(joints=False).received if self.mode == "relative" else ()
        if held := [field for field in received if field.holds and field.attribute in ("X", "A1")]:
            yield BlockError(
                "if this computer falls silent, the robot keeps moving until its `Timeout`",
                hint=f'give all of `{held[0].element}` HOLDON="0", on the robot too',
                at=held[0].at,
            )
