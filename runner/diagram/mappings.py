"""Lets a Python mapping stand for a YAML file, which logs keep and workers get like any other."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import yaml

from . import limits
from .errors import InputError, Source
from .sources import Sources

FileOrMapping: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_LINE_WIDTH = 10**9  # an error shows the line of its value, so no value is folded


def name_of(given: FileOrMapping) -> str:
    return "mapping" if isinstance(given, Mapping) else os.fspath(given)


def reference_to(given: FileOrMapping, sources: Sources, name: str | None = None) -> str:
    """The name by which `sources` open a file or a mapping.

    A mapping is added to them as YAML, and finds the files that it names from the working folder.
    """
    name = name or name_of(given)
    if isinstance(given, Mapping):
        options: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "width": _LINE_WIDTH}
        text = yaml.dump(_plain(given, []), Dumper=_DUMPER, default_flow_style=None, **options)
        sources.files[name], sources.paths[name] = Source(name, text.encode()), Path(name)
        sources.links.setdefault("", {})[name] = name
    return name


def _plain(value: Any, path: list[str]) -> Any:
    """A value in the types that YAML has. Numbers keep every bit."""
    if len(path) > limits.NESTING:
        cause = f"`{path[0]}` of the mapping nests deeper than the limit of {limits.NESTING}"
        raise InputError(cause, None, "see whether it holds itself")
    if isinstance(value, Mapping):
        return {str(key): _plain(item, [*path, str(key)]) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item, [*path, str(index)]) for index, item in enumerate(value)]
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value).encode(errors="replace").decode()
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(value)  # YAML's own is `.inf`
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, int):
        return int(value)
    cause = f"`{'.'.join(path)}` of the mapping is a {type(value).__name__}, which YAML cannot hold"
    raise InputError(cause, None, "give numbers, texts, lists, arrays or mappings")
