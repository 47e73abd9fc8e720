"""Tells one state of hybridsim's own source from another, which a version number does not."""

import hashlib
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from hybridsim import blocks

from .import_time import IMPORTED_AT

_RUNNER = str(Path(__file__).parents[1])


@cache
def source_digest() -> str:
    """A hash of every Python file in `blocks` and `runner`, so that no list can go stale."""
    digest = hashlib.sha256()
    for path in _source_files():
        with open(path, "rb", buffering=0) as file:
            digest.update(os.path.basename(path).encode() + b"\0" + file.read() + b"\0")
    return digest.hexdigest()


@cache
def source_is_as_imported() -> bool:
    """Whether the digest is that of the code that runs, which an upgrade under it would undo."""
    source_digest()
    changes = (max(file.st_mtime, file.st_ctime) for file in map(os.stat, _source_files()))
    return max(changes) < IMPORTED_AT


def _source_files() -> Iterator[str]:
    for root in (*blocks.__path__, _RUNNER):
        for folder, folders, names in os.walk(root):
            folders[:] = sorted(set(folders) - {"__pycache__"})
            yield from (os.path.join(folder, n) for n in sorted(names) if n.endswith(".py"))
