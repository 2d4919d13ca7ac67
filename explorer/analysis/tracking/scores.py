"""A filter's scores on some rows of a run."""

import math
from dataclasses import dataclass

import numpy as np

from explorer.analysis.evaluation.accuracy import Accuracy, mean_of
from explorer.analysis.evaluation.consistency import has_nis_band
from explorer.filters.metrics.scores import chi_square_band
from explorer.filters.results import Run

NIS_LEVEL = 0.99
"""The probability of the band in which a consistent filter's mean NIS falls."""


@dataclass(frozen=True)
class Scores:
    rmse: dict[str, float]
    """By the names of ``score_units``, the main one first. Empty without a truth."""
    nees: float
    nis: float
    nis_band: tuple[float, float, float]
    """A consistent filter's lowest, expected and highest mean NIS. NaN unless it is Gaussian."""
    log_likelihood: float

    @classmethod
    def of(cls, run: Run, accuracy: Accuracy | None, rows: range) -> "Scores":
        part, rmse, nees = slice(rows.start, rows.stop), {}, math.nan
        if accuracy:
            with np.errstate(over="ignore"):
                rmse = {
                    name: math.sqrt(mean_of(x[part] ** 2)) for name, x in accuracy.sizes.items()
                }
            nees = mean_of(accuracy.nees[part])
        whole = len(rows) == len(run.nis)
        likelihood = run.log_likelihood if whole else run.log_likelihoods[part].sum()
        return cls(rmse, nees, mean_of(run.nis[part]), _nis_band(run, part), float(likelihood))

    @property
    def main(self) -> float:
        """The main RMSE, or without a truth the NIS."""
        return next(iter(self.rmse.values()), self.nis)


def _nis_band(run: Run, part: slice) -> tuple[float, float, float]:
    """A consistent filter's innovations are independent, so their NIS values sum to one χ²."""
    dofs = run.measured[part]
    dofs = dofs[dofs > 0]
    if not (dofs.size and has_nis_band(run)):
        return math.nan, math.nan, math.nan
    low, high = chi_square_band(dofs.mean(), len(dofs), NIS_LEVEL)
    return float(low), float(dofs.mean()), float(high)
