"""All that is random in a campaign, as independent uniform numbers and the number of a noise."""

import numpy as np

from ..diagram.errors import InputError
from ..diagram.slots import Array
from ..engine.build import Draws
from .evaluator import RunEvaluator

CASES, NOISE = "(cases)", "(noise)"


class Dispersions:
    """Gives the values at points of the unit cube. With `cases`, its last axis chooses one."""

    def __init__(self, evaluator: RunEvaluator) -> None:
        self._design = evaluator.campaign.design
        self.dimensions = len(self._design.coordinates) + bool(self._design.cases)
        self.has_noise = any(program.streams for program in evaluator.plan.programs.values())
        if not self.dimensions and not self.has_noise:
            cause = "nothing is varied and there is no noise, so all runs are alike"
            raise InputError(cause, None, "add, for example, `vary: {mass: {uniform: [1, 2]}}`")

    def warnings(self, of_runs: list[str]) -> list[str]:
        """Those of the runs, and what is assumed of a campaign whose values are not drawn."""
        design = self._design
        warnings = [text for text in of_runs if not text.startswith("the grid")]
        if design.sampling == "grid":
            warnings.append("the grid is left aside: values are drawn from the ranges of `vary`")
        if design.cases:
            warnings.append("every one of the `cases` is taken to be equally likely")
        return warnings

    def values(self, points: Array) -> Draws:
        design, points = self._design, np.clip(points, 2.0**-53, np.nextafter(1, 0))
        cases = points[:, -1] * design.case_count if design.cases else np.zeros(len(points))
        return design.at(points[:, : len(design.coordinates)], cases.astype(np.int64))
