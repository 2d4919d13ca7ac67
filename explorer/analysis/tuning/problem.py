"""What a method is tuned on: a function, a scene or a log."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from explorer.analysis.evaluation.averages import t_quantile
from explorer.analysis.tuning.tunables import Candidate, Tunable
from explorer.base.arrays import Array, Mask
from explorer.base.errors import unknown
from explorer.base.numbers import readable
from explorer.base.spec import Spec
from explorer.filters.results import Note, distinct_notes
from explorer.moments.bayesian.reweighted import Reweighted
from explorer.moments.methods.minimum_variance import MinimumVariance


class Status(IntEnum):
    OK = 0
    INDEFINITE = 1
    FAILS = 2
    SKIPPED = 3


STATUS_TITLES = {
    Status.INDEFINITE: "Indefinite",
    Status.FAILS: "Fails",
    Status.SKIPPED: "Too slow to try",
}
STATUS_REASONS = {
    Status.INDEFINITE: "A covariance turns indefinite.",
    Status.FAILS: "It fails: a function is undefined at its points, or the numbers overflow.",
    Status.SKIPPED: "Too slow to try. Use fewer points, runs or steps.",
}

SAME = 1e-7
"""Values closer than this share are equal but for rounding."""

_OPTIMISATION_WORK = 5_000_000
"""The cost of optimising a point set, in the units of ``TuningProblem.work``."""


@dataclass(frozen=True)
class Objective:
    """Its values are minimised. ``scale`` turns them into the numbers that are shown."""

    name: str
    """As links and commands spell it, so it must not change."""
    title: str
    help: str
    unit: str = ""
    floor: float = 0
    """Values below this are within the truth's own sampling noise."""
    ratios: bool = True
    """Whether ratios of its values mean anything. For a log-likelihood only differences do."""
    squared: bool = False
    """It grows as the square of an error, as the KL divergence does."""
    scale: float = 1
    """Negative for the log-likelihood, whose values are minus its mean over the rows."""

    @property
    def maximised(self) -> bool:
        return self.scale < 0

    @property
    def extreme(self) -> str:
        return "highest" if self.maximised else "lowest"

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def noun(self) -> str:
        """The title as it is written inside a sentence."""
        first = self.title.split()[0]
        return self.title if first.isupper() else self.title[0].lower() + self.title[1:]

    def is_noise(self, value: float) -> bool:
        return 0 <= value < self.floor

    def text(self, value: float, digits: int = 3) -> str:
        shown = self.scale * value
        if not self.ratios and abs(shown) < 1e8:
            return f"{shown:,.{digits - 2}f}".replace("-", "−")
        return f"{readable(shown, digits)} {self.unit}".strip()


@dataclass(frozen=True, eq=False)
class ObjectiveValues:
    """Every objective for some candidates. One whose status is not OK is NaN in all."""

    values: Mapping[str, Array]
    status: NDArray[np.int8]
    notes: list[Note] = field(default_factory=list)
    """The filter's warnings. Each holds for at least one candidate."""
    replicates: Mapping[str, Array] = field(default_factory=dict)
    """The jackknife: each value again with each group of the data left out, (…, groups)."""

    def put(self, places: NDArray[np.intp], scores: "ObjectiveValues") -> None:
        self.status[places] = scores.status
        self.notes[:] = distinct_notes([*self.notes, *scores.notes])
        for name, values in self.values.items():
            values[places] = scores.values[name]
        for name, values in self.replicates.items():
            values[places] = scores.replicates[name]

    def take(self, places: NDArray[np.intp]) -> "ObjectiveValues":
        values, replicates = (
            {name: x[places] for name, x in arrays.items()}
            for arrays in (self.values, self.replicates)
        )
        return ObjectiveValues(values, self.status[places], [], replicates)

    def worse(self, objective: Objective, than: int | tuple[int, ...]) -> Mask:
        """Which candidates fail, or are worse than that one by more than the sampling error."""
        values = self.values[objective.name]
        with np.errstate(all="ignore"):
            if self.replicates:
                # Paired, as all candidates have the same data.
                each = self.replicates[objective.name]
                groups = each.shape[-1]
                error = np.sqrt((groups - 1) * (each - each[than]).var(axis=-1))
                margin = t_quantile(groups) * error
            else:
                # The truth's noise can move a distance from the truth by as much as its own size.
                power = 0.5 if objective.squared else 1
                margin = (values[than] ** power + objective.floor**power) ** (1 / power)
                margin = margin - values[than]
            clear = values - values[than] > margin + SAME * abs(values[than])
        worse: Mask = clear | ~np.isfinite(values)
        return worse


