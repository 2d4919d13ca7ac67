"""The results of a study, complete or still running."""

from dataclasses import dataclass

import numpy as np

from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.study.accumulators import FilterScores
from explorer.analysis.study.credibility import NciSeries
from explorer.base.arrays import Array
from explorer.filters.filter import Filter
from explorer.filters.metrics.pcrb import Information


@dataclass(frozen=True, eq=False)
class FilterResult:
    label: str
    filter: Filter
    scores: FilterScores | None = None
    """For the runs that are done, which are the first ones."""
    nci: NciSeries | None = None
    """Until the study is complete, there is one only at a checkpoint."""
    problem: str = ""
    """Why the filter can't work on this scene at all."""
    checkpoints: tuple["FilterResult", ...] = ()
    """As it stood after some round numbers of runs, so that slower filters can be compared."""

    @property
    def runs(self) -> int:
        return self.scores.runs if self.scores else 0

    @property
    def trouble(self) -> str:
        """Why it has no averages."""
        if self.scores and self.scores.failures == self.runs:
            return f"All {self.runs:,} runs failed. {self.scores.cause}"
        return self.problem

    def complete(self, runs: int) -> bool:
        with_nci = len(self.nci[0].by_run) if self.nci else 0
        return bool(self.problem) or with_nci == self.runs == runs


@dataclass(frozen=True, eq=False)
class CramerRaoBound:
    information: Information | None = None
    variances: tuple[Array, Array] | None = None
    """Filtered and smoothed, each (steps, n)."""
    problem: str = ""
    """Why there is none."""

    @property
    def runs(self) -> int:
        return self.information.runs if self.information else 0


@dataclass(frozen=True, eq=False)
class Study:
    setup: Setup
    runs: int
    """How many were asked for."""
    time: Array
    """The times of the steps that are scored."""
    results: tuple[FilterResult, ...]
    bound: CramerRaoBound
    notes: tuple[str, ...] = ()

    @property
    def complete(self) -> bool:
        return all(result.complete(self.runs) for result in self.results)

    def rmse_bound(self, score: str, smoothed: bool, along_paths: bool = False) -> Array | None:
        """At each scored step. A score that is not a group of states has no bound.

        It is the posterior bound, or else the mean of the bounds along each true path.
        """
        group, bound = self.setup.scene.scores.get(score), self.bound
        if group is None or bound.variances is None or bound.information is None:
            return None
        variances = (bound.information.along_paths if along_paths else bound.variances)[
            int(smoothed)
        ]
        total = variances[-len(self.time) :, list(group)].sum(axis=1)
        root: Array = np.sqrt(np.maximum(total, 0))
        return root

    def overall_bound(self, score: str, smoothed: bool, along_paths: bool = False) -> float | None:
        curve = self.rmse_bound(score, smoothed, along_paths)
        return None if curve is None else float(np.sqrt((curve**2).mean()))


def with_unit(text: str, unit: str) -> str:
    return f"{text} ({unit})" if unit else text
