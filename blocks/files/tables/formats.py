"""Chooses the reader of a recording by the file's first bytes."""

from ...fields import File
from .columns import BAG_FOLDER_MARK, ColumnSource
from .table import TextTable

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048)  # after a header of another program's
_BAG_MARKS = (BAG_FOLDER_MARK, b"\x89MCAP", b"SQLite format 3\0", b"\x28\xb5\x2f\xfd")


def reader_for(file: File) -> ColumnSource:
    data, name = file.data, file.name.lower()
    is_hdf5 = any(data.startswith(_HDF5_MARK, offset) for offset in _HDF5_OFFSETS)
    is_binary = b"\0" in data[:1000] and not data.startswith((b"\xff\xfe", b"\xfe\xff"))
    if data[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI") or (
        name.endswith(".mat") and is_binary and not is_hdf5
    ):
        from .matlab import MatlabTable

        return MatlabTable(file)
    if is_hdf5:
        from .hdf5 import Hdf5Table

        return Hdf5Table(file)
    if data.startswith((b"TDSm", b"TDSh")) or name.endswith(".tdms"):
        from .tdms import TdmsTable

        return TdmsTable(file)
    if data.startswith((*_BAG_MARKS, b"#ROSBAG")) or name.endswith((".mcap", ".db3")):
        from .bag import BagTable

        return BagTable(file)
    return TextTable(file)
