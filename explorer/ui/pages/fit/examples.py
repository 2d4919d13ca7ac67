"""The experiments of Kokkala, Solin and Särkkä 2016, as links."""

from explorer.analysis.fitting.fitter import FitRequest
from explorer.analysis.fitting.local_search import ALGORITHM
from explorer.ui.session.page import Page
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Html

_TURN = {"scene": "turn_two_bearings", "fit": "sigma_1", "start": "sigma_1:0.1"}
_EXAMPLES = {
    "EM's bound climbs (Fig. 4)": {
        "scene": "growth_linear",
        "fit": "a",
        "start": "a:0.1",
        "algorithm": "em",
        "beside": "iterations",
    },
    "The peaks of four rules (Fig. 5)": {"scene": "growth_linear", "fit": "b,c", "aligned": "1"},
    "Two gradients (Fig. 8)": _TURN | {"beside": "gradients"},
    "EM on a sensor's noise (Fig. 11)": _TURN | {"algorithm": "em", "beside": "iterations"},
}


def examples_menu(ui: Controls, page: Page, request: FitRequest) -> Html:
    def show(title: str) -> None:
        if title in _EXAMPLES:
            page.workspace.scene.choose(_EXAMPLES[title]["scene"])
            page.workspace.scene.drop_log()
            page.workspace.lineup.change(methods=None)
            page.open_link(_EXAMPLES[title])

    def is_open(keys: dict[str, str]) -> bool:
        """It stays open while its start, its line-up or the plots are changed."""
        choice = page.workspace.scene
        shipped = choice.scene == keys["scene"] and not (choice.toml or choice.log)
        search = keys["fit"], keys.get("algorithm", ALGORITHM.default)
        return shipped and search == (",".join(request.names), request.algorithm)

    current = next((title for title, keys in _EXAMPLES.items() if is_open(keys)), "")
    options = ({} if current else {"": "Choose an experiment"}) | {
        title: title for title in _EXAMPLES
    }
    help = "Opens an experiment of Kokkala, Solin and Särkkä 2016, with its scene and line-up."
    return ui.select("experiment", "Paper", current, options, show, help)
