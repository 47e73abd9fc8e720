"""Keeps the arrays that blocks prepare slowly, such as the cores of two meshes."""

import hashlib
import io
from contextlib import ExitStack
from importlib.metadata import version

import numpy as np

from hybridsim.blocks.tracing import Arrays, Preparation

from ..cache import entries
from ..cache.source_digest import source_digest
from ..diagram.build_stages import build_stage

_LIBRARIES = ("manifold3d", "numpy", "scipy", "trimesh")


def prepared(label: str, key: object, prepare: Preparation) -> Arrays:
    """What `prepare` gives, from the cache if an equal key was prepared before."""
    described = repr([key, source_digest(), [version(library) for library in _LIBRARIES]])
    name = hashlib.sha256(described.encode()).hexdigest() + ".arrays"
    if (content := entries.read(name)) is not None:
        return dict(np.load(io.BytesIO(content), allow_pickle=False))
    with ExitStack() as shown:

        def show(activity: str) -> None:
            shown.close()
            shown.enter_context(build_stage(label, activity))

        arrays = prepare(show)
    np.savez(buffer := io.BytesIO(), **arrays)  # type: ignore[arg-type]
    entries.write(name, buffer.getvalue())
    return arrays
