"""Maximum likelihood and MAP estimates, by a direct search or by EM."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from explorer.analysis.fitting.global_search import GlobalSearch
from explorer.analysis.fitting.limits import Limits
from explorer.analysis.fitting.local_search import ALGORITHM, ITERATIONS
from explorer.analysis.fitting.problem import FitProblem
from explorer.analysis.fitting.search import SearchPoint
from explorer.analysis.fitting.uncertainty import Uncertainty, uncertainty
from explorer.analysis.fitting.unknowns import Unknowns, plain
from explorer.analysis.fitting.validation import HeldOut, Innovations, held_out, innovations_of
from explorer.base import progress
from explorer.base.arrays import Array
from explorer.base.labels import filter_name
from explorer.base.numbers import readable
from explorer.filters.filter import Filter
from explorer.filters.results import distinct_notes

BOUNDS = ("floor", "ceiling", "edge")


@dataclass(frozen=True, eq=False)
class Rival:
    """Another peak of the likelihood."""

    values: dict[str, Any]
    log_likelihood: float
    u: Array = field(repr=False)


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of `explorer.fit`.

    Attributes
    ----------
    values : dict of str to float or ndarray
        The estimate of each parameter, shaped like its start. ``build(**values)`` is the model.
    standard_errors : dict of str to float or ndarray
        Shaped like `values`, from the Fisher information at the estimate. Infinite for a value
        that the data can't identify.
    outcome : {"supported", "failed", "bound", "undetermined", "doubtful"}
        Only the first needs no care. The others, of which the first that applies is given: the
        search failed; a value ran to its bound; the data can't determine a value; a check of the
        fit failed.
    status : dict of str to str
        For each parameter "estimated", "undetermined", or its bound: "floor", "ceiling", or
        "edge" where the filter fails beyond it. If the search failed, all are "failed".
    log_likelihood : float
        At the estimate, summed over the runs, without the prior.
    converged : bool
        Whether the estimate is within 0.1 standard errors of the maximum, or within 0.5 for EM,
        Fisher's identity and particle filters.
    rival : object or None
        Another peak that is nearly as high, with its ``values`` and ``log_likelihood``.
    innovations : object
        With ``white`` (None if there are too few rows), their largest ``correlation``, and the
        mean ``nis`` of a measured value.
    held_out : object or None
        The ``log_likelihood`` of the last third of the data for a fit to the rest, the same
        ``at_start`` and ``at_estimate``, and whether it ``passed``.
    warnings : tuple of str
        Reasons to distrust the estimate or its standard errors.
    algorithm : str
        The algorithm that ran. If it is not the one asked for, `notes` says why.
    notes : tuple of str
        Remarks on how the search was done.
    history : ndarray, shape (iterations + 1,)
        The log-likelihood at the start and after each iteration.

    Examples
    --------
    >>> import explorer
    >>> def build(r):  # The state is known to be 0, so r is the mean square of y.
    ...     return explorer.Model(lambda x: x, lambda x: x, Q=0, R=r, m0=0, P0=0)
    >>> result = explorer.fit(build, [1.0, -1.0, 3.0, -3.0], {"r": 1.0}, positive=["r"])
    >>> round(result.standard_errors["r"], 1)  # r √(2/4), with r = 5
    3.5
    >>> bool(result.history[0] < result.log_likelihood)
    True
    """

    values: dict[str, Any]
    standard_errors: dict[str, Any]
    log_likelihood: float
    converged: bool
    warnings: tuple[str, ...]
    algorithm: str
    notes: tuple[str, ...]
    history: Array = field(repr=False)
    path: Array = field(repr=False)
    """(p, iterations + 1), in the coordinates of the search."""
    uncertainty: Uncertainty = field(repr=False)
    passes: int = field(repr=False)
    """How many times the filter ran over the data."""
    status: dict[str, str] = field(default_factory=dict)
    rival: Rival | None = None
    innovations: Innovations | None = field(default=None, repr=False)
    held_out: HeldOut | None = field(default=None, repr=False)
    doubts: tuple[str, ...] = field(default=(), repr=False)
    """A clause for each check that failed. ``warnings`` has the details."""
    idle: tuple[str, ...] = field(default=(), repr=False)
    """The parameters that the likelihood does not depend on."""
    to_beat: float = field(default=math.inf, repr=False)
    """A point with a higher objective shows that the search has missed the peak."""

    @property
    def outcome(self) -> str:
        found = set(self.status.values())
        if not self.converged:
            return "failed"
        if found & {*BOUNDS}:
            return "bound"
        if "undetermined" in found:
            return "undetermined"
        return "doubtful" if self.doubts else "supported"

    @property
    def peaks(self) -> list[Array]:
        """The estimate and any rival, in the coordinates of the search."""
        return [self.path[:, -1].copy(), *([self.rival.u] if self.rival else [])]

    @property
    def unfounded(self) -> list[str]:
        """The parameters that the search changed, though the data gives them no finite error."""
        infinite = [k for k, x in self.standard_errors.items() if np.isinf(x).any()]
        return [
            k for k in self.values if k in (*infinite, *self.having(*BOUNDS)) and k not in self.idle
        ]

    def having(self, *status: str) -> list[str]:
        """The parameters with one of these statuses."""
        return [name for name, own in self.status.items() if own in status]

    def doubted(self, clause: str, warning: str) -> "Fit":
        return replace(self, doubts=(*self.doubts, clause), warnings=(*self.warnings, warning))


