"""The exact moments of a Taylor polynomial. Degree 1 is the extended Kalman filter's."""

from dataclasses import dataclass
from math import factorial

import numpy as np

from explorer.base.angles import wrap_rows
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.linalg import cholesky, diagonal, matmul, transpose
from explorer.base.settings import Integer, declare
from explorer.moments.derivatives import derivative
from explorer.moments.function import Function
from explorer.moments.method import Method, Moments

MAX_DERIVATIVES = 10_000


@dataclass(frozen=True)
class Taylor(Method):
    """Replaces f by its Taylor polynomial p at the mean m, and takes the moments of p (49).

    Degree 1 gives the mean f(m), the covariance J P Jᵀ and the cross-covariance P Jᵀ (46).
    Degree 2 adds ½ tr(Hₗ P) to the mean and ½ tr(Hₗ P Hₖ P) to the covariance (54). In general,
    with x = m + S ξ and cₖ the expected k-th derivative of p by ξ, the mean is c₀, the covariance
    is Σ cₖ cₖᵀ / k! over k ≥ 1, and the cross-covariance is S c₁ᵀ.

    Formulas and traced Python functions have exact derivatives. Other Python functions get central
    differences, up to degree 2.
    Above degree 1, n^degree is at most 10,000: 100, 21, 10 and 6 dimensions for degrees 2 to 5.
    """

    name = "taylor"
    title = "Linearised (Taylor series)"
    acronym = "EKF"
    summary = (
        "Replaces the function by its Taylor series at the mean. Degree 1 is the linearisation "
        "of the extended Kalman filter."
    )
    source = "Roth, Hendeby and Gustafsson 2016, III-C, (46) to (54)"
    rank = 3

    degree: int = declare(
        Integer(
            1,
            "The degree of the polynomial that stands in for the function. 1 linearises it. "
            "3 to 5 need a formula.",
            label="Degree",
            bounds=(1, 5),
        )
    )

    @property
    def label(self) -> str:
        return "Linearised" if self.degree == 1 else f"Taylor {self.degree}"

    @property
    def filter_name(self) -> str:
        return self.acronym if self.degree == 1 else f"{self.acronym}{self.degree}"

    def point_count(self, dimension: int) -> int:
        return 1

    def workload(self, dimension: int) -> int:
        return 1 if self.degree == 1 else min(int(dimension**self.degree), MAX_DERIVATIVES)

    def check(self, dimension: int) -> None:
        highest = max(k for k in range(1, 6) if k == 1 or dimension**k <= MAX_DERIVATIVES)
        if self.degree > highest:
            raise InputError(
                f"{self.text} needs {dimension**self.degree:,} derivatives in {dimension} "
                f"dimensions; the limit is {MAX_DERIVATIVES:,}. Degree {highest} would work."
            )

    def moments(self, f: Function, mean: Array, cov: Array) -> Moments:
        self.check(len(mean))
        root = cholesky(cov)
        scale = np.sqrt(np.abs(diagonal(cov)))
        mean = np.broadcast_to(mean, np.broadcast_shapes(mean.shape, scale.shape))
        terms = [f(mean)] + [
            _by_unit_axes(derivative(f, mean, order, scale), root, scale)
            for order in range(1, self.degree + 1)
        ]
        centre, *derivatives = (_expected(terms[order::2]) for order in range(len(terms)))
        flat = [tensor.reshape(len(tensor), -1, tensor.shape[-1]) for tensor in derivatives]
        parts = [matmul(c, transpose(c)) / factorial(k) for k, c in enumerate(flat, start=1)]
        return Moments(
            mean=wrap_rows(centre, f.angles),
            cov=sum(parts[1:], parts[0]),
            cross=matmul(root, transpose(derivatives[0])),
        )


def _by_unit_axes(tensor: Array, root: Array, scale: Array) -> Array:
    """Derivatives by x turned into derivatives by ξ, one axis after the other."""
    for _ in range(tensor.ndim - 2):
        if not scale.all():
            # The derivative along a component with no variance may be infinite, to no effect.
            tensor = np.where(scale == 0, 0, tensor)
        tensor = np.einsum("d...ib,ijb->dj...b", tensor, root)
    return tensor


def _expected(terms: list[Array]) -> Array:
    """The mean of a derivative of p, from that derivative at m and every second one above it."""
    total = terms[-1]
    for pairs in range(len(terms) - 1, 0, -1):
        total = terms[pairs - 1] + np.trace(total, axis1=1, axis2=2) / (2 * pairs)
    return total
