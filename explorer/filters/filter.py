"""What every filter is: a start, a prediction and an update, each for a whole batch.

Shapes: n states, d measured values, and B members on the last axis. NaN in y means missing.
A member that fails turns into NaN, raises nothing and leaves the others alone.
The records here are never changed; they are not frozen only because that slows every step.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import repeat
from typing import ClassVar, Literal

from explorer.base.arrays import Array, Mask
from explorer.base.settings import Value
from explorer.base.spec import Spec
from explorer.filters.system import Stage, System
from explorer.moments.method import Moments
from explorer.moments.sweeps import swept

MAX_VALUES = 50_000_000
"""The most numbers in one batch of points: 400 MB."""


@dataclass(slots=True)
class Belief:
    """What a filter knows about the state."""

    mean: Array  # (n, B)
    cov: Array  # (n, n, B): always a covariance, never a scale matrix
    root: Array  # (n, n, B): lower triangular, and NaN for a member that has failed
    angles: tuple[int, ...] = ()
    dof: Value = math.inf
    """Finite where the belief is Student's t."""
    memory: object = None
    """What else a filter carries from step to step, such as its particles."""


@dataclass(slots=True)
class Prediction:
    belief: Belief
    cross: Array  # (n, n, B): between the state before and the state after
    moments: Moments | None = None
    """Of f, before the noise is added. It holds the sigma points."""
    start_cov: Array | None = None
    """The covariance before the prediction, if the filter changed the last posterior's."""
    repaired: Mask | bool = False
    note: str = ""


@dataclass(slots=True)
class Innovation:
    """A measurement against its prediction. Missing components are 0, with variance 1."""

    value: Array  # (d, B)
    cov: Array  # (d, d, B)
    observed: Mask  # (d, 1 or B)
    nis: Array  # (B,)
    log_likelihood: Array  # (B,)


@dataclass(slots=True)
class PartialUpdate:
    """The state after one partial update, and how nonlinear h was for that part.

    The nonlinearity is the variance that the best linear fit of h leaves unexplained, doubled and
    in units of the noise. For a quadratic h this is η of Raitoharju et al. 2016, (26). It is NaN
    for a member that had finished before this part.
    """

    belief: Belief
    nonlinearity: Array  # (B,)


@dataclass(slots=True)
class Update:
    belief: Belief
    innovation: Innovation
    moments: Moments | None = None
    """Of h under the prior, before the noise is added. It holds the sigma points."""
    parts: tuple[PartialUpdate, ...] = ()
    """Filled only on request."""
    repaired: Mask | bool = False
    rejected: Mask | bool = False
    readings: Mapping[str, Array] = field(default_factory=dict)
    """What the filter chose or measured at this step, by label; each (B,)."""
    note: str = ""


FailureKind = Literal["undefined", "indefinite", "diverged", "setting", "weights"]
Cause = tuple[FailureKind, str]


@dataclass(frozen=True)
class Filter(Spec, ABC):
    """Any real setting may be an array of shape (B,): a sweep, with one value for each member."""

    kind = "filter"
    robust: ClassVar[bool] = False
    """It expects outliers, so Diagnosis does not blame it for them and EM can't fit it."""

    @abstractmethod
    def start(self, system: System, runs: Sequence[int]) -> Belief:
        """The prior for a batch that holds the runs with these numbers."""

    @abstractmethod
    def predict(self, belief: Belief, stage: Stage) -> Prediction: ...

    @abstractmethod
    def update(self, belief: Belief, stage: Stage, y: Array, *, explain: bool = False) -> Update:
        """Updates with y (d, 1 or B). ``explain`` also fills ``Update.parts``."""

    @abstractmethod
    def point_count(self, dimension: int) -> int:
        """The most points that it holds at once for each run."""

    def workload(self, dimension: int) -> int:
        """About how many points one step of one run evaluates, including any search."""
        return self.point_count(dimension)

    def by_step(self, system: System) -> Iterator["Filter"]:
        """The filter for each step: itself, unless it plans its settings ahead from the model."""
        return repeat(self)

    def failure(self, outcome: Prediction | Update, member: int) -> Cause | None:
        """Why a member failed, or None to leave the explanation to ``failures.causes``."""
        return None


def batch_size_of(spec: Spec) -> int:
    """The length of the batch that a sweep of its settings asks for; 1 without a sweep."""
    return max(map(len, swept(spec).values()), default=1)
