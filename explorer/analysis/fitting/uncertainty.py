"""Standard errors from the information, and warnings about poorly determined parameters."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.analysis.fitting.likelihood import Likelihood
from explorer.analysis.fitting.score import Score
from explorer.analysis.fitting.unknowns import Unknowns, plain
from explorer.base.arrays import Array, Mask

Z95 = 1.959964
_FLAT = 1e-8
"""An eigenvalue of the information, scaled to a unit diagonal, below which it counts as 0."""
_SHARE = 1e-3
_NO_EFFECT = 1e-14
_PROBES = np.array([1.0, 4.0])
_LEAST_FALL = 0.25
_SPIKE = 3.5
"""At four times the distance a parabola has fallen 16 times as far, and a kink 4 times."""
_TIED = 0.995
_VAGUE_FACTOR = 10


@dataclass(frozen=True)
class Uncertainty:
    cov: Array  # (p, p), of the coordinates; it leaves out the flat directions
    unidentified: Mask  # (p,): the coordinates that can change without changing the likelihood
    vague: Mask  # (p,): those that the data says little or nothing about
    warnings: tuple[str, ...]

    @property
    def deviations(self) -> Array:
        return np.where(self.unidentified, np.inf, np.sqrt(np.diag(self.cov)))

    def standard_errors(self, unknowns: Unknowns, u: Array) -> dict[str, Any]:
        """Of the values, to first order."""
        errors = {}
        for item, places in unknowns.split(np.arange(len(u), dtype=float)):
            own = places.astype(int)
            jacobian = np.array([item.change(u[own], step) for step in np.eye(len(own))])
            cov = self.cov[np.ix_(own, own)]
            variance = np.einsum("i...,ij,j...->...", jacobian, cov, jacobian)
            unknowable = (jacobian[self.unidentified[own]] != 0).any(axis=0)
            errors[item.name] = plain(np.where(unknowable, np.inf, np.sqrt(np.abs(variance))))
        return errors


def uncertainty(unknowns: Unknowns, score: Score, held: Mask | bool = False) -> Uncertainty:
    """The ``held`` coordinates get no standard error, and no warning here."""
    size = len(unknowns)
    information = np.where(np.logical_or.outer(held, held), 0, score.information)
    if not np.isfinite(information).all():
        warning = "The filter fails right beside the estimate, so there are no standard errors."
        none = np.zeros(size, dtype=bool)
        return Uncertainty(np.full((size, size), np.nan), none, ~none, (warning,))
    no_effect = (np.diag(information) * unknowns.typical**2 <= _NO_EFFECT) & np.logical_not(held)
    left_out = no_effect | held
    scale = np.where(left_out, 0, np.where(left_out, 1, np.diag(information)) ** -0.5)
    values, vectors = np.linalg.eigh(information * np.outer(scale, scale))
    flat = values < _FLAT
    cov = (vectors[:, ~flat] / values[~flat]) @ vectors[:, ~flat].T * np.outer(scale, scale)
    unidentified = left_out | (np.linalg.norm(vectors[:, flat], axis=1) > _SHARE)

    warnings = []
    if no_effect.any():
        names = unknowns.listed(no_effect)
        warnings.append(f"The likelihood is flat along {names} at the estimate.")
    if (tied := unidentified & ~left_out).any():
        warnings.append(
            f"The data can't tell {unknowns.listed(tied)} apart: other values fit just as well. "
            "Hold one of them fixed, or give it a prior."
        )
    vague, weak = _weaknesses(unknowns, cov, ~unidentified)
    return Uncertainty(cov, unidentified, unidentified | vague, (*warnings, *weak))


def roughness(likelihood: Likelihood, u: Array, score: Score) -> Mask:
    """The coordinates along which the likelihood does not fall as k²/2 at k standard errors."""
    curvature, rough = np.diag(score.information), np.zeros(len(u), dtype=bool)
    sharp = curvature * likelihood.problem.unknowns.typical**2 > 1
    if score.finite and sharp.any():
        moves = np.eye(len(u))[:, sharp] / np.sqrt(curvature[sharp])
        places = u[:, None] + np.c_[np.zeros(len(u)), np.kron(np.r_[_PROBES, -_PROBES], moves)]
        objective = likelihood.objectives(places)
        falls = objective[0] - objective[1:].reshape(2, len(_PROBES), -1).mean(axis=0)
        too_flat = (falls < _LEAST_FALL * _PROBES[:, None] ** 2 / 2).any(axis=0)
        rough[sharp] = too_flat | (falls[1] < _SPIKE * falls[0])
    return rough


def _weaknesses(unknowns: Unknowns, cov: Array, known: Mask) -> tuple[Mask, list[str]]:
    deviations = np.where(known, np.sqrt(np.diag(cov)), np.nan)
    spans = [
        item.span[1] - item.span[0] if item.span else math.inf
        for item in unknowns.items
        for _ in item.logarithmic
    ]
    limits = np.where(unknowns.logarithmic, math.log(_VAGUE_FACTOR), np.array(spans) / 2)
    warnings = []
    if (vague := Z95 * deviations > limits).any():
        warnings.append(
            f"The data says little about {unknowns.listed(vague)}: the 95% interval reaches "
            "beyond a tenth and ten times the value, or is wider than its whole range. Use more "
            "data or a prior."
        )
    correlations = np.abs(cov / np.outer(deviations, deviations)) - np.eye(len(cov))
    if (tied := (correlations > _TIED).any(axis=0)).any():
        warnings.append(
            f"The data hardly tells {unknowns.listed(tied)} apart: their errors have a "
            f"correlation above {_TIED}."
        )
    return vague, warnings
