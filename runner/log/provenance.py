"""All that is needed to run a diagram again, kept inside the file that it produced."""

import json
import platform
import time
from dataclasses import dataclass, field
from typing import Self

import casadi
import h5py
import numpy as np

from hybridsim.blocks.fields import File

from ..diagram import limits
from ..diagram.errors import Source
from ..diagram.load import Diagram, Overrides, load
from ..diagram.overrides import combined
from ..diagram.sources import Sources
from .files import reading

VERSION = "0.1.0"


def versions() -> dict[str, str]:
    import llvmlite

    libraries = {m.__name__: m.__version__ for m in (casadi, llvmlite, np, h5py)}
    return {"hybridsim": VERSION, "python": platform.python_version(), **libraries}


@dataclass(frozen=True)
class Origin:
    """A diagram as text. It can be pickled, and loads without a disk.

    A file keeps the `extracts` in place of the sources of the same names.
    """

    reference: str
    overrides: dict[str, str]
    sources: Sources
    extracts: dict[str, bytes] = field(default_factory=dict)

    @classmethod
    def of(cls, diagram: Diagram) -> Self:
        return cls(
            diagram.reference, diagram.overrides, diagram.sources.stored(), _extracts(diagram)
        )

    def load(self, changes: Overrides | None = None) -> Diagram:
        return load(self.reference, combined(self.overrides, changes or {}), self.sources)

    def write(self, group: h5py.Group) -> None:
        group.attrs["diagram"] = self.reference
        group.attrs["overrides"] = json.dumps(self.overrides)
        group.attrs["links"] = json.dumps(self.sources.links)
        group.attrs["versions"] = json.dumps(versions())
        group.attrs["created"] = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
        files = group.create_group("sources")
        for number, source in enumerate(self.sources.files.values()):
            kept = self.extracts.get(source.name, source.data)
            # Text shows as text in any viewer, but a string cannot hold the NULs of UTF-16.
            as_text = kept and b"\0" not in kept
            data = np.bytes_(kept) if as_text else np.frombuffer(kept, np.uint8)
            files.create_dataset(str(number), data=data).attrs["name"] = source.name

    @classmethod
    def read(cls, group: h5py.Group) -> Self:
        with reading(group.file.filename):
            files = {}
            for stored in group["sources"].values():
                if stored.nbytes > limits.DATA_BYTES:
                    raise ValueError("a file in its provenance is too large")
                name = str(stored.attrs["name"])
                files[name] = Source(name, np.asarray(stored[()]).tobytes())
            links = {str(k): dict(v) for k, v in json.loads(group.attrs["links"]).items()}
            overrides = {str(k): str(v) for k, v in json.loads(group.attrs["overrides"]).items()}
            return cls(str(group.attrs["diagram"]), overrides, Sources(files, links, sealed=True))


def _extracts(diagram: Diagram) -> dict[str, bytes]:
    """What is played of each recording from outside the diagram's folder."""
    if not diagram.sources.outside:
        return {}
    from hybridsim.blocks.files.tables.outside import write_extract
    from hybridsim.blocks.signals.recording import Recording

    extracts = {}
    for name in diagram.sources.outside:
        readers = [
            use.block
            for use in diagram.blocks.values()
            if any(isinstance(value, File) and value.name == name for _, value in use.block)
        ]
        played = [block for block in readers if isinstance(block, Recording)]
        if played and len(played) == len(readers):
            extracts[name] = write_extract({b.selection(b.channel.cut): b.channel for b in played})
    return extracts
