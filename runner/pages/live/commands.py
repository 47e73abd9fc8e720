"""The command line that repeats what the page shows."""

from collections.abc import Mapping

from ...diagram import overrides
from ..wording import quoted, set_option
from .controls import Edits, indexed, uses_in
from .live_diagram import LiveDiagram


def command_line(verb: str, name: str, changes: Mapping[str, str], allow_host: bool) -> str:
    words = ["hybridsim", verb, quoted(name), *(set_option(*change) for change in changes.items())]
    return " ".join([*words, "--allow-host"] if allow_host else words)


def commands_for(
    edits: Edits,
    name: str,
    diagrams: Mapping[str, LiveDiagram],
    given: Mapping[str, str],
    allow_host: bool,
) -> tuple[str, str]:
    """The lines, and a note on what they leave out. `given` are the changes that `view` got."""
    own: dict[str, dict[str, str]] = {}
    unreachable: dict[str, None] = {}
    for label in diagrams:
        uses = uses_in(label, edits)
        own[label] = {indexed(v.name): new.text for v, new in uses if not v.inside_file}
        unreachable |= {f"`{indexed(v.name)}`": None for v, _ in uses if v.inside_file}
    note = ""
    if unreachable:
        note = f"`--set` cannot reach {', '.join(unreachable)} in a subsystem's file. Save first."
    shared = {key: text for changes in own.values() for key, text in changes.items()}
    if all(
        own[label].get(key) == text
        for label, live in diagrams.items()
        for key, text in shared.items()
        if overrides.path_of(key, live.diagram.document)
    ):
        verb = "run" if len(diagrams) == 1 else "compare"
        return command_line(verb, name, overrides.combined(given, shared), allow_host), note
    lines = []
    for label, live in diagrams.items():
        changes = overrides.combined(live.diagram.overrides, own[label])
        lines.append(command_line("run", live.diagram.reference, changes, allow_host))
    apart = "The schemes take different values, and `compare --set` would give all the same."
    return "\n".join(lines), f"{apart} {note}".strip()
