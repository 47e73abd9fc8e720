"""Writes the page's edits into the files that own them, and nothing else."""

import hashlib
import os
import shutil
import stat
from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

from hybridsim.blocks.text import decode

from ...diagram.errors import InputError, Source
from ...diagram.load import load
from ...diagram.sources import SHIPPED
from .controls import Control, Edits
from .editing import edited_file, is_in_a_file
from .live_diagram import LiveDiagram

_LOOK_AGAIN = "nothing was saved. The page follows the file, so look at the difference again"


@dataclass(frozen=True)
class FileChange:
    """A file as it was loaded, and as it is to be. `path` has no link in it."""

    path: Path
    before: Source
    after: bytes

    def difference(self) -> list[dict[str, Any]]:
        old, new = self.before.lines, decode(self.after).split("\n")
        return [
            {"line": start + 1, "before": old[start:stop], "after": new[new_start:new_stop]}
            for kind, start, stop, new_start, new_stop in _opcodes(old, new)
            if kind != "equal"
        ]

    def refuse_if_changed(self) -> None:
        if not self.path.is_file() or self.path.read_bytes() != self.before.data:
            raise changed_meanwhile(f"`{self.before.name}`")


def changed_meanwhile(what: str) -> InputError:
    return InputError(f"{what} has changed meanwhile", None, _LOOK_AGAIN)


def _opcodes(old: list[str], new: list[str]) -> list[Any]:
    if len(old) != len(new):  # a value of several lines has become one
        return SequenceMatcher(None, old, new, autojunk=False).get_opcodes()
    return [("replace", i, i + 1, i, i + 1) for i in range(len(old)) if old[i] != new[i]]


class SavePlan:
    """What a save would write, and why it would leave out the `refused` edits.

    `unwritten` names the sources that have no file. Edits that leave a diagram broken raise.
    """

    def __init__(
        self, diagrams: Mapping[str, LiveDiagram], edits: Edits, unwritten: Collection[str] = ()
    ) -> None:
        self._diagrams, self._unwritten = diagrams, unwritten
        self.saved: list[str] = []
        self.refused: list[str] = []
        by_path = defaultdict(list)
        for control, new in edits.items():
            if why := self._refusal(control, new.text):
                self.refused.append(f"`{control.label}` is not saved: {why}.")
            else:
                by_path[self._path(control)].append((control.value, new.text))
                self.saved.append(control.name)
        self.files = []
        for path, texts in by_path.items():
            source = texts[0][0].node.place.source
            self.files.append(FileChange(path, source, edited_file(source, texts)))
        self._load_as_saved()

    @property
    def digest(self) -> str:
        """Tells that what is written is what the user has seen."""
        parts = [(str(file.path), file.before.data, file.after) for file in self.files]
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def write(self) -> None:
        """Each file is first written whole beside the old one, so a full disk spoils none."""
        drafts = [file.path.with_name(f".{os.urandom(8).hex()}.part") for file in self.files]
        done: list[str] = []
        try:
            for file, draft in zip(self.files, drafts, strict=True):
                file.refuse_if_changed()
                _write_like(file.path, draft, file.after)
            for file in self.files:
                file.refuse_if_changed()
            for file, draft in zip(self.files, drafts, strict=True):
                os.replace(draft, file.path)
                done.append(f"`{file.before.name}`")
        except OSError as error:
            hint = f"only {', '.join(done)} was saved" if done else "nothing was saved"
            cause = f"cannot write `{file.before.name}`: {error.strerror}"
            raise InputError(cause, None, hint) from None
        finally:
            for draft in drafts:
                with suppress(OSError):
                    draft.unlink()

    def _path(self, control: Control) -> Path:
        sources = self._diagrams[control.diagrams[0]].diagram.sources
        return sources.paths[control.value.node.place.source.name].resolve()

    def _refusal(self, control: Control, text: str) -> str:
        diagram, value = self._diagrams[control.diagrams[0]].diagram, control.value
        name = value.node.place.source.name
        if not is_in_a_file(value, diagram.sources):
            return "its value comes from `--set`. Start `view` without that to save it"
        if name in self._unwritten:
            return "the diagram is a Python mapping, and has no file"
        if _is_shipped(path := self._path(control)):
            cure = "Work on a copy, which `hybridsim new FOLDER --from NAME` makes"
            own = diagram.sources.open(diagram.reference).name
            is_own = own not in self._unwritten and not _is_shipped(diagram.sources.paths[own])
            if is_own and value.name in diagram.scope.parameters:
                cure = f"Write `{value.name}: {text}` under `parameters` in `{own}`"
            return f"it is written in `{name}`, which comes with hybridsim. {cure}"
        with suppress(OSError):  # a file that has gone is reported as changed
            if not (path.stat().st_mode & stat.S_IWUSR and os.access(path, os.W_OK)):
                return f"`{name}` is read-only"
        return ""

    def _load_as_saved(self) -> None:
        after = {file.path: file.after for file in self.files}
        for live in self._diagrams.values() if after else ():
            diagram, sources = live.diagram, live.diagram.sources.stored()
            for name, path in diagram.sources.paths.items():
                if (data := after.get(path.resolve())) is not None:
                    sources.files[name] = replace(sources.files[name], data=data)
            load(diagram.reference, diagram.overrides, sources)


def _is_shipped(path: Path) -> bool:
    return path.resolve().is_relative_to(SHIPPED.resolve())


def _write_like(original: Path, draft: Path, data: bytes) -> None:
    """A new file with the permissions and, if that is allowed, the owner of another."""
    with draft.open("xb") as file:
        shutil.copymode(original, draft)
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    with suppress(OSError, AttributeError):  # Windows has no owners of this kind
        status = original.stat()
        os.chown(draft, status.st_uid, status.st_gid)
