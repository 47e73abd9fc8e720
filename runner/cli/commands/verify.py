from itertools import groupby

from ...verbs.verify import verify as verify_figures
from ..options import JsonOption, command, exit_with
from ..output import number, print_json, print_table, say
from ..progress import progress_bar


def verify(as_json: JsonOption = False) -> None:
    """Recompute the method's reference figures, and show them beside the expected ones."""
    with command(as_json), progress_bar("cases") as progress:
        result = verify_figures(progress=progress)
    if as_json:
        print_json(result.summary())
        exit_with(result.status)
    sections = [
        [[case, "", "", "", ""]]
        + [
            [
                f"  {figure.name}",
                number(figure.expected, 7),
                number(figure.obtained, 7),
                number(figure.tolerance, 2),
                "passed" if figure.passed else "failed",
            ]
            for figure in figures
        ]
        for case, figures in groupby(result.figures, lambda figure: figure.case)
    ]
    print_table(["Figure", "Expected", "Obtained", "Within", ""], sections)
    passed = sum(figure.passed for figure in result.figures)
    say(f"{passed} of {len(result.figures)} figures are reproduced.")
    exit_with(result.status)
