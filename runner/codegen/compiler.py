"""Builds an FMU's binary with the C compiler of this computer, if it has one."""

import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath

_SYSTEMS = {
    "linux": ("linux", "linux", ".so"),
    "darwin": ("darwin", "darwin", ".dylib"),
    "win32": ("win", "windows", ".dll"),
}
_LIBRARY = "library.dll"  # MSVC wants this ending, and the others take any


class NoBinary(Exception):
    """The FMU must go without a binary, for the reason in the text."""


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
    compiler = _find_compiler()
    command = [*compiler, *_arguments(compiler, main)]
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_text(content, encoding="ascii")
        try:
            done = subprocess.run(command, cwd=folder, capture_output=True, errors="replace")
            if done.returncode:
                output = (done.stdout + done.stderr).strip()  # MSVC prints its errors on stdout
                raise NoBinary(f"`{command[0]}` failed: {output[:1000]}")
            return Path(folder, _LIBRARY).read_bytes()
        except OSError as error:
            raise NoBinary(f"`{command[0]}` could not build it: {error.strerror}") from None


def _find_compiler() -> list[str]:
    # Only Windows' way of splitting keeps backslashes, and it keeps the quotes too.
    if words := shlex.split(os.environ.get("CC", ""), posix=sys.platform != "win32"):
        return [word.strip('"') for word in words]
    names = ["cc", "gcc", "clang"]
    if sys.platform == "win32":
        names.append("cl")
    for name in names:
        if found := shutil.which(name):
            return [found]
    raise NoBinary("no C compiler was found; install gcc or clang, or name one in CC")


def _arguments(compiler: list[str], main: str) -> list[str]:
    if any(PureWindowsPath(word).stem.lower() in ("cl", "clang-cl") for word in compiler):
        return ["/nologo", "/O2", "/fp:precise", "/LD", main, f"/Fe{_LIBRARY}"]
    arguments = ["-std=c99", "-O2", "-shared", main, "-o", _LIBRARY]
    if sys.platform != "win32":  # where clang refuses both
        arguments += ["-fPIC", "-lm"]
    return arguments
