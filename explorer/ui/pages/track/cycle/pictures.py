"""The cycle's plots, stage by stage: the state, and what f or h makes of it."""

import numpy as np

from explorer.analysis.tracking.cycle import Correction, Estimate, Points, Transform
from explorer.base.arrays import Array
from explorer.problems.quantities import Variable
from explorer.ui.pages.track.cycle.canvas import FROM_MEAN, NUMBERED, Canvas
from explorer.ui.pages.track.cycle.shown import MEASURED, MOST_PARTS, NOISE, Phase, ShownCycle
from explorer.ui.toolkit.markup.symbols import symbols
from explorer.ui.toolkit.markup.theme import TRUTH, Style
from explorer.ui.toolkit.plots.plot_data import Enter, PlotData

_STATE, _MEASUREMENT, _MOTION = "cycle_state", "cycle_measurement", "cycle_motion"
_PAST = Style("cloud")
_LAST = "The last estimate"
_ZOOM = 3
"""The state's axes hold still through a cycle, unless that makes the ellipses so much smaller."""


def state_plot(shown: ShownCycle, phase: Phase) -> PlotData:
    cycle, motion, correction = shown.cycle, shown.cycle.motion, shown.cycle.correction
    canvas = Canvas(_STATE, cycle.states, shown.axes, shown.colour, shown.level, to_scale=True)
    _frame_state(canvas, shown, phase)
    if phase == Phase.ESTIMATE:
        canvas.current(cycle.last, "P", _LAST)
        canvas.mean(cycle.last.mean, "m")
    elif motion and phase == Phase.POINTS:
        _before_motion(canvas, shown, motion)
    elif motion and phase <= Phase.PLUS_Q:
        _after_motion(canvas, shown, motion, phase)
    elif correction and phase < Phase.UPDATE:
        _before_update(canvas, shown, correction, phase)
    else:
        _after_update(canvas, shown)
    return canvas.plot


def _frame_state(canvas: Canvas, shown: ShownCycle, phase: Phase) -> None:
    cycle, motion, correction = shown.cycle, shown.cycle.motion, shown.cycle.correction
    early: list[Estimate | Array] = [cycle.last]
    late: list[Estimate | Array] = [cycle.predicted, cycle.estimate]
    if motion and motion.points and _few(motion.points):
        early.append(motion.points.inputs)
        late.append(motion.points.outputs)
    if correction and (points := correction.transform.points) and _few(points):
        late.append(points.inputs)
    if correction and not cycle.weights:
        late.append(cycle.predicted.mean[:, None] + np.cumsum(_parts(correction), axis=1))
    boxes = both, after, _ = canvas.box(*early, *late), canvas.box(*late), canvas.box(*early)
    wide = both.right - both.left > _ZOOM * (after.right - after.left)
    tall = both.top - both.bottom > _ZOOM * (after.top - after.bottom)
    part = int(np.sign(phase - Phase.THROUGH_F)) if wide or tall else 0
    canvas.frame(boxes[part], (shown.example, part), f"{cycle.row} {phase}")


def _few(points: Points | None) -> bool:
    return points is not None and len(points.mean_weights) <= NUMBERED


def _parts(correction: Correction) -> Array:
    """K v, split into a column for each measured value, unless they are too many to draw."""
    if len(correction.measured) > MOST_PARTS:
        return correction.shift[:, None]
    return correction.gain * correction.innovation


def _steps(
    canvas: Canvas,
    shown: ShownCycle,
    start: Estimate,
    at: Array,
    carry: Array,
    id: str,
    enter: Enter = FROM_MEAN,
) -> None:
    """Arrows for a step of one standard deviation in each drawn state, times ``carry``."""
    for axis in shown.axes:
        label = "Δ" + symbols(shown.cycle.states[axis].name)
        canvas.arrow(at, start.sd[axis] * carry[:, axis], "ink", label, f"{id} {axis}", enter)


