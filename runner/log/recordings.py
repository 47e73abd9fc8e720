"""Measured signals, opened for a command and laid beside runs."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias, cast

from hybridsim.blocks.fields import BlockError, File
from hybridsim.blocks.files.tables.columns import choices, spelling
from hybridsim.blocks.files.tables.recorded import Channel, RecordedSignals
from hybridsim.blocks.units import conflict, parse_unit

from ..diagram.errors import InputError, Place, Source, nearest, unknown
from ..engine.machine import Status
from .files import FileName
from .result import RunResult

Seconds: TypeAlias = float | str
"""A number of seconds, or text such as `20 ms`."""

RECORDED = cast(Status, "recorded")
"""In place of a status: a recording neither passes nor fails."""


@contextmanager
def placed_errors() -> Iterator[None]:
    """Turn the errors of the file readers into bad input, at their line."""
    try:
        yield
    except BlockError as error:
        place = error.at and Place(Source(error.at[0].name, error.at[0].data), *error.at[1:])
        raise InputError(str(error), place, error.hint) from None


def seconds(value: Seconds | None, name: str) -> float | None:
    if value is None:
        return None
    text = str(value).strip()
    digits = text.rstrip("abcdefghijklmnopqrstuvwxyzµμ ")
    symbol = text[len(digits) :].strip() or "s"
    try:
        unit, number = parse_unit(symbol), float(digits)
    except ValueError:
        unit = None
    if unit is None or conflict(symbol, "s") or not math.isfinite(number):
        raise InputError(f"`{name}` must be a time, not `{text}`", None, "write `0.02` or `20 ms`")
    return number * unit.factor


def open_recording(path: FileName, time: str | None, max_gap: Seconds | None) -> RecordedSignals:
    name, gap = os.fspath(path), seconds(max_gap, "max_gap")
    try:
        data = Path(name).read_bytes()
    except FileNotFoundError:
        beside = map(str, Path(name).parent.glob("*.*"))
        raise InputError(f"there is no file `{name}`", None, nearest(name, beside)) from None
    except OSError as error:
        raise InputError(f"cannot read `{name}`: {error.strerror}") from None
    with placed_errors():
        return RecordedSignals(File(name, data), time, gap)


def as_run(
    recorded: RecordedSignals, logged: Iterable[str], columns: Mapping[str, str], start: float
) -> RunResult:
    """The signals that have the name of a `logged` one, or that `columns` gives such a name.

    Where nothing is logged, because all items are recordings, every signal of numbers is taken.
    """
    names, path = list(logged), Path(recorded.source.file.name)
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
    return RunResult(
        label=path.stem,
        title=path.name,
        status=RECORDED,
        path=path,
        units={name: channel.unit for name, channel in channels.items()},
        signals={name: channel.values for name, channel in channels.items()},
        _clock={"time": recorded.time - start},
    )


def _readable(recorded: RecordedSignals) -> Iterator[tuple[str, Channel]]:
    for column in recorded.names():
        found = [c for c in recorded.columns if c.name.startswith(column)]
        if recorded.source.is_numeric(found[0]):
            yield column.casefold(), recorded.channel(column)


def require_comparable(recording: RunResult, other: RunResult) -> None:
    """A recording that cannot be laid over the other item is a mistake, not an empty table."""
    name, shared = recording.title, [n for n in recording.signals if n in other.signals]
    for signal in shared:
        own, logged = recording.units[signal], other.units.get(signal)
        if conflict(own, logged):
            cause = f"`{signal}` is in {own} in `{name}`, and in {logged} in `{other.label}`"
            raise InputError(cause, None, f"choose another with `--column {signal}=COLUMN`")
        sizes = [math.prod(run[signal].shape[1:]) for run in (recording, other)]
        if sizes[0] != sizes[1]:
            raise InputError(
                f"`{signal}` has size {sizes[0]} in `{name}`, and {sizes[1]} in `{other.label}`",
                None,
                f"list its columns, as in `--column {signal}=A,B,C`, or log the one element",
            )
    own_time, time = recording.time, other.time
    if len(time) > 1 and (own_time[0] >= time[-1] or own_time[-1] <= time[0]):
        raise InputError(
            f"`{name}` covers {own_time[0]:g} s to {own_time[-1]:g} s, "
            f"and `{other.label}` {time[0]:g} s to {time[-1]:g} s",
            None,
            "give the recorded time that matches t = 0 with `--start`",
        )
