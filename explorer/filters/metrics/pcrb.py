"""The posterior Cramér-Rao bound: no estimator has a smaller mean squared error.

The information recursion, with F and H the Jacobians at the true states, is
J ← Q⁻¹ − Q⁻¹F̄ (J + E[FᵀQ⁻¹F])⁻¹ F̄ᵀQ⁻¹ + E[HᵀR⁻¹H]. Here it is a Kalman recursion on F̄ = E[F] with
one more source of information, E[(F − F̄)ᵀQ⁻¹(F − F̄)], which lets Q and P₀ be singular.

Those expectations pool the information of runs that go different ways, which can make the bound
very loose. So there is also the bound along each true path: the same recursion for one run at a
time, which is a Kalman filter's with its Jacobians at the true states, averaged afterwards. It is
never lower, and is a benchmark and not a strict limit.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from explorer.base import progress
from explorer.base.arrays import Array, Mask
from explorer.base.errors import InputError
from explorer.base.linalg import (
    cholesky,
    diagonal,
    gram,
    identity,
    matmul,
    solve_psd,
    symmetrised,
    transpose,
)
from explorer.filters.compiled.compiler import COMPILER
from explorer.filters.compiled.other_steps import BoundStep
from explorer.filters.compiled.scan import scan
from explorer.filters.compiled.stage import StageCode
from explorer.filters.gaussian.algebra import masked
from explorer.filters.retiming import retimed_y
from explorer.filters.smoother import backward_pass
from explorer.filters.system import Rows, Stage, System
from explorer.filters.traced import needs_differences, traced_formulas
from explorer.moments.derivatives import derivative

# This share of each variance is added to a singular noise covariance, so that it has an inverse.
_FLOOR = 1e-10


@dataclass(frozen=True)
class Information:
    """Means over some runs, each (steps, n, n). Those of several chunks add up with +."""

    runs: int
    prior: Array  # (n, n)
    jacobians: Array  # F̄
    noises: Array  # Q
    weights: Array  # Q⁻¹
    scatters: Array  # E[(F − F̄)ᵀQ⁻¹(F − F̄)]
    measured: Array  # E[HᵀR⁻¹H]
    along_paths: Array  # (2, steps, n): the variances along each path, filtered and smoothed
    rows: Rows | slice = field(default_factory=lambda: slice(None))
    """The steps that are rows of y. Delayed readings have others, which ``along_paths`` lacks."""

    def __add__(self, other: "Information") -> "Information":
        runs = self.runs + other.runs
        share, gap = other.runs / runs, other.jacobians - self.jacobians
        between = share * (1 - share) * gap.swapaxes(1, 2) @ self.weights @ gap
        return replace(
            self,
            runs=runs,
            jacobians=self.jacobians + share * gap,
            scatters=self.scatters + share * (other.scatters - self.scatters) + between,
            measured=self.measured + share * (other.measured - self.measured),
            along_paths=self.along_paths + share * (other.along_paths - self.along_paths),
        )

    def bounds(self) -> tuple[Array, Array]:
        """The bounds on the error matrices of a filter and of a smoother, each (steps, n, n)."""
        cov, unit = self.prior, np.eye(len(self.prior))
        filtered, before, predicted = (np.empty(self.jacobians.shape) for _ in range(3))
        for k, jacobian in enumerate(self.jacobians):
            before[k] = np.linalg.solve(unit + cov @ self.scatters[k], cov)
            predicted[k] = jacobian @ before[k] @ jacobian.T + self.noises[k]
            cov = filtered[k] = np.linalg.solve(
                unit + predicted[k] @ self.measured[k], predicted[k]
            )
        covs = np.concatenate([before, filtered[-1:]])[..., None]
        cross = (self.jacobians @ before).mT[..., None]
        return filtered[self.rows], _smoothed(covs, predicted[..., None], cross)[self.rows, ..., 0]


def _smoothed(covs: Array, predicted: Array, cross: Array) -> Array:
    """Overwrites ``covs``, which start with the one before the first step."""
    means = np.zeros_like(covs[:, 0])
    with progress.watching(lambda *_: None):  # Its reports would reset a study's progress.
        backward_pass(means, covs, (means[1:], predicted, cross), ())
    return covs[1:]


def information(system: System, initial: Array, states: Array, y: Array) -> Information:
    """From true states (runs, steps, n), those before them (runs, n), and y for what is missing.

    The bound is for the system's Gaussian noise, which all runs must share. With delays, the states
    are those at the retimed rows.
    """
    if retiming := system.retiming:
        y, rows = retimed_y(retiming, y.transpose(1, 2, 0)).transpose(2, 0, 1), retiming.rows[:, 0]
        whole = information(retiming.system, initial, states, y)
        return replace(whole, along_paths=whole.along_paths[:, rows], rows=rows)
    path = np.concatenate([initial[:, None], states], axis=1).transpose(1, 2, 0)
    (runs, steps, n), y = states.shape, y.transpose(1, 2, 0)
    each = {name: np.empty((steps, n, n, runs)) for name in ("jacobians", "predicted", "cross")}
    covs, noises = np.empty((steps + 1, n, n, runs)), np.zeros((steps, n, n))
    covs[0], each["whitened"] = system.P0, np.zeros((steps, system.outputs, n, runs))
    weights, scatters = np.zeros((2, steps, n, n))
    with np.errstate(all="ignore"):
        if not _ran_compiled(system, path, y, covs, noises, each):
            _along_paths(system, path, y, covs, noises, each)
        jacobians = each["jacobians"].mean(axis=-1)
        is_new = np.r_[True, (noises[1:] != noises[:-1]).any(axis=(1, 2))]
        for k, own in enumerate(each["jacobians"]):  # Without a motion, all runs have the same.
            if is_new[k]:
                white = _whitener(noises[k, ..., None])[..., 0]
            gaps = white @ (own - jacobians[k, ..., None]).reshape(n, -1)
            weights[k], scatters[k] = white.T @ white, _mean_square(gaps.reshape(n, n, runs))
        filtered = _mean_variances(covs[1:])
        smoothed = _mean_variances(_smoothed(covs, each["predicted"], each["cross"]))
        measured, along = _mean_square(each["whitened"]), np.array([filtered, smoothed])
    prior = system.P0[..., 0]
    return Information(runs, prior, jacobians, noises, weights, scatters, measured, along)


def _along_paths(
    system: System, path: Array, y: Array, covs: Array, noises: Array, each: Mapping[str, Array]
) -> None:
    """Fills ``covs``, ``noises`` and ``each`` by a Kalman recursion along each run's true path."""
    predicted, cross, scale = each["predicted"], each["cross"], np.sqrt(diagonal(system.P0))
    for k, observed in enumerate(~np.isnan(y)):
        progress.report(k / len(y), "Cramér-Rao bound")
        if (motion := system.motion(k)) is None:
            each["jacobians"][k], predicted[k], cross[k] = identity(len(scale)), covs[k], covs[k]
        else:
            jacobian, noise = _linearised(motion, path[k], scale)
            each["jacobians"][k], noises[k] = jacobian, noise[..., 0]
            cross[k] = matmul(covs[k], transpose(jacobian))
            predicted[k] = symmetrised(matmul(jacobian, cross[k])) + noise[..., :1]
        covs[k + 1] = predicted[k]
        if observed.any():
            white = _whitened(system.measurement(k), path[k + 1], scale, observed)
            each["whitened"][k], covs[k + 1] = white, _updated(predicted[k], white)


