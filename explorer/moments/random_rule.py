"""Rules whose points are random, and which a filter can draw anew at each step."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from explorer.base.arrays import Array
from explorer.base.draws import normal_draws
from explorer.base.settings import Flag, Integer, Real, Value, declare
from explorer.base.spec import Nested, Spec
from explorer.moments.method import PointMethod, UnitSigmaPoints

# Far above the streams of a simulation, whose seed may be the same as the rule's.
_FIRST_STREAM = 2**32


@dataclass(frozen=True)
class RandomRule(PointMethod):
    """``build`` gives the one set that the seed chooses, and ``from_normals`` any further ones."""

    if TYPE_CHECKING:

        @property
        def seed(self) -> int: ...

    redraw: bool = declare(
        Flag(
            False,
            "A filter draws new points for each prediction and each update, and other ones in "
            "each run. Otherwise it uses one set throughout.",
            label="Redraw",
            advanced=True,
        ),
        keyword_only=True,
    )

    @abstractmethod
    def normal_count(self, dimension: int) -> int:
        """How many standard normal numbers one set is made from."""

    @abstractmethod
    def from_normals(self, dimension: int, normals: Array) -> UnitSigmaPoints:
        """A set for each member, from (normal_count, B)."""

    def draw(self, runs: Array, number: int) -> "Draw":
        return Draw(rule=self, runs=runs, number=number, sqrt=self.sqrt, rotation=self.rotation)


@dataclass(frozen=True)
class Draw(PointMethod):
    """One draw of a rule's points. It depends only on the seed, the run and the draw's number.

    The runs are a swept setting, so they follow their members wherever a batch is repeated or cut.
    """

    rule: RandomRule = declare(Nested("randomized", "The rule.", family=RandomRule))
    runs: Value = declare(Real(0, "Each member's run number."))
    number: int = declare(Integer(0, "Which of a run's draws it is.", bounds=(0, 2**40)))

    def __post_init__(self) -> None:
        """Messages name the rule, as users never write a draw."""
        vars(self).update(name=self.rule.name, title=self.rule.title, text=self.rule.text)
        super().__post_init__()

    def point_count(self, dimension: int) -> int:
        return self.rule.point_count(dimension)

    def exact_degree(self, dimension: int) -> int | None:
        return self.rule.exact_degree(dimension)

    def build(self, dimension: int) -> UnitSigmaPoints:
        rule, stream = self.rule, _FIRST_STREAM + self.number
        runs, places = np.unique(np.ravel(self.runs).astype(int), return_inverse=True)
        normals = normal_draws(rule.seed, stream, runs.tolist(), rule.normal_count(dimension))
        unit = rule.from_normals(dimension, normals)
        points, weights = (x.take(places, axis=-1) for x in (unit.points, unit.mean_weights))
        return UnitSigmaPoints(points, weights, weights)


def redraws(spec: Spec) -> bool:
    """Whether a method or filter holds a rule that is set to redraw."""
    return (rule := spec.find(RandomRule)) is not None and rule.redraw
