"""Searches the ranges of `--over` for the values that do best in a campaign's worst cases.

The values are tuned on a few hard cases. A search for the worst cases then checks them, and those
that it finds join the few for the next stage.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..campaign.design.sampling import Random
from ..diagram.slots import Array
from ..engine.build import Draws
from ..running.recorder import Progress
from .archive import Archive
from .budget import RunBudget, runs_allowed
from .case_search import CaseSearch
from .margins import Goals, MarginTable
from .proposals import propose, sobol_points
from .ranges import SearchRange
from .stability_screen import StabilityScreen
from .tune_cost import TuneCost
from .vary_box import VaryBox

_CASES_ADDED = (4, 2, 2)  # at each stage
_CHECK_SHARE, _FRESH_SHARE = 10, 16  # of the budget, one part in so many goes to each
_SMALLEST_ROUND, _MOST_ROUNDS = 4, 32
_ROUNDS_UNSCREENED = 8
_SLOW_ANALYSES = 4  # at most, between two rounds


@dataclass(frozen=True)
class CheckedValues:
    """Values, and the runs that judge them. The first `corners` of those are the corners."""

    values: dict[str, float]
    table: MarginTable
    corners: int = 0
    surveyed: int = 0  # the first runs, whose cases are the same for all values


class Tuning:
    """The state of the search, which `best` and `before` give at any time."""

    def __init__(
        self,
        goals: Goals,
        ranges: Sequence[SearchRange],
        is_campaign: bool,
        runs: int | None,
        progress: Progress | None,
    ) -> None:
        self.goals, self.ranges, self.is_campaign = goals, ranges, is_campaign
        campaign = goals.evaluator.campaign
        self.box, self._rng = VaryBox(campaign.design), np.random.default_rng(campaign.seed)
        usual, least = (512, 128) if self.box.dimensions else (192, 16)
        size = len(ranges) + 1
        total = runs_allowed(runs, usual * size, least * size, "tune these values")
        self.budget = RunBudget(goals.evaluator, total, progress)
        self.screen = StabilityScreen(goals, [own.name for own in ranges])
        self.cases = np.empty((0 if self.box.dimensions else 1, self.box.dimensions))
        self.candidates = self._archive()
        self.before: CheckedValues | None = None
        self.leader: CheckedValues | None = None  # judged on `cases` alone
        self.checked: list[CheckedValues] = []
        self.fresh: dict[str, MarginTable] = {}
        self.history: list[Archive] = []
        self.idle: list[str] = []
        self.unjudged: dict[tuple[float, ...], dict[str, str]] = {}
        self.unstable: set[tuple[float, ...]] = set()
        self._stable: set[tuple[float, ...]] = set()
        self.cost: TuneCost

    @property
    def best(self) -> CheckedValues | None:
        """The best of those checked, or a leader that has beaten them and waits for its check."""
        if not self.checked or (self.leader and self._is_unchecked(self.leader)):
            return self.leader
        return min(self.checked, key=self._rank)

    def search(self) -> None:
        present = {own.name: own.present for own in self.ranges if own.present is not None}
        middle = self.values_at(np.full(len(self.ranges), 0.5))
        has_present = len(present) == len(self.ranges)
        start = np.array([[own.share_of_present() for own in self.ranges]])
        fresh = max(self.budget.total // _FRESH_SHARE, 16) if self.is_campaign else 0
        if self.box.dimensions:
            first, found = self._check(middle | present)
            self.before = first if has_present else None
            if all(own.low <= first.values[own.name] <= own.high for own in self.ranges):
                self._accept(first)
            self._search_in_stages(start, found, 2 * fresh)
        else:
            if has_present:
                self.before = CheckedValues(present, self._run(_one_row(present)))
            self._improve(start, self.budget.left - 2 * fresh, is_first=True)
        for name, own in (("after", self.best), ("before", self.before)):
            if fresh and own:
                self.fresh[name] = self._fresh_draws(own.values, fresh)

    def values_at(self, point: Array) -> dict[str, float]:
        return {name: float(values[0]) for name, values in self.draws_at(point[None]).items()}

    def draws_at(self, points: Array) -> Draws:
        return {r.name: r.short_values(own) for r, own in zip(self.ranges, points.T, strict=True)}

    def _search_in_stages(self, start: Array, found: CaseSearch, kept_back: int) -> None:
        self.cost = TuneCost(self.goals, found.archive.table)
        latest = found
        for stage, added in enumerate(_CASES_ADDED):
            rows = self.cost.hardest(latest.archive.table, len(self.cases) + added)
            known = {case.tobytes() for case in self.cases}
            new = [case for case in latest.archive.points[rows] if case.tobytes() not in known]
            self.cases = np.vstack([self.cases, *new[:added]])
            stages_left = len(_CASES_ADDED) - stage
            spare = self.budget.left - kept_back - stages_left * self._check_size
            self._improve(start, spare // stages_left, is_first=not stage)
            start = self.candidates.points[np.argsort(self._costs(), kind="stable")]
            if self.leader and self._is_unchecked(self.leader):
                checked, latest = self._check(self.leader.values)
                self._accept(checked)

    def _is_unchecked(self, leader: CheckedValues) -> bool:
        return all(leader.values != own.values for own in self.checked)

    @property
    def _check_size(self) -> int:
        return self.budget.total // _CHECK_SHARE

    def _check(self, values: dict[str, float]) -> tuple[CheckedValues, CaseSearch]:
        """Searches for the worst cases of some values. All get the same survey."""
        rng = np.random.default_rng(self.goals.evaluator.campaign.seed)
        found = CaseSearch(self.box, lambda draws: self._run({**draws, **_one_row(values)}), rng)
        size, archive = self._check_size, found.archive
        corners = 2 ** int(np.log2(size * 2 / 3))
        found.survey(corners, (size + min(corners, 2**self.box.dimensions)) // 2)
        surveyed = len(archive)
        archive.add(self.cases, size - len(archive))
        found.close_in(size - len(archive))
        return CheckedValues(values, archive.table, found.corners, surveyed), found

    def _accept(self, checked: CheckedValues) -> None:
        if self._is_stable(checked.values):
            self.checked.append(checked)

    def _rank(self, checked: CheckedValues) -> tuple[bool, int, float]:
        passed = checked.table.passed
        shares = self.cost.shares(checked.table).reshape(1, -1)
        return not passed.all(), -int(passed[: checked.surveyed].sum()), float(self.cost(shares)[0])

    def _improve(self, start: Array, runs: int, is_first: bool) -> None:
        """Spends `runs` on values, each in all `cases`. `start` has points to try first."""
        self.candidates = archive = self._archive()
        self.history.append(archive)
        count, dimensions = runs // len(self.cases), len(self.ranges)
        axes = {own.name: slice(i, i + 1) for i, own in enumerate(self.ranges)}
        archive.add(start, max(count // 4, 1))
        suspects: list[str] = []
        if is_first:
            archive.add(sobol_points(dimensions, count // 4, self._rng))
            if not self.box.dimensions:
                known = [archive.table, *([self.before.table] if self.before else [])]
                self.cost = TuneCost(self.goals, MarginTable.joined(known))
            self._elect()
            suspects = archive.idle(axes, self._rng.uniform(0.2, 0.8, dimensions))
            count -= 2 * len(suspects)
        size = max(_SMALLEST_ROUND, count // _MOST_ROUNDS)
        rounds = 0
        while (wanted := min(size, count - len(archive))) > 0:
            proposed = propose(archive.points, self._outcomes(), self.cost, wanted, self._rng)
            anywhere = self._rng.random((4 * size, dimensions))
            if not archive.add(np.vstack([proposed, anywhere]), wanted):
                break
            rounds += 1
            # A slow analysis is seldom made, until it has shown that the search needs it.
            if self.screen.is_quick or self.unstable or not rounds % _ROUNDS_UNSCREENED:
                self._elect()
        if suspects:
            best = archive.points[self._costs().argmin()]
            self.idle = archive.idle({name: axes[name] for name in suspects}, best)
        self._elect()

    def _outcomes(self) -> Array:
        """The shares of each candidate, or NaN if it is unstable or all its runs failed."""
        archive = self.candidates
        shares = self.cost.shares(archive.table).reshape(len(archive), -1)
        shares[archive.table.failed.reshape(len(archive), -1).all(axis=1)] = np.nan
        if self.unstable:
            tried = zip(*self.draws_at(archive.points).values(), strict=True)
            shares[[values in self.unstable for values in tried]] = np.nan
        return shares

    def _costs(self) -> Array:
        outcomes = self._outcomes()
        return np.where(np.isnan(outcomes[:, 0]), np.inf, self.cost(outcomes))

    def _elect(self) -> None:
        """Makes the best candidate that is not unstable the `leader`."""
        archive, costs = self.candidates, self._costs()
        ranked = np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]
        for number in ranked if self.screen.is_quick else ranked[:_SLOW_ANALYSES]:
            if self._is_stable(values := self.values_at(archive.points[number])):
                self.leader = CheckedValues(values, archive.at(number))
                return

    def _is_stable(self, values: dict[str, float]) -> bool:
        key = tuple(values[own.name] for own in self.ranges)
        if key not in self.unstable and (*key, len(self.cases)) not in self._stable:
            draws = self.box.values(self.cases)
            cases = [{k: v[i].tolist() for k, v in draws.items()} for i in range(len(self.cases))]
            if self.screen.is_unstable(values, cases):
                self.unstable.add(key)
                self.leader = None if self.leader and self.leader.values == values else self.leader
                self.checked = [own for own in self.checked if own.values != values]
            else:
                self._stable.add((*key, len(self.cases)))
                self.unjudged[key] = self.screen.unjudged
        return key not in self.unstable

    def _archive(self) -> Archive:
        cases = self.cases

        def run(points: Array) -> MarginTable:
            tuned = self.draws_at(np.repeat(points, len(cases), axis=0))
            return self._run({**self.box.values(np.tile(cases, (len(points), 1))), **tuned})

        return Archive(run, self._snapped, len(self.ranges), len(cases))

    def _snapped(self, points: Array) -> Array:
        pairs = zip(self.ranges, self.draws_at(points).values(), strict=True)
        return np.clip([[own.share_of(v) for v in values] for own, values in pairs], 0, 1).T

    def _fresh_draws(self, values: dict[str, float], count: int) -> MarginTable:
        """Independent draws with noise of their own. The search has seen none of them."""
        campaign, numbers = self.goals.evaluator.campaign, np.arange(1, count + 1)
        points = Random(campaign.design.coordinates, campaign.seed).points(1, count)
        return self._run({**campaign.design.at(points, numbers), **_one_row(values)}, numbers)

    def _run(self, draws: Draws, noise: Any = 0) -> MarginTable:
        count = max(np.size(noise), *map(len, draws.values()))
        rows = {k: np.broadcast_to(v, (count, *v.shape[1:])) for k, v in draws.items()}
        return self.goals.table_of(self.budget(rows, noise))


def _one_row(values: dict[str, float]) -> Draws:
    return {name: np.array([value]) for name, value in values.items()}
