"""Finds the meshes that a URDF names. A log does not store them, since no run reads them."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from hybridsim.blocks.fields import File

from ....diagram import limits
from ....diagram.errors import InputError
from ....diagram.sources import Sources, locate


class MeshFinder:
    """Looks beside the URDF, if that is still where the run found it.

    Its path may count from the present folder, from the log's, or from the one above that.
    """

    def __init__(self, log: Path | None) -> None:
        self._folders = [Path(), *(log.absolute().parents[:2] if log else ())]

    def __call__(self, urdf: File, name: str) -> File | None:
        for folder in self._folders:
            if home := locate(urdf.name, folder):
                for path in _places(name.replace("\\", "/"), home.absolute().parent):
                    with suppress(InputError, OSError, ValueError):
                        if path.is_file():
                            source = Sources().open(str(path), most=limits.DATA_BYTES)
                            return File(name, source.data, outside=True)
        return None


def _places(name: str, folder: Path) -> Iterator[Path]:
    """A ROS package is a folder above the URDF, or lies in one."""
    if not name.startswith("package://"):
        yield folder / (unquote(name[7:]) if name.startswith("file://") else name)
        return
    package, _, inside = name.removeprefix("package://").partition("/")
    above = [folder, *folder.parents]
    yield from (parent / package / inside for parent in above)
    yield from (parent / inside for parent in above[:2])  # a copy of it under another name
