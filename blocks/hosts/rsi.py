"""What the two ends of KUKA's Robot Sensor Interface agree on."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

from ..fields import BlockError, File, parameter
from ..files.rsi_config import (
    FRAME_AXES,
    JOINT_AXES,
    RsiConfig,
    RsiField,
    read_rsi_config,
    usual_config,
)
from .endpoints import SocketLink

_USUAL_PORT = 49152


class RsiEnd(SocketLink):
    """The robot or the computer of an RSI connection."""

    mode: Literal["absolute", "relative"] = parameter(
        "As in the robot's `RSI_ON`. The packets do not show it."
    )
    config: File | None = parameter("The cell's XML file, with its tags and its port.", None)
    correction_tag: str | None = parameter(
        "By default the one in `config`, or else `RKorr` or `AKorr`.", None
    )
    stop_tag: str | None = parameter("A tag in `config` that ends the motion when it is 1.", None)
    angles: Literal["turn", "add"] = parameter(
        "Whether a correction's A, B, C turn the tool about the base's axes, or add to its own.",
        "turn",
    )

    @cached_property
    def _cell(self) -> RsiConfig | None:
        return read_rsi_config(self.config) if self.config else None

    @property
    def computer_port(self) -> int:
        """Where the robot sends to, unless the block says otherwise."""
        return self._cell.port if self._cell else _USUAL_PORT

    def cell(self, joints: bool) -> RsiConfig:
        """Without a file, the cell is taken to be set up safely for its mode."""
        tag = self.correction_tag or ("AKorr" if joints else "RKorr")
        return self._cell or usual_config({tag: axes_of(joints)}, self.mode == "absolute")

    def corrections(self, joints: bool) -> list[RsiField]:
        axes, cell = axes_of(joints), self.cell(joints)
        if not (fields := cell.corrections(axes, self.correction_tag)):
            tag = f"`{self.correction_tag}`" if self.correction_tag else "one tag"
            cause = f"<RECEIVE> of the cell's file does not have all of {', '.join(axes)} in {tag}"
            raise BlockError(cause, field="config")
        for field in fields:
            if field.type != "DOUBLE":
                raise BlockError(f"`{field.tag}` must have the type DOUBLE", at=field.at)
            if field.holds != fields[0].holds:
                cause = f"`{field.tag}` and `{fields[0].tag}` must have the same `HOLDON`"
                raise BlockError(cause, at=field.at)
        others = [field.tag for field in cell.received if field not in fields]
        if self.stop_tag and self.stop_tag not in others:
            cause = f"`{self.stop_tag}` is no free tag under <RECEIVE> of the file `config`"
            raise BlockError(cause, field="stop_tag")
        return fields


def axes_of(joints: bool) -> Sequence[str]:
    return JOINT_AXES if joints else FRAME_AXES
