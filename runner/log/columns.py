"""Datasets that grow during a run, in a file that must survive a kill or a full disk."""

import errno
import math
import os
from pathlib import Path

import h5py
import numpy as np

# HDF5 indexes up to 64 chunks in one node. Splitting a node takes several writes, and a kill
# between them would lose the index, so chunks are sized for a run to need no more.
_CHUNKS_PER_NODE = 64
_CHUNK_BYTES = (1 << 16, 1 << 20, 1 << 24)  # least; usual; most
_INDEX_BYTES = 1 << 14  # that one more chunk can add to the file, besides its data


def add_column(
    group: h5py.Group, name: str, row: tuple[int, ...], unit: str, expected: int, sure: bool
) -> None:
    """Create a dataset that will grow. Unless its length is `sure`, the run may be far shorter."""
    least, usual, most = (max(1, size // (8 * math.prod(row))) for size in _CHUNK_BYTES)
    share = -(-expected // _CHUNKS_PER_NODE)
    rows = min(max(share, usual), most) if sure else min(max(share, least), usual)
    chunks = (max(1, min(expected, rows)), *row)
    dataset = group.create_dataset(
        name, (0, *row), "f8", maxshape=(None, *row), chunks=chunks, fill_time="never"
    )
    dataset.attrs["unit"] = unit


class GrowingDataset:
    """Appends rows to a dataset. h5py's own indexing would cost more than the simulation."""

    def __init__(self, file: h5py.File, name: str) -> None:
        self._id = h5py.h5d.open(file.id, name.encode())
        self._chunk_rows, *self._row = self._id.get_create_plist().get_chunk()
        self._chunk_bytes = 8 * self._chunk_rows * math.prod(self._row)
        self.length = 0

    def growth(self, rows: int) -> int:
        """The most bytes that this many more rows add to the file."""
        chunks = -self.length // self._chunk_rows - -(self.length + rows) // self._chunk_rows
        return chunks * (self._chunk_bytes + _INDEX_BYTES)

    def append(self, values: np.ndarray) -> None:
        self._id.set_extent((self.length + len(values), *self._row))
        given = wanted = h5py.h5s.ALL
        if self.length:
            given, wanted = h5py.h5s.create_simple(values.shape), self._id.get_space()
            wanted.select_hyperslab((self.length, *[0] * len(self._row)), values.shape)
        self._id.write(given, wanted, values, h5py.h5t.NATIVE_DOUBLE)
        self.length += len(values)


class DiskSpace:
    """Reserves disk space before HDF5 needs it.

    HDF5 does not recover from a write that fails. And it notes a file's new length before it
    extends the file, which would not open if a kill came in between.
    """

    def __init__(self, file: h5py.File, path: Path) -> None:
        self._id, self._stream = file.id, path.open("r+b", buffering=0)

    def reserve(self, size: int) -> None:
        """Raises OSError, with the file as it was, if there is no room for this many more bytes."""
        used, length = self._id.get_filesize(), self._stream.seek(0, os.SEEK_END)
        if (missing := used + size - length) <= 0:
            return
        try:
            self._extend(length, missing)
        except OSError:
            self._stream.truncate(length)
            raise

    def close(self) -> None:
        self._stream.close()

    def _extend(self, length: int, missing: int) -> None:
        if hasattr(os, "posix_fallocate"):
            try:
                return os.posix_fallocate(self._stream.fileno(), length, missing)
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
                    raise
        while missing:
            missing -= self._stream.write(bytes(min(missing, 1 << 20)))
