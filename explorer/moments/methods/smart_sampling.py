"""Smart sampling: any number of equally weighted points, placed by optimisation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from explorer.base.errors import InputError
from explorer.base.settings import Flag, Integer, declare, seed_setting
from explorer.moments.lcd.cache import free_points
from explorer.moments.lcd.sets import Iterate, Recipe
from explorer.moments.method import PointMethod, UnitSigmaPoints
from explorer.moments.roots import rotate

MOST_COORDINATES = 10_000_000
MOST_WATCHED = 200_000


@dataclass(frozen=True)
class SmartSampling(PointMethod):
    """The M equally weighted points whose distribution is closest to N(0, I).

    The localized cumulative distribution (LCD) of a density p is
    F(m, b) = ∫ p(s) exp(−‖s − m‖² / (2b²)) ds (Definition III.1). The distance of two LCDs is
    D = ∫ π^(−n/2) b^(1−n) ∫ (F − F̃)² dm db, over kernel widths b up to 70 (Definition III.2).

    A symmetric set is the pairs ±sᵢ (13), and the origin too if M is odd (14). L-BFGS moves the sᵢ
    from a random start, with the gradient of Theorems III.3 and III.4. Then sᵢ ← L⁻¹ sᵢ, where
    L Lᵀ is the set's covariance, makes that covariance exactly I (III-D, step 6). Such a set gets
    every odd moment right, and with 2n points it is the cubature set, rotated. In an asymmetric
    set every point moves freely, and only the mean and the covariance are exact.

    A step of the optimiser costs about M² n, and it takes at most 1,000; large sets get fewer.
    Each set is computed once and kept in the user's cache folder.
    """

    name = "smart_sampling"
    title = "Smart sampling"
    acronym = "S2KF"
    summary = "Any number of equally weighted points, placed to look as Gaussian as they can."
    source = "Steinbring, Pander and Hanebeck 2016, III"
    rank = 10

    points: int = declare(
        Integer(
            0,
            "How many there are: at least 2n, or n + 1 if asymmetric. 0 chooses 10n + 1, and "
            "relatively fewer above 100 dimensions.",
            label="Points",
            bounds=(0, 10_000),
            softbounds=(0, 200),
        )
    )
    symmetric: bool = declare(
        Flag(
            True,
            "Gives each point a mirror image, which makes every odd moment exact.",
            label="Symmetric",
        )
    )
    seed: int = declare(
        seed_setting("Chooses the random start. Another seed gives a turned or different set.")
    )

    def point_count(self, dimension: int) -> int:
        return self.points or max(min(10 * dimension, 1000), 2 * dimension) + 1

    def exact_degree(self, dimension: int) -> int:
        return 3 if self.symmetric else 2

    def check(self, dimension: int) -> None:
        count = self.point_count(dimension)
        fewest = 2 * dimension if self.symmetric else dimension + 1
        most = MOST_COORDINATES // dimension
        if count < fewest <= most:
            raise InputError(
                f"smart_sampling's {count} points can't span {dimension} dimensions"
                f"{' in mirrored pairs' if self.symmetric else ''}; use points={fewest} or more."
            )
        if max(count, fewest) > most:
            way_out = f"points={most} or fewer" if fewest <= most else "cubature"
            raise InputError(
                f"smart_sampling is limited to {MOST_COORDINATES:,} coordinates, and {dimension} "
                f"dimensions of {max(count, fewest)} points are more; use {way_out}."
            )

    def build(self, dimension: int) -> UnitSigmaPoints:
        recipe = self._recipe(dimension)
        return UnitSigmaPoints.of(recipe.whole(free_points(recipe)))

    def iterates(self, dimension: int) -> list[Iterate]:
        """The set on its way from the random start to the unit set, computed afresh."""
        self.check(dimension)
        if dimension * self.point_count(dimension) > MOST_WATCHED:
            raise InputError(
                f"Only a set of up to {MOST_WATCHED:,} coordinates (points × dimensions) can be "
                "watched; use fewer points or dimensions."
            )
        return [
            replace(iterate, points=rotate(iterate.points[..., None], self.rotation)[..., 0])
            for iterate in self._recipe(dimension).iterates()
        ]

    def facts(self, dimension: int) -> Mapping[str, str]:
        return {} if self.points else {"Points": f"{self.point_count(dimension):,}"}

    def _recipe(self, dimension: int) -> Recipe:
        return Recipe(dimension, self.point_count(dimension), self.symmetric, self.seed)
