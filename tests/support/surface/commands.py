"""The commands, with their arguments and options."""

import inspect

import typer

from hybridsim.runner.cli import make_app

from .promises import at_most
from .python_names import choices, hints


def commands():
    program = typer.main.get_command(make_app())
    yield from parameters("program", program)
    for name, command in program.commands.items():
        yield f"command {name}"
        yield from parameters(f"command {name}", command)


def parameters(path, command):
    needed, position, annotations = [], 0, hints(inspect.unwrap(command.callback))
    for parameter in command.params:
        names = [flag for flag in parameter.opts + parameter.secondary_opts if flag.startswith("-")]
        if not names:
            position += 1
            names = [f"argument{position}"]
        yield from (f"{path} {name}" for name in names)
        for fact in facts(parameter, annotations.get(parameter.name)):
            yield f"{path} {names[0]} {fact}"
        if parameter.required:
            needed.append(names[0])
    yield at_most(f"{path} needs", needed)


def facts(parameter, annotation):
    if getattr(parameter, "is_flag", False):
        yield "takes no value"
    else:
        yield f"takes {'any number' if parameter.nargs < 0 else parameter.nargs}"
    if parameter.multiple:
        yield "may repeat"
    if parameter.default is not None:
        yield f"= {parameter.default}"
    yield from (f"may be {choice}" for choice in choices(annotation))
