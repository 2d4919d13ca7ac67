"""One step's prediction as typed formulas with a Gaussian input, which Transform can open."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from explorer.analysis.evaluation.setup import Setup
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.base.settings import number_text
from explorer.filters.results import Run
from explorer.formulas.syntax import read_lines
from explorer.formulas.tokens import NAME
from explorer.problems.functions import typed_function
from explorer.problems.scenes import FormulaScene

_AFTER = "_new"
_MOST_SUBSTEPS = 20
_WORD = re.compile(rf"(?<![\w.])(?P<name>{NAME.pattern})(?P<defined>['′’]?\s*=(?!=))?")


@dataclass(frozen=True, eq=False)
class TypedPrediction:
    formulas: str
    inputs: tuple[str, ...]
    """The states before the step, and then the noises that go through the motion."""
    outputs: tuple[str, ...]
    angles: tuple[str, ...]
    mean: Array
    cov: Array


def unsupported_reason(setup: Setup, run: Run, row: int) -> str:
    """Why this step's prediction can't be opened, if it can't."""
    if not isinstance(setup.scene, FormulaScene):
        return "This scene is written in Python, so it has no formulas to open."
    if run.retimed:
        return "Delayed readings split the steps, so the scene's formulas are not those of one."
    if run.filter_inputs.system.motion(row) is None:
        return "This step has no prediction, as no time passes before it."
    if row and not np.isfinite(run.covs[row - 1]).all():
        return "This filter has failed before this step."
    return ""


def typed_prediction(setup: Setup, run: Run, row: int) -> TypedPrediction:
    """``run`` has no runs axis. Noise that is added after the motion is no part of the result."""
    scene, system = setup.scene, run.filter_inputs.system
    stage, reason = system.motion(row), unsupported_reason(setup, run, row)
    if reason or not (stage and isinstance(scene, FormulaScene)):
        raise InputError(reason)
    mean = run.means[row - 1] if row else system.m0[:, 0]
    cov = run.covs[row - 1] if row else system.P0[..., 0]
    if noises := len(scene.motion.noises):
        mean, cov = np.pad(mean, (0, noises)), np.pad(cov, (0, noises))
        cov[-noises:, -noises:] = stage.noise[..., 0]
    known = setup.assumed_values | {n: x[row] for n, x in setup.data().columns().items()}
    scene = scene.with_step_for(setup.data(), setup.assumed_values)
    states = scene.motion.states
    outputs = tuple(name + _AFTER for name in states)
    angles = tuple(state.name + _AFTER for state in scene.states if state.angle)
    typed = TypedPrediction(
        _formulas(scene, known), states + scene.motion.noises, outputs, angles, mean, cov
    )
    try:
        typed_function(typed.formulas, ",".join(typed.inputs), ",".join(angles), ",".join(outputs))
    except InputError as error:
        raise InputError(f"This step's motion is too large for Transform. {error}") from None
    return typed


def _formulas(scene: FormulaScene, known: Mapping[str, float]) -> str:
    motion = scene.document["motion"]
    source = motion.get("step") or motion["rates"]
    text = (source if isinstance(source, str) else "\n".join(source)).strip()
    if "rates" in motion:
        count = int(scene.motion.substeps(np.array(known["dt"])))
        text = _runge_kutta(text, scene.motion.states, count)

    def mark(word: re.Match[str]) -> str:
        is_result = word["defined"] and word["name"] in scene.motion.states
        return f"{word['name']}{_AFTER} =" if is_result else word[0]

    text = _WORD.sub(mark, text)
    used = {use.text for line in read_lines(text) for use in line.formula.names()}
    constants = [f"{name} = {number_text(float(x))}" for name, x in known.items() if name in used]
    return "\n".join([*constants, text])


def _runge_kutta(rates: str, states: tuple[str, ...], count: int) -> str:
    """The classical fourth-order steps that the filters take, written out."""
    if count > _MOST_SUBSTEPS:
        raise InputError(f"This step integrates in {count:,} parts: too many to write out.")
    h = "dt" if count == 1 else f"(dt/{count})"
    lines, start = [], {name: name for name in states}
    for part in range(count):
        stages = [f"k{4 * part + stage}" for stage in (1, 2, 3, 4)]
        for index, (stage, share) in enumerate(zip(stages, (0, 0.5, 0.5, 1), strict=True)):
            reach, last = h if share == 1 else f"{h}/2", stages[index - 1]
            at = {n: f"({start[n]} + {reach}*{last}_{n})" if share else start[n] for n in states}
            lines.append(_stage(rates, stage, at | {"t": f"(t - {count - part - share:g}*{h})"}))
        ends = {n: f"{n}'" if part == count - 1 else f"part{part + 1}_{n}" for n in states}
        for name in states:
            a, b, c, d = (f"{stage}_{name}" for stage in stages)
            lines.append(f"{ends[name]} = {start[name]} + {h}/6*({a} + 2*{b} + 2*{c} + {d})")
        start = ends
    return "\n".join(lines)


def _stage(rates: str, stage: str, at: Mapping[str, str]) -> str:
    """The lines of the rates under names of their own, with the states and t replaced."""
    own = {line.name for line in read_lines(rates)}

    def rename(word: re.Match[str]) -> str:
        name = word["name"]
        if word["defined"]:
            return f"{stage}_{name} ="
        return at.get(name, f"{stage}_{name}" if name in own else name)

    return _WORD.sub(rename, rates)
