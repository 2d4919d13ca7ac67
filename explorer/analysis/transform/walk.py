"""One method's transform taken apart, into terms that add up to its mean and covariance."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import cast

import numpy as np

from explorer.analysis.transform.experiment import Experiment
from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.linalg import cholesky
from explorer.moments.derivatives import derivative
from explorer.moments.method import Method, Moments, PointMethod, SigmaPoints
from explorer.moments.methods.marginalized import Marginalized, MarginalSet
from explorer.moments.methods.per_component import PerComponent
from explorer.moments.methods.taylor import Taylor
from explorer.moments.polynomials.interpolation import Interpolation
from explorer.moments.roots import square_root

_ROUNDING = 1e-11


class Kind(Enum):
    """What a method builds its covariance from."""

    RESIDUALS = auto()
    JACOBIAN = auto()
    DIFFERENCES = auto()
    POLYNOMIALS = auto()
    COMPONENTS = auto()


@dataclass(frozen=True)
class CovarianceSum:
    """V = Σ weightsₖ vectorsₖ vectorsₖᵀ + Σ matrices."""

    kind: Kind
    weights: Array  # (K,)
    vectors: Array  # (d, K)
    matrices: dict[str, Array] = field(default_factory=dict)
    """Terms (d, d) that are no outer product, by their names."""

    def partial(self, count: int) -> Array:
        """The sum of the first ``count`` terms."""
        vectors = self.vectors[:, :count]
        further = list(self.matrices.values())[: max(count - len(self.weights), 0)]
        total: Array = sum(further, (vectors * self.weights[:count]) @ vectors.T)
        return total

    def __len__(self) -> int:
        return len(self.weights) + len(self.matrices)


@dataclass(frozen=True)
class Walk:
    """μ = Σ weightsᵢ valuesᵢ + mean_rest. Angles stay on the truth's branch, even beyond ±π."""

    experiment: Experiment
    method: Method
    root: Array  # (n, n): L
    at_mean: Array  # (d,): f(m)
    points: Array  # (n, N): Xᵢ
    values: Array  # (d, N): Yᵢ
    weights: Array  # (N,)
    cov_weights: Array  # (N,)
    mean: Array  # (d,)
    mean_rest: Array  # (d,)
    cov: Array  # (d, d)
    cross: Array  # (n, d)
    terms: CovarianceSum
    sampled: bool
    """The points are sigma points, and not the means of the input or of its components."""

    @property
    def numbers(self) -> range:
        """As in the books, a centre point is number 0."""
        centred = np.array_equal(self.points[:, 0], self.experiment.mean)
        return range(not centred, len(self.weights) + (not centred))

    @property
    def degree(self) -> int:
        """Of the Taylor polynomial that stands in for the function, or 0."""
        return self.method.degree if isinstance(self.method, Taylor) else 0

    @property
    def missing_weight(self) -> float:
        return _missing(self.weights)


def walk_through(experiment: Experiment, method: Method) -> Walk | None:
    """None if the method gives no moments here."""
    if (moments := experiment.outcome(method).moments) is None:
        return None
    method = method.matched_to(experiment.distribution)
    size = len(experiment.mean)
    while isinstance(method, PerComponent) and len(method.mixture.components(size)) == 1:
        method = method.method
    with np.errstate(all="ignore"):
        return _walk(experiment, method, moments)


def jacobian(experiment: Experiment) -> Array:
    """(d, n), at the input's mean."""
    scale = np.sqrt(experiment.cov.diagonal())[:, None]
    return derivative(experiment.function, experiment.mean[:, None], 1, scale)[..., 0]