def _ran_compiled(
    system: System, path: Array, y: Array, covs: Array, noises: Array, each: Mapping[str, Array]
) -> bool:
    """``_along_paths``."""
    steps, n, runs = len(y), *path.shape[1:]
    operations = 10 * (n + 1) ** 3
    if not system.formulas or not COMPILER.wants(100 * steps, operations * steps * runs, n):
        return False
    (f, h), rows = system.formulas, slice(0, steps)
    if needs_differences(f, h):
        return False
    step = BoundStep(StageCode.of("f", f), StageCode.of("h", h))
    inputs = step.motion.inputs(f, rows) | step.measurement.inputs(h, rows)
    sensors = cholesky(np.ascontiguousarray(np.moveaxis(inputs["h noise"][..., 0], 0, -1)))
    if not (f.additive and h.additive and diagonal(sensors).min() > 0):
        return False
    noises[:] = inputs["f noise"][..., 0] * (inputs["f substeps"][..., None] > 0)
    inputs |= {"before": path[:-1], "after": path[1:], "y": y}
    progress.report(0, "Cramér-Rao bound")
    ran = scan(step, {"cov": covs[0]}, inputs, {"covs": covs[1:], **each}, operations)
    # Where the chain rule fails on a Python function, differences may still find its Jacobian.
    return ran and not (traced_formulas(system) and np.isnan(covs).any())


def _whitened(stage: Stage, states: Array, scale: Array, observed: Mask) -> Array:
    """The measurement's Jacobian, in units of its noise."""
    jacobian, noise = _linearised(stage, states, scale)
    white = _whitener(noise if observed.all() else masked(noise, observed))
    return matmul(white, np.where(observed[:, None], jacobian, 0))


def _updated(cov: Array, jacobian: Array) -> Array:
    """The Kalman update under unit noise, in Joseph's form, which rounding leaves positive."""
    spread = matmul(jacobian, cov)
    root = cholesky(matmul(spread, transpose(jacobian)) + identity(len(jacobian)))
    gain = transpose(solve_psd(root, spread))
    kept = identity(len(cov)) - matmul(gain, jacobian)
    return matmul(matmul(kept, cov), transpose(kept)) + matmul(gain, transpose(gain))


def _mean_variances(covs: Array) -> Array:
    means: Array = np.einsum("tiib->ti", covs) / covs.shape[-1]
    return means


def _linearised(stage: Stage, states: Array, scale: Array) -> tuple[Array, Array]:
    """The Jacobian in the state, and the covariance that the noise adds."""
    if stage.additive:
        return derivative(stage.function, states, 1, scale), stage.noise
    n, runs = states.shape
    noiseless = np.concatenate([states, np.zeros((len(stage.noise), runs))])
    scales = np.concatenate([scale[:, :1], np.sqrt(diagonal(stage.noise))[:, :1]])
    both = derivative(stage.function, noiseless, 1, scales)
    noise = matmul(matmul(both[:, n:], stage.noise), transpose(both[:, n:]))
    if np.abs(noise - noise[..., :1]).max() > 1e-6 * np.abs(noise).max():
        raise InputError(
            f"The Cramér-Rao bound needs noise whose effect in {stage.function.name} does not "
            "depend on the state."
        )
    return both[:, :n], noise[..., :1]


def _whitener(noise: Array) -> Array:
    root, unit = cholesky(noise), identity(len(noise))
    if not diagonal(root).min() > 0:
        variances = diagonal(noise)
        fallback = np.where(variances > 0, variances, variances.max() or 1)
        root = cholesky(noise + _FLOOR * fallback * unit)
    return np.asarray(np.linalg.inv(root.T).T, dtype=float)


def _mean_square(white: Array) -> Array:
    """For (…, k, n, runs)."""
    square: Array = gram(white).sum(axis=-3) / white.shape[-1]
    return square
