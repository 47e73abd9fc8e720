"""The report of the method's reference figures, recomputed."""

from itertools import groupby

from ...analysis.verification.result import Verification
from ..content import Report, Section, Table, Verdict
from ..wording import number


def verification_report(result: Verification) -> Report:
    tables = []
    for case, figures in groupby(result.figures, lambda figure: figure.case):
        rows = [
            [
                figure.name,
                number(figure.expected, 7),
                number(figure.obtained, 7),
                number(figure.tolerance, 2),
                "passed" if figure.passed else "failed",
            ]
            for figure in figures
        ]
        tables.append(Table([case, "Expected", "Obtained", "Within", ""], rows, numeric=[1, 2, 3]))
    passed = sum(figure.passed for figure in result.figures)
    verdict = Verdict(result.status, f"{passed} of {len(result.figures)} figures are reproduced.")
    sections = [Section("Figures", tables)]
    # The list is longer than a screen, so the count is repeated below it.
    return Report("Verification", "Reference figures", verdict, sections, footer=[verdict.text])
