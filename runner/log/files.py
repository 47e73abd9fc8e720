"""Creates and opens our HDF5 files."""

import errno
import itertools
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

import h5py

from hybridsim.blocks.files.tables.hdf5 import outside_data

from ..diagram.errors import InputError
from ..diagram.inputs import note_output

FORMAT = 1
DEFAULT_FOLDER = Path("runs")

# Windows enforces locks: HDF5's would shut out our own second handle, and a reader's the writer.
_LOCKING = False if sys.platform == "win32" else None
# What h5py and numpy raise over a file that is not as we wrote it.
_DAMAGE = (
    *(OSError, RuntimeError, SystemError, MemoryError),
    *(LookupError, TypeError, ValueError, AttributeError, ArithmeticError),
)

FileName: TypeAlias = str | os.PathLike[str]


class NameTaken(InputError):
    """An output exists already, and may not be replaced."""

    def __init__(self, cause: str, *_: object) -> None:
        super().__init__(cause, None, "choose another name, or replace it with `--force`")


def fresh_names(label: str, suffix: str = ".h5", folder: Path = DEFAULT_FOLDER) -> Iterator[Path]:
    """Names without end, for the caller to try until it wins one."""
    stem = re.sub(r"[^\w.=+-]+", "-", label).strip("-.")[:100] + time.strftime("-%Y%m%d-%H%M%S")
    for number in itertools.count(1):
        yield folder / f"{stem}{f'-{number}' if number > 1 else ''}{suffix}"


def new_name(label: str, suffix: str = ".h5", folder: Path = DEFAULT_FOLDER) -> Path:
    """Reserve a name that no file has, even if another process asks at the same moment."""
    names = fresh_names(label, suffix, folder)
    while True:
        path = next(names)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            path.touch(exist_ok=False)
            return path
        except OSError as error:
            if not os.path.lexists(path):
                raise cannot_write(path, error) from None


