"""Puts plots on the page, each on a card with its title, legend and buttons."""

from collections.abc import Callable
from functools import partial

from explorer.base.numbers import read_number
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, icon, tag, typeset
from explorer.ui.toolkit.markup.theme import Style
from explorer.ui.toolkit.plots.legend import Line, Marker, Shade, items_in, keyed, keys_in
from explorer.ui.toolkit.plots.plot_data import PlotData

Pointer = Callable[[str, float, float], object]
"""Gets the name of the handle ("" for none) and the place in the plot's own units."""

_SHADES = {"grey": "cloud", "green": "good"}


def plot_card(
    ui: Controls,
    plot: PlotData,
    title: str,
    *aside: Content,
    help: str = "",
    on_drag: Pointer | None = None,
    on_click: Pointer | None = None,
    drag_anywhere: bool = False,
    on_pull: Pointer | None = None,
    grow: float = 1,
    old: bool = False,
) -> Html:
    """``aside`` follows the title: a legend, a hint, a menu. ``grow`` is its share of a row.

    ``on_pull`` takes the place of ``on_drag``. It gets a name that is new for each drag, and how
    many pixels to the right and up the pointer has gone since that drag began. ``old`` is
    what ``jobs.claim`` said of the plot's own job.
    """
    ui.plots.append(described(plot, title or plot.name.capitalize(), aside))
    for gesture, handler in (("drag", on_pull or on_drag), ("click", on_click)):
        if handler is not None:
            ui.handlers[f"{plot.name}.{gesture}"] = partial(_handle_pointer, handler)
    ui.exports[plot.name] = exports = ui.if_current(_export_buttons(plot), old=old)
    tools = tag(
        ".tools",
        tag(
            "button.quiet",
            icon("fit"),
            tag("span", "Fit axes"),
            data_key="refit",
            value=plot.name,
            aria_label=f"Fit axes of {plot.title}",
            data_tip="Fit the axes to the data. Scroll to zoom, drag to pan.",
        ),
        tag(".exports", icon("download"), tag(".card", exports), tabindex=-1),
    )
    dragged = None if on_drag is None else "anywhere" if drag_anywhere else "handles"
    canvas = tag(
        ".canvas",
        data_plot=plot.name,
        data_drag="pull" if on_pull else dragged,
        data_click=on_click is not None,
        role="img",
        aria_label=f"{title}. {help}",
    )
    return tag(
        "figure.card.plot",
        tag(
            "header", tag("h3", typeset(title), data_tip=help or None), tag(".aside", aside), tools
        ),
        canvas,
        tag(".over", ui.rejection(f"{plot.name}.drag"), ui.rejection(f"{plot.name}.click")),
        data_id=plot.name,
        data_old=old,
        style=f"flex-grow: {grow}",
    )


def described(plot: PlotData, title: str, *keys: Content) -> PlotData:
    """Gives the plot the title and the legend that it needs away from its card."""
    plot.title = ", ".join([title, *(x.caption for x in keys_in(keys) if x.caption)])
    plot.legend.update(items_in(keys))
    return plot


def _export_buttons(plot: PlotData) -> Content:
    return [
        tag(
            "button.quiet",
            form.upper(),
            data_export=form,
            value=plot.name,
            data_tip=f"Save as {form.upper()}, with its title and legend",
        )
        for form in ("svg", "png")
    ]


def _handle_pointer(handler: Pointer, text: str) -> object:
    x, y, name, *_ = *text.split(" ", 2), "", ""
    return handler(name, read_number(x, "x"), read_number(y, "y"))


def key(
    style: Style, label: str, *, line: bool = True, marker: bool = True, help: str = ""
) -> Html:
    """One item of a legend. In the ``aside`` of a plot, it also goes into the plot's exports."""
    swatch = style.swatch(line=line, marker=marker)
    html = tag("span.key", swatch, label, data_tip=help or None, tabindex=0 if help else None)
    kind = Style if line and marker else Line if line else Marker
    return keyed(html, {label: kind(style.colour, style.dash, style.marker)})


def shade_key(style: Style, label: str) -> Html:
    """The key of regions that are shaded in this style's colour."""
    return keyed(key(style, label, line=False), {label: Shade(style.colour)})


def hint(text: str) -> Html:
    """One that names a colour, as in "grey: sampling noise", is an item of the legend too."""
    word, _, meaning = text.partition(": ")
    items = {meaning[:1].upper() + meaning[1:]: Shade(_SHADES[word])} if word in _SHADES else {}
    return keyed(tag("span.hint", text), items)


def caption(text: str, help: str = "") -> Html:
    """A hint that belongs to the title in exports too, such as "at beta = 0"."""
    return keyed(tag("span.hint", typeset(text), data_tip=help or None), {}, text)


def export_caption(text: str) -> Html:
    """Joins the title only in exports, which have no tip to say it."""
    return keyed(Html(""), {}, text)


def across(*cards: Content, grow: float = 1) -> Html:
    """Cards side by side, which share the height that tables leave. A narrow screen stacks them."""
    return tag(".across", cards, style=f"flex-grow: {grow}")


def down(*cards: Content, grow: float = 1) -> Html:
    """Cards above one another, inside ``across``."""
    return tag(".down", cards, style=f"flex-grow: {grow}")
