"""Writes blocks.md from the declarations of the blocks: python docs/make_blocks.py"""

from itertools import groupby
from pathlib import Path

from hybridsim.runner import blocks
from hybridsim.runner.diagram.catalogue import Entry, Item

PAGE = Path(__file__).with_name("blocks.md")
OPENING = """# Blocks and models

This page is generated from the declarations by `docs/make_blocks.py`; `hybridsim blocks TYPE`
prints one entry. Every block also takes a `period`, which makes it [sampled](diagrams.md#time).
"""


def rows(kind: str, items: list[Item]) -> list[str]:
    cells = ([kind, f"`{item.name}`", item.description, item.detail] for item in items)
    return ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in cells]


def section(entry: Entry) -> str:
    table = ["| | Name | Meaning | Details |", "|---|---|---|---|"]
    table += rows("key", entry.parameters) + rows("in", entry.inputs) + rows("out", entry.outputs)
    parts = [f"### {entry.name}", entry.summary, entry.description]
    parts += [f"```yaml\n{entry.example}\n```", "\n".join(table)]
    return "\n\n".join(filter(None, parts))


def page() -> str:
    entries = (entry for entry in blocks().values() if entry.subject != "Plugins")
    subjects = {subject: list(group) for subject, group in groupby(entries, lambda e: e.subject)}
    index = ["| Subject | Types |", "|---|---|"]
    parts = []
    for subject, group in subjects.items():
        index.append(f"| {subject} | {', '.join(f'[{e.name}](#{e.name})' for e in group)} |")
        parts += [f"## {subject}", *map(section, group)]
    return "\n".join([OPENING, *index, "", "\n\n".join(parts), ""])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
