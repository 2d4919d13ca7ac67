"""The checks that are not statistical: failure, integration, nonlinearity and observability."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from explorer.analysis.diagnosis.findings import (
    FEWEST,
    DiagnosedRun,
    Evidence,
    Finding,
    amount,
    constant_band,
)
from explorer.analysis.fitting.problem import joined, rows_last
from explorer.base import progress
from explorer.base.arrays import Array
from explorer.base.linalg import diagonal, identity
from explorer.base.numbers import readable
from explorer.filters.filter import Belief
from explorer.filters.gaussian import algebra
from explorer.filters.gaussian.base import GaussianFilter
from explorer.filters.results import Run
from explorer.moments.methods import parse_method
from explorer.problems.scenes import FormulaScene
from explorer.problems.scenes.integration import TOLERANCE

LARGE_NONLINEARITY = 1.0
"""Above this, the error of the best linear fit is as large as the noise."""
REMAINING_ERROR = 0.9
"""A state is unconstrained if this share of its initial error or variance is never corrected."""
_MOST_STEPS = 240
_MOST_VALUES = 300_000
_FLOOR = 1e-4


def _deviations(run: Run) -> Array:
    deviations: Array = np.sqrt(np.einsum("kii->ki", run.covs))
    return deviations


def failure_checks(diagnosed: DiagnosedRun) -> Iterator[Finding]:
    for failure in diagnosed.run.failures:
        evidence = Evidence(
            "Up to the failure",
            "largest standard deviation",
            "The filter's largest standard deviation of any state. It stops at the dotted line.",
            line=_deviations(diagnosed.run).max(axis=1),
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
        found[0, rows] = algebra.nonlinearity(method, predicted, sensor, observed)
    if motions := {row: x for row in rows if row and (x := system.motion(row)) and x.additive}:
        before = belief(run.means, run.covs, [row - 1 for row in motions])
        motion = joined([*motions.values()])
        # State by state, since Q is often singular.
        motion = replace(motion, noise=motion.noise * identity(len(before.mean)))
        noisy = diagonal(motion.noise) > 0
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
    title = f"Nonlinear {stage}"
    yield Finding("nonlinearity", "", "note", title, text, evidence, size, advice=advice)


def _error_transition(run: Run, steps: int, states: list[int]) -> Array:
    """How the last estimate moves with the first: the product of (I − KH) F over the steps.

    Both follow from the covariances: I − KH = P Π⁻¹ with the predicted Π, and F = Cᵀ P⁻¹.
    """
    scale = _deviations(run)[:steps, states].mean(axis=0)
    after, predicted, cross = (
        x[:steps, states][:, :, states] / np.outer(scale, scale)
        for x in (run.covs, run.predicted_covs, run.cross_covs)
    )
    motions = np.linalg.solve(after[:-1], cross[1:]).transpose(0, 2, 1)
    factors = after[1:] @ np.linalg.solve(predicted[1:], motions)
    while (count := len(factors)) > 1:
        factors = np.concatenate([factors[1::2] @ factors[: count - 1 : 2], factors[count & ~1 :]])
    product: Array = factors[0]
    return product


def _unconstrained(run: Run, steps: int) -> list[int]:
    """States that no update narrows, or in which an error at the start is there to the end."""
    if run.retimed:  # Delayed readings update between the rows.
        run = run.retimed
        steps = run.failures[0].step if run.failures else len(run.means)
    after, before = (np.einsum("kii->ki", x[:steps]) for x in (run.covs, run.predicted_covs))
    states = np.flatnonzero((after > 0).all(axis=0)).tolist()
    loose = {i for i in states if np.prod(after[:, i] / before[:, i]) > REMAINING_ERROR}
    try:
        transition = _error_transition(run, steps, states)
        if states and np.abs(np.linalg.eigvals(transition)).max() > REMAINING_ERROR:
            # If only a sum of states is observed, they share the eigenvalue 1 on the diagonal.
            loose |= set(compress(states, np.diag(transition) > REMAINING_ERROR / 3))
    except np.linalg.LinAlgError:
        pass  # Some combination of the states is known exactly, so only the first test applies.
    return sorted(loose)


def constraint_checks(diagnosed: DiagnosedRun) -> Iterator[Finding]:
    run = diagnosed.run
    steps = run.failures[0].step if run.failures else len(run.means)
    plain = isinstance(run.filter_inputs.filter, GaussianFilter) and not np.isfinite(run.dofs).any()
    if steps < FEWEST or not plain or not (loose := _unconstrained(run, steps)):
        return
    names = ", ".join(diagnosed.scene.states[index].name for index in loose)
    state, deviations = diagnosed.scene.states[loose[0]], _deviations(run)[:, loose[0]]
    evidence = Evidence(
        f"Standard deviation of {state.name}",
        state.label,
        "As the filter has it. Data that told of this state would bring it down or hold it.",
        line=deviations,
        band=np.array([0 * deviations, deviations]),
    )
    text = (
        f"The measurements don't correct an error in {names}: the estimate rests on the prior. The "
        f"standard deviation of {state.name} goes from {readable(deviations[0])} to "
        f"{amount(deviations[steps - 1], state.unit)}."
    )
    title = f"The data does not constrain {names}"
    advice = "Add or map a sensor that sees it, or make it a parameter."
    yield Finding("unconstrained", "", "fault", title, text, evidence, advice=advice)
