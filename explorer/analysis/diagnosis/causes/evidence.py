"""The plot that shows a cause."""

from collections.abc import Mapping

import numpy as np

from explorer.analysis.diagnosis.causes.hypotheses import Hypothesis, column_of
from explorer.analysis.diagnosis.causes.profiles import Profile
from explorer.analysis.diagnosis.findings import DiagnosedRun, Evidence
from explorer.analysis.evaluation import statistics
from explorer.analysis.evaluation.accuracy import accuracy_of
from explorer.base import definitions
from explorer.problems.scenes import Scene

_SHOWN_DROP = 30


def profile_evidence(scene: Scene, hypothesis: Hypothesis, profile: Profile) -> Evidence:
    """Out to the value that is in use now, or to where the score has clearly fallen."""
    name, sizes, scores = hypothesis.names[0], profile.sizes, profile.scores
    units: Mapping[str, str] = {x.name: x.unit for x in scene.measurements + scene.inputs}
    unit = {"delay": scene.time_unit, "offset": units.get(name, "")}.get(hypothesis.kind, "")
    distances = np.abs(sizes - hypothesis.size)
    reach = max(1.2 * abs(hypothesis.size), distances[scores > -_SHOWN_DROP].max(initial=0))
    shown = np.isfinite(scores) & (distances <= reach)
    x = np.exp(sizes) if hypothesis.kind == "scale" else sizes
    return Evidence(
        f"The {hypothesis.kind} of {name}",
        "log-likelihood with fitted noise",
        f"{definitions.LOG_LIKELIHOOD} The noise levels are fitted, so more noise can't give this "
        "peak. The sharper it is, the better the data shows the value.",
        dots=scores[shown],
        line=scores[shown],
        marked=np.where(sizes == hypothesis.size, 0.0, np.nan)[shown],
        x=x[shown],
        x_label=hypothesis.kind + f" ({unit})" * bool(unit),
        legend="black: the best value",
    )


def comparison_evidence(
    before: DiagnosedRun, after: DiagnosedRun, hypothesis: Hypothesis
) -> Evidence:
    scene, name = before.scene, hypothesis.names[0]
    if hypothesis.kind == "truth" and accuracy_of(before.run, scene, before.data):
        index = [state.name for state in scene.states].index(name)
        assert before.data.truth is not None
        return Evidence(
            f"{name} and its truth",
            scene.states[index].label,
            "The two have the same shape, and a constant lies between them.",
            dots=before.data.truth[0, :, index],
            line=before.run.means[:, index],
            legend="dots: the truth · line: the estimate",
        )
    if name in (names := [item.name for item in scene.measurements]):
        place = names.index(name)
        return Evidence(
            name,
            scene.measurements[place].label,
            "The line is what the filter predicts for each reading once the remedy is applied.",
            dots=column_of(scene, before.data, name),
            line=after.data.y[0, :, place] - after.run.innovations[:, place],
            legend="dots: as read now · line: expected",
        )
    nis = [x.run.nis / np.maximum(x.run.measured, 1) for x in (before, after)]
    return Evidence(
        "NIS",
        "NIS for each measured value",
        f"{definitions.NIS} The line is its running mean, which should be near 1.",
        dots=nis[0],
        line=statistics.running_mean(nis[1])[0] if len(nis[1]) > 50 else nis[1],
        log=True,
        legend="dots: now · line: with the remedy",
    )
