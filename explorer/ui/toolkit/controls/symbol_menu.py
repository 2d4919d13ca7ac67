"""A menu of names that have subscripts, which the browser's own options can't show."""

from collections.abc import Mapping

from explorer.ui.toolkit.controls.widgets import Controls, Handler
from explorer.ui.toolkit.markup.html import Html, tag, typeset
from explorer.ui.toolkit.markup.symbols import symbols


def symbol_menu(
    ui: Controls,
    key: str,
    label: str,
    value: str,
    names: Mapping[str, str],
    on_change: Handler,
    help: str,
) -> Html:
    """A bare menu of typed ``names``. The chosen one is typeset, over the menu's own text."""
    options = {option: symbols(name) for option, name in names.items()}
    menu = ui.select(key, label, value, options, on_change, help, bare=True)
    return tag(".symbol-menu", menu, tag("span", typeset(names[value]), aria_hidden="true"))
