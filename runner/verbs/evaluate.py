import warnings
from collections.abc import Mapping

from numpy.typing import ArrayLike

from ..diagram.errors import InputError
from ..diagram.load import DiagramName, Overrides
from ..diagram.slots import Array
from ..diagram.xacro_files import xacro_if_allowed
from ..search.kept_evaluators import evaluator_for
from ..search.values import as_draws


@xacro_if_allowed
def evaluate(
    diagram: DiagramName,
    values: Mapping[str, ArrayLike],
    *,
    set: Overrides | None = None,
    jobs: int | None = None,
    allow_host: bool = False,
) -> dict[str, Array]:
    """Run a diagram for many sets of values, side by side and with no file, and give its metrics.

    `values` has, for each name, a row of SI numbers for each run. So has each metric of the
    result. Every run gets the same noise, that of `run`. A run that diverges, aborts, is invalid
    or is doubtful gives NaN for all metrics, and a `RuntimeWarning` says why.
    """
    draws, count = as_draws(values)
    with evaluator_for(diagram, draws, set or {}, jobs, allow_host) as evaluator:
        if not evaluator.metric_units:
            hint = "add, for example, `metrics: {peak: max(abs(force))}`"
            raise InputError("the diagram has no metrics, so there is nothing to give", None, hint)
        known = len(evaluator.warnings) if evaluator.runs else 0
        found = evaluator(draws)
        notes = evaluator.warnings[known:]
    if found.reasons:
        row, why = next(iter(found.reasons.items()))
        notes.append(f"{len(found.reasons):,} of {count:,} runs give NaN. Row {row}: {why}")
    for note in notes:
        warnings.warn(note, RuntimeWarning, stacklevel=3)  # past the decorator
    return found.metrics
