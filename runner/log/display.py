"""Lets a result show itself in a notebook."""

import importlib


class Displayed:
    """For every result that `report` accepts."""

    def _repr_html_(self) -> str:
        # Found by name: pages are a later stage, and only a notebook ever calls this.
        notebook = importlib.import_module("hybridsim.runner.pages.render.notebook")
        reports = importlib.import_module("hybridsim.runner.pages.reports")
        return str(notebook.cell_html(reports.report_of(self)))
