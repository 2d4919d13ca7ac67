"""The items of a legend. Each is markup for a card, and says what it means for an export."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from explorer.ui.toolkit.markup.html import Content, Html
from explorer.ui.toolkit.markup.theme import Style

BANDS_PER_TICK = 3


@dataclass(frozen=True)
class Line(Style):
    """A style that only lines have."""


@dataclass(frozen=True)
class Marker(Style):
    """A style that only dots and shaded regions have."""


@dataclass(frozen=True)
class Shade(Style):
    """A colour, whatever is drawn in it."""


@dataclass(frozen=True)
class Hatch(Style):
    """The colour of hatched regions."""


@dataclass(frozen=True)
class Ramp(Style):
    """A surface's colour key, from the lowest values to the highest."""

    bands: tuple[str, ...] = ()
    edges: tuple[str, ...] = ()
    """The values between the bands and at both ends, as text."""


class Key(Html):
    """Markup that carries its items, for ``plot_card`` to collect."""

    items: Mapping[str, Style]
    caption: str


def keyed(html: Html, items: Mapping[str, Style], caption: str = "") -> Html:
    key = Key(html)
    key.items, key.caption = items, caption
    return key


def keys_in(content: Content) -> Iterator[Key]:
    """Those inside other markup are out of reach."""
    if isinstance(content, Key):
        yield content
    elif content is not None and not isinstance(content, str):
        for child in content:
            yield from keys_in(child)


def items_in(content: Content) -> dict[str, Style]:
    return {label: style for key in keys_in(content) for label, style in key.items.items()}
