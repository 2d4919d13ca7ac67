"""Filters that search a grid of the method's settings before they use it."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from explorer.base.arrays import Array
from explorer.base.settings import Choice, declare
from explorer.filters.filter import Belief, Update
from explorer.filters.gaussian import algebra, kalman_step
from explorer.filters.gaussian.base import GaussianFilter, declare_method
from explorer.filters.system import Stage
from explorer.moments.method import Method, PointMethod
from explorer.moments.roots import planes
from explorer.moments.rotation.criteria import CRITERIA, Criterion
from explorer.moments.rotation.search import Search

_CRITERIA = ("JMS", "J4", "JS")


@dataclass(frozen=True)
class Adaptive(GaussianFilter):
    method: PointMethod = declare_method(family=PointMethod)
    criterion: str = declare(
        Choice(
            "JMS",
            "What the search makes small. " + " ".join(f"{c}: {CRITERIA[c]}" for c in _CRITERIA),
            label="Criterion",
            objects=_CRITERIA,
        )
    )

    @abstractmethod
    def grid(self, dimension: int) -> Search:
        """The candidates for a function of so many inputs."""

    def workload(self, dimension: int) -> int:
        return self.point_count(dimension) * self.grid_for(dimension).size

    def search(
        self, belief: Belief, stage: Stage, y: Array | None
    ) -> tuple[Search, tuple[Any, ...]]:
        """The grid, and the arguments of its search. Without a measurement only J⁴ can judge."""
        inputs = algebra.augmented(belief, stage)
        if y is None:
            criterion = Criterion("J4")
        else:
            criterion = Criterion(self.criterion, y, stage.noise if stage.additive else None)
        return self.grid_for(len(inputs.mean)), (criterion, stage.function, inputs.mean, inputs.cov)

    def grid_for(self, dimension: int) -> Search:
        if dimension not in self._grids:
            self._grids[dimension] = self.grid(dimension)
        return self._grids[dimension]

    @cached_property
    def _grids(self) -> dict[int, Search]:
        return {}

    def choose(self, belief: Belief, stage: Stage, y: Array | None) -> "Chosen":
        search, arguments = self.search(belief, stage, y)
        best = search.best(*arguments)
        return Chosen(best.method, best.values)

    def correct(self, belief: Belief, stage: Stage, y: Array, explain: bool) -> Update:
        return self.choose(belief, stage, y).update(belief, stage, y, self.repair)


@dataclass(frozen=True)
class Chosen:
    method: Method
    values: Mapping[str, Array]

    def update(self, belief: Belief, stage: Stage, y: Array, repair: bool) -> Update:
        readings = {_label(path): values for path, values in self.values.items()}
        return replace(kalman_step.update(self.method, belief, stage, y, repair), readings=readings)


def _label(path: str) -> str:
    if not path.startswith("rotation."):
        return "κ"
    place = int(path.removeprefix("rotation."))
    i, j = planes(place + 2)[place]
    return f"Rotation {i + 1}–{j + 1}"
