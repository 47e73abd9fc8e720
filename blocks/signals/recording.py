import json
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import casadi as ca
import numpy as np

from .. import Block, BlockError, Equations, Output, Signals, parameter
from ..fields import File, Period
from ..files.tables.channel import Channel
from ..files.tables.columns import choices
from ..files.tables.outside import EXTRACT_MARK, read_extract, without_quotes
from ..files.tables.recorded import RecordedSignals
from ._resampling import lost_between_ticks

MOST_VALUES = 100_000_000  # once resampled to the step

# Several blocks often play columns of one file, and a sweep loads its diagram again and again.
_read = lru_cache(maxsize=2)(RecordedSignals)


class Recording(Block):
    """Plays a measured signal from a CSV, HDF5, MATLAB or TDMS file or a ROS 2 bag, in SI.

    It is read at every step, with straight lines between its samples. Before the first sample and
    after the last, their values hold. docs/recordings.md lists the forms that a file may have.

    Example:
        measured: {type: recording, file: test.csv, column: force}
    """

    file: File = parameter("A path, relative to the diagram. The log keeps what a replay needs.")
    column: list[str] | str | None = parameter(
        "A name or a number, or a list for a vector. Not needed if the file has one signal.", None
    )
    time: str | None = parameter("The column of times, if its name does not tell.", None)
    start: Period = parameter("The recorded time that is played at t = 0.", 0.0)
    end: Period | None = parameter("The recorded time after which the value holds.", None)
    max_gap: Period | None = parameter("The longest interval that is no error.", None, gt=0)
    sample_period: Period | None = parameter(
        "The time from row to row, in place of a column of times.", None, gt=0
    )

    output = Output("The signal.", unit=lambda block: block.channel.unit)

    def model_post_init(self, context: Any) -> None:
        """Read the file now, so that a fault in it shows when the diagram is loaded."""
        times = self.channel.time
        if not self.start < min(times[-1], np.inf if self.end is None else self.end):
            cause = f"`start` must be before `end`, and the recording ends at {times[-1]:g} s"
            raise BlockError(cause, field="start")

    def load_warnings(self) -> Iterator[BlockError]:
        return map(self._discreet, self.channel.warnings)

    def selection(self, cut: bool) -> str:
        """Names what it reads of its file, for an extract that a log keeps in the file's place."""
        span = [self.start, self.end] if cut else None
        return json.dumps([self.column, self.time, self.sample_period, span])

    @cached_property
    def recorded(self) -> RecordedSignals:
        return _read(self.file, self.time, self.max_gap, self.sample_period, (self.start, self.end))

    @cached_property
    def channel(self) -> Channel:
        if self.file.data.startswith(EXTRACT_MARK):
            return read_extract(self.file, self.selection(cut=False), self.selection(cut=True))
        try:
            return self._chosen_channel()
        except BlockError as error:
            raise self._discreet(error) from None

    def _discreet(self, error: BlockError) -> BlockError:
        if not self.file.outside:
            return error
        columns = self.column if isinstance(self.column, list) else [self.column or ""]
        typed = {*type(self).model_fields, self.file.name, *columns, self.time or ""}
        return without_quotes(error, typed)

    def _chosen_channel(self) -> Channel:
        column, names = self.column, self.recorded.names()
        if column is None and len(names) != 1:
            hint = "add `column`; " + choices(self.recorded.columns) if names else None
            raise self.recorded.source.error(f"the file has {len(names)} signals", hint=hint)
        wanted = ",".join(column) if isinstance(column, list) else column
        channel = self.recorded.channel(names[0] if wanted is None else wanted)
        doubts = self.recorded.split_quaternion(channel)
        return replace(channel, warnings=(*channel.warnings, *doubts))

    def equations(self, s: Signals) -> Equations:
        channel, times = self.channel, self.channel.time
        end = times[-1] if self.end is None else min(self.end, times[-1])
        rows = int(np.ceil((end - self.start) / s.step)) + 1
        if rows * channel.values[0].size > MOST_VALUES:
            raise BlockError(
                f"{end - self.start:g} s at this step are over the limit of {MOST_VALUES:,} values",
                field="file",
                hint="choose a part with `start` and `end`, and check the unit of the time",
            )
        s.expect(
            2 * times[0] - times[1] <= self.start,
            f"the recording begins at {times[0]:g} s, and its first value holds until then; "
            f"`start: {times[0]:.10g} s` plays it at once",
        )
        ticks = np.minimum(self.start + s.step * np.arange(rows), end)
        played = channel.at(ticks)
        if (lost := lost_between_ticks(channel, ticks, played)) is not None:
            s.expect(
                ca.SX(0),
                f"the recording changes faster than the step can play it, as at {lost:g} s of its "
                f"time; set `step` to the {np.median(np.diff(times)):.3g} s between its samples",
            )
        now, following = s.table("samples", played)
        return Equations(outputs={"output": now + (s.t - s.tick_time) / s.step * (following - now)})
