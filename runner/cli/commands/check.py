from hybridsim.blocks.text import counted

from ...diagram.studies import study_diagrams
from ...pages.render.terminal import print_warnings
from ...verbs.check import CheckResult
from ...verbs.check import check as check_diagram
from ..options import (
    AllowXacroOption,
    DiagramArgument,
    JsonOption,
    PluginOption,
    SetOption,
    assignments,
    command,
)
from ..output import print_json, say


def check(
    diagram: DiagramArgument,
    changes: SetOption = None,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
    allow_host: AllowXacroOption = False,
) -> None:
    """Check a diagram, or a whole study, without running it."""
    with command(as_json, plugin):
        study = study_diagrams(diagram)
        results = {
            name: check_diagram(name, set=assignments(changes), allow_host=allow_host)
            for name in study or [diagram]
        }
    print_warnings(warning for result in results.values() for warning in result.warnings)
    if as_json:
        summaries = {name: result.summary() for name, result in results.items()}
        print_json({"status": "ok"} | ({"diagrams": summaries} if study else summaries[diagram]))
        return
    for name, result in results.items():
        _print(name, result)


def _print(name: str, result: CheckResult) -> None:
    size = f"{result.blocks} blocks, {result.states} states"
    say(f"{name} is in order: {size}, {result.steps:,} steps of {result.step:g} s")
    for loop in result.loops:
        say(f"  an algebraic loop is solved at every stage: {loop}")
    for each in result.sampled_cycles:
        delay = f"{counted(each['samples'], 'sample')}, {each['delay']:g} s"
        say(f"  a cycle through sampled blocks is cut with a delay of {delay}: {each['cycle']}")
    if result.hosts:
        say(f"  host blocks: {', '.join(result.hosts)}")
