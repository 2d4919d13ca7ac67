"""The scaled unscented transform: the mean, and two points on each axis.

Part 1 of 3 of a UKF step: ``Unscented.build`` gives the unit points and their weights. Next,
moments/method.py places them on a Gaussian and passes them through a function.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from explorer.base.errors import InputError
from explorer.base.settings import Real, Value, declare
from explorer.moments.method import PointMethod, UnitSigmaPoints
from explorer.moments.point_sets.on_axes import axis_points


@dataclass(frozen=True)
class Unscented(PointMethod):
    """With λ = α²(n + κ) − n, the points are 0 and ±√(n + λ) eᵢ.

    The outer ones weigh 1 / (2(n + λ)). The centre weighs λ / (n + λ) in the mean, and
    1 − α² + β more in the covariance. α = 1 and β = 0 give Julier's original form.
    """

    name = "unscented"
    title = "Unscented"
    acronym = "UKF"
    summary = "The mean and two points on each axis, with a spread that α and κ set."
    source = "Roth, Hendeby and Gustafsson 2016, IV-B; Duník et al. 2016, (4) to (10)"
    rank = 0

    alpha: Value = declare(
        Real(
            1,
            "Scales the spread of the points. A small α probes the function only near the mean, "
            "and makes the centre weight large and negative.",
            label="α",
            above=0,
            bounds=(1e-12, None),
            softbounds=(0.01, 2),
        )
    )
    beta: Value = declare(
        Real(
            0,
            "Extra weight for the centre point in the covariance alone. It widens the ellipse "
            "along the shift of the mean; with a small α, 2 suits a Gaussian.",
            label="β",
            softbounds=(-1, 4),
        )
    )
    kappa: Value = declare(
        Real(
            1,
            "Moves weight to the centre and the other points outward. 3 − n matches a Gaussian's "
            "fourth moment along the axes. n + κ must be above 0.",
            label="κ",
            softbounds=(-4, 6),
        )
    )

    def point_count(self, dimension: int) -> int:
        return 2 * dimension + 1

    def exact_degree(self, dimension: int) -> int:
        fifth = dimension == 1 and np.allclose(self._n_plus_lambda(1), 3, rtol=1e-12, atol=0)
        return 5 if fifth else 3

    def check(self, dimension: int) -> None:
        if isinstance(self.kappa, float) and dimension + self.kappa <= 0:
            raise InputError(
                f"unscented's kappa must be above {-dimension}, so that n + κ > 0 with "
                f"n = {dimension}; got {self.kappa:g}."
            )

    def _n_plus_lambda(self, dimension: int) -> Value:
        return self.alpha**2 * (dimension + self.kappa)

    def build(self, dimension: int) -> UnitSigmaPoints:
        n_plus_lambda = np.atleast_1d(self._n_plus_lambda(dimension))
        n_plus_lambda = np.where(n_plus_lambda > 0, n_plus_lambda, np.nan)
        directions = np.hstack([np.zeros((dimension, 1)), axis_points(dimension)])  # 0, eᵢ, −eᵢ
        points = directions[..., None] * np.sqrt(n_plus_lambda)
        is_centre = (np.arange(2 * dimension + 1) == 0)[:, None]
        mean_weights = np.where(is_centre, 1 - dimension / n_plus_lambda, 1 / (2 * n_plus_lambda))
        cov_weights = mean_weights + is_centre * (1 - self.alpha**2 + self.beta)
        return UnitSigmaPoints(points, mean_weights, cov_weights)

    def presets(self, dimension: int) -> Mapping[str, Mapping[str, float]]:
        conventions = {
            "Julier, pykalman": (1, 0, 3 - dimension),
            "van der Merwe": (0.001, 2, 0),
            "Stone Soup": (0.5, 2, 3 - dimension),
            "dynamax": (3**0.5, 2, 1),
        }
        return {
            name: dict(zip(("alpha", "beta", "kappa"), values, strict=True))
            for name, values in conventions.items()
        }

    def facts(self, dimension: int) -> Mapping[str, str]:
        unit = self.unit_set(dimension)

        def summary(weights: list[float]) -> str:
            return f"{weights[0]:.4g} + {2 * dimension} × {weights[1]:.4g} = {sum(weights):.7g}"

        return {
            "λ": f"{self._n_plus_lambda(dimension) - dimension:.7g}",
            "Mean weights": summary(unit.mean_weights[:, 0].tolist()),
            "Cov. weights": summary(unit.cov_weights[:, 0].tolist()),
        }
