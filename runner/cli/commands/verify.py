from ...verbs.verify import verify as verify_figures
from ..options import JsonOption, command, exit_with
from ..progress import progress_bar
from ..results import show_result


def verify(as_json: JsonOption = False) -> None:
    """Recompute the method's reference figures, and show them beside the expected ones."""
    with command(as_json), progress_bar("cases") as progress:
        result = verify_figures(progress=progress)
    show_result(result, as_json)
    exit_with(result.status)