def _before_motion(canvas: Canvas, shown: ShownCycle, motion: Transform) -> None:
    points, start, weights = motion.points, motion.start, shown.cycle.weights
    canvas.current(start, "P", _LAST)
    if points is None:
        _steps(canvas, shown, start, start.mean, np.eye(len(start.mean)), "f")
        canvas.mean(start.mean, "m", arrow=start.sd)
    elif weights:  # Resampling breaks the link from a particle to its image.
        id = "old" if shown.cycle.resampled else "X"
        canvas.points(points.inputs, points, id, weights=weights[0])
    else:
        _placed(canvas, start, points, "X")


def _placed(canvas: Canvas, on: Estimate, points: Points, id: str) -> None:
    canvas.plot.dots(canvas.at(on.mean), Style(canvas.colour), size=4, id="mean")
    canvas.joins(on.mean, points.inputs, f"spokes {id}")
    canvas.points(points.inputs, points, id, FROM_MEAN)


def _after_motion(canvas: Canvas, shown: ShownCycle, motion: Transform, phase: Phase) -> None:
    points, end, moving = motion.points, motion.end, phase == Phase.THROUGH_F
    if moving or not points:
        canvas.other(shown.cycle.last, "P", _LAST, _PAST)
    if not moving:
        noise = Estimate(end.mean, motion.noise) if len(canvas.axes) == 2 else None
        origin = Enter(source="" if points else _LAST)
        _widened(canvas, motion.moved, noise, end, ("Q", "P⁻", "The prediction"), origin)
    if points:
        if moving:
            canvas.joins(points.inputs, points.outputs, "trails")
        canvas.points(points.outputs, points, "X", faint=not moving)
    elif motion.jacobian is not None and moving:
        _steps(canvas, shown, motion.start, end.mean, motion.jacobian, "f")
    ringed, arrow = moving and _few(points), None if points else end.sd
    canvas.mean(end.mean, "m⁻", Enter(turn=int(moving)), among_points=ringed, arrow=arrow)


def _widened(
    canvas: Canvas,
    bare: Estimate,
    noise: Estimate | None,
    total: Estimate,
    names: tuple[str, str, str],
    origin: Enter,
) -> None:
    """In turn the ellipse after a function, the noise's own, and the first growing by it."""
    added, label, tip = names
    if np.array_equal(bare.cov, total.cov):
        canvas.current(total, label, tip)
        return
    before = f"Before {added} is added"
    canvas.other(bare, "", before, Style(canvas.colour, "short"), origin)
    if noise:
        canvas.other(noise, added, f"The noise {added} alone", Style(NOISE), Enter(turn=1))
    canvas.current(total, label, tip, Enter(source=before, turn=2))


def _before_update(canvas: Canvas, shown: ShownCycle, correction: Correction, phase: Phase) -> None:
    prior, points, weights = shown.cycle.predicted, correction.transform.points, shown.cycle.weights
    canvas.current(prior, "P⁻", "The prediction")
    later = phase > Phase.THROUGH_H
    if points is None:
        if not later:
            _steps(canvas, shown, prior, prior.mean, np.eye(len(prior.mean)), "h")
    elif phase == Phase.NEW_POINTS and points.unit is not None:
        _placed(canvas, prior, points, "Z")
    else:
        new = weights[1] if weights and phase == Phase.GAIN else None
        canvas.points(points.inputs, points, "Z", weights=new, faint=later)
    if later or not points:
        canvas.mean(prior.mean, "m⁻", arrow=correction.shift if later else prior.sd)
    if phase == Phase.GAIN and not weights:
        at, parts = prior.mean, _parts(correction).T
        for index, part in enumerate(parts):
            label = f"from {symbols(correction.measured[index].name)}" if len(parts) > 1 else "K v"
            enter = Enter(plot=_MEASUREMENT, turn=1 + index)
            canvas.arrow(at, part, MEASURED, label, f"part {index}", enter)
            at = at + part


