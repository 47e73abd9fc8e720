import sys
from typing import Annotated

import typer

from ...verbs.view import view as serve
from ..options import (
    AllowHostOption,
    PluginOption,
    SetOption,
    argument,
    assignments,
    command,
    option,
)


def view(
    diagram: Annotated[str, argument("DIAGRAM | STUDY", "A path, or a shipped name.")],
    changes: SetOption = None,
    port: Annotated[
        int, typer.Option("--port", metavar="N", show_default=False, help="By default, a free one.")
    ] = 0,
    no_browser: Annotated[bool, option("--no-browser", "Only print the page's address.")] = False,
    plugin: PluginOption = None,
    allow_host: AllowHostOption = False,
) -> None:
    """Serve a page on which to plot any wire, try values and save them."""
    with command(plugins=plugin):
        page = serve(diagram, set=assignments(changes), port=port, allow_host=allow_host)
    with page:
        print(f"Serving {page.url} until Ctrl-C", flush=True)
        if sys.stdout.isatty() and not no_browser:
            typer.launch(page.url)
        page.wait()
