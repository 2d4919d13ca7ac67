"""The cycle in words and equations, with this step's numbers."""

from dataclasses import replace

import numpy as np

from explorer.analysis.tracking.cycle import Correction, Estimate, Transform
from explorer.base import definitions
from explorer.base.arrays import Array
from explorer.problems.scenes import Scene
from explorer.ui.pages.track.cycle import remarks
from explorer.ui.pages.track.cycle.explanation import (
    MEANINGS,
    NEW_LINE,
    WHOLE,
    Explanation,
    block,
    column,
    row_names,
)
from explorer.ui.pages.track.cycle.shown import MEASURED, MOST_PARTS, Phase, ShownCycle
from explorer.ui.pages.track.cycle.transform_stages import OF_F, OF_H, TransformStages
from explorer.ui.toolkit.markup.equations import equation, figures, long_sum, matrix
from explorer.ui.toolkit.markup.html import Html, typeset

_VISIBLE = 0.02
"""A noise with a smaller share of the variance leaves the ellipse looking the same."""


def explain(scene: Scene, shown: ShownCycle) -> dict[Phase, Explanation]:
    """The stages in which something happens at this step."""
    cycle, stages = shown.cycle, {Phase.ESTIMATE: _start(shown)}
    if cycle.motion:
        stages |= _prediction(shown, cycle.motion)
    if correction := cycle.correction:
        stages |= _measurement(scene, shown, correction)
        stages[Phase.GAIN] = (
            _weights(cycle.weights[1]) if cycle.weights else _gain(shown, correction)
        )
    return stages | {Phase.UPDATE: _result(shown)}


def _whole(shown: ShownCycle, estimate: Estimate) -> list[Html]:
    mean = matrix(estimate.mean, shown.colour, spread=estimate.sd, most=WHOLE)
    return [
        equation("m =", mean, row_names(shown.cycle.states), tip=MEANINGS["m"]),
        equation("P =", matrix(estimate.cov, shown.colour, most=WHOLE), tip=MEANINGS["P"]),
    ]


def _start(shown: ShownCycle) -> Explanation:
    cycle, notes = shown.cycle, []
    source = f"the estimate of step {cycle.row:,}" if cycle.row else "the prior"
    if cycle.time is not None:
        source = "the latest estimate"
        notes.append(f"Delays split the steps. This is the part that ends at t = {cycle.time:.6g}.")
    sentence = f"Step {cycle.row + 1:,} starts from {source}: a mean m and a covariance P."
    if cycle.weights:
        notes.append("They only summarise the particles, which are what this filter carries.")
    if not cycle.motion:
        notes.append("No time passes before this step, so m⁻ = m and P⁻ = P.")
    if len(cycle.states) > len(shown.axes):
        notes.append("The later stages show only the rows of the two states that are drawn.")
    return Explanation("Start", sentence, [r"m,\ P"], _whole(shown, cycle.last), notes)


def _prediction(shown: ShownCycle, motion: Transform) -> dict[Phase, Explanation]:
    cycle, points = shown.cycle, motion.points
    stages = TransformStages(shown, motion, OF_F, cycle.states, shown.axes)
    if cycle.weights:
        first = _particles(cycle.weights[0], cycle.resampled)
        moving = "Each particle goes through the motion f, with its own draw w of the noise."
    else:
        count = len(points.mean_weights) if points else 0
        why = "A Gaussian is hard to send through a curved f, but points are easy."
        first = stages.placing("Points", f"{why} {count:,} sigma points stand in for it.")
        moving = "Each point goes through the motion f. Their weighted mean is the predicted mean."
    sentence = "The covariance after f, with the process noise, is the predicted covariance."
    if motion.linear:
        sentence = "F carries the covariance along, and the process noise Q widens it."
    elif motion.summed and not motion.inside:
        sentence = "The points' weighted scatter is the covariance. The process noise Q widens it."
    last = stages.covariance("Scatter" if motion.inside and points else "Add Q", sentence)
    with np.errstate(all="ignore"):
        if 0 < (np.diag(motion.noise) / motion.end.sd**2)[shown.axes].max() < _VISIBLE:
            last = replace(
                last, remarks=[*last.remarks, "Here Q is too small to widen it visibly."]
            )
    through = stages.mean(moving, "The mean goes through the motion f itself.")
    return {Phase.POINTS: first, Phase.THROUGH_F: through, Phase.PLUS_Q: last}


