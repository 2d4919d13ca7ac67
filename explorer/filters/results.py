"""What a filter and the smoother return. Runs are on the first axis, if there are several."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from explorer.base.arrays import Array, Mask
from explorer.filters.filter import FailureKind, Filter
from explorer.filters.metrics.scores import nees, region_size
from explorer.filters.system import System


@dataclass(frozen=True)
class Failure:
    """Where and why a run failed. ``Run.failures`` holds one for each such run.

    Attributes
    ----------
    run : int
        The run's place on the runs axis of y; 0 if there is none.
    step : int
        The row of y, counted from 0. The run is NaN from here on.
    cause : str
        The reason, in words.
    kind : {"undefined", "indefinite", "diverged", "setting", "weights"}
        In that order: f or h was undefined, a covariance became indefinite, the numbers overflowed,
        a setting was out of range, or all particle weights vanished.

    Examples
    --------
    >>> import warnings, numpy as np, explorer
    >>> model = explorer.Model(f=lambda x: x - 4, h=np.sqrt, Q=0.01, R=1, m0=6, P0=0.01)
    >>> with warnings.catch_warnings(action="ignore"):
    ...     [failure] = explorer.run_filter(model, [1.4, 0.1]).failures
    >>> failure.step, failure.kind
    (1, 'undefined')
    """

    run: int
    step: int
    cause: str
    kind: FailureKind

    def __str__(self) -> str:
        return f"Failed at step {self.step}. {self.cause}"


class Note(str):
    """A warning that did not stop the filter. The text is the whole message."""

    kind: str
    """The same for notes that differ only in their numbers or step."""
    cause: str
    step: int | None

    @classmethod
    def of(cls, kind: str, cause: str, step: int | None = None) -> Self:
        note = cls(cause if step is None else f"At step {step}: {cause}")
        note.kind, note.cause, note.step = kind, cause, step
        return note


def distinct_notes(notes: Iterable[Note]) -> list[Note]:
    """The first of each kind. Its step is dropped, as the run that it belongs to is unknown."""
    first: dict[str, Note] = {}
    for note in notes:
        first.setdefault(note.kind, Note.of(note.kind, note.cause))
    return list(first.values())


@dataclass(frozen=True, eq=False)
class Estimates:
    means: Array  # (runs, steps, n)
    covs: Array  # (runs, steps, n, n)
    dofs: Array  # (runs, steps): infinite for a Gaussian

    def radius(self, probability: float, dimension: int = 2) -> Array:
        """The Mahalanobis radius of the ellipse that holds a given probability, at each step.

        Parameters
        ----------
        probability : float
            Between 0 and 1, such as 0.95.
        dimension : int
            How many states the region spans: 1 for an interval, 2 for an ellipse.

        Returns
        -------
        ndarray, shape (steps,) or (runs, steps)
            In standard deviations. It allows for the tails of a Student's t estimate.

        Examples
        --------
        >>> import explorer
        >>> model = explorer.Model(f=lambda x: x, h=lambda x: x, Q=1, R=2, m0=0, P0=1)
        >>> explorer.run_filter(model, [2, 3]).radius(0.95, dimension=1).round(2)
        array([1.96, 1.96])
        """
        return np.sqrt(region_size(probability, dimension, self.dofs))

    def member(self, index: int) -> Self:
        """One run, without the runs axis."""
        picked: dict[str, Any] = {
            key: value[index] for key, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **picked)


@dataclass(frozen=True)
class FilterInputs:
    """What was filtered, so that the smoother and a replay need nothing else."""

    system: System
    y: Array  # (steps, d, 1 or B)
    filter: Filter
    runs: tuple[int, ...]
    member: int | None = None
    """Set where the result is one run taken out of the batch."""
    compiled: bool = False
    """The compiled kernel filtered it."""


@dataclass(frozen=True, eq=False, repr=False)
class Run(Estimates):
    """What ``run_filter`` returns, for n states and d measured values.

    The shapes are those of one run. If y has a runs axis, every array has that axis first, and
    ``member(i)`` gives run i alone.

    Attributes
    ----------
    means, covs : ndarray, shapes (steps, n) and (steps, n, n)
        The estimate after each row's update.
    dofs : ndarray, shape (steps,)
        Its degrees of freedom if it is Student's t, and otherwise inf.
    log_likelihood : float
        ln p(y), or NaN if the run failed.
    log_likelihoods : ndarray, shape (steps,)
        Each row's term of that sum; 0 for a row without values.
    nis : ndarray, shape (steps,)
        The normalised innovation squared, vᵀ S⁻¹ v; NaN for a row without values.
    measured : ndarray, shape (steps,)
        How many values each row has: the degrees of freedom of its NIS.
    rejected : ndarray of bool, shape (steps,)
        The rows that were outside the filter's gate, and so ignored.
    predicted_means, predicted_covs, predicted_dofs : ndarray
        As ``means``, ``covs`` and ``dofs``, before each row's update.
    cross_covs : ndarray, shape (steps, n, n)
        The covariance of the state before each prediction with the state after it.
    departure_covs : ndarray, shape (steps, n, n) or (0, n, n)
        The covariance that each prediction started from, for filters that change the last
        estimate's first (student and particle). Empty for the others.
    innovations, innovation_covs : ndarray, shapes (steps, d) and (steps, d, d)
        v, which is y less its prediction, and its covariance S. NaN where y is missing.
    repairs : int
        How often an indefinite covariance was repaired, with the setting ``repair=True``.
    failed : bool
        Whether the run failed. It is NaN from that step on.
    failures : tuple of Failure
        The step and the cause, for each run that failed.
    notes : tuple of str
        Warnings that did not stop the filter.
    readings : mapping of str to ndarray, shape (steps,)
        What the filter chose or measured at each step, such as a rotation, by label.

    Examples
    --------
    >>> import explorer
    >>> model = explorer.Model(f=lambda x: x, h=lambda x: x, Q=1, R=2, m0=0, P0=1)
    >>> run = explorer.run_filter(model, [2, 3, float("nan")])
    >>> run.covs[:, 0, 0].round(6), run.nis.round(6)
    (array([1., 1., 2.]), array([ 1.,  1., nan]))
    """

    # The arrays that ``run_batch`` was asked not to keep have no steps.
    log_likelihood: Array
    log_likelihoods: Array
    nis: Array
    measured: Array
    rejected: Mask
    predicted_means: Array
    predicted_covs: Array
    predicted_dofs: Array
    cross_covs: Array
    departure_covs: Array
    innovations: Array
    innovation_covs: Array
    repairs: Array
    failed: Mask
    failures: tuple[Failure, ...]
    notes: tuple[Note, ...]
    filter_inputs: FilterInputs
    readings: Mapping[str, Array] = field(default_factory=dict)
    # With delayed readings, the run over their rows too. Only there does each prediction start from
    # the row before.
    retimed: "Run | None" = None

    def member(self, index: int) -> Self:
        return replace(
            super().member(index),
            failures=tuple(failure for failure in self.failures if failure.run == index),
            readings={label: values[index] for label, values in self.readings.items()},
            filter_inputs=replace(self.filter_inputs, member=index),
            retimed=self.retimed and self.retimed.member(index),
        )

    def __repr__(self) -> str:
        shape = self.means.shape
        return (
            f"<Run of {self.filter_inputs.filter.text}: means {shape}, {len(self.failures)} failed>"
        )


@dataclass(frozen=True, eq=False)
class Smoothed(Estimates):
    """What ``smooth`` returns, for n states.

    The shapes are those of one run. With several, every array has the runs axis first.

    Attributes
    ----------
    means, covs : ndarray, shapes (steps, n) and (steps, n, n)
        The state at each row, given all of y.
    dofs : ndarray, shape (steps,)
        Its degrees of freedom if it is Student's t, and otherwise inf.
    gains : ndarray, shape (steps, n, n)
        The smoother gain that carries a correction at step k back to step k − 1.
    pair_covs : ndarray, shape (steps, n, n)
        The covariance of the state at step k with that at step k − 1, given all of y.
    initial_mean, initial_cov : ndarray, shapes (n,) and (n, n)
        The state one step before the first row, given all of y.

    Examples
    --------
    >>> import explorer
    >>> model = explorer.Model(f=lambda x: x, h=lambda x: x, Q=1, R=2, m0=0, P0=1)
    >>> smoothed = explorer.smooth(explorer.run_filter(model, [2, 3]))
    >>> smoothed.covs[:, 0, 0].round(6), smoothed.initial_mean.round(6)
    (array([0.75, 1.  ]), array([0.75]))
    """

    gains: Array
    pair_covs: Array
    initial_mean: Array
    initial_cov: Array
    filter_inputs: FilterInputs | None = field(default=None, repr=False, kw_only=True)

    @property
    def indefinite(self) -> Mask:
        """For each step, whether the smoothed covariance is indefinite."""
        rootless = np.isnan(nees(np.zeros(self.means.shape), self.covs))
        return rootless & np.isfinite(self.covs).all(axis=(-2, -1))
