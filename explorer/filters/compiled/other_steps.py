"""The smoother, simulation, the NEES and the Cramér-Rao bound in compiled code.

Each step names the NumPy function that it follows, which is the reference.
"""

import math
from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np

from explorer.filters.compiled.algebra import (
    factor,
    masked,
    product,
    solve_lower,
    solve_psd,
    symmetric,
    symmetric_product,
    wrapped,
)
from explorer.filters.compiled.flow import branch
from explorer.filters.compiled.kernel import Named
from explorer.filters.compiled.lanes import Matrix, code, each, is_nan, where
from explorer.filters.compiled.stage import Stage, StageCode


@dataclass(frozen=True)
class SmootherStep:
    """``smoother.backward_pass``. Its state is the smoothed estimate after the prediction."""

    angles: tuple[int, ...]

    def __call__(self, given: Named) -> Named:
        later, predicted = symmetric(given["cov"]), symmetric(given["predicted_covs"])
        gain = solve_psd(factor(predicted)[1], given["cross_covs"].T).T
        change = wrapped(given["mean"] - given["predicted_means"], self.angles)
        mean = wrapped(given["means"] + gain @ change, self.angles)
        spread = symmetric_product(product(gain, symmetric(later - predicted)), gain)
        cov = symmetric(given["covs"] + spread)
        found = {"means": mean, "covs": cov, "gains": gain, "pair_covs": product(later, gain.T)}
        return {"mean": mean, "cov": cov, **found}


@dataclass(frozen=True)
class SimulationStep:
    """``simulation.draw_unchecked``, to the last digit: a chaotic model would magnify any change.

    In the place of each noise covariance it is given the root.
    """

    motion: StageCode
    measurement: StageCode

    def __call__(self, given: Named) -> Named:
        code().fuses, code().exact = False, True

        def noisy(stage: StageCode, x: Matrix) -> Matrix:
            function, root = Stage(stage, given), given[f"{stage.name} noise"]
            noise = root @ (given[f"{stage.name} draws"] * given[f"{stage.name} scales"])
            y = function(x) + noise if stage.additive else function(np.concatenate([x, noise]))
            return wrapped(y, stage.angles)

        before = given["state"]
        state = branch(given["f substeps"] > 0, lambda: noisy(self.motion, before), before)
        return {"state": state, "states": state, "y": noisy(self.measurement, state)}


@dataclass(frozen=True)
class NeesStep:
    """``scores.nees``."""

    def __call__(self, given: Named) -> Named:
        error, (cov, root) = given["errors"], factor(given["covs"])
        white = solve_lower(root, error)
        length, flat = white @ white, [pivot == 0 for pivot in root.diagonal()]

        def where_flat() -> Matrix:
            tolerance = 1e-6 * np.sqrt(reduce(np.maximum, cov.diagonal())) + 1e-9
            gaps = zip(flat, error - root @ white, strict=True)
            outside = reduce(or_, (is_flat & (abs(gap) > tolerance) for is_flat, gap in gaps))
            infinite: Matrix = where(outside, math.inf, length)
            return infinite

        return {"nees": branch(reduce(or_, flat), where_flat, length, rare=True)}


@dataclass(frozen=True)
class BoundStep:
    """``pcrb._along_paths``, for additive noise and a measurement noise that is definite."""

    motion: StageCode
    measurement: StageCode

    def __call__(self, given: Named) -> Named:
        f, h = Stage(self.motion, given), Stage(self.measurement, given)
        P, unit = symmetric(given["cov"]), np.eye(len(given["cov"]), dtype=int).astype(object)
        F, Q = branch(
            f.substeps > 0, lambda: (f.tangents(given["before"], unit)[1], f.noise), (unit, 0 * P)
        )
        cross = product(P, F.T)
        predicted = symmetric(symmetric_product(F, cross.T) + Q)

        observed = each(lambda value: ~is_nan(value), given["y"])
        H = where(observed[:, None], h.tangents(given["after"], unit)[1], 0)
        H = solve_lower(factor(masked(h.noise, observed, 1))[1], H)
        spread = product(H, predicted)
        gain = solve_psd(factor(symmetric_product(spread, H) + np.eye(len(H)))[1], spread).T
        kept = unit - product(gain, H)
        cov = symmetric(
            symmetric_product(product(kept, predicted), kept) + symmetric_product(gain, gain)
        )
        found = {"jacobians": F, "whitened": H, "predicted": predicted, "cross": cross}
        return {"cov": cov, "covs": cov, **found}
