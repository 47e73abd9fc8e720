"""Tells one state of hybridsim's own source from another, which a version number does not."""

import hashlib
import os
from functools import cache
from pathlib import Path

from hybridsim import blocks

_RUNNER = str(Path(__file__).parents[1])


@cache
def source_digest() -> str:
    """A hash of every Python file in `blocks` and `runner`, so that no list can go stale."""
    digest = hashlib.sha256()
    for root in (*blocks.__path__, _RUNNER):
        for folder, folders, names in os.walk(root):
            folders[:] = sorted(set(folders) - {"__pycache__"})
            for name in sorted(names):
                if name.endswith(".py"):
                    with open(os.path.join(folder, name), "rb", buffering=0) as file:
                        digest.update(name.encode() + b"\0" + file.read() + b"\0")
    return digest.hexdigest()
