"""Says in words why a method's result can't be trusted. Checks read the first member by default."""

from typing import Any

import numpy as np

from explorer.base.arrays import ROUNDING, Array
from explorer.base.linalg import EPSILON, one_member
from explorer.base.numbers import point_text
from explorer.moments.method import Moments

# Rounding gets a warning once it can move the mean by this share of a standard deviation.
_NOTICEABLE = 1e-4
HARMLESS_GAIN = 100
"""Weights whose sizes sum to less than this are never blamed for rounding."""


def undefined_reason(moments: Moments, member: int = 0) -> str | None:
    parts = moments.mean, moments.cov, moments.cross
    if all(np.isfinite(one_member(part, member)).all() for part in parts):
        return None
    sigma_points = moments.sigma_points
    if sigma_points is None:
        return "The function or a derivative is undefined or too large at the mean."
    points, values = (one_member(x, member) for x in (sigma_points.points, sigma_points.values))
    outside = np.flatnonzero(~np.isfinite(values).all(axis=0))
    if not outside.size:
        return "The function's values are too large: their squares overflow."
    listed = "; ".join(point_text(points[:, index]) for index in outside[:3])
    return (
        f"The function is undefined at {outside.size} of {points.shape[1]} points: "
        f"{listed}{'; …' if outside.size > 3 else ''}."
    )


def is_indefinite(cov: Array) -> Any:
    """For a matrix (d, d) or a stack of them, whatever the units of the components."""
    variances = np.diagonal(cov, axis1=-2, axis2=-1)
    deviations = np.sqrt(np.where(variances != 0, np.abs(variances), 1))
    scaled = cov / (deviations[..., None] * deviations[..., None, :])
    return np.linalg.eigvalsh(scaled)[..., 0] < -ROUNDING


def indefinite_reason(moments: Moments) -> str | None:
    cov = moments.cov[..., 0]
    if not is_indefinite(cov):
        return None
    smallest = np.linalg.eigvalsh(cov)[0]
    where = "" if len(cov) == 1 else " in one direction"
    reason = f"The covariance is indefinite: the variance is {smallest:.3g}{where}."
    if (
        moments.sigma_points is not None
        and (weight := moments.sigma_points.unit.cov_weights[:, 0].min()) < 0
    ):
        reason += f" A negative weight ({weight:.3g}) takes away more than the others add."
    return reason


def rounding_reason(moments: Moments) -> str | None:
    """Large weights of both signs multiply the rounding of the function's values."""
    if (sigma_points := moments.sigma_points) is None:
        return None
    gain = np.abs(sigma_points.unit.mean_weights[:, 0]).sum()
    error = gain * EPSILON / 2 * np.abs(sigma_points.centre[:, 0])
    deviations = np.sqrt(np.abs(np.diag(moments.cov[..., 0])))
    varies = sigma_points.offsets[..., 0].any(axis=1)
    noticeable = (error > _NOTICEABLE * deviations)[varies].any()
    collapsed = (
        sigma_points.spread.any() and (sigma_points.points == sigma_points.points[:, :1]).all()
    )
    if gain < HARMLESS_GAIN or not (noticeable or collapsed):
        return None
    return (
        "The spread (alpha α, or gamma γ) is too small for numbers of this size: the weights "
        f"multiply rounding by {gain:.0e}, which can move the mean by {error.max():.1g}. "
        "Raise it, or shift the origin."
    )
