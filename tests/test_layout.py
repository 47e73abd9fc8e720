"""The rules of the source's layout that import-linter cannot hold."""

import ast
import graphlib
import importlib.util
from collections import Counter
from pathlib import Path

from hybridsim.blocks import registry
from hybridsim.blocks.host import DeviceBlock

ROOT = Path(__file__).parents[1]
SOURCE = {
    file.relative_to(ROOT).as_posix(): list(ast.walk(ast.parse(file.read_text("utf-8"))))
    for folder in ("blocks", "runner")
    for file in sorted((ROOT / folder).rglob("*.py"))
}
REGISTRIES_AND_EXTRAS = {
    "blocks/registry.py",
    "runner/__init__.py",
    "runner/cli/__init__.py",
    "runner/compiler/solvers/__init__.py",
    "runner/devices/__init__.py",
    "runner/diagram/extras.py",
    "runner/engine/stored/encoding.py",  # finds our own classes again, as pickle would
    "runner/pages/reports/__init__.py",
}


def file_of(module):
    stem = module.removeprefix("hybridsim.").replace(".", "/")
    return next((path for path in (f"{stem}.py", f"{stem}/__init__.py") if path in SOURCE), None)


def imports(path):
    """Each name that a file takes from the project, anywhere in it, and the file that has it."""
    package = ".".join(["hybridsim", *Path(path).parent.parts])
    for node in SOURCE[path]:
        if isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for name in (alias.name for alias in node.names):
                if home := file_of(f"{module}.{name}") or file_of(module):
                    yield name, home


def callers(*names):
    """The files that call a function or a method by one of these names."""
    return {
        path
        for path, nodes in SOURCE.items()
        for node in nodes
        if isinstance(node, ast.Call)
        if getattr(node.func, "attr", getattr(node.func, "id", None)) in names
    }


def test_no_circle_goes_through_a_package_or_a_function():
    graph = {path: {home for _, home in imports(path)} for path in SOURCE}
    assert graph["runner/engine/hosts.py"] >= {"blocks/host.py", "runner/devices/__init__.py"}
    graphlib.TopologicalSorter(graph).prepare()  # raises CycleError, with the circle


def test_no_private_name_leaves_its_package():
    assert not [
        f"{path} imports {name} from {home}"
        for path in SOURCE
        for name, home in imports(path)
        if name.startswith("_") and Path(home).parent != Path(path).parent
    ]


def test_only_the_registries_and_the_extras_import_by_string():
    assert callers("import_module", "__import__") == REGISTRIES_AND_EXTRAS


def test_no_two_classes_share_a_name():
    nodes = (node for nodes in SOURCE.values() for node in nodes)
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert not [name for name, count in names.items() if count > 1]


def test_blocks_neither_print_nor_touch_the_disk():
    touching = callers("print", "read_text", "write_bytes", "write_text")
    touching |= callers("read_bytes") - {"blocks/registry.py"}  # which runs a plugin's file
    touching |= callers("open", "mkdir", "unlink") - {"blocks/files/fmu_archive.py"}  # in memory
    assert not [path for path in touching if path.startswith("blocks/")]


def test_every_declared_device_has_its_file():
    devices = {kind.device for kind in registry.all_types(DeviceBlock).values()}
    assert devices >= {"udp", "fmu", "keyboard"}
    assert {f"runner/devices/{device}.py" for device in devices} <= set(SOURCE)