def estimate(
    problem: FitProblem,
    filter: Filter,
    algorithm: str = ALGORITHM.default,
    iterations: int | None = None,
    known: Sequence[Array] = (),
) -> Fit:
    """``known`` holds good points from other searches, in the coordinates of the search."""
    algorithm = ALGORITHM.check(algorithm, "algorithm")
    iterations = None if iterations is None else ITERATIONS.check(iterations, "iterations")
    with np.errstate(all="ignore"):
        search = GlobalSearch(problem, filter, algorithm, iterations, known)
        with progress.part(9, 10, f"{filter_name(filter)}: checking the fit"):
            fit = _result(search)
            for doubt in _doubts(fit, search) if fit.converged else ():
                fit = fit.doubted(*doubt)
    return replace(fit, warnings=(*problem.warnings(fit.path[:, -1]), *fit.warnings))


def _result(search: GlobalSearch) -> Fit:
    peak, unknowns, likelihood = search.peak, search.peak.unknowns, search.peak.likelihood
    brief, converged, limits = search.is_brief, search.converged, search.limits
    if not converged:
        limits = replace(limits, blocked=np.zeros_like(limits.blocked))
    u, points, run = limits.u, peak.points, peak.run
    if (u != peak.u).any():
        run = likelihood.run(u[:, None])
        points = [*points[:-1], SearchPoint(u, float(run.log_likelihood.sum()))]
    spread = uncertainty(unknowns, peak.score, limits.held)
    errors, at_bounds = spread.standard_errors(unknowns, u), limits.warnings(unknowns)
    if converged:
        status, warnings = _status(unknowns, limits, spread), [*at_bounds, *spread.warnings]
    else:  # Away from a maximum the information says nothing about what the data determines.
        status = dict.fromkeys(errors, "failed")
        status |= dict.fromkeys(unknowns.names(limits.floored), "floor")
        errors = {k: plain(np.where(np.isinf(x), np.nan, x)) for k, x in errors.items()}
        warnings = [peak.why_short(), *at_bounds]
    notes = list(peak.notes)
    if search.fails_at_start:
        notes.append("The filter fails at the start values, so the search began elsewhere.")
    return Fit(
        unknowns.values(u),
        errors,
        points[-1].value,
        converged,
        (*warnings, *distinct_notes(run.notes)),
        peak.algorithm,
        tuple(notes),
        np.array([point.value for point in points]),
        np.column_stack([point.u for point in points]),
        spread,
        status=status,
        rival=_rival(search) if converged and not brief else None,
        innovations=innovations_of(run),
        held_out=held_out(likelihood, u, run) if converged and not brief else None,
        passes=search.passes,
        idle=unknowns.names(limits.idle),
        to_beat=math.inf if brief else peak.to_beat,
    )


def _status(unknowns: Unknowns, limits: Limits, spread: Uncertainty) -> dict[str, str]:
    status = dict.fromkeys(unknowns.owners, "estimated")
    masks = {"undetermined": spread.vague, "edge": limits.blocked}
    for word, mask in (masks | {"ceiling": limits.capped, "floor": limits.floored}).items():
        status |= dict.fromkeys(unknowns.names(mask), word)
    return status


def _rival(search: GlobalSearch) -> Rival | None:
    if search.peak.rough.any() or not len(found := search.rival()):
        return None
    unknowns, u = search.peak.unknowns, found.u[:, 0]
    return Rival(unknowns.values(u), float((found.objectives - unknowns.log_prior(found.u))[0]), u)


def _doubts(fit: Fit, search: GlobalSearch) -> Iterator[tuple[str, str]]:
    """For each check that fails, a clause for a verdict and a warning."""
    if names := search.peak.unknowns.listed(search.peak.rough):
        warning = (
            f"The likelihood is rough, or flatter than its slopes suggest, along {names}: the "
            "standard errors may be too small and the peak a local one. Try another filter."
        )
        yield "the likelihood is rough", warning
    if rival := fit.rival:
        at = ", ".join(f"{k} = {readable(x)}" for k, x in rival.values.items() if np.ndim(x) == 0)
        gap = abs(fit.log_likelihood - rival.log_likelihood)
        warning = (
            f"The likelihood has a rival peak{' at ' * bool(at)}{at}, only {gap:.1f} lower. The "
            "standard errors do not allow for it. Use more data or a prior."
        )
        yield "a rival peak fits nearly as well", warning
    if fit.innovations:
        yield from fit.innovations.doubts()
    if fit.held_out:
        yield from fit.held_out.doubts()
