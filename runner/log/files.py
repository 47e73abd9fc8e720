"""Creates and opens our HDF5 files."""

import os
import re
import time
from pathlib import Path
from typing import Any, TypeAlias

import h5py

from ..diagram.errors import InputError

FORMAT = 1
DEFAULT_FOLDER = Path("runs")

FileName: TypeAlias = str | os.PathLike[str]


def new_name(label: str, suffix: str = ".h5", folder: Path = DEFAULT_FOLDER) -> Path:
    """Reserve a name that no file has, even if another process asks at the same moment."""
    stem = re.sub(r"[^\w.=+-]+", "-", label).strip("-.")[:100] + time.strftime("-%Y%m%d-%H%M%S")
    number = 1
    while True:
        path = folder / f"{stem}{f'-{number}' if number > 1 else ''}{suffix}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            path.touch(exist_ok=False)
            return path
        except OSError as error:
            if not path.exists():
                raise cannot_write(path, error) from None
        number += 1


def claim(path: FileName, force: bool) -> Path:
    """Make sure that an output may be written, and that its folder exists."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"`{path}` is a folder", None, "give the name of a file")
    if os.path.lexists(path) and not force:
        hint = "choose another name, or replace it with `--force`"
        raise InputError(f"`{path}` exists already", None, hint)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from None
    return path


def cannot_write(path: FileName, error: OSError) -> InputError:
    why = os.strerror(error.errno) if error.errno else str(error)
    return InputError(f"cannot write `{path}`: {why}", None, "choose another place with `--out`")


def create(path: FileName, kind: str, force: bool) -> h5py.File:
    """A new file with the status `running`. One that another process is writing is left alone."""
    path = claim(path, force)
    try:
        if path.is_file():
            _refuse_if_in_use(path)
            path.unlink()
        # Without a chunk cache, what is written goes straight to the file.
        file = h5py.File(path, "x", rdcc_nbytes=0)
    except OSError as error:
        raise cannot_write(path, error) from None
    file.attrs.update({"format": FORMAT, "kind": kind, "status": "running"})
    return file


def _refuse_if_in_use(path: Path) -> None:
    try:
        if path.stat().st_size:
            h5py.File(path, "r").close()
    except BlockingIOError:
        raise InputError(
            f"another process is writing `{path}`", None, "wait for it to end"
        ) from None
    except OSError:
        pass  # not HDF5, so nobody holds its lock


def is_hdf5(path: FileName) -> bool:
    return os.path.isfile(path) and (Path(path).suffix in (".h5", ".hdf5") or h5py.is_hdf5(path))


def open_file(path: FileName, kind: str | None = None) -> h5py.File:
    """Open one of our files to read, also while it is being written."""
    if not os.path.isfile(path):
        raise InputError(f"there is no file `{path}`")
    try:
        try:
            file = h5py.File(path, "r")
        except BlockingIOError:
            file = h5py.File(path, "r", locking=False)
    except OSError:
        raise InputError(f"`{path}` is not an HDF5 file, or it is damaged") from None
    try:
        _check(file, path, kind)
    except BaseException:
        file.close()
        raise
    return file


def _check(file: h5py.File, path: FileName, kind: str | None) -> None:
    version, found = file.attrs.get("format"), file.attrs.get("kind")
    if version is None or not isinstance(found, str):
        raise InputError(f"`{path}` was not written by hybridsim")
    if str(version) != str(FORMAT):
        cause = f"`{path}` has format {version}, and this version reads format {FORMAT}"
        raise InputError(cause, None, "upgrade hybridsim to read it")
    if kind and found != kind:
        raise InputError(f"`{path}` holds a {found}, not a {kind}")
    refuse_outside_data(file, path)


def refuse_outside_data(file: h5py.File, path: FileName) -> None:
    """HDF5 can point into other files. A stranger's file must not make us read those."""

    def leads_outside(name: str, link: Any) -> str | None:
        if not isinstance(link, h5py.HardLink):
            return name if isinstance(link, h5py.ExternalLink) else None
        item = file[name]
        return (
            name if isinstance(item, h5py.Dataset) and (item.external or item.is_virtual) else None
        )

    if name := file.visititems_links(leads_outside):
        raise InputError(f"`{name}` in `{path}` points to another file, which is not followed")