def _effective(weights: Array) -> Html:
    count = matrix(1 / (weights @ weights))
    return equation(r"N_\text{eff} = 1 / \sum W_i^2 =", count, tip=MEANINGS["N"])


def _particles(weights: Array, resampled: bool) -> Explanation:
    sentence = f"A particle filter has no sigma points. It carries {len(weights):,} particles."
    rule = r"X_i,\ W_i \text{, resampled if } N_\text{eff} \text{ is low}"
    note = "That is too few, so they are first resampled: drawn anew by their weights."
    return Explanation("Particles", sentence, [rule], [_effective(weights)], [note] * resampled)


def _weights(weights: Array) -> Explanation:
    rule = r"W_i \leftarrow W_i\, p(y \mid Z_i) \text{, normalised}"
    sentence = "There is no gain. Each particle is weighted by how well it explains y."
    note = "ŷ and S serve only to report the NIS."
    return Explanation("Weights", sentence, [rule], [equation(rule), _effective(weights)], [note])


def _measurement(
    scene: Scene, shown: ShownCycle, correction: Correction
) -> dict[Phase, Explanation]:
    motion, transform, rows = shown.cycle.motion, correction.transform, shown.y_axes
    stages, end = TransformStages(shown, transform, OF_H, correction.measured, rows), transform.end
    if transform.points and transform.points.unit is None:
        rule = "Z_i = X'_i" if motion else "Z_i = X_i"
        sentence = "This filter places no new points. It keeps those that it has."
        first = Explanation("Keep", sentence, [rule], [equation(rule)])
    else:
        earlier = motion.points if motion else None
        sentence = "Sigma points are placed on the prediction."
        if motion and earlier and not motion.inside:
            sentence = (
                "The moved points know nothing of Q, so new ones are placed on the prediction."
            )
        first = stages.placing("Redraw" if earlier else "Points", sentence, like=earlier)
    question = "what would the sensor read there?"
    through = stages.mean(
        f"Each point goes through h: {question} Their weighted mean is the predicted measurement.",
        f"The predicted mean goes through h: {question} That is the predicted measurement.",
        remarks.on_measuring(scene, correction),
    )
    last = stages.covariance(
        "Innovation",
        "The measurement y arrives. The innovation v is the surprise, and S says how large a "
        "surprise was to be expected.",
    )
    rule = r"v = y - \hat y"
    difference = equation(
        f"{rule} =",
        column(correction.y, end, rows, MEASURED),
        "-",
        column(end.mean, end, rows, shown.colour),
        "=",
        column(correction.innovation, end, rows, MEASURED),
        tip=MEANINGS["v"],
    )
    nis = equation(r"\text{NIS} = v^\top S^{-1} v =", matrix(correction.nis), tip=definitions.NIS)
    worked = [difference, nis, NEW_LINE, *last.worked]
    last = replace(last, rules=[rule, *last.rules], worked=worked)
    return {Phase.NEW_POINTS: first, Phase.THROUGH_H: through, Phase.INNOVATION: last}


