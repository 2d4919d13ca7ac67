"""The Diagnosis tab: the findings, each with its suggestions, beside the plot of the chosen one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from explorer.analysis.diagnosis.diagnose import diagnoses, filter_to_diagnose
from explorer.analysis.diagnosis.findings import LISTED_UNDER, Finding, Suggestion
from explorer.analysis.diagnosis.report import Diagnosis
from explorer.analysis.evaluation.setup import Setup
from explorer.base.definitions import P_VALUE
from explorer.ui.pages.track.evidence import evidence_card
from explorer.ui.panels.lineup import Entry
from explorer.ui.session.page import Workspace
from explorer.ui.toolkit.markup.html import Content, Html, fold, note, tag, typeset, verdict
from explorer.ui.toolkit.plots.cards import across
from explorer.ui.views.tracks.context import Context

_GROUP_HELP = {
    "symptom": "These were no longer raised when the first suggestion was tried.",
    "likewise": "The same in other sensors or columns.",
}


@dataclass(frozen=True)
class DiagnosisTab:
    context: Context
    workspace: Workspace
    chosen: str
    """The key of the finding whose plot is asked for."""
    assign: Callable[[str, str], object]
    """Sets a key of the page."""

    def html(self) -> Content:
        ui, tracking = self.context.ui, self.context.tracking
        pairs = list(zip(self.context.shown.entries, tracking.results, strict=True))
        focused = [r for entry, r in pairs if entry.slot + 1 == self.context.focus and r.track]
        # Not before the whole line-up has run, which this must never hold up.
        if not all(result.finished for result in tracking.results):
            return _alone(note("The diagnosis follows once the filters have run."))
        result = filter_to_diagnose(focused or tracking.results)
        if result is None or result.track is None:
            return _alone(note("There is no filter to diagnose. Add one that runs."))
        entry = next(entry for entry, other in pairs if other is result)
        setup, run = tracking.setup, result.track.run
        job = ui.jobs.stream(
            "diagnosis",
            (setup, result.spec, entry.slot),
            lambda: ((entry, diagnosis) for diagnosis in diagnoses(setup, run)),
            # The last one stays while a slider moves, as long as it is of the same rows.
            keep=lambda old: old[0].slot == entry.slot and _same_rows(old[1].setup, setup),
        )
        status = ui.status("diagnosis", job)
        if job.value is None:
            return _alone(status)
        diagnosed, diagnosis = job.value
        shown, stopped = self._shown(diagnosis), not (diagnosis.complete or job.busy)
        sentence = (
            "These tests were run, but no cause was looked for." if stopped else diagnosis.verdict
        )
        findings = tag(
            ".card.findings",
            tag("header", verdict(sentence), self._menu(entry)),
            status,
            [self._finding(diagnosis, x, shown, diagnosed) for x in diagnosis.having("fault")],
            [self._finding(diagnosis, x, shown, diagnosed) for x in diagnosis.having("note")],
            self._passed(diagnosis, shown),
        )
        return across(findings, evidence_card(self.context, shown, diagnosed) if shown else None)

    def _shown(self, diagnosis: Diagnosis) -> Finding | None:
        asked = [finding for finding in diagnosis.findings if finding.key == self.chosen]
        return next(iter(asked or diagnosis.having("fault") or diagnosis.findings), None)

    def _menu(self, entry: Entry) -> Content:
        options = {str(other.slot + 1): other.label for other, _ in self.context.tracks}
        if len(options) < 2:
            return None
        current, choose = str(entry.slot + 1), partial(self.assign, "focus")
        help = "The filter that is diagnosed."
        return self.context.ui.select("focus", "Filter", current, options, choose, help, bare=True)

    def _plot_button(self, finding: Finding, shown: Finding | None, look: str, help: str) -> Html:
        return self.context.ui.button(
            f"finding.{finding.key}",
            tag("span", typeset(finding.title)),
            partial(self.assign, "finding", finding.key),
            f"{help} Click for its plot.".strip(),
            look=look,
            aria_pressed=str(finding is shown).lower(),
        )

    def _finding(
        self, diagnosis: Diagnosis, finding: Finding, shown: Finding | None, entry: Entry
    ) -> Html:
        leads = finding is diagnosis.findings[0] and finding.status == "fault"
        suggestions = [
            self._suggestion(finding, index, entry, leads and index == 0)
            for index in range(len(finding.suggestions))
        ]
        tried = finding.suggestions[0].outcome if finding.suggestions else ""
        groups = [
            tag(
                ".chips",
                tag("span", label, data_tip=_GROUP_HELP[status]),
                self._chips(findings, shown),
            )
            for status, label in LISTED_UNDER.items()
            if (findings := diagnosis.under(finding, status))
        ]
        chance = tag("span.chance", finding.chance, data_tip=P_VALUE)
        return tag(
            f"article.finding.is-{finding.status}" + ".shown" * (finding is shown),
            tag("h3", self._plot_button(finding, shown, "title", ""), chance),
            tag("p", typeset(f"{finding.text} {finding.advice}")),
            tag(".chips", self.context.ui.if_current(suggestions)) if suggestions else None,
            note(tried) if tried else None,
            groups,
        )

    def _chips(self, findings: Sequence[Finding], shown: Finding | None) -> Content:
        return [self._plot_button(finding, shown, "chip", finding.text) for finding in findings]

    def _passed(self, diagnosis: Diagnosis, shown: Finding | None) -> Content:
        if not (passed := diagnosis.having("passed")):
            return None
        title = f"{len(passed)} check{'s' * (len(passed) > 1)} passed"
        opened = not diagnosis.having("fault") or shown in passed
        explanation = note(typeset(shown.text)) if shown and shown in passed else None
        return fold(title, tag(".chips", self._chips(passed, shown)), explanation, opened=opened)

    def _suggestion(self, finding: Finding, index: int, entry: Entry, primary: bool) -> Html:
        item = finding.suggestions[index]
        help = item.outcome or (
            f"Fits {', '.join(item.fit)} together." if item.fit else "Opens the scene's equations."
        )
        key, apply = f"try.{finding.key}.{index}", partial(self._apply, item, entry)
        label = tag("span", typeset(item.label))
        return self.context.ui.button(key, label, apply, help, look="primary" * primary)

    def _apply(self, suggestion: Suggestion, entry: Entry) -> None:
        workspace = self.workspace
        if suggestion.scene or suggestion.mapping:
            columns = suggestion.mapping or workspace.scene.columns
            if suggestion.scene:
                workspace.scene.edit(suggestion.scene)
            workspace.scene.change(columns=columns)
        if suggestion.assume:
            workspace.scene.assume(dict(suggestion.assume))
        elif suggestion.filter:
            # The filter keeps its place and its colour, and Undo brings the old one back.
            workspace.lineup.replace(entry.slot, suggestion.filter)
            self.assign("focus", str(entry.slot + 1))
        elif suggestion.fit:
            workspace.go("fit", {"fit": ",".join(suggestion.fit)})
        elif suggestion.edit:
            workspace.go("track", {"edit": "scene"})


def _same_rows(one: Setup, other: Setup) -> bool:
    keys = ("scene", "steps", "log", "mapping")
    return all(getattr(one, key) == getattr(other, key) for key in keys)


def _alone(message: Content) -> Html:
    return across(tag(".card.findings", message))
