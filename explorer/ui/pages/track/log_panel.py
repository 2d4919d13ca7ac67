"""How an uploaded log was read: notes for the side bar, and the card that edits its mapping."""

from functools import partial

from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.tracking.log_fit import LogFit, log_fit
from explorer.problems.scenes import scene_titles
from explorer.ui.panels.editor.field_browser import FieldBrowser
from explorer.ui.panels.editor.log_preview import outcome, preview, read_options
from explorer.ui.panels.editor.mapping_form import MappingForm
from explorer.ui.panels.scene_choice import SceneChoice
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.jobs import Job
from explorer.ui.toolkit.markup.html import Content, Html, note, row, tag, typeset

_OTHER_SCENE = (
    "If this scene is not the log's, choose another, or edit it and start from a template."
)


def ask_fit(ui: Controls, setup: Setup) -> Job[LogFit] | None:
    if (log := setup.log) is None:
        return None
    asked = (log, setup.scene, setup.mapping)
    return ui.jobs.ask("log", asked, partial(log_fit, *asked), "heavy", lambda old: old.log is log)


def log_panel(ui: Controls, choice: SceneChoice, fit: LogFit, notes: tuple[str, ...]) -> Content:
    names = [item.name for item in choice.problem.measurements]
    unused = [] if fit.problem else [name for name in names if name not in fit.ranges]
    return (
        _offers(ui, choice, fit),
        note(typeset(f"The log gives no {', '.join(unused)}."), tone="warn") if unused else None,
        [note(text) for text in notes],
    )


def _offers(ui: Controls, choice: SceneChoice, fit: LogFit) -> Content:
    """The shipped scenes that were made for this log. A visitor's own model has the first claim."""
    own = bool(choice.toml or choice.draft) or choice.scene not in scene_titles()
    if not fit.made_for or (own and not fit.problem):
        return None
    scenes = "a shipped scene" if len(fit.made_for) == 1 else "these shipped scenes"
    cost = " Opening one puts your own model aside; Undo brings it back." * own
    buttons = [
        ui.button(f"log.{name}", f"Open “{title}”", partial(choice.choose, name), "Keeps the log.")
        for name, title in fit.made_for.items()
    ]
    return note(f"This log has the columns of {scenes}.{cost}", tone="warn"), tag(
        ".row.offers", buttons
    )


def mapping_view(
    ui: Controls, choice: SceneChoice, browser: FieldBrowser, fit: LogFit, done: Content
) -> tuple[Content, Html]:
    """The log's preview, and the card with the form."""
    own = choice.columns if choice.columns and choice.columns.columns else None
    mapping = fit.mapping and (own or fit.mapping)
    form = MappingForm(ui, choice, fit, mapping, browser.opened) if mapping else None
    help = "Forget your changes: use the scene's mapping if it fits, or else guess."
    again = ui.button("map.reset", "Start again", partial(choice.change, columns=None), help)
    return preview(ui, browser, form) if form else None, tag(
        "section.card.editor",
        row(tag("h3.template", "Which column holds what"), again if choice.columns else None, done),
        tag(
            ".fields",
            outcome(fit, choice.problem.time_unit),
            note(_OTHER_SCENE) if mapping and not mapping.columns else None,
            _align(ui, form) if form and fit.offsets else None,
            form.html() if form else None,
            read_options(ui, choice, unread=not mapping or "Set dates" in fit.problem),
        ),
        data_id="mapping",
    )


def _align(ui: Controls, form: MappingForm) -> Html:
    offsets = dict(form.mapping.offsets) | form.fit.offsets
    align = partial(form.change, offsets=tuple(offsets.items()))
    help = "Sets the offsets under Clocks. It is right only if the recordings began together."
    return row(ui.button("map.align", "Make them start together", align, help))
