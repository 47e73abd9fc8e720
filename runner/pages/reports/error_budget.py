"""The tables that split each scheme's error by cause."""

import math
from collections.abc import Iterable, Iterator

from ...log.comparison import Case
from ...log.error_budget import ErrorBudget
from ..content import Item, Table
from ..wording import number, with_unit
from .run import table_by_run

_METHOD = (
    "A cause is what that imperfection alone does to an otherwise ideal scheme. Causes may cancel, "
    "so they need not add up to the total. Left over is the error that the sum of their effects "
    "does not explain."
)


def budget_items(case: Case, signals: Iterable[str]) -> Iterator[Item]:
    yield from budget_tables(case, signals)
    if case.budgets:
        yield _METHOD


def budget_tables(case: Case, signals: Iterable[str]) -> Iterator[Table]:
    for name in signals:
        if budgets := {label: own[name] for label, own in case.budgets.items() if name in own}:
            heading = with_unit(f"Budget of {name}, rms", case.reference.units.get(name))
            yield table_by_run(heading, _cells(budgets), case.runs)


def _cells(budgets: dict[str, ErrorBudget]) -> dict[str, dict[str, str]]:
    """The largest cause comes first."""
    rows: dict[str, dict[str, float]] = {}
    for label, budget in budgets.items():
        for cause, size in budget.causes.items():
            rows.setdefault(cause, {})[label] = size
    sizes = {k: max(math.inf if math.isnan(v) else v for v in r.values()) for k, r in rows.items()}
    rows = {cause: rows[cause] for cause in sorted(rows, key=lambda cause: -sizes[cause])}
    rows["(left over)"] = {label: budget.left_over for label, budget in budgets.items()}
    rows["(of it, when ideal)"] = {label: budget.when_ideal for label, budget in budgets.items()}
    rows["(total)"] = {label: budget.total for label, budget in budgets.items()}
    return {name: {k: number(size, 3) for k, size in row.items()} for name, row in rows.items()}