def _after_update(canvas: Canvas, shown: ShownCycle) -> None:
    cycle, correction = shown.cycle, shown.cycle.correction
    if correction and not correction.rejected:
        canvas.other(cycle.predicted, "P⁻", "The prediction", _PAST)
        if cycle.weights and (points := correction.transform.points):
            canvas.points(points.inputs, points, "Z", weights=cycle.weights[1])
        else:
            canvas.arrow(cycle.predicted.mean, correction.shift, MEASURED, "K v", "shift", Enter())
            if not cycle.is_kalman:
                canvas.other(correction.kalman, "", "The Kalman update", Style("ink", "short"))
    canvas.current(cycle.estimate, "P", "The new estimate")
    canvas.mean(cycle.estimate.mean, "m", arrow=cycle.predicted.mean - cycle.estimate.mean)
    if shown.truth is not None and np.isfinite(place := canvas.at(shown.truth)).all():
        tip, last = "The truth, which the filter never sees", Enter(turn=1)
        canvas.plot.dots(place, TRUTH, size=9, tips=tip, front=True, id="truth", enter=last)
        labelled = cycle.estimate.mean, (cycle.predicted.mean + cycle.estimate.mean) / 2
        if all(canvas.apart(shown.truth, other) for other in labelled):
            away = cycle.estimate.mean - shown.truth
            canvas.name(place[0, 0], place[1, 0], "truth", "muted", away, id="truth", enter=last)


def _joint(transform: Transform, output: Estimate) -> Estimate:
    """The inputs and then the outputs, as one vector."""
    start, cross = transform.start, transform.cross
    cov = np.block([[start.cov, cross], [cross.T, output.cov]])
    return Estimate(np.r_[start.mean, output.mean], cov, output.dof)


