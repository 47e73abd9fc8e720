"""Copies of the shipped studies in which every parameter and block has another name."""

import random
import re
import shutil
from importlib.resources import files
from pathlib import Path

import yaml

from hybridsim.runner.diagram.load import load

# Keys whose values are text, and so never name a parameter or a block.
TEXT = {"type", "model", "title", "extends", "file", "unit"}
MISLEADING = ["_mass", "_inertia", "_damping", "_stiffness", "_resolution", "_q"]


def renamed(study, seed, misleading=False):
    """The copy's path, and the old name of each new one. Letters are shuffled, which keeps a name's
    width in a drawing."""
    scope, chance = load(study).scope, random.Random(seed)
    new = {}
    for name in (*scope.parameters, *scope.blocks, *scope.subsystems):
        letters = "".join(chance.sample(name, len(name)))
        new[name] = letters + (chance.choice(MISLEADING) if misleading else "")
    folder = Path(f"renamed_{seed}_{misleading}")
    shutil.copytree(files("hybridsim.diagrams"), folder, dirs_exist_ok=True)
    for path in (folder / study).parent.glob("*.yaml"):
        root = yaml.compose(path.read_text())
        for key, value in root.value:
            if key.value in ("parameters", "blocks", "log", "metrics", "ideal"):
                for name, _ in value.value if isinstance(value, yaml.MappingNode) else ():
                    name.value = new.get(name.value, name.value)
        _rename_in_values(root, new)
        path.write_text(yaml.serialize(root, allow_unicode=True))
    return f"{folder / study}.yaml", {after: before for before, after in new.items()}


def with_names(text, names):
    return re.sub(r"(?<![\w.])\w+(?![\w(]|=[^=])", lambda m: names.get(m[0], m[0]), text)


def _rename_in_values(node, new):
    if isinstance(node, yaml.ScalarNode):
        node.value = with_names(node.value, new)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _rename_in_values(item, new)
    else:
        for key, value in node.value:
            if key.value not in TEXT:
                _rename_in_values(value, new)
