"""The scene editor's card, its file, and the equations beside it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

from explorer.analysis.evaluation.log import Log
from explorer.base.errors import InputError
from explorer.formulas.latex import aligned, equations
from explorer.problems.logs import LogMapping
from explorer.problems.scenes import FormulaScene, read_scene
from explorer.problems.scenes.editing import templates
from explorer.problems.scenes.editing.document import Document, expanded, lines_of
from explorer.problems.scenes.files import scene_text
from explorer.problems.toml_schema import MAX_FILE
from explorer.ui.panels.editor.field_browser import FieldBrowser
from explorer.ui.panels.editor.form import Form
from explorer.ui.panels.editor.parts import PARTS
from explorer.ui.panels.scene_choice import SceneChoice
from explorer.ui.session.page import Workspace
from explorer.ui.toolkit.controls.widgets import Controls, Download
from explorer.ui.toolkit.markup.html import Content, Html, icon, math, note, row, tag

TABS = {name: name.title() for name in PARTS} | {"toml": "TOML"}

_TAB_OF = {"inputs": "states", "map": "states", "simulation": "prior"} | {x: x for x in PARTS}
_BLOCKS = {"sensors": "Sensor", "prior": "Prior", "motion": "Motion"}


@dataclass
class SceneEditor:
    """Not a ``State``: which tab is open is not kept in the link."""

    workspace: Workspace
    tab: str = "motion"
    _opened: tuple[str, Sequence[str]] = ("", ())
    """The text of the file that was last opened, and the notes on reading it."""
    _browser: FieldBrowser = field(default_factory=FieldBrowser)

    def browser(self, log: Log) -> FieldBrowser:
        """Another log starts with nothing searched or picked."""
        if self._browser.log is not log:
            self._browser = FieldBrowser(log)
        return self._browser

    @property
    def choice(self) -> SceneChoice:
        return self.workspace.scene

    def card(
        self, ui: Controls, mapping: LogMapping | None, failure: str | None, done: Html
    ) -> Html:
        """``mapping`` is the one in use, and ``failure`` why the scene can't be run."""
        choice, scene = self.choice, self.choice.problem
        upload = ui.upload("scene.file", "Open", self._open, "Open a scene file.", 4 * MAX_FILE)
        if not (choice.draft or isinstance(scene, FormulaScene)):
            why = note(f"{scene.title} is made in Python. Editing needs formulas.", tone="warn")
            return _card(row(self._templates(ui), upload, done), why)
        error = self._error() or (InputError(failure) if failure else None)
        document = self._document()
        tab = self.tab if document is not None else "toml"
        help = "Save the scene as TOML, with its values, its line-up and the log's columns."
        save = ui.button(
            "scene.save", (icon("download"), "Save"), partial(self._save, mapping), help
        )
        tabs = ui.tabs("form", "Part", tab, TABS, self._show, "The part of the scene to edit.")
        if document is None or tab == "toml":
            help = "The whole scene as a file. Here a new name is an error."
            text = choice.draft or choice.toml or self._scene().toml()
            body: Content = ui.editor("toml", "Scene file", text, choice.propose, help, rows=12)
        else:
            body = PARTS[tab](Form(ui, choice, document, error))
        fields = tag(".fields", body, data_id=tab)
        read, notes = self._opened
        return _card(
            row(self._templates(ui), upload, save, done),
            [note(x, tone="warn") for x in notes if read == (choice.draft or choice.toml)],
            tabs,
            fields,
            self._state(ui, error, tab),
        )

    def _show(self, tab: str) -> None:
        self.tab = tab if tab in TABS else self.tab

    def _scene(self) -> FormulaScene:
        scene = self.choice.problem
        if not isinstance(scene, FormulaScene):
            raise InputError(f"{scene.title} is made in Python, and has no file.")
        return scene

    def _document(self) -> Document | None:
        try:
            return expanded(self.choice.draft or self._scene().document)
        except InputError:
            return None

    def _error(self) -> InputError | None:
        try:
            if self.choice.draft:
                read_scene(self.choice.draft)
        except InputError as error:
            return error
        return None

    def _state(self, ui: Controls, error: InputError | None, tab: str) -> Content:
        if error is None:
            return None
        message, draft = str(error), self.choice.draft
        there = _TAB_OF.get(re.split(r"\W", message.replace("simulation.inputs", "inputs"))[0], tab)
        show = partial(self._show, there)
        discard = partial(self.choice.change, draft="")
        help = "Go back to the last valid scene. Undo brings the draft back."
        return tag(
            "footer",
            note(tag("b", "Draft, not yet in use. ") if draft else None, message, tone="warn"),
            ui.button("form.show", "Show", show, "Go to its place.") if there != tab else None,
            ui.button("form.discard", "Discard", discard, help) if draft else None,
        )

    def _templates(self, ui: Controls) -> Html:
        def start(name: str) -> None:
            if name:
                own = self._document() if self.choice.toml or self.choice.draft else None
                document = own or expanded({"format": 1})
                Form(ui, self.choice, document, None).apply(templates.use_motion, name)
                self.choice.forget(*self.choice.world, *self.choice.assumed)

        options = {"": "Start from a template…"} | templates.template_titles("motions")
        help = (
            "Replaces the states, the motion and the prior. Your sensors stay, if they still fit."
        )
        menu = ui.select("template", "Template", "", options, start, help, bare=True)
        # A new identity puts the menu back on its first line.
        return tag(".template", menu, data_id=str(hash((self.choice.toml, self.choice.draft))))

    def _open(self, name: str, content: bytes) -> None:
        self._opened = scene_text(content)
        self.choice.propose(self._opened[0], keep=False)
        if self.choice.draft:
            self.tab = "toml"
        else:
            self.workspace.lineup.change(methods=None)

    def _save(self, mapping: LogMapping | None) -> Download:
        if self.choice.draft:
            return Download("draft.toml", self.choice.draft)
        setup = self.choice.setup()
        text = self._scene().toml(
            setup.assumed_values,
            None if setup.log else setup.true_values,
            lineup=[entry.spec.text for entry in self.workspace.lineup.entries(setup.scene.lineup)],
            log=mapping or self.choice.columns,
            seed=setup.seed,
            steps=setup.steps,
            outliers=setup.outliers,
            floored=setup.floored,
        )
        name = "_".join(re.findall(r"\w+", setup.scene.title.lower()))[:40]
        return Download(f"{name or 'scene'}.toml", text)

    def equations(self) -> Html:
        """Those of the open tab. A draft shows its own lines, as far as they can be read."""
        blocks = dict(self.choice.problem.equations)
        if self.choice.draft and (document := self._document()):
            motion = document.get("motion", {})
            texts = {f"Sensor {name}": x.get("measure") for name, x in document["sensors"].items()}
            texts = {"Motion": motion.get("step", motion.get("rates"))} | texts
            for title, text in texts.items():
                if lines := lines_of(text):
                    blocks[title] = aligned(equations(lines))
        start = _BLOCKS.get(self.tab, "")
        shown = [(tag("h3", x), math(latex)) for x, latex in blocks.items() if x.startswith(start)]
        return tag("section.card.equations", shown)


def _card(*children: Content) -> Html:
    return tag("section.card.editor", children, data_id="editor")
