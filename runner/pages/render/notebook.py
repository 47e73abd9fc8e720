"""A result in a notebook's cell. It uses no script, so it shows in every viewer."""

import base64

from ..content import Report, Table, figures_of
from ..style import TONES
from .html import templates
from .pdf import figures_png

_MOST_FIGURES = 12


def cell_html(report: Report) -> str:
    sections = [section for section in report.page_sections() if not section.appendix]
    figures = [figure for section in sections for figure in figures_of(section.items)]
    shown = figures[:_MOST_FIGURES]
    return (
        templates()
        .get_template("notebook.jinja")
        .render(
            report=report,
            tones=TONES,
            sections=[
                (section.title, [i for i in section.items if isinstance(i, Table | str)])
                for section in sections
            ],
            picture=base64.b64encode(figures_png(shown)).decode() if shown else "",
            left_out=len(figures) - len(shown),
        )
    )
