"""The topics of a ROS 2 bag, as the columns of a table."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ...fields import BlockError, File
from ._arrays import GroupedArrays
from ._bag_messages import KEYED_TYPES, FieldValue, readings
from .columns import Column, spelling

RECEIVED = "received"
"""As the `time`, it chooses the times at which the recorder got the messages."""

_KEYED_SAMPLE = 200  # messages in which joints and frames are looked for
_OTHER_CLOCK = 10**9  # ns; a stamp this far from its message's arrival is no mere latency


@dataclass(frozen=True)
class _BagField:
    """A column's place. `shift` in ns brings the stamps of another clock to the recorder's."""

    topic: str
    path: tuple[str, ...]
    shift: int


class BagTable(GroupedArrays):
    """Reads each number, vector, pose and wrench of each topic, as in `/ft/wrench/force/z`.

    The time is the stamp in a message's header, or else its arrival. It counts from the first.
    """

    kind = "ROS 2 bag"

    def __init__(self, file: File) -> None:
        super().__init__(file)
        if file.data.startswith(b"#ROSBAG"):
            hint = "convert it: rosbags-convert --src FILE.bag --dst FOLDER"
            raise self.error("this is a bag of ROS 1", hint=hint)
        try:
            from ._bag_files import BagFiles, IncompleteBag
        except ImportError:
            raise self.missing_extra("rosbags", "ros") from None
        self._uses_arrival = False
        self._fields: list[_BagField] = []
        self._read: dict[str, dict[tuple[str, ...], list[tuple[int, FieldValue]]]] = {}
        with self.reading():
            try:
                self._bag = BagFiles(file.data)
            except IncompleteBag as missing:
                raise self.error(f"its file `{missing}` is missing") from None
            self._find_columns()
        if not self.columns:
            raise self.error("it holds no topic with numbers of a known type")

    def array(self, index: int) -> np.ndarray:
        values = [reading.value for _, reading in self._samples(index)]
        if len({np.size(value) for value in values}) > 1:
            cause = f"`{self.columns[index].heading}` changes its length from message to message"
            raise self.error(cause)
        return np.array(values, float)

    def keeps_time(self, column: Column) -> bool:
        return True

    def stamps(self, column: Column) -> tuple[np.ndarray, list[BlockError]]:
        samples, field = self._samples(column.index), self._fields[column.index]
        stamps, doubts = [reading.stamp for _, reading in samples], []
        hint = f"`time: {RECEIVED}` (`--time {RECEIVED}`) takes each message's arrival instead"
        if self._uses_arrival or not any(stamps):
            return np.array([(time - self._origin) / 1e9 for time, _ in samples]), []
        time = np.array([(stamp + field.shift - self._origin) / 1e9 for stamp in stamps])
        if (stuck := np.diff(time) <= 0).any():
            cause = f"the stamps of `{field.topic}` stand still or run backwards"
            raise self.error(cause, int(stuck.argmax()) + 1, column, hint)
        if field.shift:
            cause = (
                f"the stamps of `{field.topic}` are {abs(field.shift) / 1e9:.4g} s from the "
                "recorder's clock, so they are moved to meet it at the first message"
            )
            doubts.append(self.error(cause, hint=hint))
        return time, doubts

    def choose_time(self, name: str) -> bool:
        self._uses_arrival = name == RECEIVED
        return self._uses_arrival

    def find(self, name: str) -> Column:
        for topic, own in self._bag.topics.items():
            if own.decode is None and f"{spelling(name)} ".startswith(f"{spelling(topic)} "):
                cause = f"the bag does not define `{own.type}`, the type of `{topic}`"
                raise self.error(cause, hint="record it as MCAP, which keeps the definitions")
        return super().find(name)

    def _find_columns(self) -> None:
        arrays, shifts, firsts = [], [0], []
        for topic, own in self._bag.topics.items():
            if own.decode is None or own.count < 2:
                continue
            most = _KEYED_SAMPLE if own.type in KEYED_TYPES else 1
            for path, ((time, first), *_) in self._by_path(topic, most).items():
                late = time - first.stamp if first.stamp else 0
                # Topics on one clock get one shift, and so stay in step with each other.
                shift = next((s for s in shifts if abs(late - s) < _OTHER_CLOCK), late)
                shifts += [] if shift in shifts else [shift]
                firsts.append(first.stamp + shift if first.stamp else time)
                self._fields.append(_BagField(topic, path, shift))
                arrays.append(((*topic.split("/"), *path), first.unit))
        self._origin = min(firsts, default=0)
        self.set_columns(arrays)
        # A field such as `torque` is named by its type, so it must not pass for a logged signal.
        self.columns = [
            replace(column, name=column.heading) if field.path else column
            for column, field in zip(self.columns, self._fields, strict=True)
        ]

    def _samples(self, index: int) -> list[tuple[int, FieldValue]]:
        field = self._fields[index]
        if field.topic not in self._read:
            with self.reading():
                self._read[field.topic] = self._by_path(field.topic)
        return self._read[field.topic][field.path]

    def _by_path(
        self, topic: str, most: int | None = None
    ) -> dict[tuple[str, ...], list[tuple[int, FieldValue]]]:
        found, joints = defaultdict(list), list[str]()
        for time, message in self._bag.messages(topic, most):
            for reading in readings(message, joints):
                found[reading.path].append((time, reading))
        return found