@dataclass(frozen=True, eq=False)
class Validation:
    """Two candidates on cases that the search never saw: moved inputs, or other runs."""

    cases: str
    """What they are, such as "200 other runs"."""
    pairs: Array  # (2, cases): the objective before and after, as shown; NaN where that one failed
    before: float
    after: float
    interval: tuple[float, float] | None
    """The 95% confidence interval of the gain, which is before minus after."""
    real: bool
    outcome: str
    """Such as "The gain holds on 200 other runs"."""
    cells: tuple[str, str, str]
    """Before, after and the gain, as the table shows them."""

    @property
    def sentence(self) -> str:
        before, after, gain = self.cells
        return f"{self.outcome}: {after} against {before}" + f", {gain}" * bool(gain) + "."


class TuningProblem(ABC):
    """Compares with ==, so it can be a job's key, and pickles, so it can go to another process."""

    sizes: ClassVar[tuple[int, int]]
    """The default nodes along each axis of a landscape over one setting, and over two."""

    @property
    @abstractmethod
    def dimension(self) -> int: ...

    @property
    @abstractmethod
    def example(self) -> object:
        """Identifies the function, scene or log, whatever the values of its sliders."""

    @property
    @abstractmethod
    def objectives(self) -> Sequence[Objective]:
        """The first is the default. This may read a log or draw samples."""

    @abstractmethod
    def tunables(self, spec: Spec) -> list[Tunable]: ...

    @abstractmethod
    def work(self, spec: Spec) -> int:
        """The cost of scoring one candidate: about points × dimensions, over all runs and steps."""

    @abstractmethod
    def batch_size(self, spec: Spec) -> int:
        """How many candidates are best scored at once."""

    @abstractmethod
    def scores(self, candidate: Candidate, count: int, only: str = "") -> ObjectiveValues:
        """Scores ``count`` candidates, given as one whose swept settings are arrays (count,).

        If ``only`` names an objective, the others may be left blank.
        """

    @abstractmethod
    def check(self, objective: Objective, before: Candidate, after: Candidate) -> Validation:
        """Whether a gain found on ``training`` holds elsewhere."""

    @property
    def scope(self) -> str:
        """The words that limit a verdict to this data, such as "On this log, "."""
        return ""

    @property
    def groups(self) -> int:
        """How many independent parts the data has. 1 hides the sampling error; a function has 0."""
        return 0

    def training(self) -> "TuningProblem":
        """The part that a search may see."""
        return self

    def objective(self, name: str) -> Objective:
        """An empty name gives the default."""
        known = {objective.name: objective for objective in self.objectives}
        if name and name not in known:
            raise unknown("objective", name, known)
        return known[name] if name else self.objectives[0]

    def blank(self, count: int, status: Status = Status.SKIPPED) -> ObjectiveValues:
        """NaN in every objective, for so many candidates."""
        values = {objective.name: np.full(count, np.nan) for objective in self.objectives}
        replicates = {name: np.full((count, self.groups), np.nan) for name in values if self.groups}
        return ObjectiveValues(values, np.full(count, status, dtype=np.int8), [], replicates)

    def weights_size(self, spec: Spec) -> int:
        """The ``work`` of building one candidate's points and weights, if its rule is Bayesian."""
        if spec.find(MinimumVariance):
            return _OPTIMISATION_WORK
        rule = spec.find(Reweighted)
        return rule.point_count(self.dimension) ** 2 if rule else 0