def _walk(experiment: Experiment, method: Method, moments: Moments) -> Walk:
    f, mean, cov = experiment.function, moments.mean[:, 0], moments.cov[..., 0]
    kind = method.root_kind if isinstance(method, PointMethod) else "cholesky"
    root = square_root(experiment.cov[..., None], kind)[..., 0]
    at_mean = experiment.images(experiment.mean[:, None])[:, 0]
    parts = _components(experiment, method) if isinstance(method, PerComponent) else None
    if sigma := moments.sigma_points:
        points, centre, offsets = sigma.points[..., 0], sigma.centre[:, 0], sigma.offsets[..., 0]
        weights, cov_weights = sigma.unit.mean_weights[:, 0], sigma.unit.cov_weights[:, 0]
        if not np.isfinite(centre).all():  # The other points may still have images.
            centre, offsets = np.zeros_like(centre), sigma.values[..., 0]
    else:
        alone = np.ones(1), experiment.mean[:, None], at_mean[:, None]
        weights, points, values = parts[:3] if parts else alone
        centre, offsets, cov_weights = values[:, 0], f.offsets(values, values[:, :1]), weights
    offsets, mean, cov = map(_defined, (offsets, mean, cov))
    centre = experiment.on_branch(centre[:, None])[:, 0]
    # Sums run over offsets, as the method's own do, which keeps the digits under huge weights.
    near = centre + offsets @ weights
    mean = near + wrap_rows(mean - near, f.angles)
    rest = mean - near + _missing(weights) * centre
    rest[np.abs(rest) <= _ROUNDING * (np.abs(centre) + np.abs(offsets) @ np.abs(weights))] = 0

    if parts:
        gaps = f.offsets(parts[2], mean[:, None])
        terms = CovarianceSum(Kind.COMPONENTS, parts[0], gaps, {"within components": parts[3]})
    elif sigma:
        terms = _point_terms(method, sigma, offsets - (mean - centre)[:, None])
    else:
        # A column without variance adds nothing, even where the derivative is infinite.
        columns = np.where(root.any(axis=1), jacobian(experiment), 0) @ root
        terms = CovarianceSum(Kind.JACOBIAN, np.ones(len(root)), _defined(columns))
    name = "higher terms" if isinstance(method, Taylor) else "added by the method"
    return Walk(
        *(experiment, method, root, at_mean, points, centre[:, None] + offsets),
        *(weights, cov_weights, mean, rest, cov, moments.cross[..., 0]),
        terms=_completed(terms, cov, name),
        sampled=sigma is not None,
    )


def _defined(values: Array) -> Array:
    """NaN passes quietly through the drawing, where ∞ would not."""
    return np.where(np.isfinite(values), values, np.nan)


def _missing(weights: Array) -> float:
    missing = 1 - float(weights.sum())
    return missing if abs(missing) > 1e-13 * np.abs(weights).sum() else 0.0


def _point_terms(method: Method, sigma: SigmaPoints, residuals: Array) -> CovarianceSum:
    if isinstance(method, Interpolation):
        size = len(sigma.points)
        along, against = np.split(sigma.offsets[:, 1:], 2, axis=1)
        first = (along - against)[:, :size, 0] / (2 * np.sqrt(method.gamma))
        second, weight = method.curvature((along + against) / method.gamma, size)
        weights = np.r_[np.ones(size), np.full(second.shape[1], weight)]
        vectors = np.hstack([first, second[..., 0]])
        return CovarianceSum(Kind.DIFFERENCES, weights[weights != 0], vectors[:, weights != 0])
    if isinstance(method, Marginalized):
        unit, z = cast(MarginalSet, sigma.unit), sigma.offsets[..., 0]
        matrices = {
            "mean polynomial": z @ unit.fitted[..., 0] @ z.T,
            "the others": np.diag((z @ unit.unseen[..., 0] * z).sum(axis=1)),
        }
        return CovarianceSum(Kind.POLYNOMIALS, np.empty(0), z[:, :0], matrices)
    return CovarianceSum(Kind.RESIDUALS, sigma.unit.cov_weights[:, 0], residuals)


def _components(experiment: Experiment, method: PerComponent) -> tuple[Array, Array, Array, Array]:
    """Their weights, their means before and after f, and the mean of their covariances after f."""
    root = cholesky(experiment.cov[..., None])[..., 0]
    components = method.mixture.components(len(root))
    weights = np.array([component.weight for component in components])
    means = np.transpose([experiment.mean + root @ component.mean for component in components])
    results = [
        method.method.moments(experiment.function, m[:, None], (root @ c.cov @ root.T)[..., None])
        for m, c in zip(means.T, components, strict=True)
    ]
    within = np.tensordot(weights, [result.cov[..., 0] for result in results], 1)
    return weights, means, np.hstack([result.mean for result in results]), within


def _completed(terms: CovarianceSum, cov: Array, name: str) -> CovarianceSum:
    """With a last term for whatever else the method's covariance holds."""
    rest = cov - terms.partial(len(terms))
    size = np.sqrt(terms.vectors**2 @ np.abs(terms.weights) + np.abs(cov.diagonal()))
    if not np.any(np.abs(rest) > 1e-7 * np.outer(size, size)):
        return terms
    return replace(terms, matrices=terms.matrices | {name: rest})
