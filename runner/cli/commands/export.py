from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

from ...pages.render.terminal import print_warnings
from ...verbs.export import export as export_diagram
from ..options import (
    AllowXacroOption,
    DiagramArgument,
    ForceOption,
    JsonOption,
    PluginOption,
    SetOption,
    assignments,
    command,
    option,
)
from ..output import print_json, say


def export(
    diagram: DiagramArgument,
    out: Annotated[Path, option("--out", "An FMU, or a folder of C.", "MODEL.fmu | FOLDER")],
    subsystem: Annotated[
        list[str] | None,
        option("--subsystem", "Export only this subsystem, or these blocks.", "NAME,..."),
    ] = None,
    changes: SetOption = None,
    max_delay: Annotated[
        str | None,
        option(
            "--max-delay",
            "The longest time to which a delay can be set. By default, twice its present one.",
            "TIME",
        ),
    ] = None,
    force: ForceOption = False,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
    allow_host: AllowXacroOption = False,
) -> None:
    """Write a diagram as C99, or as an FMI 2.0 FMU."""
    with command(as_json, plugin):
        result = export_diagram(
            diagram,
            out,
            subsystem=",".join(subsystem) if subsystem else (),
            set=assignments(changes),
            max_delay=max_delay,
            force=force,
            allow_host=allow_host,
        )
    print_warnings(result.warnings)
    if as_json:
        print_json({"status": "ok"} | result.summary())
        return
    for file in result.files:
        say(f"Wrote {file}" + (", with a binary for this computer" if result.binary else ""))
    say(f"  step:       {result.step:g} s")
    say(f"  inputs:     {_listed(result.inputs)}")
    say(f"  outputs:    {_listed(result.outputs)}")
    say(f"  parameters: {len(result.parameters)}")
    for name, time in result.max_delays.items():
        say(f"  the delay `{name}` can be set up to {time:g} s")


def _listed(shapes: Mapping[str, tuple[int, ...]]) -> str:
    names = (f"{n} ({'x'.join(map(str, shape))})" if shape else n for n, shape in shapes.items())
    return ", ".join(names) or "none"