def claim(path: FileName, force: bool) -> Path:
    """Make sure that an output may be written, and that its folder exists."""
    path = Path(path)
    if os.path.exists(path) and not os.path.isfile(path):
        what = "a folder" if path.is_dir() else "not an ordinary file"
        raise InputError(f"`{path}` is {what}", None, "give the name of a file")
    if os.path.lexists(path) and not force:
        raise NameTaken(f"`{path}` exists already")
    note_output(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from None
    return path


def cannot_write(path: FileName, error: OSError) -> InputError:
    why = os.strerror(error.errno) if error.errno else str(error)
    return InputError(f"cannot write `{path}`: {why}", None, "choose another place with `--out`")


def require_room(path: Path, size: int, what: str, hint: str) -> None:
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if size > (free := shutil.disk_usage(folder).free):
        cause = (
            f"{what} would take {size / 1e9:.3g} GB, and `{folder}` has {free / 1e9:.3g} GB free"
        )
        raise InputError(cause, None, hint)


def create(
    path: FileName, kind: str, force: bool, lay_out: Callable[[h5py.File], None] | None = None
) -> h5py.File:
    """A new file with the status `running`. One that another process is writing is left alone.

    It is put together in memory, where `lay_out` adds to it, and takes its name only once it is
    whole on the disk. So a kill or a full disk leaves neither half a file nor a lost old one.
    """
    path, name = claim(path, force), f".{os.urandom(8).hex()}.part"
    with h5py.File(name, "w", driver="core", backing_store=False) as draft:
        draft.attrs.update({"format": FORMAT, "kind": kind, "status": "running"})
        if lay_out:
            lay_out(draft)
        draft.flush()
        image = draft.id.get_file_image()
    part = path.with_name(name)
    try:
        part.write_bytes(image)
        with _one_at_a_time(path.parent):
            claim(path, force)
            return _put_in_place(part, path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            part.unlink()


def open_to_write(path: Path) -> h5py.File:
    """Without a chunk cache, what is written goes straight to the file."""
    try:
        return h5py.File(path, "r+", rdcc_nbytes=0, locking=_LOCKING)
    except OSError as error:
        # Some network file systems have no locks. A lock that another holds is another matter.
        if error.errno == errno.EAGAIN or "lock" not in str(error):
            raise
        return h5py.File(path, "r+", rdcc_nbytes=0, locking=False)


def _put_in_place(part: Path, path: Path) -> h5py.File:
    refuse_if_in_use(path)
    file = open_to_write(part)  # locked before anyone can see it
    try:
        os.replace(part, path)
        return file
    except OSError:
        file.close()
    os.replace(part, path)  # Windows renames no file that is open
    return open_to_write(path)


def _is_locked(descriptor: int, exclusive: bool) -> bool:
    """Whether another has the lock. If not, this takes it, where there are locks at all."""
    try:
        import fcntl

        fcntl.flock(descriptor, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except (ImportError, OSError) as error:
        return isinstance(error, BlockingIOError)
    return False


@contextmanager
def _one_at_a_time(folder: Path) -> Iterator[None]:
    """Keeps two processes from both finding a name free, where the file system has locks."""
    with ExitStack() as opened:
        with suppress(OSError):  # Windows opens no folder
            opened.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            for _ in range(2000):  # a lock that some other program keeps must not hang the run
                if not _is_locked(descriptor, exclusive=True):
                    break
                time.sleep(0.001)
        yield


def refuse_if_in_use(path: Path) -> None:
    """HDF5 locks a file that it writes. Windows guards such a file by itself."""
    with suppress(OSError), path.open("rb") as old:
        if _is_locked(old.fileno(), exclusive=False):
            hint = "wait for it to end, or choose another name"
            raise InputError(f"another process is writing `{path}`", None, hint)


def is_hdf5(path: FileName) -> bool:
    return os.path.isfile(path) and (Path(path).suffix in (".h5", ".hdf5") or h5py.is_hdf5(path))


def open_unchecked(path: FileName) -> h5py.File:
    """For reading again a file that `open_file` has checked."""
    try:
        return h5py.File(path, "r", locking=_LOCKING)
    except OSError as error:
        if "lock" not in str(error):  # held by a writer, or not to be had on this file system
            raise
        return h5py.File(path, "r", locking=False)


@contextmanager
def reading(path: FileName) -> Iterator[None]:
    """Around the reading of a file: whatever goes wrong is reported as damage to it."""
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        while isinstance(error, SystemError) and isinstance(error.__cause__, _DAMAGE):
            error = error.__cause__  # h5py's wrapping of an error in a callback
        why = error.args[0] if isinstance(error, KeyError) and error.args else error
        raise InputError(f"`{path}` is damaged: {why}") from None


def open_file(path: FileName, kind: str | None = None) -> h5py.File:
    """Open one of our files to read, also while it is being written."""
    if not os.path.isfile(path):
        raise InputError(f"there is no file `{path}`")
    try:
        file = open_unchecked(path)
    except PermissionError:
        raise InputError(f"cannot read `{path}`: Permission denied") from None
    except _DAMAGE:
        raise InputError(f"`{path}` is not an HDF5 file, or it is damaged or cut short") from None
    try:
        with reading(path):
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
    if name := outside_data(file):
        raise InputError(f"`{name}` in `{path}` points to another file, which is not followed")


def file_stamp(path: Path) -> object:
    """Changes with a file, even where another is renamed over it. None if there is no file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


class StoredItems(Mapping[Any, Any]):
    """Reads an item of a file each time that it is asked for, so that a long run takes no memory.

    `read` is given the open file, and the item's entry in `places`.
    """

    def __init__(
        self, path: Path, places: Mapping, read: Callable, opened: Callable = open_file
    ) -> None:
        self.path, self._places, self._read, self._opened = path.absolute(), places, read, opened
        self._checked: object = None

    def __getitem__(self, key: Any) -> Any:
        place = self._places[key]
        # Checking a file takes longer than reading an item, so it is done once for each state.
        stamp = file_stamp(self.path)
        opened = open_unchecked if stamp and stamp == self._checked else self._opened
        with reading(self.path), opened(self.path) as file:
            self._checked = stamp
            return self._read(file, place)

    def __contains__(self, key: object) -> bool:
        return key in self._places

    def __iter__(self) -> Iterator[Any]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)
