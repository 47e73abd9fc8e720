"""Options that several commands share, and the frame around every command."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

import typer

from hybridsim.blocks.text import printable

from ..diagram.errors import InputError
from .output import print_json

BAD_INPUT = 2
_EXIT_STATUS = {"passed": 0, "failed": 1, "diverged": 3, "aborted": 3, "interrupted": 130}


def option(flag: str, text: str, value: str | None = None) -> Any:
    """Declares an option with its help `text`. `value` stands for its value there."""
    return typer.Option(flag, help=text, metavar=value)


def argument(name: str, text: str) -> Any:
    return typer.Argument(metavar=name, help=text)


DiagramArgument: TypeAlias = Annotated[
    str, argument("DIAGRAM", "A path, or a shipped name like flexible_joint/dae.")
]
SetOption: TypeAlias = Annotated[
    list[str] | None,
    option(
        "--set",
        "Set a parameter, step, duration, solver, seed, or a dotted path into the file.",
        "NAME=VALUE",
    ),
]
PluginOption: TypeAlias = Annotated[
    list[Path] | None, option("--plugin", "Load your own blocks. This runs the file.", "FILE.py")
]
LogOption: TypeAlias = Annotated[
    Path | None, option("--out", "By default, a new name in runs/.", "LOG.h5")
]
EngineOption: TypeAlias = Annotated[
    Literal["native", "reference"], option("--engine", "Machine code, or the slow interpreter.")
]
ForceOption: TypeAlias = Annotated[bool, option("--force", "Replace existing output.")]
AllowHostOption: TypeAlias = Annotated[
    bool, option("--allow-host", "Let the diagram open sockets, load FMUs and run xacro.")
]
AllowXacroOption: TypeAlias = Annotated[
    bool, option("--allow-host", "Expand a xacro file, whose macros can run code.")
]
ConvergeOption: TypeAlias = Annotated[
    bool, option("--converge", "Repeat at half the step, and show how each metric changes.")
]
BudgetOption: TypeAlias = Annotated[
    int | None, option("--runs", "The most runs that the search may take.", "N")
]
JobsOption: TypeAlias = Annotated[
    int | None, option("--jobs", "Threads. By default, one per core.", "N")
]
SchedulerOption: TypeAlias = Annotated[
    str | None, option("--scheduler", "Run on a Dask cluster's workers.", "ADDRESS")
]
JsonOption: TypeAlias = Annotated[bool, option("--json", "Print one JSON object.")]
ColumnOption: TypeAlias = Annotated[
    list[str] | None,
    option("--column", "The recorded column for a logged signal.", "SIGNAL=COLUMN"),
]
TimeOption: TypeAlias = Annotated[
    str | None, option("--time", "The recording's time, if no name tells.", "COLUMN")
]
SamplePeriodOption: TypeAlias = Annotated[
    str | None, option("--sample-period", "From row to row, if a recording has no time.", "TIME")
]
MaxGapOption: TypeAlias = Annotated[
    str | None, option("--max-gap", "Bridge gaps in a recording up to this long.", "TIME")
]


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
    from ..diagram.inputs import protecting_inputs

    try:
        with redirect_stdout(sys.stderr if as_json else sys.stdout):
            for plugin in plugins or ():
                from ..verbs.load_plugin import load_plugin

                load_plugin(plugin)
            with protecting_inputs():
                yield
    except InputError as error:
        print(printable(str(error)), file=sys.stderr)
        if as_json:
            print_json({"status": "bad_input", "error": str(error)})
        raise typer.Exit(BAD_INPUT) from None


def exit_with(status: str) -> None:
    raise typer.Exit(_EXIT_STATUS.get(status, 0))
