"""Finds and reads the files of a diagram, and keeps them so that a log alone can be replayed."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path

import hybridsim.diagrams

from . import limits
from .bag_folders import bag_files, packed_bag
from .errors import InputError, Place, Source, nearest
from .inputs import note_input
from .xacro_files import as_urdf

SHIPPED = Path(hybridsim.diagrams.__file__).parent
SHIPPED_PREFIX = "hybridsim/diagrams/"
SUFFIXES = (".yaml", ".yml")


@dataclass
class Sources:
    """The files that a diagram has read. `links` says which file each reference in each meant.

    `outside` names the files of data that a diagram took from outside its own folder.
    `included` are those that its xacro files have read, which are not kept.
    """

    files: dict[str, Source] = field(default_factory=dict)
    links: dict[str, dict[str, str]] = field(default_factory=dict)
    sealed: bool = False  # then it never reads the disk
    paths: dict[str, Path] = field(default_factory=dict)
    outside: set[str] = field(default_factory=set)
    included: set[Path] = field(default_factory=set)

    def open(
        self, reference: str, place: Place | None = None, most: int = limits.FILE_BYTES
    ) -> Source:
        """Read a file, relative to the one that names it at `place`, or a shipped one."""
        referrer = place.source.name if place and place.source.name in self.files else ""
        known = self.links.get(referrer, {}).get(reference)
        if known in self.files:
            return self.files[str(known)]
        if self.sealed:
            raise InputError(f"`{reference}` is not among the stored files", place)
        folder = self.paths[referrer].parent if referrer else Path()
        path = locate(reference, folder)
        if path is None and most == limits.DATA_BYTES and bag_files(folder / reference):
            path = folder / reference
        if path is None:
            raise _missing(reference, folder, place)
        name = display_name(path)
        if name not in self.files:
            data = _read(path, place, most)
            # What is kept is the URDF, so that a replay runs no macro.
            if path.suffix.lower() == ".xacro":
                data = as_urdf(path, data, place, self.included)
            self.files[name], self.paths[name] = Source(name, data), path
        if referrer and not name.endswith(SUFFIXES) and not self._is_at_home(path):
            self.outside.add(name)
        self.links.setdefault(referrer, {})[reference] = name
        return self.files[name]

    def stored(self) -> Sources:
        """A sealed copy, for a log or another machine."""
        links = {name: dict(targets) for name, targets in self.links.items()}
        return Sources(dict(self.files), links, sealed=True, outside=set(self.outside))

    def _is_at_home(self, path: Path) -> bool:
        """Whether a file is shipped, or in the first file's folder, once links are followed."""
        home = next(iter(self.paths.values())).parent
        folders = [home.resolve(), SHIPPED.resolve()]
        files = bag_files(path) or [path]
        return all(any(map(file.resolve().is_relative_to, folders)) for file in files)


def locate(reference: str, folder: Path) -> Path | None:
    for base in (folder, SHIPPED):
        for spelling in dict.fromkeys((reference, reference.replace("\\", "/"))):
            for suffix in ("", *SUFFIXES):
                if os.path.isfile(path := base / (spelling + suffix)):
                    return path
    return None


def display_name(path: Path) -> str:
    tidy = Path(os.path.normpath(path))
    if tidy.is_relative_to(SHIPPED):
        return SHIPPED_PREFIX + tidy.relative_to(SHIPPED).as_posix()
    return tidy.as_posix()


def is_shipped(place: Place) -> bool:
    return place.source.name.startswith(SHIPPED_PREFIX)


def shipped_names() -> list[str]:
    return sorted(
        p.relative_to(SHIPPED).with_suffix("").as_posix() for p in SHIPPED.rglob("*.yaml")
    )


def _read(path: Path, place: Place | None, most: int) -> bytes:
    note_input(path)
    try:
        if path.is_dir():
            return packed_bag(path, place, most)
        if path.stat().st_size > most:
            raise InputError(f"`{path}` is over the limit of {most // 10**6} MB", place)
        with path.open("rb") as file:
            return file.read(path.stat().st_size)
    except OSError as error:
        raise InputError(f"cannot read `{path}`: {error.strerror}", place) from None


def _missing(reference: str, folder: Path, place: Place | None) -> InputError:
    for base in (folder, SHIPPED):
        if os.path.isdir(base / reference):
            inside = [
                f"{reference.rstrip('/')}/{p.name}" for p in (base / reference).glob("*.y*ml")
            ]
            hint = "name one of its files: " + ", ".join(sorted(inside)) if inside else None
            return InputError(f"`{reference}` is a folder", place, hint)
    parent = Path(reference).parent
    try:
        beside = os.listdir(folder / parent)
    except (OSError, ValueError):
        beside = []
    choices = [(parent / name).as_posix() for name in beside]
    if Path(reference).suffix in ("", *SUFFIXES):
        choices = [name for name in choices if name.endswith(SUFFIXES)] + shipped_names()
    return InputError(f"there is no file `{reference}`", place, nearest(reference, choices))
