"""Asks the analysis whether values are unstable, which a short run may not show."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..analysis.operating.analyzer import Analyzer
from ..diagram.errors import InputError
from .margins import Goals


class StabilityScreen:
    """Judges values as `analyze` does, in each diagram that has them."""

    def __init__(self, goals: Goals, tuned: Sequence[str]) -> None:
        self._varied = goals.evaluator.campaign.varied
        self._analyzers: dict[str, Analyzer] = {}
        self._refusals: dict[str, str] = {}
        for label, origin in goals.origins.items():
            if not set(tuned) & set(self._varied[label]):
                continue
            try:
                analyzer = Analyzer(origin.load())
            except InputError as error:
                self._refusals[label] = error.cause
                continue
            if analyzer.build.equations.size:
                self._analyzers[label] = analyzer
        self.is_quick = all(map(_runs_quickly, self._analyzers.values()))
        self.unjudged: dict[str, str] = dict(self._refusals)

    def is_unstable(self, values: Mapping[str, Any], cases: Sequence[Mapping[str, Any]]) -> bool:
        """Whether they are, with each diagram's own other values or in one of the `cases`.

        The cases are left out if an analysis takes long. For values that pass, `unjudged` says
        by diagram why there was no verdict.
        """
        unjudged = dict(self._refusals)
        for case in [{}, *filter(None, cases if self.is_quick else ())]:
            for label, analyzer in self._analyzers.items():
                own = {k: v for k, v in {**case, **values}.items() if k in self._varied[label]}
                try:
                    if analyzer.stability(own).verdict == "unstable":
                        return True
                except InputError as error:
                    unjudged.setdefault(label, error.cause)
        self.unjudged = unjudged
        return False


def _runs_quickly(analyzer: Analyzer) -> bool:
    try:
        return analyzer.runs_quickly
    except InputError:
        return False
