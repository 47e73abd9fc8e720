"""The files of the plugins that this process has loaded."""

import hashlib
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

from hybridsim.blocks import registry


def loaded() -> dict[str, bytes]:
    modules = [m for name, m in list(sys.modules.items()) if name.startswith("hybridsim_plugin_")]
    files = [Path(str(module.__file__)) for module in modules]
    return {file.name: file.read_bytes() for file in files if file.is_file()}


def digests() -> dict[str, str]:
    """A hash of each plugin. A batch keeps no code, since nothing in it may ever be run."""
    return {name: hashlib.sha256(code).hexdigest() for name, code in loaded().items()}


def load(files: Mapping[str, bytes]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, code in files.items():
            (path := Path(folder, name)).write_bytes(code)
            registry.load_plugin(path)
