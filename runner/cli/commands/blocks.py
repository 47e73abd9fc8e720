import textwrap
from dataclasses import asdict
from itertools import groupby
from typing import Annotated

from ...diagram.catalogue import Entry
from ...pages.content import Table
from ...pages.render.terminal import items_text
from ...verbs.blocks import blocks as describe
from ..options import JsonOption, PluginOption, argument, command
from ..output import print_json, say


def blocks(
    kind: Annotated[str | None, argument("[TYPE]", "A block or a model.")] = None,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the block and model types, or describe one."""
    with command(as_json, plugin):
        entries = describe(kind)
    if as_json:
        print_json({name: asdict(entry) for name, entry in entries.items()})
    elif kind:
        _print_entry(entries[kind])
    else:
        for subject, group in groupby(entries.values(), key=lambda entry: entry.subject):
            rows = [[entry.name, entry.summary] for entry in group]
            print(items_text([Table([subject, ""], rows)]), end="\n\n")


def _print_entry(entry: Entry) -> None:
    for paragraph in [
        f"{entry.name}: {entry.summary}",
        *filter(None, entry.description.split("\n\n")),
    ]:
        print(items_text([paragraph.replace("\n", " ")]), end="\n\n")
    for title, items in (
        ("Parameters", entry.parameters),
        ("Inputs", entry.inputs),
        ("Outputs", entry.outputs),
    ):
        if items:
            rows = [[item.name, item.detail, item.description] for item in items]
            print(items_text([Table([title, "", ""], rows)]), end="\n\n")
    if entry.example:
        say("Example\n" + textwrap.indent(entry.example, "  "))