def _graph(canvas: Canvas, transform: Transform, row: int) -> None:
    """A function of one state, and its tangent if that is what the filter uses."""
    start, stage, centre = transform.start, transform.stage, transform.end.mean[0]
    x = start.mean + start.sd * np.linspace(-6, 6, 241)
    quiet = np.zeros((1 if stage.additive else len(stage.noise), len(x), 1))
    values = stage.apply(x[None, :, None], quiet)[row, :, 0]
    if row in stage.function.angles:
        values = np.unwrap(values)
        values += 2 * np.pi * np.rint((centre - values[len(x) // 2]) / (2 * np.pi))
    canvas.plot.line((x, values), Style("ink"), width=1.5, tip="The function, without noise")
    if transform.jacobian is not None and transform.linear:
        tangent = centre + transform.jacobian[0, 0] * (x - start.mean)
        canvas.plot.line((x, tangent), Style(canvas.colour, "dashed"), width=1.5, tip="The tangent")


def motion_plot(shown: ShownCycle, motion: Transform, phase: Phase) -> PlotData:
    """For a scene with one state: the state after f against the state before."""
    [state], points = shown.cycle.states, None if shown.cycle.weights else motion.points
    names = [Variable(f"{state.name} {when}", state.unit) for when in ("before", "after")]
    canvas, whole = (
        Canvas(_MOTION, names, [0, 1], shown.colour, shown.level),
        _joint(motion, motion.end),
    )
    both = np.vstack([points.inputs, points.outputs]) if points else whole.mean
    canvas.frame(canvas.box(whole, both), shown.example, f"{shown.cycle.row} {phase}")
    _graph(canvas, motion, 0)
    if points and phase > Phase.POINTS:
        canvas.points(both, points, "X")
    elif points and canvas.plot.box:  # They wait along the foot of the plot.
        box = canvas.plot.box
        both[1] = box.bottom + 0.04 * (box.top - box.bottom)
        canvas.points(both, points, "X", Enter(plot=_STATE))
    if phase > Phase.POINTS:
        canvas.mean(whole.mean, "m⁻", Enter(turn=1), among_points=_few(points))
    return canvas.plot


def measurement_plot(shown: ShownCycle, correction: Correction, phase: Phase) -> PlotData:
    """Two measured values. A single one is drawn against the state that it says most about."""
    cycle, transform, points = shown.cycle, correction.transform, correction.transform.points
    n, single, arriving = len(cycle.states), len(correction.measured) == 1, phase == Phase.THROUGH_H
    axes = [n + axis for axis in shown.y_axes]
    if single:
        links = np.abs(transform.cross[:, 0]) / np.maximum(transform.start.sd, 1e-300)
        axes.insert(0, max(shown.axes, key=lambda axis: links[axis]))
    variables, flight = [*cycle.states, *correction.measured], Enter(plot=_STATE)
    canvas = Canvas(_MEASUREMENT, variables, axes, shown.colour, shown.level)
    whole = _joint(transform, transform.end)
    both = np.vstack([points.inputs, points.outputs]) if points else whole.mean
    y = np.r_[cycle.predicted.mean, correction.y]
    marks, carry = both if _few(points) else y, None
    if transform.jacobian is not None:
        carry = np.vstack([np.eye(n), transform.jacobian])
        marks = whole.mean[:, None] + (carry * transform.start.sd)[:, shown.axes]
    box = canvas.box(whole, y, marks)
    canvas.frame(box, shown.example, f"{cycle.row} {phase}")
    if n == 1 and single:
        _graph(canvas, transform, correction.places[0])

    label, tip = ("", "P⁻, C and S together") if single else ("S", "Where y was expected")
    if phase == Phase.INNOVATION:
        noise = None if single else _joint(transform, Estimate(transform.end.mean, transform.noise))
        origin = Enter() if points else Enter(plot=_STATE, source="current")
        _widened(
            canvas, _joint(transform, transform.moved), noise, whole, ("R", label, tip), origin
        )
    elif not arriving:
        canvas.current(whole, label, tip)
    if points:
        new = cycle.weights[1] if cycle.weights and phase >= Phase.GAIN else None
        canvas.points(both, points, "Z", flight, weights=new, faint=not arriving)
    elif carry is not None and arriving:
        _steps(canvas, shown, transform.start, whole.mean, carry, "h", flight)
    enter = Enter(turn=2 * arriving) if points else flight
    arrow = None if arriving else y - whole.mean
    canvas.mean(whole.mean, "ŷ", enter, among_points=arriving and _few(points), arrow=arrow)
    if not arriving:
        _innovation(canvas, shown, correction, whole, phase == Phase.GAIN and not cycle.weights)
    return canvas.plot


def _innovation(
    canvas: Canvas, shown: ShownCycle, correction: Correction, whole: Estimate, gain: bool
) -> None:
    n, style, count = len(shown.cycle.states), Style(MEASURED), len(correction.measured)
    v = np.r_[np.zeros(n), correction.innovation]
    x, y = canvas.at(whole.mean + v)[:, 0]
    if count == 1:
        reach = 50 * whole.sd[canvas.axes[0]] * np.array([-1, 1])
        canvas.plot.line((x + reach, y), style, width=1, tip="The measurement y", id="y")
    if gain and count == 1:
        along = np.r_[correction.gain[:, 0], 1] * (20 * whole.sd[n] + abs(v[n]))
        line = canvas.at(whole.mean[:, None] + np.outer(along, [-1, 1]))
        tip = "The gain: the new mean for each y that could have come"
        canvas.plot.line(line, Style(shown.colour, "long"), width=1.5, tip=tip, id="gain")
        canvas.arrow(whole.mean + v, np.r_[correction.shift, 0], MEASURED, "K v", "part 0", Enter())
    if gain and 1 < count <= MOST_PARTS:
        at = whole.mean
        for index in shown.y_axes:
            part = v * (np.arange(len(v)) == n + index)
            canvas.arrow(at, part, MEASURED, "", f"part {index}", Enter(source="v"))
            at = at + part
    faded = gain and 1 < count <= MOST_PARTS
    canvas.arrow(whole.mean, v, "cloud" if faded else MEASURED, "v", "v")
    canvas.plot.handle("y", x, y, "The measurement y. Drag it.", style)
    canvas.name(x, y, "y", MEASURED, -v)
