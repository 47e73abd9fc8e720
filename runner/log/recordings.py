"""Measured signals, opened for a command and laid beside runs."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from hybridsim.blocks.fields import File
from hybridsim.blocks.files.tables.channel import Channel, aligned
from hybridsim.blocks.files.tables.columns import choices, spelling
from hybridsim.blocks.files.tables.recorded import RecordedSignals
from hybridsim.blocks.files.tables.unit_names import differ

from ..diagram.bag_folders import bag_files, packed_bag
from ..diagram.errors import InputError, nearest, unknown
from ..diagram.inputs import note_input
from ..diagram.options import Seconds, seconds
from ..diagram.records import placed_errors, placed_in_file
from ..engine.machine import Status
from .files import FileName
from .result import RunResult

RECORDED = cast(Status, "recorded")
"""In place of a status: a recording without a verdict has neither passed nor failed."""


def open_recording(
    path: FileName,
    time: str | None,
    max_gap: Seconds | None,
    sample_period: Seconds | None = None,
    span: tuple[float | None, float | None] = (None, None),
) -> RecordedSignals:
    name, gap = os.fspath(path), seconds(max_gap, "max_gap")
    period = seconds(sample_period, "sample_period")
    note_input(name)
    try:
        is_bag = bag_files(Path(name))
        data = packed_bag(Path(name), None, math.inf) if is_bag else Path(name).read_bytes()
    except FileNotFoundError:
        beside = map(str, Path(name).parent.glob("*.*"))
        raise InputError(f"there is no file `{name}`", None, nearest(name, beside)) from None
    except OSError as error:
        raise InputError(f"cannot read `{name}`: {error.strerror}") from None
    with placed_errors():
        return RecordedSignals(File(name, data), time, gap, period, span)


def warnings_of(channels: Iterable[Channel]) -> list[str]:
    """The doubts about how these were read, each once and with its place."""
    doubts = (doubt for channel in channels for doubt in channel.warnings)
    return list(dict.fromkeys(str(placed_in_file(doubt)) for doubt in doubts))


def logged_channels(
    recorded: RecordedSignals, logged: Iterable[str], columns: Mapping[str, str]
) -> dict[str, Channel]:
    """The signals that have the name of a `logged` one, or that `columns` gives such a name.

    Where nothing is logged, because all items are recordings, every signal of numbers is taken.
    """
    names = list(logged)
    own = {spelling(name) for name in recorded.names()}
    own |= {spelling(column.heading) for column in recorded.columns}
    if names and (stray := [name for name in columns if name not in names]):
        raise unknown("logged signal", stray[0], names, None)
    with placed_errors():
        wanted = {name: name for name in names if spelling(name) in own} | dict(columns)
        channels = {name: recorded.channel(column) for name, column in wanted.items()}
        if not names:
            channels = dict(_readable(recorded)) | channels
        if not channels:
            raise recorded.source.error(
                "no column has the name of a logged signal: " + ", ".join(names),
                hint="say which is which with `--column SIGNAL=COLUMN`; "
                + choices(recorded.columns),
            )
    return channels


def as_run(recorded: RecordedSignals, channels: Mapping[str, Channel]) -> RunResult:
    """These of its channels, on one clock."""
    path = Path(recorded.source.file.name)
    with placed_errors():
        together = aligned(list(channels.values()))
        held = map(_held_if_flag, list(channels.values()), together)
        channels = dict(zip(channels, held, strict=True))
    return RunResult(
        label=path.stem,
        title=path.name,
        status=RECORDED,
        path=path,
        units={name: channel.unit for name, channel in channels.items()},
        signals={name: channel.values for name, channel in channels.items()},
        warnings=warnings_of(together),
        _clock={"time": together[0].time},
    )


def is_recording(run: RunResult) -> bool:
    return run.test is not None or run.status == RECORDED


def shifted(recording: RunResult, start: float) -> RunResult:
    return replace(recording, _clock={"time": recording.time - start})


def _held_if_flag(own: Channel, resampled: Channel) -> Channel:
    """A flag such as `latched` has no value between its 0 and its 1."""
    if own is resampled or own.unit or not np.isin(own.values, (0, 1)).all():
        return resampled
    latest = np.searchsorted(own.time, resampled.time, "right") - 1
    return replace(resampled, values=own.values[latest])


def _readable(recorded: RecordedSignals) -> Iterator[tuple[str, Channel]]:
    for column in recorded.names():
        found = [c for c in recorded.columns if c.name.startswith(column)]
        if recorded.source.is_numeric(found[0]):
            yield column.casefold(), recorded.channel(column)


def require_alike(
    recording: RunResult, signal: str, label: str, unit: str | None, size: int
) -> None:
    """A recorded signal must have the `unit` and the `size` that it has in the item `label`."""
    name, own = recording.title, recording.units[signal]
    if differ(own, unit):
        cause = f"`{signal}` is in {own} in `{name}`, and in {unit} in `{label}`"
        raise InputError(cause, None, f"choose another with `--column {signal}=COLUMN`")
    if (recorded := math.prod(recording[signal].shape[1:])) != size:
        hint = {
            (6, 7): f"for a KUKA frame, write `--column '{signal}=kuka(X,Y,Z,A,B,C)'`",
            (7, 3): "of a pose, take `POSE[:3]` or `rotation_vector(POSE)`",
        }.get((recorded, size))
        raise InputError(
            f"`{signal}` has size {recorded} in `{name}`, and {size} in `{label}`",
            None,
            hint or f"list its columns, as in `--column {signal}=A,B,C`, or log the one element",
        )


def require_comparable(recording: RunResult, other: RunResult) -> None:
    """A recording that cannot be laid over the other item is a mistake, not an empty table."""
    name, shared = recording.title, [n for n in recording.signals if n in other.signals]
    for signal in shared:
        size = math.prod(other[signal].shape[1:])
        require_alike(recording, signal, other.label, other.units.get(signal), size)
    own_time, time = recording.time, other.time
    if len(time) > 1 and (own_time[0] >= time[-1] or own_time[-1] <= time[0]):
        raise InputError(
            f"`{name}` covers {own_time[0]:g} s to {own_time[-1]:g} s, "
            f"and `{other.label}` {time[0]:g} s to {time[-1]:g} s",
            None,
            "give the recorded time that matches t = 0 with `--start`",
        )
