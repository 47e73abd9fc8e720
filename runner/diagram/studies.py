"""A study: a folder with `truth.yaml` and one diagram per scheme."""

import os
from collections.abc import Mapping
from pathlib import Path

from .errors import InputError
from .load import DiagramName
from .mappings import name_of
from .sources import SHIPPED, SUFFIXES, Sources
from .yaml_reader import read_yaml

_NOT_A_SCHEME = {"inputs", "outputs", "diagram"}  # keys of subsystems and of campaigns


def study_folder(name: DiagramName) -> Path | None:
    if isinstance(name, Mapping):
        return None
    return next((f for f in (Path(name), SHIPPED / name) if os.path.isdir(f)), None)


def shipped_studies() -> list[str]:
    return sorted(truth.parent.name for truth in SHIPPED.glob("*/truth.yaml"))


def study_diagrams(name: DiagramName) -> list[str] | None:
    """The diagrams of a study, the truth first, or None if the name is no folder."""
    folder = study_folder(name)
    if folder is None:
        return None
    files = runnable_files(folder)
    if not files or files[0].stem != "truth":
        hint = "add one, or list the diagrams with the reference first"
        raise InputError(f"`{name}` is no study, because it has no `truth.yaml`", None, hint)
    return [(Path(name_of(name)) / file.name).as_posix() for file in files]


def runnable_files(folder: Path) -> list[Path]:
    files = (file for file in folder.iterdir() if file.suffix in SUFFIXES and is_runnable(file))
    return sorted(files, key=lambda file: (file.stem != "truth", file.name))


def is_runnable(file: Path) -> bool:
    """Whether a file is a diagram of its study: no base, subsystem, campaign or hidden file."""
    if file.stem == "base" or file.name[0] in "_.":
        return False
    return not _NOT_A_SCHEME & set(read_yaml(Sources().open(str(file))).mapping("the file"))
