"""Finds the time of each column, in a file whose groups are sampled at different times."""

from collections import defaultdict
from dataclasses import replace

from ...fields import BlockError
from ._arrays import GroupedArrays
from ._clock import Clock, counted_clock, on_one_epoch, read_clock, time_columns
from .columns import Column, name_and_unit


class GroupClocks:
    """A column has the stamps that its format keeps, or else the time of the nearest group.

    `time` names the column of times, of which each group may have one. `taken` are their indices.
    """

    def __init__(self, source: GroupedArrays, time: str | None) -> None:
        self._source = source
        time = None if time is not None and source.choose_time(time) else time
        self._is_named = time is not None
        # A fault of one group's time matters only to the signals of that group.
        self._faults: dict[tuple[str, ...], BlockError] = {}
        clocks = {}
        for group, columns in self._candidates(time).items():
            try:
                if found := columns if self._is_named else time_columns(source, columns):
                    clocks[group] = read_clock(source, found[0])
            except BlockError as error:
                self._faults[group] = error
        self._clocks = dict(zip(clocks, on_one_epoch(list(clocks.values())), strict=True))
        self.taken = {
            column.index
            for clock in clocks.values()
            for column in clock.columns
            if column.heading == source.columns[column.index].heading  # and no element of it
        }

    def clock_of(self, column: Column) -> Clock:
        if not self._is_named and self._source.keeps_time(column):
            seconds, doubts = self._source.stamps(column)
            return Clock(seconds, [], doubts)
        path = tuple(self._source.group(column))
        groups = [path[:length] for length in range(len(path), -1, -1)]
        if len(everywhere := [*self._clocks, *self._faults]) == 1:
            groups += everywhere
        for group in groups:
            if group in self._faults:
                raise self._faults[group].with_traceback(None)
            if group in self._clocks:
                return self._clocks[group]
        return counted_clock(self._source, 0, None)  # refuses it

    def _candidates(self, time: str | None) -> dict[tuple[str, ...], list[Column]]:
        source, groups = self._source, defaultdict(list)
        if time is None:
            columns = [c for c in source.columns if not source.keeps_time(c)]
            columns = [replace(c, name=c.name.split("/")[-1]) for c in columns]
        else:
            is_heading = any(time == column.heading for column in source.columns)
            name, unit = (time, "") if is_heading else name_and_unit(time)
            columns = source.ending_in(name) or [source.find(name)]
            columns = [replace(column, unit=unit or column.unit) for column in columns]
        for column in columns:
            groups[tuple(source.group(column))].append(column)
        return groups