def _gain(shown: ShownCycle, correction: Correction) -> Explanation:
    cycle, transform, axes = shown.cycle, correction.transform, shown.axes
    cross, linear = r"C = \mathrm{Cov}[x, h(x)]", r"C = P^- H^\top"
    if transform.summed:
        cross = r"C = \sum W_i^c (Z_i - m^-)(Y_i - \hat y)^\top"
    elif transform.linear:
        cross = linear
    gain, names = correction.gain[axes], row_names(cycle.states, axes)
    parts = long_sum(
        correction.innovation.tolist(),
        lambda index: matrix(gain[:, index], shown.colour),
        under=lambda index: typeset(f"from {correction.measured[index].name}"),
        most=MOST_PARTS,
    )
    single = len(correction.measured) == 1
    product = (matrix(gain, shown.colour), r"\times", matrix(correction.innovation))
    worked = [
        equation(f"{cross} =", matrix(transform.cross[axes]), names, tip=MEANINGS["C"]),
        equation("K = C S^{-1} =", matrix(gain, shown.colour), tip=MEANINGS["K"]),
        NEW_LINE,
        equation(
            "K v =",
            *(product if single else [parts]),
            "=",
            matrix(correction.shift[axes], MEASURED),
            names,
        ),
    ]
    sentence = (
        "C says how the state and the measurement vary together. From it, the gain K turns the "
        "surprise into a correction."
    )
    own = not (cycle.is_kalman or correction.rejected or cycle.failure)
    notes = ["This is the plain Kalman gain. The next stage says what this filter changes."] * own
    notes += ["C is the ellipse's tilt. The dashed line gives the new mean for any y."] * single
    return Explanation("Gain", sentence, [cross, "K = C S^{-1}"], worked, notes, linear)


def _result(shown: ShownCycle) -> Explanation:
    cycle, correction = shown.cycle, shown.cycle.correction
    if correction is None or correction.rejected:
        why = "Nothing is measured at this step"
        if correction:
            why = f"The gate rejects this measurement for its NIS of {figures(correction.nis)}"
        sentence, rule = f"{why}, so the prediction is the new estimate.", r"m = m^-,\ \ P = P^-"
        if cycle.failure:
            return Explanation("Failure", "", [], [])
        return Explanation("No update", sentence, [rule], _whole(shown, cycle.estimate))
    if cycle.weights:
        rules = [r"m = \sum W_i Z_i", r"P = \text{their covariance}"]
        sentence = "The weighted particles are the result. Their mean and covariance report it."
        return Explanation("Update", sentence, rules, _whole(shown, cycle.estimate))
    return _update(shown, correction)


def _update(shown: ShownCycle, correction: Correction) -> Explanation:
    cycle, axes, prior = shown.cycle, shown.axes, shown.cycle.predicted
    plain = cycle.is_kalman
    result, colour = (cycle.estimate, shown.colour) if plain else (correction.kalman, "")
    rules = [f"{'m = ' * plain}m^- + K v", rf"{'P = ' * plain}P^- - K S K^\top"]
    mean = equation(
        f"{rules[0]} =",
        column(prior.mean, prior, axes),
        "+",
        column(correction.shift, prior, axes, MEASURED),
        "=",
        column(result.mean, prior, axes, colour),
        row_names(cycle.states, axes),
    )
    before, less = (block(cov, axes) for cov in (prior.cov, correction.shrinkage))
    cov = equation(f"{rules[1]} =", before, "-", less, "=", block(result.cov, axes, colour))
    own = remarks.own_update(cycle, correction)
    if plain or cycle.failure:
        sentence = "The mean moves by K v, and the covariance shrinks. The next step starts here."
        note = own or "These two equations are the linear Kalman filter's, unchanged."
        return Explanation("Update", sentence, rules, [mean, NEW_LINE, cov], [note])
    its_own = equation(
        r"\text{This filter: } m =",
        column(cycle.estimate.mean, prior, axes, shown.colour),
        r"\quad P =",
        block(cycle.estimate.cov, axes, shown.colour),
    )
    rules = [r"m,\ P \text{ by this filter's own update}"]
    worked = [mean, cov, NEW_LINE, its_own]
    return Explanation("Update", f"The Kalman update is dashed. {own}", rules, worked)
