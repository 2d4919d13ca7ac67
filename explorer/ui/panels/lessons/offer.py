"""The line above the side bar that offers a new visitor the first lesson."""

from explorer.problems.lessons import catalogue
from explorer.ui.pages import LEARN
from explorer.ui.session.page import Workspace
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, icon, tag


def first_lesson_offer(ui: Controls, workspace: Workspace) -> Content:
    """It is hidden until the browser finds that it has no record of an earlier visit."""
    display = workspace.display
    if workspace.progress.reached or display.present or display.only is not None:
        return None

    def start() -> None:
        workspace.go(LEARN, {"lesson": next(iter(catalogue()[0]))})

    help = "A guided tour beside the live plots. All the lessons are under Learn."
    begin = ui.button("first_lesson", "Take the first lesson", start, help, look="quiet.link")
    no = "Don't offer this again"
    close = tag("button.quiet", icon("close"), data_no_offer=True, aria_label=no, data_tip=no)
    return tag(".offer", tag("span", "New here?"), begin, close, data_id="offer")
