"""Reads the folder of a ROS 2 bag as one file, which a block can take and a log can keep."""

import io
import os
import zipfile
from pathlib import Path

from .errors import InputError, Place
from .inputs import note_input

_STORAGE = (".db3", ".mcap", ".db3.zstd", ".mcap.zstd")


def bag_files(folder: Path) -> list[Path]:
    """The files of a bag, or none if this is not the folder of one."""
    try:
        names = sorted(name for name in os.listdir(folder) if os.path.isfile(folder / name))
    except (OSError, ValueError):
        return []
    if not any(name.endswith(_STORAGE) for name in names):
        return []
    return [folder / name for name in names if name.endswith(_STORAGE) or name == "metadata.yaml"]


def packed_bag(folder: Path, place: Place | None, most: float) -> bytes:
    from hybridsim.blocks.files.tables.columns import BAG_FOLDER_MARK

    files, packed = bag_files(folder), io.BytesIO()
    if sum(file.stat().st_size for file in files) > most:
        raise InputError(f"`{folder}` is over the limit of {most // 10**6} MB", place)
    if any(journal.stat().st_size for journal in folder.glob("*.db3-wal")):
        hint = "stop the recorder, or mend the bag with `ros2 bag reindex`"
        raise InputError(f"`{folder}` is still being recorded, or was never closed", place, hint)
    with zipfile.ZipFile(packed, "w") as archive:
        for file in files:
            note_input(file)
            archive.writestr(zipfile.ZipInfo(file.name), file.read_bytes())
    return BAG_FOLDER_MARK + packed.getvalue()
