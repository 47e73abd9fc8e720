"""Keeps a command from writing over a file that it reads, even with `--force`."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from hybridsim.blocks import registry

from .errors import InputError


@dataclass
class _FilesOfCommand:
    inputs: set[Path] = field(default_factory=set)
    outputs: set[Path] = field(default_factory=set)


_current: ContextVar[_FilesOfCommand | None] = ContextVar("files of the command", default=None)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Around a command, or as its decorator. One inside another shares its lists."""
    plugins = {plugin.path for plugin in registry.plugin_files().values()}
    token = _current.set(_current.get() or _FilesOfCommand(plugins))
    try:
        yield
    finally:
        _current.reset(token)


def note_input(path: str | os.PathLike[str]) -> None:
    """Outputs are mostly claimed first, so this is where a clash is found, before any work."""
    if files := _current.get():
        files.inputs.add(Path(path))
        for output in files.outputs:
            _refuse_same(Path(path), output)


def note_output(path: Path) -> None:
    if (files := _current.get()) and os.path.isfile(path):
        files.outputs.add(path)
        for source in files.inputs:
            _refuse_same(source, path)


def _refuse_same(source: Path, output: Path) -> None:
    try:
        same = os.path.samefile(source, output)
    except (OSError, ValueError):
        return
    if same:
        cause = f"`{output}` is an input of this command, so it cannot be an output too"
        raise InputError(cause, None, "choose another name for the output")
