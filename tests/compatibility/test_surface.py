"""The public names. A line of surface.txt is a promise: lines may be added, and never removed.

`python tests/compatibility/test_surface.py` adds the lines of new names.
"""

import dataclasses
import inspect
import re
import typing
from pathlib import Path

import typer

import hybridsim.blocks
import hybridsim.runner
from hybridsim.blocks.units import TABLE
from hybridsim.runner.campaign.definition import KEYS as CAMPAIGN_KEYS
from hybridsim.runner.cli import make_app
from hybridsim.runner.compiler.reducers import REDUCERS
from hybridsim.runner.compiler.solvers import solver_names
from hybridsim.runner.diagram.functions import FUNCTIONS
from hybridsim.runner.diagram.load import read
from hybridsim.runner.diagram.sources import SHIPPED, Sources, shipped_names
from hybridsim.runner.diagram.studies import is_runnable

RECORD = Path(__file__).with_name("surface.txt")


def arguments(name, function):
    yield name
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if argument.kind == argument.KEYWORD_ONLY else position
        need = "required" if argument.default is argument.empty else "optional"
        if argument.name != "self":
            yield f"{name}({argument.name}): {place}, {need}"


def members(name, kind):
    yield name
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{f.name}" for f in dataclasses.fields(kind) if f.name[0] != "_")
    for base in kind.__mro__:
        for member, value in vars(base).items() if "hybridsim" in base.__module__ else ():
            if member[0] != "_" and inspect.isfunction(value):
                yield from arguments(f"{name}.{member}", value)
            elif member[0] != "_" and isinstance(value, property):
                yield f"{name}.{member}"


def python_names():
    for package in (hybridsim.blocks, hybridsim.runner):
        for name in package.__all__:
            value, path = getattr(package, name), f"python {package.__name__}.{name}"
            if inspect.isclass(value) and not typing.get_origin(value):
                yield from members(path, value)
            else:
                yield from arguments(path, value) if inspect.isfunction(value) else [path]


def command_names():
    for name, command in typer.main.get_command(make_app()).commands.items():
        yield f"command {name}"
        flags = (flag for option in command.params for flag in option.opts + option.secondary_opts)
        yield from (f"command {name} {flag}" for flag in flags if flag.startswith("-"))


def file_names():
    for name, entry in hybridsim.runner.blocks().items():
        items = {"key": entry.parameters, "input": entry.inputs, "output": entry.outputs}
        yield f"type {name}"
        yield from (f"type {name} {kind} {i.name}" for kind in items for i in items[kind])
    groups = {
        "diagram key": hybridsim.runner.schema()["properties"],
        "campaign key": CAMPAIGN_KEYS,
        "function": FUNCTIONS,
        "reducer": REDUCERS,
        "solver": solver_names(),
        "unit": TABLE,
    }
    yield from (f"{group} {name}" for group, names in groups.items() for name in names)
    for name in shipped_names():
        yield f"shipped {name}"
        if is_runnable(SHIPPED / f"{name}.yaml"):
            document = read(name, Sources())
            for section in ("parameters", "log", "metrics"):
                yield from (f"shipped {name} {section} {key}" for key in document.section(section))


def surface():
    return {*python_names(), *command_names(), *file_names()}


def recorded():
    return set(RECORD.read_text("utf-8").splitlines())


def test_no_public_name_is_lost_and_none_is_added_unseen():
    present = surface()
    assert recorded() - present == set(), "these are promised"
    assert present - recorded() == set(), "record these, if they are meant to stay for good"


def test_editors_see_the_names_that_python_does():
    stub = Path(hybridsim.runner.__file__).with_suffix(".pyi").read_text()
    assert sorted(re.findall(r" as (\w+)", stub)) == hybridsim.runner.__all__


if __name__ == "__main__":
    RECORD.write_text("\n".join(sorted(surface() | recorded())) + "\n", "utf-8")
