"""Which column is the command, the measured position and the force, where the names tell."""

import re
from collections.abc import Mapping
from dataclasses import replace

from hybridsim.blocks.files.tables.channel import Channel
from hybridsim.blocks.files.tables.columns import Column, choices, spelling
from hybridsim.blocks.files.tables.recorded import RecordedSignals
from hybridsim.blocks.files.tables.unit_names import usual_spelling
from hybridsim.blocks.units import conflict, parse_unit

_COMMAND = {"command", "commanded", "cmd", "setpoint", "set", "reference", "ref", "desired"}
_COMMAND |= {"des", "demand", "demanded", "target", "soll"}
_MEASURED = {"measured", "meas", "actual", "act", "feedback", "response", "rig", "ist"}
_POSITION = {"position", "pos", "displacement", "disp", "motion", "depth", "penetration", "travel"}
_POSITION |= {"deflection", "pose", "x", "y", "z"}
_FORCE = {"force", "load", "f", "fx", "fy", "fz", "kraft"}
_OTHER = {"velocity", "vel", "speed", "acceleration", "acc", "torque", "moment", "error", "current"}


def find_channels(
    recorded: RecordedSignals, chosen: Mapping[str, str | None]
) -> dict[str, Channel]:
    """The channels by role. Those that were not `chosen` are found by their names and units."""
    channels = {role: recorded.channel(wanted) for role, wanted in chosen.items() if wanted}
    taken = {channel.name for channel in channels.values()}
    # Naming the command or the force asks for that fit alone.
    open_roles = ["position"] if {"command", "force"} & set(channels) else list(chosen)
    for role in (role for role in open_roles if role not in channels):
        found = [c for c in recorded.columns if c.name not in taken and _role(c) == role]
        if len(found) > 1:
            both = " or ".join(f"`{c.heading}` (column {c.index + 1})" for c in found[:6])
            hint = f"choose one with `--{role} NAME`, or by its number"
            raise recorded.source.error(f"the {role} could be {both}", None, found[1], hint)
        if found:
            channels[role] = recorded.channel(found[0].heading)
    if "position" not in channels or len(channels) < 2:
        missing = "command or force" if "position" in channels else "measured position"
        raise recorded.source.error(
            f"no column is named as the {missing}",
            hint="name the columns with `--position`, and `--command` or `--force`; "
            + choices(recorded.columns),
        )
    for role, channel in channels.items():
        if channel.values.ndim > 1:
            first = (chosen[role] or channel.name).split(",")[0].strip()
            if "," not in channel.name or recorded.channel(first).values.ndim > 1:
                first = f"{channel.name.split(',')[0].strip()}[0]"
            hint = f'fit one axis at a time, as in `--{role} "{first}"`'
            raise recorded.source.error(f"`{channel.name}` is a vector", hint=hint)
    return channels


def _role(column: Column) -> str | None:
    column = replace(column, unit=usual_spelling(column.unit))
    heading = column.heading if parse_unit(column.unit) is None else column.name
    words = set(spelling(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading.split("/")[-1])).split())
    known = parse_unit(column.unit) is not None and column.unit != "1"
    if words & _OTHER:
        return None
    if words & _FORCE or (known and not conflict(column.unit, "N")):
        return None if words & _COMMAND else "force"
    if known and conflict(column.unit, "m") and conflict(column.unit, "rad"):
        return None
    if words & _COMMAND:
        return "command"
    return "position" if words & (_MEASURED | _POSITION) or known else None
