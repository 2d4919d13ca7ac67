"""Lays out the cycle: its plots beside the algorithm so far, over the stepper."""

from dataclasses import replace
from functools import partial

from explorer.analysis.tracking.cycle import Correction, Cycle, cycle_at
from explorer.analysis.tracking.track import Track
from explorer.problems.scenes import Scene
from explorer.ui.pages.track.cycle import pictures
from explorer.ui.pages.track.cycle.explanation import Explanation
from explorer.ui.pages.track.cycle.shown import LAST, Phase, ShownCycle
from explorer.ui.pages.track.cycle.stages import explain
from explorer.ui.panels.lineup import Entry
from explorer.ui.toolkit.controls.axis_picker import Pair, axis_picker, shown_axes
from explorer.ui.toolkit.controls.state import State
from explorer.ui.toolkit.controls.stepper import stepper
from explorer.ui.toolkit.markup.html import Content, Html, inline_math, note, row, tag, typeset
from explorer.ui.toolkit.plots.cards import across, plot_card
from explorer.ui.views.tracks import series
from explorer.ui.views.tracks.context import Context
from explorer.ui.views.tracks.map import place_card

_MODEL = r"x_k = f(x_{k-1}) + w,\ \ y_k = h(x_k) + e"
_MODEL_HELP = "The model. The noises w and e have the covariances Q and R."


def _cycle(scene: Scene, entry: Entry, track: Track, index: int) -> tuple[Scene, Entry, Cycle]:
    return scene, entry, cycle_at(scene, track, index)


def cycle_view(page: State, context: Context, wanted: int, axes: Pair, y_axes: Pair) -> Content:
    ui = context.ui
    if not context.tracks:
        refusals = [note(f"{x.label}: {x.refusal}", tone="bad") for x in context.tracking.results]
        return tag(".card.results", refusals or note("Add a method to the line-up."))
    entry, track = context.focused[0]
    context, asked = replace(context, alone=entry), (context.scene, entry, track, context.row)
    job = ui.jobs.ask("cycle", asked, partial(_cycle, *asked), keep=lambda old: old[0] is asked[0])
    if job.error or job.value is None:
        ui.jobs.claim(job)  # Nothing of it is shown.
        status = ui.status("cycle", job), _to_failure(context, track) if job.error else None
        return across(_run_card(context, 0)), tag(".card.results", status)
    scene, entry, cycle = job.value
    # The map's states come first, so that the default pair is the map.
    order = [*scene.map, *(i for i in range(len(scene.states)) if i not in scene.map)]
    measured = len(cycle.correction.measured) if cycle.correction else 0
    drawn = [order[axis] for axis in shown_axes(axes, len(order))]
    truth = context.tracking.data.truth
    known = truth[0, cycle.row] if truth is not None and cycle.row < truth.shape[1] else None
    if known is not None and cycle.time is not None:
        known = context.tracking.data.truth_at([cycle.time])[0, 0]
    framing = context.level, known, (context.example, entry.slot, cycle.row)
    shown = ShownCycle(entry, cycle, drawn, shown_axes(y_axes, measured), *framing)
    stages = explain(scene, shown)
    phase = next(phase for phase in stages if phase >= wanted)
    ui.readings |= _readings(cycle)

    picker = axis_picker(ui, page, "axes", [scene.states[index].name for index in order])
    help = f"The state, with {context.level * 100:g}% ellipses. The equations show the same states."
    cards = (
        plot_card(ui, pictures.state_plot(shown, phase), "State", picker, help=help),
        _second_card(page, context, shown, phase),
        _algorithm(shown, stages, phase),
    )
    busy = None if job.fresh else ui.status("cycle", job)
    return tag(".cycle", across(cards), _stepper(page, context, cycle, stages, phase, busy))


def _to_failure(context: Context, track: Track) -> Content:
    if not track.run.failures:
        return None
    step, help = track.run.failures[0].step, "Follow the step at which this filter fails."
    go = partial(context.go_to, step)
    return row(context.ui.button("cycle.failure", f"Go to step {step + 1:,}", go, help))


