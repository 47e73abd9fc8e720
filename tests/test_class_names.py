"""A class name means one thing in the whole source, so that a reader can search for it."""

import ast
from collections import defaultdict
from pathlib import Path

import hybridsim.blocks
import hybridsim.runner


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for package in (hybridsim.blocks, hybridsim.runner):
        folder = Path(package.__file__).parent
        for file in folder.rglob("*.py"):
            for node in ast.walk(ast.parse(file.read_text("utf-8"))):
                if isinstance(node, ast.ClassDef):
                    homes[node.name.lstrip("_")].append(str(file.relative_to(folder.parent)))
    assert "Block" in homes
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}
