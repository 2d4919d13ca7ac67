"""Chooses the two components that a plot shows."""

from collections.abc import Sequence
from functools import partial

from explorer.base.errors import InputError, shorten
from explorer.ui.toolkit.controls.state import Coded, State
from explorer.ui.toolkit.controls.symbol_menu import symbol_menu
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, tag

Pair = tuple[int, int]


def axis_pair(doc: str) -> Coded:
    """Two components, counted from 0 here and from 1 in a link."""

    def read(text: str) -> Pair:
        items = [item.strip() for item in text.split(",")]
        numbers = [int(item) - 1 for item in items if item.isdecimal() and len(item) < 4]
        if len(items) != 2 or len(set(numbers) - {-1}) != 2:
            raise InputError(f"Expected two different axes, such as 1,3; got '{shorten(text)}'.")
        return numbers[0], numbers[1]

    return Coded((0, 1), read=read, write=lambda pair: f"{pair[0] + 1},{pair[1] + 1}", doc=doc)


def shown_axes(pair: Pair, size: int) -> list[int]:
    """The pair if it fits this many components; else the first two, or the only one."""
    return list(pair) if max(pair) < size else [0, 1][:size]


def axis_picker(ui: Controls, state: State, key: str, names: Sequence[str]) -> Content:
    """Two menus for the parameter ``key``, where there is anything to choose."""
    if len(names) <= 2:
        return None
    axes = shown_axes(getattr(state, key), len(names))
    options = {str(index + 1): name for index, name in enumerate(names)}

    def choose(side: int, text: str) -> None:
        numbers = [str(axis + 1) for axis in axes]
        if text == numbers[1 - side]:
            numbers.reverse()
        numbers[side] = text
        state.assign(key, ",".join(numbers))

    menus = [
        symbol_menu(
            ui,
            f"{key}.{side}",
            f"{title} axis",
            str(axes[side] + 1),
            options,
            partial(choose, side),
            f"The component on the {title.lower()} axis.",
        )
        for side, title in enumerate(("Horizontal", "Vertical"))
    ]
    return tag("span.key", menus[1], "against", menus[0])
