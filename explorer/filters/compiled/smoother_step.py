"""One step of ``smoother.backward_pass`` in compiled code."""

from dataclasses import dataclass

from explorer.filters.compiled.algebra import (
    factor,
    solve_psd,
    symmetric,
    symmetric_product,
    wrapped,
)
from explorer.filters.compiled.kernel import Named


@dataclass(frozen=True)
class SmootherStep:
    """Its state is the smoothed estimate after the prediction, and its inputs lie before that."""

    angles: tuple[int, ...]

    def __call__(self, given: Named) -> Named:
        later, predicted = symmetric(given["cov"]), symmetric(given["predicted_covs"])
        gain = solve_psd(factor(predicted)[1], given["cross_covs"].T).T
        change = wrapped(given["mean"] - given["predicted_means"], self.angles)
        mean = wrapped(given["means"] + gain @ change, self.angles)
        cov = symmetric(
            given["covs"] + symmetric_product(gain @ symmetric(later - predicted), gain)
        )
        found = {"means": mean, "covs": cov, "gains": gain, "pair_covs": later @ gain.T}
        return {"mean": mean, "cov": cov, **found}
