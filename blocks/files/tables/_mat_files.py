"""The variables of a MATLAB file as plain Python, from either of its two formats.

A struct is a dict, a cell or an array of structs is a list, and text is a str. An object, such as
a `timeseries` or a `table`, has no documented format and is `OBJECT`. All else is None.
"""

import io
import math
import struct
import warnings
import zlib
from typing import Any

import numpy as np

from ._arrays import MOST_VALUES

OBJECT = object()

_DEEPEST = 32
_MOST_BYTES = 8 * MOST_VALUES
_MOST_ITEMS = 100_000  # of a file's groups and arrays, whose references may form a circle
_MATRIX, _COMPRESSED = 14, 15
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8, 16: 1, 17: 2, 18: 4}
_CELL, _STRUCT, _CHAR, _NUMERIC, _COMPLEX = 1, 2, 4, range(6, 16), 0x800


def variables_of(data: bytes) -> dict[str, Any]:
    """Raises errors of any class for a damaged file."""
    if data[124:128] in (b"\0\2IM", b"\2\0MI"):
        return _from_hdf5(data)
    from scipy.io import loadmat

    objects: list[str] = []
    if 0 not in data[:4]:  # which would mark version 4
        data = data[:128] + _checked_variables(data, objects)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        read = loadmat(io.BytesIO(data))
    found = {name: _plain(value) for name, value in read.items() if not name.startswith("__")}
    return found | dict.fromkeys(objects, OBJECT)


def _checked_variables(data: bytes, objects: list[str]) -> bytes:
    """The variables, unpacked. SciPy trusts their types and sizes, and a wrong one can crash it."""
    order, kept = "<" if data[126:128] == b"IM" else ">", []
    for kind, content in _elements(memoryview(data)[128:], order):
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            ((kind, content),) = _elements(
                memoryview(stream.decompress(content, _MOST_BYTES)), order
            )
            _require(stream.eof)
        _require(kind == _MATRIX)
        parts = _elements(content, order)
        if _class_of(parts, order) == 17:  # an object, which has no sizes before its name
            objects.append(bytes(parts[1][1]).decode())
        elif len(parts[2][1]):  # the one without a name holds the objects' contents
            kept.append(_rebuilt(content, order, 0))
    return b"".join(kept)


def _rebuilt(content: memoryview, order: str, depth: int) -> bytes:
    """An array whose parts agree with its sizes. Those of a class that is not read become empty."""
    if not len(content):
        return _element(_MATRIX, b"", order)
    parts = _elements(content, order)
    kind, flags = _class_of(parts, order), struct.unpack_from(order + "I", parts[0][1])[0]
    _require(depth < _DEEPEST and 0 < kind < 19)
    if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC) or flags & _COMPLEX:
        name = b"" if kind == 17 else bytes(parts[2][1])
        empty = [(6, struct.pack(order + "II", 6, 0)), (5, bytes(8)), (1, name), (9, b"")]
        return _element(_MATRIX, b"".join(_element(*part, order) for part in empty), order)
    sizes = np.frombuffer(parts[1][1], order + "i4").tolist()
    count, plain = math.prod(sizes), {_CELL: 3, _STRUCT: 5}.get(kind, 4)
    _require(2 <= len(sizes) <= _DEEPEST and min(sizes) >= 0 and len(parts) >= plain)
    _require(all(own in _TYPE_BYTES for own, _ in parts[:plain]))
    if kind == _STRUCT:
        _require(count <= len(content))
        count *= len(parts[4][1]) // struct.unpack(order + "i", parts[3][1])[0]
    if kind in _NUMERIC:
        _require(parts[3][0] < _MATRIX and count * _TYPE_BYTES[parts[3][0]] == len(parts[3][1]))
    _require(kind != _CHAR or count <= len(content))
    inner = parts[plain:]
    _require([own for own, _ in inner] == [_MATRIX] * len(inner))
    _require(len(inner) == (count if kind in (_CELL, _STRUCT) else 0))
    pieces = [_element(own, bytes(part), order) for own, part in parts[:plain]]
    pieces += [_rebuilt(part, order, depth + 1) for _, part in inner]
    return _element(_MATRIX, b"".join(pieces), order)


def _elements(data: memoryview, order: str) -> list[tuple[int, memoryview]]:
    found, at = [], 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # up to four bytes lie in the tag itself
            _require(kind >> 16 <= 4)
            found.append((kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]))
            at += 8
        else:
            _require(at + 8 + size <= len(data))
            found.append((kind, data[at + 8 : at + 8 + size]))
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
    return found


def _element(kind: int, content: bytes, order: str) -> bytes:
    if kind != _MATRIX and 0 < len(content) <= 4:
        return struct.pack(order + "I", len(content) << 16 | kind) + content.ljust(4, b"\0")
    return struct.pack(order + "II", kind, len(content)) + content + bytes(-len(content) % 8)


def _class_of(parts: list[tuple[int, memoryview]], order: str) -> int:
    return int(struct.unpack(order + "II", parts[0][1])[0] & 0xFF)


def _require(holds: object) -> None:
    if not holds:
        raise ValueError("the parts of a variable do not agree")


def _plain(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return None
    items = value.ravel(order="F")
    if names := value.dtype.names:
        structs = [{name: _plain(item[name]) for name in names} for item in items]
        return structs[0] if len(structs) == 1 else structs
    if value.dtype.kind == "O":
        return [_plain(item) for item in items]
    if value.dtype.kind == "U":
        return str(items[0]) if len(items) == 1 else None
    return value if value.dtype.kind in "fiub" else None


def _from_hdf5(data: bytes) -> dict[str, Any]:
    import h5py

    from .hdf5 import outside_data, unit_of

    budget = iter(range(_MOST_ITEMS))

    def plain(item: Any) -> Any:
        next(budget)
        if "MATLAB_object_decode" in item.attrs:
            return OBJECT
        if "MATLAB_sparse" in item.attrs or "MATLAB_empty" in item.attrs:
            return None
        if isinstance(item, h5py.Group):
            members = {name: item[name] for name in item if not name.startswith("#")}
            fields = {name: plain(member) for name, member in members.items()}
            # An array of structs keeps a list for each field, which unlike a cell has no class.
            if fields and all(
                isinstance(fields[name], list) and "MATLAB_class" not in member.attrs
                for name, member in members.items()
            ):
                rows = zip(*fields.values(), strict=True)
                return [dict(zip(fields, row, strict=True)) for row in rows]
            return fields
        _require(item.size <= MOST_VALUES)
        if h5py.check_ref_dtype(item.dtype):
            return [plain(file[reference]) for reference in item[()].ravel()]
        if item.dtype.kind not in "fiub":
            return None
        if item.attrs.get("MATLAB_class") in (b"char", "char"):
            return "".join(map(chr, item[()].ravel()))
        _require(item.dtype.kind != "f" or item.id.get_type() == h5py.h5t.py_create(item.dtype))
        _require(item.dtype.itemsize <= 8)
        values = np.asarray(item[()]).T
        return {"values": values, "unit": unit} if (unit := unit_of(item)) else values

    with h5py.File(io.BytesIO(data), "r") as file:
        _require(not outside_data(file))
        return {name: plain(file[name]) for name in file if not name.startswith("#")}
