import textwrap
from dataclasses import asdict
from itertools import groupby
from typing import Annotated

import typer

from ...diagram.catalogue import Entry
from ...verbs.blocks import blocks as describe
from ..options import JsonOption, PluginOption, command
from ..output import print_json, print_table, say


def blocks(
    kind: Annotated[
        str | None, typer.Argument(metavar="[TYPE]", help="A block or a model.")
    ] = None,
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
            say(subject)
            print_table(None, [[[entry.name, entry.summary] for entry in group]], numeric=False)
            say()


def _print_entry(entry: Entry) -> None:
    for paragraph in [
        f"{entry.name}: {entry.summary}",
        *filter(None, entry.description.split("\n\n")),
    ]:
        say(textwrap.fill(paragraph, 100) + "\n")
    for title, items in (
        ("Parameters", entry.parameters),
        ("Inputs", entry.inputs),
        ("Outputs", entry.outputs),
    ):
        if items:
            say(title)
            print_table(None, [[[i.name, i.detail, i.description] for i in items]], numeric=False)
            say()
    if entry.example:
        say("Example\n" + textwrap.indent(entry.example, "  "))