def _second_card(page: State, context: Context, shown: ShownCycle, phase: Phase) -> Html:
    ui, cycle, correction = context.ui, shown.cycle, shown.cycle.correction
    if correction and phase >= Phase.THROUGH_H:
        plot = pictures.measurement_plot(shown, correction, phase)
        picker = axis_picker(ui, page, "y_axes", [item.name for item in correction.measured])
        help = "What the sensor reads. A single value is drawn against a state."
        drag = None if context.scene.implicit else partial(_drag, context, shown, correction)
        return plot_card(ui, plot, "Measurement", picker, help=help, on_drag=drag)
    if cycle.motion and len(cycle.states) == 1 and Phase.POINTS <= phase <= Phase.PLUS_Q:
        plot = pictures.motion_plot(shown, cycle.motion, phase)
        return plot_card(
            ui, plot, "Motion f", help="The state after the motion, for each before it."
        )
    return _run_card(context, shown.axes[0])


def _run_card(context: Context, state: int) -> Html:
    return place_card(context) if context.scene.map else series.state_card(context, state)


def _drag(
    context: Context, shown: ShownCycle, correction: Correction, _: str, x: float, y: float
) -> None:
    places = [correction.places[axis] for axis in shown.y_axes]
    if shown.cycle.row == context.row:
        context.move_measurement(dict(zip(places, (x, y)[-len(places) :], strict=True)))


def _algorithm(shown: ShownCycle, stages: dict[Phase, Explanation], current: Phase) -> Html:
    items = [
        tag(
            "li.ahead" if phase > current else "li",
            tag("b", str(number)),
            tag("div", map(inline_math, stage.rules)),
            aria_current="step" if phase == current else None,
            data_tip=stage.title,
        )
        for number, (phase, stage) in enumerate(stages.items(), 1)
    ]
    title = tag("h3", typeset(shown.entry.label))
    cycle = shown.cycle
    transforms = cycle.motion, cycle.correction and cycle.correction.transform
    additive = all(each.stage.additive for each in transforms if each)
    model = tag("span", inline_math(_MODEL), data_tip=_MODEL_HELP) if additive else None
    return tag("section.card.algorithm", tag("header", title, model), tag("ol", items))


def _stepper(
    page: State,
    context: Context,
    cycle: Cycle,
    stages: dict[Phase, Explanation],
    phase: Phase,
    status: Content,
) -> Html:
    stage, step = stages[phase], context.row + 1
    goes_on = step < len(context.tracking.data.time) and not cycle.failure
    failed = cycle.failure and phase == Phase.UPDATE
    return stepper(
        context.ui,
        "phase",
        {str(key.value): each.title for key, each in stages.items()},
        str(phase.value),
        partial(page.assign, "phase"),
        tag("span.failure", f"The filter fails here. {cycle.failure}")
        if failed
        else stage.sentence,
        *stage.worked,
        stage.footnote,
        aside=status,
        before_first=partial(page.change, step=step - 1, phase=LAST) if step > 1 else None,
        after_last=partial(page.change, step=step + 1, phase=1) if goes_on else None,
    )


def _readings(cycle: Cycle) -> dict[str, float]:
    """For lessons. Components count from 1."""
    vectors = {
        "predicted": cycle.predicted.mean,
        "predicted_sd": cycle.predicted.sd,
        "estimate": cycle.estimate.mean,
        "estimate_sd": cycle.estimate.sd,
    }
    readings = {}
    if cycle.motion and (points := cycle.motion.points):
        readings = {"points": len(points.mean_weights), "weight_0": points.mean_weights[0]}
    if correction := cycle.correction:
        expected, readings["nis"] = correction.transform.end, correction.nis
        vectors |= {"expected": expected.mean, "innovation": correction.innovation}
        vectors |= {f"gain_{i}": gains for i, gains in enumerate(correction.gain, 1)}
        vectors["innovation_sd"] = expected.sd
    for name, values in vectors.items():
        readings |= {f"{name}_{i}": value for i, value in enumerate(values.tolist(), 1)}
    return readings
