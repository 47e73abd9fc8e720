"""A report as one HTML file that needs no network."""

import re
from functools import cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from hybridsim.blocks.text import printable

from ..content import Report, Section, tone_of
from ..figures import Animation, Figure
from .html_plots import packed, plot_of, with_shared_x


def asset(name: str) -> str:
    return (Path(__file__).parents[1] / "assets" / name).read_text(encoding="utf-8")


def plotly_script() -> str:
    package = find_spec("plotly")
    assert package and package.origin
    script = Path(package.origin).with_name("package_data") / "plotly.min.js"
    return script.read_text(encoding="utf-8")


def _prose(text: str) -> Markup:
    """Sets names in backquotes as code. All else stays text."""
    parts = re.split(r"`([^`\n]+)`", printable(text))
    return Markup().join(
        Markup("<code>{}</code>").format(part) if i % 2 else part for i, part in enumerate(parts)
    )


def _grouped_by_kind(section: Section) -> list[tuple[str, list[Any]]]:
    """Groups neighbouring items of one kind, which then share a grid."""
    groups = groupby(section.items, lambda item: type(item).__name__.lower())
    return [(kind, list(items)) for kind, items in groups]


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "prose": _prose,
        "printable": printable,
        "tone": tone_of,
        "plot": lambda figure: with_shared_x(plot_of(figure)),
        "scene": _scene,
        "grouped_by_kind": _grouped_by_kind,
    }
    environment.globals |= {"asset": lambda name: Markup(asset(name))}
    return environment


def part(name: str, *arguments: object) -> str:
    """Renders one of the macros that the report, the live page and the notebook share."""
    return str(getattr(templates().get_template("parts.jinja").module, name)(*arguments))


def report_html(report: Report) -> str:
    sections = report.page_sections()
    items = [item for section in sections for item in section.items]
    return (
        templates()
        .get_template("report.jinja")
        .render(
            report=report,
            sections=sections,
            plotly=Markup(plotly_script()) if any(isinstance(i, Figure) for i in items) else "",
            plays=any(isinstance(item, Animation) for item in items),
        )
    )


def _scene(playback: Animation) -> dict[str, Any]:
    bodies = [
        {
            **{key: getattr(body, key) for key in ("kind", "colour", "weight", "ghost")},
            "label": printable(body.label),
            "lines": [packed(line, "f4") for line in body.lines],
            "solids": [
                {
                    "vertices": packed(solid.vertices, "f4"),
                    "triangles": packed(solid.triangles, "u4"),
                    "edges": packed(solid.edges[solid.sharp, :2], "u4"),
                    "frames": packed(solid.frames, "f4"),
                }
                for solid in body.solids
            ],
        }
        for body in playback.bodies
    ]
    names = ("time", "tip", "force", "touches", "centre")
    arrays = {name: packed(getattr(playback, name), "f4") for name in names}
    return {"bodies": bodies, "reach": playback.reach, "axes": playback.axes.tolist(), **arrays}
