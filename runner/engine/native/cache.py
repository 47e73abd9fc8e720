"""Machine code on disk. The cache only saves time: whatever fails here, the code is built anew."""

import contextlib
import hashlib
import os
import sys
import tempfile
from pathlib import Path

_MOST_ENTRIES = 2000


def folder() -> Path:
    if chosen := os.environ.get("HYBRIDSIM_CACHE"):
        return Path(chosen)
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(base or Path.home() / ".cache") / "hybridsim"


def read(key: str) -> bytes | None:
    try:
        entry = (_private_folder() / f"{key}.code").read_bytes()
    except (OSError, RuntimeError):
        return None
    return entry[32:] if entry[:32] == _digest(key, entry[32:]) else None


def write(key: str, code: bytes) -> None:
    """Atomic, so that two processes may write one entry at once."""
    with contextlib.suppress(OSError, RuntimeError):
        place = _private_folder()
        descriptor, scratch = tempfile.mkstemp(dir=place, suffix=".code")
        with open(descriptor, "wb") as file:
            file.write(_digest(key, code) + code)
        os.replace(scratch, place / f"{key}.code")
        entries = list(place.glob("*.code"))
        if len(entries) > _MOST_ENTRIES:
            for old in sorted(entries, key=os.path.getmtime)[: _MOST_ENTRIES // 2]:
                old.unlink()


def _digest(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()


def _private_folder() -> Path:
    """Entries are run as code, so a folder in which others can write is not used."""
    place = folder()
    place.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = place.stat()
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        raise PermissionError(place)
    return place
