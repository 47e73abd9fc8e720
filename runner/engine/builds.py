"""The builds that one diagram needs for different values."""

from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

import numpy as np

from ..diagram.errors import InputError
from ..diagram.load import Diagram, Overrides
from ..diagram.slots import Array
from .build import Build, Draws, Indices, take_rows
from .mapped import CASADI

AnyBuild = TypeVar("AnyBuild", bound=Build)


class Builds(Generic[AnyBuild]):
    """Finds the build that some values fit, and makes one if there is none. Most fit the first.

    `load` gives the diagram with some changes, and `make` its build. Beyond `most` builds, the
    oldest but the first is dropped. For which values a build was made has no effect on a result.
    """

    def __init__(
        self,
        load: Callable[[Overrides], Diagram],
        make: Callable[[Diagram, Overrides], AnyBuild],
        first: AnyBuild | None = None,
        most: int = 32,
    ) -> None:
        self._load, self._make, self._most = load, make, most
        self.made = [first] if first else []

    def find(self, changes: Overrides) -> tuple[AnyBuild, Array]:
        """The build for one set of changes, with the values of its slots. Invalid ones raise."""
        for build in self.made:
            if (values := build.values_with(changes)) is not None:
                return build, values
        build = self._added(changes)
        return build, build.values

    def group(
        self, draws: Draws, count: int
    ) -> Iterator[tuple[AnyBuild | InputError, Indices, Array]]:
        """Each build with its rows of `draws`, and the values of its slots for each row.

        A draw that cannot be built comes alone, with its error. One that fits a build may still
        be out of a field's range, which the checks of `Build.start` tell.
        """
        rest, tried = np.arange(count), list[AnyBuild]()
        while len(rest):
            try:
                with CASADI:
                    known = next((b for b in reversed(self.made) if b not in tried), None)
                    build = known or self._added(take_rows(draws, rest[0]))
            except InputError as error:
                yield error, rest[:1], np.empty((1, 0))
                rest = rest[1:]
                continue
            tried = [build, *(b for b in tried if b in self.made)]
            fitting, values = build.fit(take_rows(draws, rest), len(rest))
            if not known and not fitting[0]:  # it was made for this draw, whatever that holds
                fitting[0], values = True, np.vstack([build.values, values])
            if len(values):
                yield build, rest[fitting], values
            rest = rest[~fitting]

    def _added(self, changes: Overrides) -> AnyBuild:
        build = self._make(self._load(changes), changes)
        self.made = [*self.made[:1], *self.made[1:][2 - self._most :], build]
        return build
