"""Builds HTML in which every plain string is text, so that users' words can't become markup."""

from collections.abc import Iterable
from functools import lru_cache
from typing import TypeAlias

from markupsafe import Markup

from explorer.base.errors import Caution
from explorer.ui.toolkit.markup.symbols import SUBSCRIPT, symbols

Html = Markup
Content: TypeAlias = "str | Iterable[Content] | None"

_VOID = {"input", "col", "br", "hr", "img"}
_CACHED_LETTERS = 500


def join(*children: Content) -> Html:
    return Markup(_text(children))


def _escaped(text: str) -> str:
    """As markupsafe's escape, without making an object; a redraw calls this hundreds of times."""
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return text.replace('"', "&#34;").replace("'", "&#39;")


def _text(content: Content) -> str:
    if isinstance(content, str):
        return content if isinstance(content, Markup) else _escaped(content)
    if content is None:
        return ""
    # Most children are markup already, and a call for each would show in a slider's delay.
    return "".join([x if type(x) is Markup else _text(x) for x in content if x is not None])


@lru_cache(maxsize=4096)
def _attribute(key: str, text: str) -> str:
    return f' {key.replace("_", "-")}="{_escaped(text)}"'


@lru_cache(maxsize=512)
def _ends(selector: str) -> tuple[str, str]:
    name, _, classes = selector.partition(".")
    name = name or "div"
    opening = f'<{name} class="{classes.replace(".", " ")}"' if classes else f"<{name}"
    return opening, "" if name in _VOID else f"</{name}>"


def tag(selector: str, /, *children: Content, **attributes: object) -> Html:
    """``tag("p.note.warn", "Text", data_tip="Help")``. None and False leave an attribute out."""
    opening, closing = _ends(selector)
    for key, value in attributes.items():
        if value is not None and value is not False:
            text = "" if value is True else f"{value}"
            write = _attribute if len(text) < _CACHED_LETTERS else _attribute.__wrapped__
            opening += write(key, text)
    return str.__new__(Markup, f"{opening}>{_text(children)}{closing}")


@lru_cache(maxsize=2048, typed=True)
def typeset(text: str) -> Html:
    """Plain text, with its typed names shown as symbols."""
    if isinstance(text, Markup):
        return text
    return Markup(SUBSCRIPT.sub(r"\1<sub>\2</sub>", _escaped(symbols(text))))


def section(title: str, *children: Content, aside: Content = None) -> Html:
    """A titled group of controls in the side bar."""
    return tag("section.group", tag("header", tag("h2", title), aside), children)


def fold(title: str, *children: Content, opened: bool = False) -> Html:
    """Rare settings. It opens when ``opened`` turns true; otherwise the visitor decides."""
    summary = tag("summary", title)
    return tag("details", summary, children, open=opened, data_opened=opened, data_id=title)


def note(*children: Content, tone: str = "") -> Html:
    """A remark; ``tone`` is "warn" or "bad" for one that must not be missed."""
    tone = tone or "warn" * any(isinstance(child, Caution) for child in children)
    return tag(f"p.note.{tone}", children, role="alert" if tone == "bad" else None)


def verdict(*children: Content) -> Html:
    shown = [typeset(child) if isinstance(child, str) else child for child in children]
    return tag("p.verdict", shown, role="status")


def row(*children: Content) -> Html:
    return tag(".row", children)


def math(latex: str) -> Html:
    """Typeset in the browser."""
    return tag(".math", data_tex=latex, role="img", aria_label=latex)


def inline_math(latex: str) -> Html:
    return tag("span.tex", data_tex=latex, role="img", aria_label=latex)


_ICONS = {
    "close": "M4 4l8 8M12 4l-8 8",
    "copy": "M6 6h7v7H6zM3 10V3h7",
    "download": "M8 2v8M5 7l3 3 3-3M3 13h10",
    "fit": "M2 2v12h12M8.5 3.5a3 3 0 100 6 3 3 0 000-6zM10.7 8.7L13 11",
    "home": "M2 8l6-5.5L14 8M3.8 6.6v6.9h8.4V6.6M6.7 13.5V10h2.6v3.5",
    "next": "M4 3l6 5-6 5zM12 3v10",
    "pin": "M6 2h4M6.5 2v4L4 9.5h8L9.5 6V2M8 9.5V14",
    "play": "M5 3l8 5-8 5z",
    "plus": "M8 3v10M3 8h10",
    "present": "M2 3h12v8H2zM8 11v3M5.5 14h5",
    "previous": "M12 3L6 8l6 5zM4 3v10",
    "reset": "M13 8a5 5 0 11-1.6-3.7M12 1.5v3.2H8.8",
    "share": "M8 10V2M5 5l3-3 3 3M3 9v4.5h10V9",
    "theme": "M8 2a6 6 0 100 12A6 6 0 008 2zM8 2v12M10 3v10M12 4v8",
    "undo": "M5.5 3L2.5 6l3 3M3 6h6.5a3.5 3.5 0 010 7H6",
}


def logo() -> Html:
    return tag("b", "σ", aria_hidden="true")


def icon(name: str) -> Html:
    return tag("svg.icon", tag("path", d=_ICONS[name]), viewBox="0 0 16 16", aria_hidden="true")
