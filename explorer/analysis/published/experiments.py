"""The steps that the papers' experiments share."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from explorer.analysis.evaluation.chunks import chunk_size, split
from explorer.analysis.evaluation.monte_carlo import Evaluation, evaluate
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.published.measured import Measured, Values
from explorer.analysis.published.paper import Grid
from explorer.base import progress
from explorer.base.arrays import Array
from explorer.filters.filter import Filter
from explorer.filters.kinds import parse_filter
from explorer.filters.metrics import scores
from explorer.moments.function import Function
from explorer.moments.method import Method, Moments, PointMethod, UnitSigmaPoints
from explorer.moments.methods import parse_method
from explorer.moments.reference import measures
from explorer.moments.reference.truth import Truth
from explorer.problems.scenes import shipped_scene

T = TypeVar("T")
U = TypeVar("U")

Score = Callable[[Evaluation], Array]
"""Picks what a paper reports from the evaluation of some runs: an array with the runs first."""

MEAN, COV, SIZE, KL = "Mean error (σ)", "Covariance error", "Size ratio", "KL"
MOMENT_ERRORS = {
    MEAN: "The distance from the true mean, in true standard deviations.",
    COV: "The Frobenius distance from the true covariance, in units in which that is I.",
    SIZE: "The standard deviation over the true one, as a geometric mean over the directions.",
    KL: "The divergence from the Gaussian with the true moments, in nats.",
}


def each(items: Mapping[str, T], work: Callable[[T], U]) -> dict[str, U]:
    """Does the work for every item, each as an equal part of the progress."""
    done = {}
    for index, (label, item) in enumerate(items.items()):
        with progress.part(index, len(items)):
            done[label] = work(item)
    return done


def each_pair(
    rows: Mapping[str, T], columns: Mapping[str, U], work: Callable[[T, U], Values]
) -> Grid:
    return each(rows, lambda row: each(columns, lambda column: work(row, column)))


def setup_of(scene: str, steps: int | None = None, **true: float) -> Setup:
    return Setup.of(shipped_scene(scene), true, steps=steps)


def scored(
    setup: Setup, text: str | Filter, runs: int, *wanted: Score, smoothed: bool = False
) -> list[Array]:
    """Each score of a filter on the runs that Study has; with ``smoothed``, its smoother's too.

    A run that failed is NaN.
    """
    filter, by_chunk = parse_filter(text), []
    chunks = split(runs, chunk_size(setup, filter))
    for index, numbers in enumerate(chunks):
        with progress.part(index, len(chunks)):
            evaluations = evaluate(setup, filter, setup.simulate(numbers), smoothed)
        by_chunk.append([score(evaluation) for evaluation in evaluations for score in wanted])
    return [np.concatenate(parts) for parts in zip(*by_chunk, strict=True)]


def distance(*states: int) -> Score:
    """The length of the error in these states, (runs, steps)."""
    return lambda found: np.linalg.norm(found.accuracy.errors[..., list(states)], axis=-1)


def nees(*states: int) -> Score:
    return lambda found: scores.nees(found.accuracy.errors, found.estimates.covs, states)


def root_mean(squares: Array) -> Measured:
    """From each run's mean square."""
    return Measured.over(squares, lambda x: np.sqrt(x.mean()))


def mean_rmse(sizes: Array) -> Measured:
    """Each run's RMSE over its steps, averaged over the runs."""
    return Measured.over(np.sqrt((sizes**2).mean(axis=1)))


def unit_set(method: str | Method, dimension: int) -> UnitSigmaPoints:
    rule = parse_method(method)
    assert isinstance(rule, PointMethod)
    return rule.unit_set(dimension)


def moments(method: str, stages: Sequence[Function], mean: Array, cov: Array) -> Moments:
    """Through one function, or through several with a Gaussian fitted between them."""
    for f in stages:
        found = parse_method(method).moments(f, mean[:, None], cov[..., None])
        mean, cov = found.mean[:, 0], found.cov[..., 0]
    return found


def errors_against(truth: Moments, found: Moments, outputs: int | None = None) -> dict[str, float]:
    """Over the first so many outputs. The truth comes from a rule of high degree."""
    kept = slice(outputs)
    exact = Truth(truth.mean[kept, 0], truth.cov[kept, kept, 0], np.empty((0, 0)))
    errors = measures.errors(exact, found.mean[kept], found.cov[kept, kept])
    sizes = errors.mean_error, errors.cov_error, errors.size_ratio, errors.kl
    return {name: size.item() for name, size in zip(MOMENT_ERRORS, sizes, strict=True)}
