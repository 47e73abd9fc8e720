"""A result in a notebook's cell. It uses no script, so it shows in every viewer."""

import base64

from .content import Table, figures_of
from .document import figures_png
from .kinds import report_of
from .page import shown_sections, templates
from .style import TONES

_MOST_FIGURES = 12


def cell_html(result: object) -> str:
    report = report_of(result)
    sections = [section for section in shown_sections(report.sections) if not section.detail]
    figures = [figure for section in sections for figure in figures_of(section.items)]
    shown = figures[:_MOST_FIGURES]
    return (
        templates()
        .get_template("notebook.jinja")
        .render(
            report=report,
            colours=TONES[report.verdict.tone],
            sections=[
                (section.title, [i for i in section.items if isinstance(i, Table | str)])
                for section in sections
            ],
            picture=base64.b64encode(figures_png(shown)).decode() if shown else "",
            left_out=len(figures) - len(shown),
        )
    )
