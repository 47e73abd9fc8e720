"""The vibration of arrays and antennas, as a finite-element model gives it."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any

import casadi as ca

from ..fields import BlockError, Check, File, Numbers, Record, parameter, quantity, sized
from ..files.mode_table import ModeTable, read_mode_table
from .attachments import Attachment, as_columns

MOST_MODES = 200


class Modes(Record):
    """Vibrations η, which add L η' to the craft's momentum and shift its centre of mass."""

    frequency: Annotated[Any, quantity("rad/s", scalar=False)] | None = parameter(
        "ω of each mode, with the base clamped.", None, gt=0
    )
    damping_ratio: Numbers | None = parameter(
        "ζ: one, or one per mode. By default the file's, or 0.", None, ge=0, acts_as="damping"
    )
    participation: Numbers | None = parameter(
        "L, a row per mode: three in √kg and three in √kg·m, about the base's origin.", None
    )
    file: File | None = parameter("A table, in place of `frequency` and `participation`.", None)
    count: int | None = parameter("Use only this many of the file's lowest modes.", None, gt=0)

    def checks(self) -> Iterator[Check]:
        for name in ("frequency", "participation"):
            if self.file and getattr(self, name) is not None:
                raise BlockError(f"give either `file` or `{name}`, not both", field=name)
            if not self.file and getattr(self, name) is None:
                raise BlockError(f"it needs `{name}`, or a `file`")
        if self.count and not self.file:
            raise BlockError("`count` needs a `file`", field="count")
        self.attachment()
        return iter(())

    def load_warnings(self) -> Iterator[BlockError]:
        return iter(self._table.warnings if self.file else ())

    @cached_property
    def _table(self) -> ModeTable:
        assert self.file
        return read_mode_table(self.file)

    def attachment(self) -> Attachment:
        frequency, ratio, factors = self.frequency, self.damping_ratio, self.participation
        if self.file:
            table, kept = self._table, slice(self.count)
            if (self.count or 0) > len(table.frequency):
                raise BlockError(f"the file has only {len(table.frequency)} modes", field="count")
            frequency, factors = table.frequency[kept], table.participation[kept]
            ratio = table.damping_ratio[kept] if ratio is None else ratio
        coupling = ca.sparsify(as_columns(factors, 6, "participation"))
        count = coupling.size2()
        if count > MOST_MODES:
            hint = "keep the lowest, with `count`" if self.file else None
            raise BlockError(f"{count} modes are over the limit of {MOST_MODES}", hint=hint)
        frequency = sized(frequency, count, "frequency")
        ratio = sized(0 if ratio is None else ratio, count, "damping_ratio")
        x = ca.SX.sym("mode", count)
        # Without this first moment of mass, a uniform velocity of the frame would turn the craft.
        moved = ca.skew(coupling[:3, :] @ x)
        return Attachment(
            key="modes",
            x=x,
            coupling=coupling,
            inertia=ca.SX.ones(count),
            stiffness=frequency**2,
            damping=2 * ratio * frequency,
            shift=ca.blockcat([[ca.SX(3, 3), -moved], [moved, ca.SX(3, 3)]]),
            start_rate=ca.SX.zeros(count),
        )
