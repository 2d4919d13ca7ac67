"""The square-root form, for any moment method.

In the coordinates ξ of x = m + Lξ a function is Gξ plus a residual with covariance Ω. Square roots
of the new covariances then come from orthogonal transformations, and nothing large is subtracted.
"""

from dataclasses import dataclass, replace

import numpy as np

from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.linalg import (
    EPSILON,
    cholesky,
    diagonal,
    identity,
    matmul,
    matvec,
    solve_lower,
    symmetrised,
    transpose,
    triangular_root,
    widened,
)
from explorer.filters.filter import Belief, Innovation, Prediction, Update
from explorer.filters.gaussian import algebra
from explorer.filters.gaussian.standardised import standardised
from explorer.filters.system import Stage
from explorer.moments.function import Function
from explorer.moments.method import Method, Moments, PointMethod
from explorer.moments.roots import square_root


@dataclass(frozen=True)
class Linearisation:
    moments: Moments
    root: Array  # (n, n + q, B): the state's rows of L
    jacobian: Array  # (d, n + q, B): G
    residual_cov: Array  # (d, d, B): Ω


def linearise(method: Method, belief: Belief, stage: Stage) -> Linearisation:
    inputs = algebra.augmented(belief, stage)
    mean, root, method = inputs.mean, inputs.root, standardised(method, len(inputs.mean))
    if isinstance(method, PointMethod) and method.root_kind != "cholesky":
        root = square_root(inputs.cov, method.root_kind)
    unit, zero = widened(identity(len(mean)), mean.shape[-1]), np.zeros(mean.shape)
    f = _whitened(stage.function, mean, root)
    if isinstance(method, PointMethod):
        found = method.combine(f, method.place(f, zero, unit))
    else:
        found = method.moments(f, zero, unit)
    jacobian = transpose(found.cross)
    residual_cov = symmetrised(found.cov - matmul(jacobian, found.cross))
    # For a linear function the difference is rounding alone, which can outweigh the noise.
    deviations = np.sqrt(np.abs(diagonal(found.cov)))
    residual_cov[np.abs(residual_cov) <= 64 * EPSILON * deviations * deviations[:, None]] = 0
    sigma_points = found.sigma_points
    if sigma_points is not None:
        spread = matmul(root, sigma_points.spread)
        sigma_points = replace(sigma_points, spread=spread, points=mean[:, None] + spread)
    states = root[: len(belief.mean)]
    return Linearisation(
        Moments(found.mean, found.cov, matmul(states, found.cross), sigma_points),
        states,
        jacobian,
        residual_cov,
    )


def _whitened(f: Function, mean: Array, root: Array) -> Function:
    def place(unit: Array) -> Array:
        flat = unit.reshape(len(unit), -1, unit.shape[-1])
        return (mean[:, None] + matmul(root, flat)).reshape(unit.shape)

    def derivatives(unit: Array, order: int) -> Array:
        assert f.derivatives is not None
        tensor = f.derivatives(place(unit), order)
        for _ in range(order):
            tensor = np.einsum("di...b,ijb->d...jb", tensor, root)
        return tensor

    exact = None if f.derivatives is None else derivatives
    return replace(f, evaluate=lambda unit: f(place(unit)), derivatives=exact, per_member=True)


def predict(linear: Linearisation, stage: Stage, plain: Prediction) -> Prediction:
    """A member whose Ω + Q has no root, as negative weights allow, keeps the result ``plain``."""
    noise_root = cholesky(linear.residual_cov + stage.added)
    root = triangular_root(np.concatenate([linear.jacobian, noise_root], axis=1))
    belief = replace(plain.belief, cov=matmul(root, transpose(root)), root=root)
    valid = diagonal(root).min(axis=0) > 0
    belief = algebra.select(valid, belief, plain.belief)
    return replace(plain, belief=belief, repaired=plain.repaired & ~valid)


def update(prior: Belief, linear: Linearisation, stage: Stage, plain: Update) -> Update:
    """[[√(Ω + R), G], [0, L]] becomes [[√S, 0], [K √S, L⁺]]. For a singular S, ``plain``."""
    observed, value = plain.innovation.observed, plain.innovation.value
    d, members = value.shape
    noise_root = cholesky(algebra.masked(linear.residual_cov + stage.added, observed))
    top = np.concatenate([noise_root, np.where(observed[:, None], linear.jacobian, 0)], axis=1)
    bottom = np.concatenate([np.zeros((len(linear.root), d, members)), linear.root], axis=1)
    joint = triangular_root(np.concatenate([top, bottom]))
    S_root, gain, root = joint[:d, :d], joint[d:, :d], joint[d:, d:]
    valid = (diagonal(S_root) > 64 * EPSILON * np.abs(top).max(axis=1)).all(axis=0)

    white = solve_lower(S_root, value[:, None])[:, 0]
    mean = wrap_rows(prior.mean + matvec(gain, white), prior.angles)
    posterior = Belief(mean, matmul(root, transpose(root)), root, prior.angles)
    nis = np.where(valid, (white**2).sum(axis=0), plain.innovation.nis)
    density = algebra.log_density(S_root, nis, observed)
    density = np.where(valid, density, plain.innovation.log_likelihood)
    return replace(
        plain,
        belief=algebra.select(valid, posterior, plain.belief),
        innovation=Innovation(value, plain.innovation.cov, observed, nis, density),
        repaired=plain.repaired & ~valid,
    )
