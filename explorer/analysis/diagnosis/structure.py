"""The checks that are not statistical: failure, integration and nonlinearity."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from explorer.analysis.diagnosis.findings import (
    DiagnosedRun,
    Evidence,
    Finding,
    constant_band,
)
from explorer.analysis.fitting.problem import joined, rows_last
from explorer.base import progress
from explorer.base.arrays import Array
from explorer.base.linalg import diagonal, identity
from explorer.base.numbers import readable
from explorer.filters.filter import Belief
from explorer.filters.gaussian import algebra
from explorer.filters.results import Run
from explorer.filters.system import Stage
from explorer.moments.methods import parse_method
from explorer.problems.scenes import FormulaScene
from explorer.problems.scenes.integration import TOLERANCE

LARGE_NONLINEARITY = 1.0
"""Above this, the error of the best linear fit is as large as the noise."""
_MOST_STEPS = 240
_MOST_VALUES = 300_000
_FLOOR = 1e-4
_ROUNDING = 1e-12


def failure_checks(diagnosed: DiagnosedRun) -> Iterator[Finding]:
    for failure in diagnosed.run.failures:
        evidence = Evidence(
            "Up to the failure",
            "largest standard deviation",
            "The filter's largest standard deviation of any state. It stops at the dotted line.",
            line=np.sqrt(np.einsum("kii->ki", diagnosed.run.covs)).max(axis=1),
            log=True,
        )
        title = f"Fails at step {failure.step + 1:,}"
        yield Finding("failure", "", "fault", title, failure.cause, evidence)


def integration_checks(diagnosed: DiagnosedRun) -> Iterator[Finding]:
    scene, data = diagnosed.scene, diagnosed.data
    if isinstance(scene, FormulaScene) and (found := scene.inaccuracy(data, diagnosed.values)):
        steps, errors = np.transpose(found.tried)
        lowest = errors[errors > 0].min(initial=TOLERANCE)
        evidence = Evidence(
            "Error of the integration",
            "error / process noise",
            "For each length of the Runge-Kutta step, against steps half as long. The one in use "
            "is marked. In the band, the error does not matter.",
            dots=errors,
            line=errors,
            band=constant_band(lowest / 2, TOLERANCE, len(steps)),
            marked=np.where(steps == found.max_step, errors, np.nan),
            log=True,
            x=steps,
            x_label="max_step",
        )
        title = "The rates are integrated in steps that are too long"
        yield Finding("integration", "", "fault", title, found.warning, evidence)


def _sampled_rows(run: Run, most: int) -> list[int]:
    """At most ``most`` rows: the first ones, those of largest variance, and an even sample."""
    rows = np.flatnonzero(np.isfinite(run.means).all(axis=1) & (run.measured > 0))
    if len(rows) > most:
        variances = np.einsum("kii->ki", run.predicted_covs[rows])
        vague = np.argsort((variances / (np.median(variances, axis=0) + 1e-300)).max(axis=1))
        even = np.linspace(0, len(rows) - 1, most // 2).astype(int)
        rows = rows[np.unique(np.r_[: most // 4, vague[-most // 4 :], even])]
    return [int(row) for row in rows]


def _above_rounding(stage: Stage, means: Array, covs: Array) -> Stage:
    """Against a noise near zero, the rounding of a straight line would look like a curve.

    ``means`` (rows, d) and ``covs`` (rows, d, d) are about those of the stage's outputs.
    """
    if not stage.additive:
        return stage
    variances = np.abs(np.einsum("kii->ik", covs))
    rounding = np.nan_to_num(_ROUNDING * (variances + np.abs(means.T) * np.sqrt(variances)))
    return replace(stage, noise=stage.noise + rounding * identity(len(rounding)))


def _nonlinearities(diagnosed: DiagnosedRun) -> Array:
    """(2, steps): of the measurement and of the motion. NaN where it was not measured."""
    run, system = diagnosed.run, diagnosed.run.filter_inputs.system
    method, found = parse_method("cubature5"), np.full((2, len(run.means)), np.nan)
    cost = method.point_count(system.sampled) * (system.outputs + system.sampled)
    rows = _sampled_rows(run, min(_MOST_STEPS, max(_MOST_VALUES // cost, 8)))
    progress.report(0, "Measuring the nonlinearity")

    def belief(means: Array, covs: Array, rows: list[int]) -> Belief:
        return algebra.gaussian(rows_last(means[rows]), rows_last(covs[rows]), system.state_angles)

    if rows:
        predicted = belief(run.predicted_means, run.predicted_covs, rows)
        sensor = joined([system.measurement(row) for row in rows])
        observed = np.isfinite(run.innovations[rows]).T
        sensor = _above_rounding(sensor, diagnosed.data.y[0, rows], run.innovation_covs[rows])
        found[0, rows] = algebra.nonlinearity(method, predicted, sensor, observed)
    if motions := {row: x for row in rows if row and (x := system.motion(row)) and x.additive}:
        before = belief(run.means, run.covs, [row - 1 for row in motions])
        motion = joined([*motions.values()])
        # State by state, since Q is often singular.
        motion = replace(motion, noise=motion.noise * identity(len(before.mean)))
        noisy = diagonal(motion.noise) > 0
        motion = _above_rounding(motion, run.means[[*motions]], run.predicted_covs[[*motions]])
        found[1, [*motions]] = algebra.nonlinearity(method, before, motion, noisy)
    return np.where(np.isfinite(found), np.maximum(found, 0), np.nan)


def nonlinearity_checks(diagnosed: DiagnosedRun) -> Iterator[Finding]:
    """A note, until a filter that copes with it proves to help."""
    both = _nonlinearities(diagnosed)
    found = np.fmax(*both)
    if not (count := int(np.isfinite(found).sum())):
        return
    large, peak = np.flatnonzero(found > LARGE_NONLINEARITY) + 1, int(np.nanargmax(found))
    stage = "motion" if both[1, peak] == found[peak] else "measurement"
    size, shown = float(found[peak]), np.maximum(found, _FLOOR)
    evidence = Evidence(
        "Nonlinearity against the noise",
        "nonlinearity",
        "Twice the variance that the best straight line leaves over, in units of the noise: the "
        "larger of the motion's and the measurement's. In the band, a line will do.",
        line=shown,
        band=constant_band(_FLOOR, LARGE_NONLINEARITY, len(found)),
        marked=np.where(found > LARGE_NONLINEARITY, shown, np.nan),
        log=True,
    )
    if not large.size:
        text = f"The nonlinearity stays below the noise at the {count:,} steps that were examined."
        yield Finding("nonlinearity", "", "passed", "Nonlinearity", text, evidence, size)
        return
    steps = f"step {large[0]:,}"
    if large.size > 1:
        steps = f"{large.size} of {count} steps examined, from {large[0]:,} to {large[-1]:,}"
    text = (
        f"The nonlinearity exceeds the noise at {steps}. It peaks at {readable(size)} times the "
        f"noise, in the {stage} of step {peak + 1:,}."
    )
    advice = "There the choice of method and filter matters."
    title = f"Nonlinear {stage}" + " at the start" * bool(large[-1] <= diagnosed.start)
    yield Finding("nonlinearity", "", "note", title, text, evidence, size, advice=advice)
