"""Keeps machine code, traced programs and arrays on disk. Whatever fails, they are made anew.

The first two can run code when they are loaded: CasADi's deserialiser opens any library that
its input names. So each entry is signed with a secret of its folder, and no byte of an entry is
used before the signature has been checked.
"""

import contextlib
import hmac
import os
import sys
import tempfile
from pathlib import Path

_KINDS = (".code", ".program", ".arrays")
_MOST_ENTRIES, _MOST_BYTES = 5000, 500 * 10**6
_SMALL_BYTES, _WRITES_PER_COUNT = 500_000, 32
_SECRET_BYTES = _SIGNATURE_BYTES = 32


def folder() -> Path:
    if chosen := os.environ.get("HYBRIDSIM_CACHE"):
        return Path(chosen)
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(base or Path.home() / ".cache") / "hybridsim"


def read(name: str) -> bytes | None:
    """What `write` stored in this folder under a name such as `KEY.code`, if it is still whole."""
    try:
        place = _private_folder()
        if not (place / name).is_file() or (place / name).stat().st_size > _MOST_BYTES:
            return None
        entry = (place / name).read_bytes()
        signature, content = entry[:_SIGNATURE_BYTES], entry[_SIGNATURE_BYTES:]
        return content if hmac.compare_digest(signature, _signature(place, name, content)) else None
    except (OSError, RuntimeError):
        return None


def write(name: str, content: bytes) -> None:
    with contextlib.suppress(OSError, RuntimeError):
        place = _private_folder()
        signature = _signature(place, name, content)
        _replace(place / name, signature + content)
        # Counting a full folder takes as long as a small build, so few small entries pay for it.
        if len(content) > _SMALL_BYTES or signature[0] % _WRITES_PER_COUNT == 0:
            _drop_oldest(place)


def _replace(path: Path, content: bytes) -> None:
    """Atomic, so that two processes may write one file at once."""
    descriptor, scratch = tempfile.mkstemp(dir=path.parent, suffix=path.suffix)
    try:
        with open(descriptor, "wb") as file:
            file.write(content)
        os.replace(scratch, path)
    except BaseException:
        Path(scratch).unlink(missing_ok=True)
        raise


def _drop_oldest(place: Path) -> None:
    with os.scandir(place) as found:
        entries = [(file.stat(), file.path) for file in found if file.name.endswith(_KINDS)]
    size = sum(status.st_size for status, _ in entries)
    if len(entries) > _MOST_ENTRIES or size > _MOST_BYTES:
        entries.sort(key=lambda entry: entry[0].st_mtime)
        for _, path in entries[: (len(entries) + 1) // 2]:
            os.unlink(path)


def _signature(place: Path, name: str, content: bytes) -> bytes:
    path = place / "secret"
    if not path.is_file() or path.stat().st_size != _SECRET_BYTES:
        _replace(path, os.urandom(_SECRET_BYTES))
    # A copy or an archive cannot set this time, so a folder from elsewhere signs differently.
    key = path.read_bytes() + str(path.stat().st_ctime_ns).encode()
    signature = hmac.new(key, name.encode() + b"\0", "sha256")
    signature.update(content)
    return signature.digest()


def _private_folder() -> Path:
    """A folder in which others can write is not used, since they could replace its secret."""
    place = folder()
    place.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = place.stat()
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        raise PermissionError(place)
    return place
