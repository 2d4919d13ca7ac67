"""A wider prior, as the remedy for a start that does not fit."""

from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np

from explorer.analysis.diagnosis.findings import Suggestion
from explorer.analysis.diagnosis.remedies import WORTHWHILE, Remedy, RemedyRunner
from explorer.base.arrays import Mask
from explorer.base.errors import InputError
from explorer.base.wording import listed
from explorer.filters.smoother import smooth
from explorer.problems.scenes import FormulaScene, read_scene
from explorer.problems.scenes.editing.document import as_text, expanded

_FACTORS = (3, 10, 30, 100, 300, 1000, 10_000)
_OFF = 2
"""In the prior's standard deviations."""


def prior_remedies(runner: RemedyRunner) -> Iterator[Remedy]:
    """The least widening that gains nearly all there is to gain."""
    scene = runner.base.scene
    if not isinstance(scene, FormulaScene) or not runner.can_swap:
        return
    tried = []
    try:
        which = _pulled_away(runner, scene)
        names = listed(compress((state.name for state in scene.states), which))
        for factor in _FACTORS if which.any() else ():
            text = _widened(scene, np.where(which, factor, 1).tolist())
            suggestion = Suggestion(f"Widen the prior of {names} {factor:,} times", scene=text)
            tried.append(runner.assess("prior", suggestion, runner.run(scene=read_scene(text))))
    except InputError:
        return
    best = max((remedy.gain for remedy in tried), default=0)
    yield from [remedy for remedy in tried if remedy.gain > best - WORTHWHILE / 2][:1]


def _pulled_away(runner: RemedyRunner, scene: FormulaScene) -> Mask:
    """The states that the data puts far from the prior, once that is wide enough to let it."""
    system = runner.base.run.filter_inputs.system
    deviations = np.sqrt(np.diag(system.P0[..., 0]))
    # An angle stays within a quarter turn, or its sigma points would wrap.
    angles = [state.angle for state in scene.states]
    factors = np.where(angles, np.clip(0.8 / deviations, 1, 100), 100).tolist()
    wide = runner.run(scene=read_scene(_widened(scene, factors))).run
    if wide.failures:
        return deviations > 0
    start = smooth(wide)
    shifts = np.abs(start.initial_mean - system.m0[:, 0])
    far = shifts > _OFF * np.sqrt(deviations**2 + np.diag(start.initial_cov))
    return np.asarray(far if far.any() else (deviations > 0) & np.logical_not(angles))


def _widened(scene: FormulaScene, factors: list[float]) -> str:
    """Each state's standard deviation is multiplied by its factor."""
    document = expanded(scene.document)
    prior, key = document["prior"], "sd" if "sd" in document["prior"] else "cov"
    entries = prior.get(key)
    entries = entries if isinstance(entries, list) else [entries] * len(factors)
    if "gain" in prior or isinstance(entries[0], list):
        rows = prior.get("gain", np.eye(len(factors), dtype=int).tolist())
        rows = [row if isinstance(row, list) else [row] for row in rows]
        prior["gain"] = [[_times(x, k) for x in row] for row, k in zip(rows, factors, strict=True)]
    else:
        power = 1 if key == "sd" else 2
        prior[key] = [_times(x, k**power) for x, k in zip(entries, factors, strict=True)]
    return as_text(document)


def _times(formula: Any, factor: float) -> Any:
    if factor == 1:
        return formula
    return (
        f"{factor:g}*({formula})" if isinstance(formula, str) else float(f"{factor * formula:.6g}")
    )
