"""A plot's title and legend as markup, which the browser draws above a saved picture."""

from explorer.ui.toolkit.markup.html import Content, Html, tag, typeset
from explorer.ui.toolkit.markup.theme import Style
from explorer.ui.toolkit.plots.legend import Hatch, Line, Marker, Ramp, Shade
from explorer.ui.toolkit.plots.plot_data import PlotData


def caption(plot: PlotData) -> Html:
    keys = [tag("span.key", _key(label, style)) for label, style in plot.legend.items()]
    return tag(".caption", tag("h3", typeset(plot.title)), tag(".legend", keys), aria_hidden="true")


def _key(label: str, style: Style) -> Content:
    name = tag("span", typeset(label))
    match style:
        case Ramp():
            count = len(style.bands)
            boxes = [_box(27 * n / count, 27 / count, x) for n, x in enumerate(style.bands)]
            ramp = tag("svg.ramp", boxes, viewBox="0 0 27 14", preserveAspectRatio="none")
            low, *_, high = style.edges
            return name, tag("span", f"from {low}"), ramp, tag("span", f"to {high}")
        case Shade():
            shape = _box(3, 21, style.colour, opacity=0.35)
        case Hatch():
            strokes = "M4 12l6-10M10 12l6-10M16 12l6-10"
            shape = tag("path", d=strokes, style=f"stroke: var(--{style.colour})")
        case _:
            line, marker = not isinstance(style, Marker), not isinstance(style, Line)
            return style.swatch(line=line, marker=marker), name
    return tag("svg.swatch", shape, viewBox="0 0 27 14"), name


def _box(x: float, width: float, colour: str, opacity: float = 1) -> Html:
    paint = f"fill: var(--{colour}); fill-opacity: {opacity}"
    return tag("rect", x=x, y=2, width=width, height=10, style=paint)
