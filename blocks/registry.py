"""Finds block and model types by name.

The type `dead_zone` is the class `DeadZone` in a file `dead_zone.py` of any subject folder. So a
new type is one new file, and a run imports only the types that it uses.
"""

import hashlib
import importlib
import importlib.util
import re
import sys
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

from .block import Block
from .fields import Record
from .host import from_plain_class, is_plain_block
from .mechanics.model import Model

ENTRY_POINTS = "hybridsim.blocks"

# The types of the first release, whose names no plugin can have. Never add to them: a user's plugin
# may have any other name already, and so it wins over a built-in type that came later.
_RESERVED_NAMES = """
    actuator chirp clik contact controller dead_zone delay energy_monitor expression flexible_joint
    fmu force_correction force_sensor free_body guard hold integrator keyboard latch lookup mass
    noise passivity_controller pid planar_arm position_rig predictor quantizer ramp rate_limit
    recording reference resolved_rate rigid_joint robot saturation sensor sequence simulator_dae
    simulator_ode sine state_space step transfer_function two_bodies udp unit_delay urdf
"""
RESERVED = frozenset(_RESERVED_NAMES.split())

Kind = TypeVar("Kind", bound=Record)


class PluginFile(NamedTuple):
    """The file that defines a type, and its hash when it was loaded."""

    path: Path
    digest: str


_added: dict[str, type[Record]] = {}
_files: dict[type[Record], tuple[str, PluginFile]] = {}


def type_name(kind: type) -> str:
    if own := vars(kind).get("__type_name__"):  # where another class has the name that it needs
        return str(own)
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", kind.__name__).lower()


def find(name: str, base: type[Kind]) -> type[Kind] | None:
    """The block or model type of that name, if there is one."""
    if name in RESERVED:
        found = _built_in(name)
    else:
        found = _added.get(name) or _installed(name) or _built_in(name)
    return found if found is not None and issubclass(found, base) else None


def all_types(base: type[Kind]) -> dict[str, type[Kind]]:
    names = [*_modules(), *_entry_points(), *_added]
    return {name: kind for name in names if (kind := find(name, base))}


def is_built_in(kind: type) -> bool:
    """Whether a class is in our own source, and so neither is a plugin's nor was made for one."""
    is_ours = kind.__module__.startswith(f"{__package__}.")
    return is_ours and getattr(sys.modules[kind.__module__], kind.__name__, None) is kind


def plugin_types() -> dict[str, type[Record]]:
    """The types that `load_plugin` has added so far."""
    return dict(_added)


def plugin_files() -> dict[str, PluginFile]:
    """The files of the types in use that are not built in: loaded ones, and installed ones."""
    noted = list(_files.items())  # finding an installed type adds to them
    return {name: file for kind, (name, file) in noted if find(name, Record) is kind}


def is_known(name: str) -> bool:
    return find(name, Record) is not None


def _note_file(types: dict[str, type[Record]], path: Path) -> None:
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    _files.update(
        {kind: (name, PluginFile(path.absolute(), digest)) for name, kind in types.items()}
    )


def load_plugin(path: Path) -> list[str]:
    """Run a Python file and add the types that it defines. Returns their names."""
    name = f"hybridsim_plugin_{path.stem}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise ImportError("a plugin is a .py file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # Not from cached byte code, which misses an edit that keeps the size within one second.
    exec(compile(path.read_bytes(), str(path.absolute()), "exec", dont_inherit=True), vars(module))
    found = _types_in(module)
    if taken := [kind for kind in found if kind in RESERVED]:
        raise ImportError(f"`{taken[0]}` is a built-in type; rename the class")
    _added.update(found)
    _note_file(found, path)
    return list(found)


@cache
def _modules() -> dict[str, str]:
    files = sorted(Path(__file__).parent.glob("*/[!_]*.py"))
    return {
        file.stem: f"{__package__}.{file.parent.name}.{file.stem}"
        for file in files
        if file.parent.name not in ("files", "solids")  # these are readers and geometry
    }


@cache
def _built_in(name: str) -> type[Record] | None:
    if name not in _modules():
        return None
    found = _types_in(importlib.import_module(_modules()[name])).get(name)
    return None if found is Model else found


@cache
def _entry_points() -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group=ENTRY_POINTS)}


@cache
def _installed(name: str) -> type[Record] | None:
    if name not in _entry_points():
        return None
    loaded = _entry_points()[name].load()
    file = getattr(sys.modules.get(loaded.__module__), "__file__", None)
    if (kind := _as_type(loaded)) and file and Path(file).is_file():
        _note_file({name: kind}, Path(file))
    return kind


def _types_in(module: ModuleType) -> dict[str, type[Record]]:
    return {
        type_name(value): kind
        for name, value in vars(module).items()
        if isinstance(value, type) and value.__module__ == module.__name__
        if not name.startswith("_") and (kind := _as_type(value))
    }


def _as_type(candidate: type) -> type[Record] | None:
    if issubclass(candidate, Block | Model):
        return candidate
    return from_plain_class(candidate) if is_plain_block(candidate) else None
