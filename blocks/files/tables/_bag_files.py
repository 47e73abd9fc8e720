"""The messages in the files of a ROS 2 bag, read from memory."""

import io
import re
import struct
import sys
import threading
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import yaml
from rosbags.interfaces import MessageDefinitionFormat
from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from .columns import BAG_FOLDER_MARK

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_ZSTD_MARK = b"\x28\xb5\x2f\xfd"
_MOST_BYTES = 4_000_000_000  # once unpacked
_NAME = re.compile(r"[A-Za-z]\w*(/[A-Za-z]\w*)*", re.ASCII)
_IDL_HEADING = re.compile(r"={80}\nIDL: .*\n")
_ONE_READER = threading.RLock()  # rosbags lends SQLite a file in memory under one fixed name


class IncompleteBag(Exception):
    """A file that the bag's metadata lists is not in its folder."""


@dataclass(frozen=True)
class Topic:
    """`decode` is None if the type of its messages is unknown."""

    type: str
    count: int
    decode: Any


class BagFiles:
    """One file of a bag, or all those of its folder. Damage raises errors of any class."""

    def __init__(self, data: bytes) -> None:
        stated = None
        if data.startswith(BAG_FOLDER_MARK):
            parts, stated = _files_in_folder(data)
        else:
            parts = [data]
        self._parts = [_FileInMemory(_unpacked(part)) for part in parts]
        self.topics: dict[str, Topic] = {}
        for part in self._parts:
            with _reader(part) as reader:
                if reader.message_count != sum(c.msgcount for c in reader.connections):
                    raise ValueError("some messages belong to no topic")
                for connection in reader.connections:
                    self._add(connection)
        if stated not in (None, sum(topic.count for topic in self.topics.values())):
            raise ValueError("its metadata counts other messages")

    def messages(self, topic: str, most: int | None = None) -> list[tuple[int, Any]]:
        """Each message with the time in ns at which it was received."""
        found: list[tuple[int, Any]] = []
        own = self.topics[topic]
        for part in self._parts:
            with _reader(part) as reader:
                connections = [c for c in reader.connections if c.topic == topic]
                for _, time, data in reader.messages(connections) if connections else ():
                    found.append((time, own.decode(_unpacked(bytes(data)))))
                    if len(found) == most:
                        return found
        if len(found) != own.count:
            raise ValueError("its index counts other messages")
        return found

    def _add(self, connection: Any) -> None:
        known = self.topics.get(connection.topic)
        if known is None:
            known = Topic(connection.msgtype, 0, _decoder(connection))
        decode = known.decode if known.type == connection.msgtype else None
        self.topics[connection.topic] = Topic(known.type, known.count + connection.msgcount, decode)


def _files_in_folder(data: bytes) -> tuple[list[bytes], int | None]:
    """The files in their order, and how many messages the metadata says that they hold."""
    archive = zipfile.ZipFile(io.BytesIO(data.removeprefix(BAG_FOLDER_MARK)))
    if any(entry.compress_type != zipfile.ZIP_STORED for entry in archive.infolist()):
        raise ValueError("a folder is stored as it is")
    names, count = sorted(archive.namelist(), key=lambda name: (len(name), name)), None
    if "metadata.yaml" in names:
        metadata = yaml.safe_load(archive.read("metadata.yaml"))["rosbag2_bagfile_information"]
        listed = [re.split(r"[/\\]", path)[-1] for path in metadata["relative_file_paths"]]
        if missing := [name for name in listed if name not in names]:
            raise IncompleteBag(missing[0])
        names, count = listed, metadata["message_count"]
    return [archive.read(name) for name in names], count


def _unpacked(data: bytes) -> bytes:
    if not data.startswith(_ZSTD_MARK):
        return data
    stream = zstd.ZstdDecompressor()
    unpacked = stream.decompress(data, _MOST_BYTES)
    if not stream.eof:
        raise ValueError("it is cut short, or too large")
    return bytes(unpacked)


def _require_whole_records(mcap: bytes) -> None:
    """Each leads to the next, between the two marks. The index alone would not miss a lost byte."""
    at, end = 8, len(mcap) - 8
    while at < end:
        at += 9 + struct.unpack_from("<Q", mcap, at + 1)[0]
    if at != end:
        raise ValueError("a record ends beyond the file")


def _decoder(connection: Any) -> Any:
    name, definition = connection.msgtype, connection.msgdef
    if connection.ext.serialization_format != "cdr" or "/msg/" not in name:
        return None
    if definition.format == MessageDefinitionFormat.NONE or not definition.data:
        store = get_typestore(Stores.ROS2_HUMBLE)  # later releases put definitions in the bag
        if name not in store.types:
            return None
    else:
        if definition.format == MessageDefinitionFormat.MSG:
            types = get_types_from_msg(definition.data, name)
        else:
            texts = filter(str.strip, _IDL_HEADING.split(definition.data))
            types = {k: v for text in texts for k, v in get_types_from_idl(text).items()}
        # rosbags writes these names into Python code, which it then runs.
        names = [name, *types, *(f[0] for own in types.values() for part in own for f in part)]
        if not all(map(_NAME.fullmatch, names)):
            raise ValueError("a type has no valid name")
        store = get_typestore(Stores.EMPTY)
        store.register(types)
        if connection.digest and store.hash_rihs01(name) != connection.digest:
            raise ValueError("a type does not match its hash")
    return lambda data: store.deserialize_cdr(data, name)


@contextmanager
def _reader(part: Any) -> Iterator[Any]:
    with _ONE_READER, Reader(part) as reader:
        yield reader


class _FileInMemory:
    """As much of a path as rosbags asks for."""

    def __init__(self, data: bytes) -> None:
        self.suffix = ".mcap" if data.startswith(b"\x89MCAP") else ".db3"
        self._data = data
        if self.suffix == ".mcap":
            _require_whole_records(data)

    def __str__(self) -> str:
        return f"bag{self.suffix}"

    def exists(self) -> bool:
        return True

    def is_dir(self) -> bool:
        return False

    def stat(self) -> SimpleNamespace:
        return SimpleNamespace(st_size=len(self._data))

    def open(self, mode: str) -> io.BytesIO:
        return io.BytesIO(self._data)
