"""A line-up's outcomes in one experiment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from explorer.analysis.transform.experiment import Experiment, MethodOutcome
from explorer.base.errors import InputError
from explorer.moments.method import Method

NO_METHOD = MethodOutcome(
    problem="This filter has no moment method; it runs on the tracking pages."
)


@dataclass(frozen=True)
class MethodResult:
    label: str
    method: Method | None
    outcome: MethodOutcome
    coverage: float
    facts: Mapping[str, str]

    @property
    def kl(self) -> float:
        return np.nan if self.outcome.errors is None else float(self.outcome.errors.kl[0])


@dataclass(frozen=True)
class TransformComparison:
    experiment: Experiment
    axes: tuple[int, ...]
    """The one or two outputs that the ellipses, and so the coverages, are about."""
    level: float
    results: Sequence[MethodResult]
    truth_coverage: float

    def cautions(self) -> list[str]:
        """Warnings about the Monte-Carlo truth itself."""
        truth, cautions = self.experiment.truth, []
        if truth.undefined_share:
            cautions.append(
                f"The function is undefined at {100 * truth.undefined_share:.3g}% of the samples. "
                "The truth is computed from the remaining samples."
            )
        if truth.unsettled:
            cautions.append(
                "A few extreme samples carry the truth's covariance, which may not exist. "
                "Change the seed to see how little these numbers can be trusted."
            )
        return cautions


def compare(
    experiment: Experiment,
    methods: Sequence[tuple[str, Method | None]],
    axes: tuple[int, ...],
    level: float = 0.95,
    *,
    refit: bool = False,
) -> TransformComparison:
    """``methods`` are (label, method) pairs. A failing one does not stop the others."""
    truth, results = experiment.truth, []
    for label, method in methods:
        outcome = NO_METHOD if method is None else experiment.outcome(method, refit=refit)
        share = np.nan
        if outcome.moments is not None and not outcome.problem:
            mean, cov = outcome.moments.mean[:, 0], outcome.moments.cov[..., 0]
            share = experiment.coverage(mean, cov, axes, level)
        facts = _facts(method, len(experiment.centre))
        results.append(MethodResult(label, method, outcome, share, facts))
    own = experiment.coverage(truth.mean, truth.cov, axes, level)
    return TransformComparison(experiment, axes, level, results, own)


def _facts(method: Method | None, dimension: int) -> Mapping[str, str]:
    """The method's facts, or none where it can't work in this dimension."""
    try:
        return {} if method is None else method.facts(dimension)
    except InputError:
        return {}
