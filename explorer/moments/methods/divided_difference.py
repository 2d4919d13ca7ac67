"""Divided differences of order 1 and 2."""

from dataclasses import dataclass

from explorer.base.arrays import Array
from explorer.base.settings import Integer, Value, declare
from explorer.moments.polynomials.interpolation import GAMMA, Interpolation


@dataclass(frozen=True)
class DividedDifference(Interpolation):
    """Interpolates f through z₀ = f(m) and z±ᵢ = f(m ± √γ uᵢ), with uᵢ the root's columns (68).

    The slopes are aᵢ = (zᵢ − z₋ᵢ) / (2√γ) and the bends bᵢ = (zᵢ − 2z₀ + z₋ᵢ) / γ. Order 1 gives
    the mean z₀, the covariance Σ aᵢ aᵢᵀ and the cross-covariance Σ uᵢ aᵢᵀ. Order 2 adds ½ Σ bᵢ to
    the mean and (γ − 1) / 4 · Σ bᵢ bᵢᵀ to the covariance (69), which is never indefinite for γ ≥ 1.
    """

    name = "divided_difference"
    title = "Divided differences"
    summary = "A Taylor polynomial with differences across the ellipse in place of derivatives."
    source = "Roth, Hendeby and Gustafsson 2016, (68) and (69)"
    rank = 30

    order: int = declare(
        Integer(2, "1 fits a line along each axis, 2 a parabola.", label="Order", bounds=(1, 2))
    )
    gamma: Value = declare(GAMMA)

    @property
    def label(self) -> str:
        return f"{self.title} {self.order}"

    @property
    def filter_name(self) -> str:
        return f"DD{self.order}"

    @property
    def is_second_order(self) -> bool:
        return self.order == 2

    def curvature(self, differences: Array, dimension: int) -> tuple[Array, Value]:
        return differences, (self.gamma - 1) / 4 * self.is_second_order
