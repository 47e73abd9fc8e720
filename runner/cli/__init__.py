"""The command line. The command `run` is the function `run` in `commands/run.py`."""

import atexit
import gc
import importlib
import os
import pkgutil
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from . import commands
from .build_progress import exit_if_compiling, long_builds_shown
from .streams import lenient_streams

_ABOUT = "Simulate hybrid tests of space robots. Start with: hybridsim compare flexible_joint"


def _show_version(wanted: bool) -> None:
    if wanted:
        from ..log.provenance import VERSION

        print(f"hybridsim {VERSION}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_show_version)
    ] = False,
) -> None:
    """The options that come before a command."""


def make_app(chosen: str | None = None) -> typer.Typer:
    """Builds the command line. With a command `chosen`, the others are not imported."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(help=_ABOUT)(_options)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [chosen] if chosen in names else names:
        module = importlib.import_module(f"{commands.__name__}.{name}")
        app.command(name, cls=getattr(module, "COMMAND_CLASS", None))(getattr(module, str(name)))
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    # Our matrices are small, and starting the library's threads takes longer than a short run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)  # imports and builds make many objects, and little garbage
    atexit.register(gc.freeze)  # or else the interpreter searches them all again as it exits
    try:
        with lenient_streams(), long_builds_shown():
            make_app(arguments[0] if arguments else None)(arguments, prog_name="hybridsim")
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        exit_if_compiling(130)
