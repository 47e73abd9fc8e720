"""Builds an FMU's binary with the C compiler of this computer, if it has one."""

import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

_SYSTEMS = {
    "linux": ("linux", "linux", ".so"),
    "darwin": ("darwin", "darwin", ".dylib"),
    "win32": ("win", "windows", ".dll"),
}


class NoBinary(Exception):
    """Its text says why."""


def binary_paths(identifier: str) -> list[str]:
    """Where an FMU keeps the library for this computer."""
    if sys.platform not in _SYSTEMS:
        raise NoBinary(f"FMI has no name for the system `{sys.platform}`")
    short, system, suffix = _SYSTEMS[sys.platform]
    folders = [f"{short}{64 if sys.maxsize > 2**32 else 32}"]
    if platform.machine().lower() in ("aarch64", "arm64"):
        # The standard asks for this name, but FMPy and older tools look in the other.
        folders.append(f"aarch64-{system}")
    return [f"binaries/{folder}/{identifier}{suffix}" for folder in folders]


def shared_library(files: Mapping[str, str], main: str) -> bytes:
    """Compile `main`, which may include the other files."""
    found = next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None)
    compiler = shlex.split(os.environ.get("CC", ""), posix=os.name == "posix")
    if not (compiler or found):
        raise NoBinary("no C compiler was found; install gcc or clang, or name one in CC")
    flags = ["-std=c99", "-O2", "-shared", "-fPIC", main, "-o", "library.out", "-lm"]
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_text(content, encoding="ascii")
        command = [*(compiler or [str(found)]), *flags]
        try:
            done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
            if done.returncode:
                raise NoBinary(f"`{command[0]}` failed: {done.stderr.strip()[:1000]}")
            return Path(folder, "library.out").read_bytes()
        except OSError as error:
            raise NoBinary(f"`{command[0]}` could not build it: {error.strerror}") from None
