"""The colours of both themes, by name, for the style sheet and the plots alike."""

from dataclasses import dataclass, field

from explorer.ui.toolkit.markup.html import Html, tag

FONT = '-apple-system, "Segoe UI", Inter, Roboto, "Helvetica Neue", Arial, sans-serif'

# c0 to c7 tell series apart: the colour-blind safe set of Okabe and Ito, adjusted for contrast.
_COLOURS = {
    "page": ("#f3f5f8", "#11151c"),
    "card": ("#ffffff", "#1a202a"),
    "field": ("#f3f5f8", "#232b38"),
    "line": ("#dde2ea", "#323c4c"),
    "grid": ("#edf0f5", "#242c38"),
    "ink": ("#1a2230", "#eef2f8"),
    "muted": ("#5c677a", "#9da9bc"),
    "cloud": ("#66758f", "#93a3bf"),
    "accent": ("#2c5fd6", "#7fa8ff"),
    "good": ("#12784f", "#55cf9b"),
    "warn": ("#945a00", "#f0b858"),
    "bad": ("#bf2b36", "#ff8a90"),
    "c0": ("#0072b2", "#56b4e9"),
    "c1": ("#d55e00", "#ff8a47"),
    "c2": ("#009e73", "#2fcf9f"),
    "c3": ("#c4589b", "#ec92c8"),
    "c4": ("#c99000", "#f0d642"),
    "c5": ("#6a4fd0", "#ab98ff"),
    "c6": ("#2aa7d6", "#a5e8f0"),
    "c7": ("#7d5a3c", "#cfae8c"),
}

# A surface's bands, from the worst values to the best. Their lightness moves away from the card's
# in even steps of Oklab, so the order shows without hue, and text stays legible on every band.
_LIGHT = "fcfbec eaf1d5 d5e8c7 bddfbe a3d6b9 88ccb7 6ec1b8 57b5ba 44a7bc 3a98bd 3c88bc 4477b8"
_DARK = "242232 292c43 2b3853 2a4562 27536f 20627a 177181 128086 1c8e87 319d86 4caa81 69b67b"
_BANDS = {
    f"s{index}": (f"#{light}", f"#{dark}")
    for index, (light, dark) in enumerate(zip(_LIGHT.split(), _DARK.split(), strict=True))
}
BANDS = tuple(_BANDS)

DASHES = {
    "solid": "",
    "dashed": "9 5",
    "dashdot": "10 4 2 4",
    "dotted": "2 4",
    "long": "16 5",
    "short": "5 4",
    "dashdotdot": "10 3 2 3 2 3",
    "sparse": "4 8",
}

_MARKERS = {
    "circle": "M17 7a3.5 3.5 0 100 .01z",
    "square": "M10.5 4h6v6h-6z",
    "triangle": "M13.5 3l4 7h-8z",
    "diamond": "M13.5 2.5l3.5 4.5-3.5 4.5L10 7z",
    "inverted_triangle": "M13.5 11l4-7h-8z",
    "hex": "M11.5 3.5h4l2 3.5-2 3.5h-4l-2-3.5z",
    "star": "M13.5 2l1.4 3.5h3.6l-3 2.3 1.2 3.7-3.2-2.3-3.2 2.3 1.2-3.7-3-2.3h3.6z",
    "plus": "M12.3 3h2.4v2.8h2.8v2.4h-2.8V11h-2.4V8.2H9.5V5.8h2.8z",
}


@dataclass(frozen=True)
class Style:
    """How one thing is told from the others: by colour, and without it by dash and marker."""

    colour: str = "ink"
    dash: str = "solid"
    marker: str = "circle"
    slot: int | None = field(default=None, compare=False)
    """Of the line-up's entry that is drawn so. Tables name their readings by it."""
    band: bool = False
    """Its line is wide and faint, so that others show on top of it."""

    def swatch(self, *, line: bool = True, marker: bool = True) -> Html:
        stroke = tag(
            "path.stroke",
            d="M0 7h27",
            stroke_dasharray=DASHES[self.dash] or None,
            style="stroke-width: 4.5; stroke-opacity: .5" if self.band else None,
        )
        return tag(
            "svg.swatch" if line else "svg.swatch.mark",
            stroke if line else None,
            tag("path", d=_MARKERS[self.marker]) if marker else None,
            viewBox="0 0 27 14" if line else "8 0 11 14",
            style=f"color: var(--{self.colour})",
            aria_hidden="true",
        )


TRUTH = Style("ink", "solid", "plus")
TRUE_ELLIPSE = Style("ink", "solid", "plus", band=True)
SLOT_STYLES = tuple(
    Style(f"c{slot}", dash, marker, slot)
    for slot, (dash, marker) in enumerate(zip(DASHES, _MARKERS, strict=True))
)


def palette(dark: bool) -> dict[str, str]:
    return {name: pair[dark] for name, pair in (_COLOURS | _BANDS).items()}


def css_variables(dark: bool) -> str:
    colours = "".join(f"--{name}:{colour};" for name, colour in palette(dark).items())
    return f"{colours}color-scheme:{'dark' if dark else 'light'};font-family:{FONT}"
