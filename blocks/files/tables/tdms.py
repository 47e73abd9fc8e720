"""The channels of a TDMS file of LabVIEW or DIAdem, as the columns of a table."""

import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...fields import BlockError, File
from ._arrays import GroupedArrays
from ._clock import is_named_as_time
from .columns import Column, name_and_unit
from .unit_names import seconds_in

_LEAD_IN = 28  # bytes before each segment
_BIG_ENDIAN = 1 << 6
_NO_DATE = np.datetime64("1905")  # LabVIEW writes its epoch, 1904, for a relative time
_SECOND = np.timedelta64(1, "s")


class TdmsTable(GroupedArrays):
    """Reads each channel of numbers, scaled as the file says, with its unit and its timing.

    Dates count from the earliest in the file.
    """

    kind = "TDMS file"

    def __init__(self, file: File) -> None:
        super().__init__(file)
        if file.data.startswith(b"TDSh"):
            raise self.error("this is only the index of a TDMS file", hint="name the .tdms file")
        try:
            from nptdms import TdmsFile
        except ImportError:
            raise self.missing_extra("nptdms", "tdms") from None
        with self.reading(), self._heeding_warnings():
            groups = TdmsFile.read(io.BytesIO(self._whole_segments())).groups()
            channels = [c for group in groups for c in group.channels() if len(c) > 1]
            self._channels = [c for c in channels if c.dtype.kind in "fiubM"]
            dates = [c[0] if c.dtype.kind == "M" else _start_date(c) for c in self._channels]
            self._first_date = min((date for date in dates if date is not None), default=None)
            self.set_columns([((c.group_name, c.name), _unit(c)) for c in self._channels])
        if not all(channel.path.isprintable() for channel in channels):
            raise self.damaged()
        if not self.columns:
            raise self.error("it holds no channel of numbers")

    def array(self, index: int) -> np.ndarray:
        with self._heeding_warnings():
            values = self._channels[index][:]
        return (values - self._first_date) / _SECOND if values.dtype.kind == "M" else values

    def keeps_time(self, column: Column) -> bool:
        channel = self._channels[column.index]
        increment = channel.properties.get("wf_increment")
        # LabVIEW gives an increment of 1 to an array that has no timing.
        untimed = increment is None or (increment == 1 and _start_date(channel) is None)
        return not (untimed or self._has_time(channel))

    def stamps(self, column: Column) -> tuple[np.ndarray, list[BlockError]]:
        channel = self._channels[column.index]
        properties, date = channel.properties, _start_date(channel)
        increment = properties["wf_increment"]
        unit = str(properties.get("wf_xunit_string") or "s")
        if (factor := seconds_in(unit)) is None:
            raise self.error(f"`{column.heading}` is a function of `{unit}`, and not of time")
        with self.reading():
            time = properties.get("wf_start_offset", 0.0) + increment * np.arange(len(channel))
            time = factor * time + (0 if date is None else (date - self._first_date) / _SECOND)
        if not np.isfinite(time).all():
            raise self.damaged()
        return time, list(self._lost_samples(column))

    def _lost_samples(self, column: Column) -> Iterator[BlockError]:
        """A waveform has no stamp for each sample, so only its fellows show that some are lost."""
        own = self._channels[column.index]
        for other in self._channels:
            timing = ("wf_increment", "wf_start_time", "wf_start_offset")
            alike = all(other.properties.get(key) == own.properties.get(key) for key in timing)
            if alike and other.group_name == own.group_name and len(other) > len(own):
                cause = f"`{own.name}` has {len(own)} samples, and `{other.name}` {len(other)}"
                yield self.error(cause, hint="its times are wrong from where any are missing")
                return

    def _has_time(self, channel: Any) -> bool:
        return any(
            other.dtype.kind == "M" or is_named_as_time(name_and_unit(other.name)[0])
            for other in self._channels
            if other.group_name == channel.group_name and len(other) == len(channel)
        )

    def _whole_segments(self) -> bytes:
        """Without a last segment that is cut short, whose channels would end at different times."""
        data, at = self.file.data, 0
        while at + _LEAD_IN <= len(data):
            if not data.startswith(b"TDSm", at):
                raise self.damaged()
            order = ">" if data[at + 4] & _BIG_ENDIAN else "<"
            following = at + _LEAD_IN + struct.unpack_from(order + "Q", data, at + 12)[0]
            if following > len(data):
                break
            at = following
        if not at:
            raise self.damaged()
        if at < len(data):
            cause = f"it is cut short, so its last {len(data) - at:,} bytes are left out"
            self._doubts.append(self.error(cause))
        return data[:at]

    @contextmanager
    def _heeding_warnings(self) -> Iterator[None]:
        """nptdms only logs that it skips data or leaves a scale out, and then goes on."""
        from nptdms.log import log_manager

        def refuse(record: Any) -> bool:
            if record.levelname in ("DEBUG", "INFO"):
                return True
            raise self.error(f"this TDMS file cannot be read as meant: `{record.getMessage()}`")

        log_manager.console_handler.addFilter(refuse)
        try:
            yield
        finally:
            log_manager.console_handler.removeFilter(refuse)


def _start_date(channel: Any) -> np.datetime64 | None:
    date = channel.properties.get("wf_start_time")
    return date if isinstance(date, np.datetime64) and date > _NO_DATE else None


def _unit(channel: Any) -> str:
    if channel.dtype.kind == "M":
        return "s"
    stated = (channel.properties.get(key) for key in ("unit_string", "NI_UnitDescription", "unit"))
    return str(next(filter(None, stated), "")).strip()
