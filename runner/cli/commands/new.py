import shlex
from pathlib import Path
from typing import Annotated

from ...verbs.new import new as copy_study
from ..options import AllowXacroOption, JsonOption, argument, command, option
from ..output import print_json, say


def new(
    folder: Annotated[Path, argument("FOLDER", "A folder that is new or empty.")],
    source: Annotated[
        str, option("--from", "A study or a diagram to start from.", "STUDY")
    ] = "flexible_joint",
    as_json: JsonOption = False,
    allow_host: AllowXacroOption = False,
) -> None:
    """Copy a shipped study into a folder of your own."""
    with command(as_json):
        files = copy_study(folder, source=source, allow_host=allow_host)
    if as_json:
        print_json({"files": list(map(str, files))})
        return
    for file in files:
        say(str(file))
    if folder / "truth.yaml" in files:
        say(f"Edit these, then: hybridsim compare {shlex.quote(str(folder))}")
    else:
        say("Edit these, then try one with: hybridsim check FILE")
