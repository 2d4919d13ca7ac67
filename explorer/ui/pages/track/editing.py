"""The Track page while the scene or the log's mapping is edited, with a live picture beside."""

from collections.abc import Callable
from functools import partial

from explorer.analysis.tracking.log_fit import LogFit
from explorer.ui.pages.track.log_panel import mapping_view
from explorer.ui.pages.track.scores import scores_card
from explorer.ui.panels.editor.scene_editor import SceneEditor
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.jobs import Job
from explorer.ui.toolkit.markup.html import Content, note, tag
from explorer.ui.toolkit.plots.cards import across, down
from explorer.ui.views.tracks import series
from explorer.ui.views.tracks.context import Context, ShownTracks
from explorer.ui.views.tracks.map import map_card


def editing_view(
    ui: Controls,
    editor: SceneEditor,
    fit: LogFit | None,
    job: Job[ShownTracks],
    context: Context | None,
    close: Callable[[], None],
    *,
    edit_scene: bool,
) -> Content:
    """The log's mapping if there is a log, unless ``edit_scene`` asks for the scene."""
    help = "Back to the plots. All is kept."
    done = partial(ui.button, "edit.done", "Done", close, help, look="primary")
    if fit and not edit_scene:
        finish = None if fit.problem else done()
        preview, card = mapping_view(ui, editor.choice, editor.browser(fit.log), fit, finish)
        error = note(job.error, tone="bad") if job.error and not fit.problem else None
        picture = _picture(ui, job, context)
        return preview, error, across(card, down(picture))
    card = editor.card(ui, fit.mapping if fit else None, job.error, done())
    picture = _picture(ui, job, context, bool(editor.choice.draft))
    return across(card, down(picture, editor.equations()))


def _picture(
    ui: Controls, job: Job[ShownTracks], context: Context | None, draft: bool = False
) -> Content:
    status = None if job.error else ui.status("track", job)
    if context is None:
        return tag(".card.results", status or note("The track appears here once it can be run."))
    card = map_card(context, 1.5) if context.scene.map else series.state_card(context, 0, grow=1.5)
    warning = note("This is the last good picture.", tone="warn") if draft else None
    return card, tag(".live-scores", scores_card(context, status or warning))
