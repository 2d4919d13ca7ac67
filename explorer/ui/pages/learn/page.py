"""The Learn page's two tabs."""

from functools import partial

from explorer.base.settings import Choice
from explorer.ui.pages.learn.lesson_list import lesson_cards
from explorer.ui.pages.learn.results import ResultsKeys, results_view
from explorer.ui.session.page import Page, View
from explorer.ui.toolkit.controls.widgets import Controls

_VIEWS = {"lessons": "Lessons", "papers": "The papers' results"}


class LearnPage(Page, ResultsKeys):
    tab: str = Choice("lessons", objects=list(_VIEWS), label="View")

    def view(self, ui: Controls) -> View:
        tabs = ui.tabs("tab", "View", self.tab, _VIEWS, partial(self.assign, "tab"), "The view.")
        if self.tab == "lessons":
            return View(None, (tabs, lesson_cards(ui, self.workspace)))
        results = results_view(ui, self)
        return View(results.side, (tabs, results.main))
