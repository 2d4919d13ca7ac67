"""Says in words why a member of the batch failed, or why rounding spoils its numbers."""

from collections.abc import Sequence
from functools import reduce
from operator import and_

import numpy as np

from explorer.base.arrays import Array, Mask
from explorer.base.linalg import one_member
from explorer.filters.filter import Belief, Cause, Filter, Prediction, Update
from explorer.moments.checks import is_indefinite, rounding_reason, undefined_reason
from explorer.moments.method import Moments

_REMEDY = "Choose a rule such as cubature, or set repair=True on the filter."


def has_failed(belief: Belief) -> Mask:
    failed: Mask = ~np.isfinite(belief.mean.sum(axis=0) + belief.root[-1, -1])
    return failed


def causes(filter: Filter, outcome: Prediction | Update, members: Sequence[int]) -> list[Cause]:
    updating = isinstance(outcome, Update)
    covs = {"updated" if updating else "predicted": outcome.belief.cov}
    if isinstance(outcome, Update):
        covs = {"innovation": outcome.innovation.cov, **covs}
    lowest = {name: _negative_variances(cov) for name, cov in covs.items()}

    defined = _is_defined(outcome.moments)

    def cause(member: int) -> Cause:
        if own := filter.failure(outcome, member):
            return own
        if not one_member(defined, member) and (own := _undefined(outcome, member)):
            return own
        for name, variances in lowest.items():
            if (variance := one_member(variances, member)) < 0:
                return "indefinite", (
                    f"The {name} covariance is indefinite: the variance is {variance:.3g} in one "
                    f"direction. {_REMEDY}"
                )
        return "diverged", (
            f"The {'update' if updating else 'prediction'} left the range of numbers: the filter "
            "diverged, or met a point where the model is undefined."
        )

    return [*map(cause, members)]


def _is_defined(moments: Moments | None) -> Array:
    """For all members at once, as thousands can fail in a sweep."""
    parts = (moments.mean, moments.cov, moments.cross) if moments else ()
    each = (np.isfinite(x).reshape(-1, x.shape[-1]).all(axis=0) for x in parts)
    return reduce(and_, each, np.ones(1, dtype=bool))


def _undefined(outcome: Prediction | Update, member: int) -> Cause | None:
    if (moments := outcome.moments) is None or not (reason := undefined_reason(moments, member)):
        return None
    points = moments.sigma_points
    if points and not np.isfinite(one_member(points.unit.points, member)).all():
        return "setting", "A setting of the method is outside its range."
    stage = "measurement h" if isinstance(outcome, Update) else "motion f"
    return "undefined", f"In the {stage}: {reason}"


def _negative_variances(covs: Array) -> Array:
    """The lowest eigenvalue of each member's covariance if that is indefinite, and otherwise 0."""
    stack = np.moveaxis(np.where(np.isfinite(covs).all(axis=(0, 1)), covs, 0), -1, 0)
    return np.where(is_indefinite(stack), np.linalg.eigvalsh(stack)[:, 0], 0)


def rounding_warning(outcome: Prediction | Update | None) -> str | None:
    """A warning if rounding spoils the first member's moments."""
    if outcome is None or outcome.moments is None:
        return None
    return rounding_reason(outcome.moments)
