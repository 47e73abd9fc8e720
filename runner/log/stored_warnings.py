"""Keeps the warnings of a run or a batch in its file, so that a later report shows them too."""

import json
from collections.abc import Iterable

import h5py


def write_warnings(file: h5py.File, warnings: Iterable[str]) -> None:
    if texts := list(warnings):
        file.attrs["warnings"] = json.dumps(texts)


def read_warnings(file: h5py.File) -> list[str]:
    """A file without the attribute has none."""
    texts = json.loads(str(file.attrs.get("warnings", "[]")))
    if not isinstance(texts, list):
        raise ValueError("its warnings are not a list")
    return [str(text) for text in texts]
