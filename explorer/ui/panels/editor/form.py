"""The fields of the scene editor. Each reads the document, and proposes a changed copy."""

import re
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any

from explorer.base.errors import InputError
from explorer.base.numbers import read_number
from explorer.formulas.tokens import FormulaError
from explorer.problems.scenes import scene_titles
from explorer.problems.scenes.editing import changes
from explorer.problems.scenes.editing.document import (
    Document,
    Path,
    as_text,
    formulas_of,
    get,
    put,
    text_of,
    used_names,
)
from explorer.ui.panels.function_view import parameter_sliders
from explorer.ui.panels.scene_choice import SceneChoice
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, note, tag


def key_of(path: Path) -> str:
    return ".".join(("form", *path))


def number(text: str, whole: bool = False) -> float | int:
    value = read_number(text, "This", whole=whole)
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


@dataclass(frozen=True)
class Form:
    ui: Controls
    choice: SceneChoice
    document: Document
    error: InputError | None
    """Why the draft is not valid, or why the scene can't be run."""

    def apply(self, edit: Callable[..., object], *arguments: object) -> None:
        """Calls ``edit(copy, *arguments)`` on a copy of the document, and proposes that copy."""
        choice, document = self.choice, deepcopy(self.document)
        if choice.columns:
            document["log"] = choice.columns.to_toml()
        edit(document, *arguments)
        scene = choice.problem
        changes.complete(document, [v.name for v in (*scene.states, *scene.measurements)])
        if not choice.toml and document.get("title") == scene_titles().get(choice.scene, ""):
            document["title"] += ", edited"
        document.pop("rank", None)
        choice.propose(as_text(document))
        if not choice.draft:
            choice.change(columns=None)

    def set(self, path: Path, read: Callable[[str], Any], text: str) -> None:
        self.apply(put, path, read(text) if text.strip() else None)

    def text(self, path: Path, label: str, help: str, read: Callable[[str], Any] = str) -> Content:
        value, change = text_of(get(self.document, path)), partial(self.set, path, read)
        return self.ui.text(key_of(path), label, value, change, help), self.problem(path)

    def lines(
        self, path: Path, label: str, help: str, on_change: Callable[[str], object] | None = None
    ) -> Content:
        value, change = text_of(get(self.document, path)), on_change or partial(self.set, path, str)
        return self.ui.editor(key_of(path), label, value, change, help, rows=2), self.problem(path)

    def formulas(self, path: Path, label: str, help: str) -> Content:
        """One formula for all, a list with commas, or a matrix with a line for each row."""
        value, change = text_of(get(self.document, path)), partial(self.set, path, formulas_of)
        return self.ui.editor(key_of(path), label, value, change, help, rows=1), self.problem(path)

    def flag(self, path: Path, label: str, help: str, default: bool = False) -> Html:
        def change(on: bool) -> None:
            self.apply(put, path, None if on == default else on)

        value = get(self.document, path)
        on = default if value is None else bool(value)
        return self.ui.switch(key_of(path), label, on, change, help)

    def name(self, kind: str, name: str) -> Html:
        rename = partial(self.apply, changes.rename, kind, name)
        help = "Its name. A new one takes its place in every formula."
        return self.ui.text(key_of((kind, name, "name")), "Name", name, rename, help)

    def remove(self, kind: str, name: str) -> Html:
        key = key_of((kind, name, "remove"))
        remove = partial(self.apply, changes.remove, kind, name)
        return self.ui.icon_button(key, "close", remove, f"Remove {name}")

    def add(self, kind: str, label: str) -> Html:
        def add(text: str) -> None:
            if text.strip():
                self.apply(changes.add, kind, text)

        help = "Type its name, and press Enter."
        field = self.ui.text(f"new.{kind}", label, "", add, help, placeholder="name, then Enter")
        # A new identity empties the field in the browser.
        return tag("div", field, data_id=f"{kind} {len(self.document[kind])}")

    def sliders(self, under: Path) -> Content:
        """For the parameters that this part of the scene uses."""
        setup, used = self.choice.setup(), used_names(self.document, under)
        values = setup.shown_values
        parameters = {name: x for name, x in setup.scene.parameters.items() if name in used}
        key = key_of((*under, "value"))
        return parameter_sliders(
            self.ui, key, parameters, values, self.choice.set_values, setup.floored
        )

    def problem(self, path: Path) -> Content:
        """The error message, if it is about the field at ``path``."""
        if not re.match(re.escape(".".join(path)) + r"[\s:,\[]", message := str(self.error)):
            return None
        return note(message, self._pointer(path), tone="bad")

    def _pointer(self, path: Path) -> Content:
        if not isinstance(self.error, FormulaError):
            return None
        place, value = self.error.place, get(self.document, path)
        with suppress(IndexError, KeyError, TypeError):
            for index in re.findall(r"\[(\d+)\]", place.where):
                value = value[int(index) - 1]
            line = str(value).split("\n")[place.line - 1]
            return tag("span.code.pointer", line, "\n", " " * (place.column - 1), "^")
        return None


def grid(columns: str, headings: list[str], rows: list[list[Content]]) -> Content:
    """Fields in columns, under headings that take the place of their labels."""
    head = tag(".line", [tag("span.heading", heading) for heading in headings])
    lines = [tag(".line", [tag("div", cell) for cell in row]) for row in rows]
    return tag(".sheet", head, lines, style=f"--columns: {columns}") if rows else None


def heading(title: Content, *aside: Content) -> Html:
    return tag("header.part", tag("h3", title), aside)
