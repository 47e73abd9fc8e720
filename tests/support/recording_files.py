"""Writes recordings with the libraries of each format."""

from pathlib import Path

import numpy as np

from hybridsim.blocks.fields import File
from hybridsim.blocks.files.tables.recorded import RecordedSignals
from hybridsim.runner.log.recordings import open_recording

EPOCH = 1_740_837_727_123_456_789  # ns


def read(path, column, time=None):
    return open_recording(path, time, None).channel(column)


def read_bytes(name, data, column):
    return RecordedSignals(File(name, data)).channel(column)


def write_mat(name, variables, version="7"):
    if version == "7.3":
        import hdf5storage

        hdf5storage.savemat(name, variables, store_python_metadata=False, truncate_existing=True)
    else:
        from scipy.io import savemat

        savemat(
            name, variables, format="4" if version == "4" else "5", do_compression=version == "7"
        )
    return name


def write_tdms(name, channels, segments=1):
    """`channels` has the values and the properties under each `group/name`."""
    from nptdms import ChannelObject, TdmsWriter

    with TdmsWriter(name) as writer:
        for part in range(segments):
            writer.write_segment(
                [
                    ChannelObject(*path.split("/"), np.array_split(values, segments)[part], own)
                    for path, (values, own) in channels.items()
                ]
            )
    return name


class Ros:
    """Makes messages, and writes them into a bag."""

    def __init__(self, **definitions):
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore

        self.store = get_typestore(Stores.ROS2_HUMBLE)
        for name, text in definitions.items():
            self.store.register(get_types_from_msg(text, f"lab/msg/{name}"))

    def new(self, kind, *fields):
        package, name = kind.split("/") if "/" in kind else ("geometry_msgs", kind)
        return self.store.types[f"{package}/msg/{name}"](*fields)

    def header(self, time, frame="base", epoch=EPOCH):
        stamp = self.new("builtin_interfaces/Time", *divmod(epoch + round(time * 1e9), 10**9))
        return self.new("std_msgs/Header", stamp, frame)

    def wrench(self, time, six, **header):
        parts = self.new("Vector3", *six[:3]), self.new("Vector3", *six[3:])
        return self.new("WrenchStamped", self.header(time, **header), self.new("Wrench", *parts))

    def pose(self, time, seven):
        parts = self.new("Point", *seven[:3]), self.new("Quaternion", *seven[3:])
        return self.new("PoseStamped", self.header(time), self.new("Pose", *parts))

    def write(self, name, messages, storage="mcap", compression=None):
        """`messages` are (topic, time of arrival, message)."""
        from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

        writer = Writer(Path(name), version=9, storage_plugin=StoragePlugin[storage.upper()])
        if compression:
            writer.set_compression(CompressionMode[compression.upper()], CompressionFormat.ZSTD)
        with writer:
            links = {}
            for topic, time, message in sorted(messages, key=lambda own: own[1]):
                kind = message.__msgtype__
                if topic not in links:
                    links[topic] = writer.add_connection(topic, kind, typestore=self.store)
                data = self.store.serialize_cdr(message, kind)
                writer.write(links[topic], EPOCH + round(time * 1e9), data)
        return name


def damaged(data, chance, count):
    """Copies that are cut short, have bytes changed, or lack a stretch."""
    for _ in range(count):
        copy, at = bytearray(data), int(chance.integers(len(data)))
        match chance.integers(5):
            case 0:
                del copy[at:]
            case 1:
                del copy[at : at + int(chance.integers(1, 64))]
            case 2:
                copy[at] ^= 1 << int(chance.integers(8))
            case 3:
                copy[at] = int(chance.choice([0, 1, 127, 255]))
            case _:
                copy[at : at + 4] = chance.bytes(4)
        yield bytes(copy)
