"""What a page shows in the place of its results while the log that its link names is missing."""

from functools import partial

from explorer.base.errors import shorten
from explorer.problems.logs import MAX_BYTES
from explorer.ui.panels.scene_choice import SceneChoice
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, note, row, tag


def log_request(ui: Controls, choice: SceneChoice) -> Html:
    """While the browser sends its own copy, the style sheet shows only the ``sending`` text."""
    name = shorten(choice.log, 100)
    ui.problems.append(needs := f"This view needs the log {name}.")
    why = (
        "A link does not hold its log, and this browser has no copy of this one. Upload it, and "
        "the view opens with its scene, its columns and its settings."
    )
    help = "Leave the log out, and simulate the scene. Undo brings you back here."
    return tag(
        "section.card.log-request",
        tag("h2.sending", f"Opening {name} from this browser…"),
        tag(".asking", tag("h2", needs), tag("p", why), _namesake(ui, choice), role="alert"),
        row(
            ui.upload(
                "log",
                "Upload the log",
                choice.receive_log,
                f"Choose {name}.",
                MAX_BYTES,
                multiple=True,
            ),
            ui.button("log.drop", "Go on with the simulation", choice.drop_log, help),
        ),
        data_id="log request",
    )


def _namesake(ui: Controls, choice: SceneChoice) -> Content:
    if not (digest := choice.uploads.latest(choice.log)):
        return None
    text = "The file that you uploaded has this name, but other contents than the link's."
    help = "The results will differ from those that the link showed."
    use = ui.button("log.other", "Use it anyway", partial(choice.change, digest=digest), help)
    return row(note(text, tone="warn"), use)
