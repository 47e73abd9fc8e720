"""What every search does around its runs: it counts them, shows progress and outlives Ctrl-C."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from numpy.typing import ArrayLike

from ..campaign.design import limits
from ..campaign.design.quantities import within
from ..diagram.errors import InputError
from ..running.recorder import Interrupted, Progress
from .evaluation import Evaluation
from .evaluator import RunEvaluator

Result = TypeVar("Result")


class RunBudget:
    """Calls an evaluator, and shows how much of `total` runs has been used.

    The search itself keeps within what is `left`. `failures` counts the runs that diverged,
    aborted, were invalid or are doubtful, and `first_failure` says why the first did.
    """

    def __init__(self, evaluator: RunEvaluator, total: int, progress: Progress | None) -> None:
        self.evaluator, self.total, self._progress = evaluator, total, progress
        self.used, self.failures, self.first_failure = 0, 0, ""

    @property
    def left(self) -> int:
        return max(self.total - self.used, 0)

    def __call__(self, values: Mapping[str, ArrayLike], noise: ArrayLike = 0) -> Evaluation:
        found = self.evaluator(values, noise, self._show)
        self.used += len(found.failed)
        self.failures += len(found.reasons)
        self.first_failure = self.first_failure or next(iter(found.reasons.values()), "")
        return found

    def _show(self, label: str, done: int, count: int) -> None:
        if self._progress:
            self._progress(label, self.used + done, max(self.total, self.used + count))


def runs_allowed(runs: int | None, usual: int, least: int, purpose: str) -> int:
    """The budget of `--runs`, or else the `usual` one. `purpose` ends "too few runs to ..."."""
    if runs is None:
        return max(usual, least)
    if (runs := within(runs, "`--runs`", 1, limits.RUNS)) < least:
        hint = f"give `--runs {least}` at least; {max(usual, least):,} is usual"
        raise InputError(f"a budget of {runs:,} is too few runs to {purpose}", None, hint)
    return runs


def keeping_the_best(search: Callable[[], None], result: Callable[[bool], Result]) -> Result:
    """Searches, and gives `result(False)`. Ctrl-C raises `Interrupted` with `result(True)`.

    So `search` must note its best after each call of the evaluator, and `result` must run nothing.
    `result` may give None if nothing is known yet.
    """
    try:
        search()
    except KeyboardInterrupt:
        if (so_far := result(True)) is None:
            raise
        raise Interrupted(so_far) from None
    return result(False)
