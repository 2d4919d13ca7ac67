"""The time slider, and the buttons that open its step on other pages."""

from functools import partial

from explorer.analysis.tracking.prediction import typed_prediction, unsupported_reason
from explorer.moments.reference.ellipses import split
from explorer.ui.session.page import Workspace
from explorer.ui.toolkit.controls.state import write_numbers
from explorer.ui.toolkit.controls.widgets import Scale
from explorer.ui.toolkit.markup.html import Content, Html, tag
from explorer.ui.views.tracks.context import Context


def time_bar(context: Context, workspace: Workspace) -> Html:
    ui, row, time = context.ui, context.row, context.tracking.data.time
    slider = ui.slider(
        "step",
        "Step",
        row + 1,
        Scale.whole(1, len(time)),
        lambda step: context.go_to(round(step) - 1),
        "The step whose ellipses and points are shown. Moving it reruns nothing.",
    )
    arrows = [
        ui.icon_button(f"step.{name}", name, partial(context.go_to, to), help, disabled=at_end)
        for name, to, help, at_end in (
            ("previous", row - 1, "One step back", row == 0),
            ("next", row + 1, "One step on", row == len(time) - 1),
        )
    ]
    clock = f"t = {time[row]:.6g} {context.scene.time_unit}"
    return tag(
        ".card.timebar",
        slider,
        arrows,
        tag("span.clock", clock, data_tip="The time of this step."),
        _open_buttons(context, workspace),
        data_id="timebar",
    )


def _open_buttons(context: Context, workspace: Workspace) -> Content:
    if not context.tracks:
        return None
    (entry, track), row = context.focused[0], context.row
    keys = {"example": "scene", "step": str(row + 1), "prior": str(entry.slot + 1), "moved": ""}
    failed = any(failure.step < row for failure in track.run.failures)
    return [
        context.ui.button(
            "open.transform",
            "Open the prediction",
            partial(_open_prediction, context, workspace),
            f"Shows on Transform how the motion moves what {entry.label} knew before this step. "
            "Noise that is added afterwards is left out.",
            disabled=bool(unsupported_reason(context.tracking.setup, track.run, row)),
        ),
        context.ui.button(
            "open.update",
            "Open the update",
            partial(workspace.go, "update", keys),
            f"Compares this step's update with the exact one, from {entry.label}'s prediction.",
            disabled=bool(failed or context.scene.implicit or not track.run.measured[row]),
        ),
    ]


def _open_prediction(context: Context, workspace: Workspace) -> None:
    typed = typed_prediction(context.tracking.setup, context.focused[0][1].run, context.row)
    deviations, correlations = split(typed.cov)
    axes = ",".join(str(axis + 1) for axis in context.scene.map or (0, 1))
    keys = {
        "function": "linear",
        "formulas": typed.formulas,
        "inputs": ",".join(typed.inputs),
        "outputs": ",".join(typed.outputs),
        "angles": ",".join(typed.angles),
        "mean": write_numbers(typed.mean),
        "sd": write_numbers(deviations),
        "input_axes": axes,
        "output_axes": axes,
    }
    if correlations.size:
        keys["corr"] = write_numbers(correlations.clip(-1, 1))
    # Transform would otherwise bring its own opening line-up.
    workspace.lineup.set([entry.spec for entry in workspace.lineup.shown])
    workspace.function.open_link({})
    workspace.go("transform", keys)
