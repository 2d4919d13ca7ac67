"""Finds states, and combinations of states, that the data does not constrain."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from explorer.analysis.diagnosis.findings import FEWEST, DiagnosedRun, Evidence, Finding, amount
from explorer.base.arrays import Array
from explorer.base.numbers import readable
from explorer.base.wording import listed
from explorer.filters.gaussian.base import GaussianFilter
from explorer.filters.results import Run

REMAINING_ERROR = 0.9
"""A state is unconstrained if this share of its initial error or variance is never corrected."""
_TIED, _TIED_REMAINING = 1e-4, 0.02
"""States are tied if their correlations have an eigenvalue this small. A nonlinear filter learns
from its own noise, so then far less of an initial error need remain."""
_LOOSELY_TIED = 0.05


def _deviations(run: Run) -> Array:
    deviations: Array = np.sqrt(np.einsum("kii->ki", run.covs))
    return deviations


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
    after, before = (np.einsum("kii->ki", x[:steps]) for x in (run.covs, run.predicted_covs))
    states = np.flatnonzero((after > 0).all(axis=0)).tolist()
    loose = {i for i in states if np.prod(after[:, i] / before[:, i]) > REMAINING_ERROR}
    try:
        transition = _error_transition(run, steps, states)
        remaining = np.abs(np.linalg.eigvals(transition)).max(initial=0)
    except np.linalg.LinAlgError:
        return sorted(loose)  # Some combination is known exactly, so only the first test applies.
    if remaining > REMAINING_ERROR:
        # If only a sum of states is observed, they share the eigenvalue 1 on the diagonal.
        loose |= set(compress(states, np.diag(transition) > REMAINING_ERROR / 3))
    if remaining > _TIED_REMAINING:
        wide = [i for i in states if after[-1, i] > _TIED_REMAINING**2 * before[0, i]]
        limit = _LOOSELY_TIED if remaining > REMAINING_ERROR else _TIED
        tied = _combination(run.covs[steps - 1], wide, limit)
        loose |= set(tied) if limit == _TIED or loose & set(tied) else set()
    return sorted(loose)


def _combination(cov: Array, states: Sequence[int], limit: float) -> dict[int, float]:
    """The weights of a sum of these states that is far better known than its terms, if any is."""
    sd = np.sqrt(np.diag(cov))[[*states]]
    if len(states) < 2 or not (sd > 0).all():
        return {}
    values, vectors = np.linalg.eigh(cov[np.ix_(states, states)] / np.outer(sd, sd))
    terms = np.abs(vectors[:, 0]) > 0.2
    if values[0] > limit or terms.sum() < 2:
        return {}
    weights = (vectors[:, 0] / sd)[terms]
    return dict(zip(compress(states, terms), (weights / weights[0]).tolist(), strict=True))


def _in_words(names: Sequence[str], weights: Array, means: Array) -> str:
    """Such as "the sum a + b". Where the weights go as 1/mean, it is a product or a ratio."""
    signs = ["", *(" + " if weight > 0 else " − " for weight in weights[1:])]
    if np.allclose(np.abs(weights), 1, rtol=0.05):
        word = "sum" if (weights > 0).all() else "difference" if len(names) == 2 else "combination"
        return f"the {word} {''.join(map(str.__add__, signs, names))}"
    powers = weights * means / means[0] if means[0] else weights * np.nan
    if np.allclose(np.abs(powers), 1, rtol=0.05):
        above, below = (list(compress(names, side)) for side in (powers > 0, powers < 0))
        return f"the {'ratio' if below else 'product'} {'/'.join(['·'.join(above), *below])}"
    terms = [names[0], *(f"{readable(abs(w))}·{n}" for w, n in zip(weights, names, strict=True))]
    return f"the combination {''.join(map(str.__add__, signs, [terms[0], *terms[2:]]))}"


def constraint_checks(diagnosed: DiagnosedRun) -> Iterator[Finding]:
    run = diagnosed.run.retimed or diagnosed.run
    steps = run.failures[0].step if run.failures else len(run.means)
    plain = isinstance(run.filter_inputs.filter, GaussianFilter) and not np.isfinite(run.dofs).any()
    if steps < FEWEST or not plain or not (loose := _unconstrained(run, steps)):
        return
    states, tied = diagnosed.scene.states, _combination(run.covs[steps - 1], loose, _LOOSELY_TIED)
    names, first = ", ".join(states[index].name for index in loose), next(iter(tied), loose[0])
    state, deviations = states[first], _deviations(diagnosed.run)[:, first]
    ends = _deviations(run)[[0, steps - 1], first]
    change = (
        f"The standard deviation of {state.name} goes from {readable(ends[0])} to "
        f"{amount(ends[1], state.unit)}."
    )
    title = f"The data does not constrain {names}"
    text = f"The measurements don't correct an error in {names}: the estimate rests on the prior."
    advice = "Add or map a sensor that sees it, or make it a parameter."
    weights, known = np.array([*tied.values()]), np.zeros(1)
    if tied:
        block = run.covs[:steps, [*tied]][:, :, [*tied]]
        known = np.sqrt(np.abs(np.einsum("i,kij,j->k", weights, block, weights)))
    if tied and known[-1] < ends[0]:  # Or else the states only drift together.
        apart = [states[index].name for index in tied]
        words = _in_words(apart, weights, run.means[steps - 1, [*tied]])
        title = f"The data shows only {words}"
        text = (
            f"The measurements can't tell {listed(apart)} apart: many values of them give "
            f"{words} alike, and the choice rests on the prior."
        )
        if others := [states[index].name for index in loose if index not in tied]:
            text += f" Nor do they constrain {listed(others)}."
        advice = "Make one of them a parameter, add a sensor, or record a run that varies more."
    evidence = Evidence(
        f"Standard deviation of {state.name}",
        state.label,
        "As the filter has it. Data that told of this state would bring it down or hold it.",
        line=deviations,
    )
    yield Finding("unconstrained", "", "fault", title, f"{text} {change}", evidence, advice=advice)
