"""Options that several commands share, and the frame around every command."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from enum import StrEnum
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from hybridsim.blocks.text import printable

from ..diagram.errors import InputError
from .output import print_json

BAD_INPUT = 2
_EXIT_STATUS = {"passed": 0, "failed": 1, "diverged": 3, "aborted": 3, "interrupted": 130}


class EngineChoice(StrEnum):
    native = "native"
    reference = "reference"


DiagramArgument: TypeAlias = Annotated[
    str,
    typer.Argument(metavar="DIAGRAM", help="A path, or a shipped name like flexible_joint/dae."),
]
SetOption: TypeAlias = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Set a parameter, step, duration, solver, seed, or a dotted path into the file.",
    ),
]
PluginOption: TypeAlias = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Load your own blocks. This runs the file."),
]
LogOption: TypeAlias = Annotated[
    Path | None, typer.Option("--out", metavar="LOG.h5", help="By default, a new name in runs/.")
]
EngineOption: TypeAlias = Annotated[
    EngineChoice, typer.Option("--engine", help="Machine code, or the slow interpreter.")
]
ForceOption: TypeAlias = Annotated[bool, typer.Option("--force", help="Replace existing output.")]
AllowHostOption: TypeAlias = Annotated[
    bool, typer.Option("--allow-host", help="Let the diagram open sockets and load FMUs.")
]
JsonOption: TypeAlias = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def assignments(texts: Sequence[str] | None, option: str = "--set") -> dict[str, str]:
    pairs = [text.partition("=") for text in texts or ()]
    for name, equals, _ in pairs:
        if not equals:
            raise InputError(
                f"`{option} {name}` has no value", None, f"write `{option} {name}=VALUE`"
            )
    return {name.strip(): value for name, _, value in pairs}


@contextmanager
def command(as_json: bool = False, plugins: Sequence[Path] | None = None) -> Iterator[None]:
    """Loads plugins before a command's work, and turns bad input into a message and status 2.

    With `--json`, whatever a plugin prints goes to standard error.
    """
    try:
        with redirect_stdout(sys.stderr if as_json else sys.stdout):
            for plugin in plugins or ():
                from ..verbs.load_plugin import load_plugin

                load_plugin(plugin)
            yield
    except InputError as error:
        print(printable(str(error)), file=sys.stderr)
        if as_json:
            print_json({"status": "bad_input", "error": str(error)})
        raise typer.Exit(BAD_INPUT) from None


def exit_with(status: str) -> None:
    raise typer.Exit(_EXIT_STATUS.get(status, 0))
