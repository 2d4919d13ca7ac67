"""The Share panel: links, files to save, and embedding."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from explorer.ui.session.links import write_query
from explorer.ui.session.offline import Fork, offline_slider
from explorer.ui.session.page import Page
from explorer.ui.session.sliders import Slider, all_sliders, control_title, owner_of
from explorer.ui.toolkit.controls.widgets import Controls, Download
from explorer.ui.toolkit.jobs import Job, never
from explorer.ui.toolkit.markup.html import Content, Html, note, row, tag, typeset


@dataclass
class SharePanel:
    fork: Callable[[], Fork]
    shown: bool = False
    embedded: set[str] = field(default_factory=set)
    """The controls that are ticked for the embedding link."""
    slider: str = ""
    _saving: Callable[[], Download] | None = None
    _saved: str = ""

    def toggle(self) -> None:
        self.shown, self._saved = not self.shown, ""

    def follow(self, ui: Controls) -> Job[Download] | None:
        """Keeps the saving of a slider going while the panel is closed, and opens it at the end."""
        if self._saving is None:
            return None
        job = ui.jobs.ask("offline", self._saving, self._saving, "heavy", never)
        self.shown |= not job.busy
        if job.error:
            self._saving = None
        return job

    def html(
        self,
        ui: Controls,
        page: Page,
        keys: dict[str, str],
        controls: dict[str, str],
        job: Job[Download] | None,
    ) -> Html:
        """``controls`` are the page's own, with their labels. ``job`` comes from ``follow``."""
        link = write_query(keys)
        return tag(
            ".card.popover.share",
            row(tag("button.primary", "Copy link", data_link=link, data_tip="It opens this view.")),
            _files(ui, keys["page"]),
            self._offline(ui, page, job),
            self._embedding(ui, page, link, controls),
            role="dialog",
            aria_label="Share",
        )

    def _offline(self, ui: Controls, page: Page, job: Job[Download] | None) -> Content:
        if job and not job.error:
            body = self._progress(ui, job)
        elif sliders := all_sliders(ui, page):
            outcome = note(job.error, tone="bad") if job else self._saved and note(self._saved)
            body = self._choice(ui, page, sliders), outcome
        else:
            return None
        about = "One HTML file for slides or a course page, with this view at about 40 values."
        return tag("h2", "A slider that works offline"), note(about), body

    def _choice(self, ui: Controls, page: Page, sliders: dict[str, Slider]) -> Html:
        likely = [self.slider, *(page.workspace.display.sliders or ())]
        likely += [key for key in sliders if owner_of(key, page.workspace.lineup)]
        chosen = next(sliders[key] for key in [*likely, *sliders] if key in sliders)

        def start() -> None:
            self._saving, self._saved = partial(offline_slider, self.fork(), chosen), ""

        titles = {key: slider.title for key, slider in sliders.items()}
        choose, help = partial(setattr, self, "slider"), "All other settings stay as they are now."
        return tag(
            ".file",
            ui.select("offline.slider", "Slider", chosen.key, titles, choose, help, bare=True),
            ui.button("offline.save", "Save", start, "Computes the pictures, and saves the file."),
        )

    def _progress(self, ui: Controls, job: Job[Download]) -> Content:
        def finish(file: Download) -> Download:
            self._saving, self._saved = (
                None,
                f"Saved {file.name}, {len(file.content) / 1e6:.1f} MB.",
            )
            return file

        if job.value is not None and job.fresh:
            # Only a control's handler can hand over a file, so the browser presses this itself.
            take = partial(finish, job.value)
            return row(ui.button("offline.take", "Download", take, "", data_press=True))
        cancel = partial(setattr, self, "_saving", None)
        return tag(
            ".status",
            tag("span", job.doing),
            tag("progress", value=f"{job.fraction:.3f}", aria_label=job.doing),
            ui.button("offline.cancel", "Cancel", cancel, "Stop, and save nothing."),
        )

    def _embedding(self, ui: Controls, page: Page, link: str, controls: dict[str, str]) -> Html:
        kept = [key for key in controls if key in self.embedded]
        embedding = link.replace("?", f"?only={','.join(kept)}&", 1)
        switches = [
            ui.switch(
                f"embed.{key}",
                control_title(key, label, page.workspace.lineup),
                key in kept,
                partial(self._keep, key),
                "Show this control in the embedded view.",
            )
            for key, label in controls.items()
        ]
        return tag(
            ".embedding",
            tag("h2", "Embed the live view"),
            note("It needs this server, and has the plots, the table and the controls you tick."),
            tag(".choices", switches),
            row(
                tag("button", "Copy its link", data_link=embedding, data_tip="For any frame."),
                tag(
                    "button",
                    "Copy as iframe",
                    data_link=embedding,
                    data_frame=True,
                    data_tip="HTML to paste into a page.",
                ),
                tag("a", "Preview", href=embedding, target="_blank"),
            ),
        )

    def _keep(self, key: str, kept: bool) -> None:
        self.embedded = self.embedded | {key} if kept else self.embedded - {key}


def _files(ui: Controls, page: str) -> Content:
    help = "One file that opens offline. Nothing in it moves."
    files: list[tuple[str, Content]] = [(plot.title, ui.exports[plot.name]) for plot in ui.plots]
    for name in ui.tables:
        title = "The table" if len(ui.tables) == 1 else f"Table: {name}"
        files.append((title, _table_buttons(ui, name)))
    still = tag("button.quiet", "HTML", data_snapshot=page, data_tip=help)
    files.append(("A still of the page", still))
    rows = [tag(".file", tag("span", typeset(title)), buttons) for title, buttons in files]
    return tag("h2", "Save"), tag("div", rows)


def _table_buttons(ui: Controls, name: str) -> Content:
    forms = {f"{name}.as_csv": "CSV", f"{name}.as_tex": "LaTeX"}
    return [
        ui.button(f"save.{key}", form, partial(save, ""), f"Save as {form}", look="quiet")
        for key, form in forms.items()
        if (save := ui.handlers.get(key))
    ]
