"""The papers' results: what each paper prints, beside what the explorer computes."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate

from explorer.analysis.published.paper import Paper, Reproduction, computed, summary, verdict_counts
from explorer.analysis.published.papers import NAMES, paper_named
from explorer.analysis.published.printed import AGREES, DIFFERS, ERRORS, SAME_ORDERING
from explorer.analysis.published.tables import alternatives_table, result_table
from explorer.base.settings import Choice, Flag
from explorer.ui.session.links import write_query
from explorer.ui.session.page import View
from explorer.ui.toolkit.controls.state import State
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.jobs import never
from explorer.ui.toolkit.markup.html import Content, Html, fold, note, section, tag, verdict
from explorer.ui.toolkit.markup.tables import table

_TONES = {AGREES: "good", SAME_ORDERING: "warn", DIFFERS: "bad"}
_MEANINGS = {
    AGREES: f"Within the printed precision plus {ERRORS} standard errors, or a stated limit.",
    SAME_ORDERING: "The methods rank as in the paper, whose numbers differ or are only drawn.",
    DIFFERS: "Neither. The reason is given where it is known.",
}
_RUNS = {"0": "Quick", "1": "Full"}
_RUNS_HELP = (
    "Quick takes seconds, with fewer runs and so wider tolerances. Full takes several minutes "
    "at most, and has the paper's own number of runs where that time allows."
)


class ResultsKeys(State):
    paper: str = Choice(NAMES[0], objects=list(NAMES), label="Paper")
    full: bool = Flag(False, label="Runs", doc=_RUNS_HELP)

    def __init__(self) -> None:
        super().__init__()
        # Outlives the job, so that a look at another paper loses nothing.
        self.reproduced: dict[tuple[str, bool], Sequence[Reproduction]] = {}


def results_view(ui: Controls, state: ResultsKeys) -> View:
    """Works out the chosen paper, and shows each result as it arrives."""
    paper = paper_named(state.paper)
    key = paper.name, state.full and paper.has_runs
    outcomes, status = state.reproduced.get(key, ()), None
    if not outcomes:
        job = ui.jobs.stream("paper", key, partial(_so_far, paper, not state.full), keep=never)
        outcomes, status = job.value or (), ui.status("paper", job)
        if len(outcomes) == len(paper.results):
            state.reproduced[key], status = outcomes, None
    heading = tag(
        "section.card.results.paper",
        tag("h2", paper.title, tag("span.note", paper.source)),
        status or verdict(summary(outcomes)),
        note(paper.labels),
        data_id="paper",
    )
    cards = [_card(ui, f"{paper.name}-{i + 1}", outcome) for i, outcome in enumerate(outcomes)]
    return View(_side(ui, state, paper), tag(".papers", heading, cards, data_id=paper.name))


def _so_far(paper: Paper, quick: bool) -> Iterator[Sequence[Reproduction]]:
    return accumulate([outcome] for outcome in computed([paper], quick))


def _side(ui: Controls, state: ResultsKeys, paper: Paper) -> Content:
    choose = partial(state.assign, "full")
    runs = partial(ui.tabs, "full", "Runs", str(int(state.full)), _RUNS, choose, _RUNS_HELP)
    meanings = [tag(".meaning", _badge(name), note(text)) for name, text in _MEANINGS.items()]
    return (
        section("Paper", [_choice(ui, state, paper_named(name)) for name in NAMES]),
        section("Runs", runs()) if paper.has_runs else None,
        section("Not compared", note(paper.left_out)),
        section("Verdicts", meanings),
    )


def _choice(ui: Controls, state: ResultsKeys, paper: Paper) -> Html:
    done = state.reproduced.get((paper.name, state.full and paper.has_runs), ())
    counts = [_badge(name, str(count)) for name, count in verdict_counts(done).items()]
    return ui.button(
        f"paper.{paper.name}",
        (tag("span.name", paper.title), counts),
        partial(state.assign, "paper", paper.name),
        f"{paper.source}. {summary(done) if done else f'{len(paper.results)} results.'}",
        look="quiet.paper",
        aria_current="true" if paper.name == state.paper else None,
    )


def _badge(name: str, text: str = "") -> Html:
    return tag(
        f"span.badge.{_TONES[name]}", text or name, data_tip=None if text else _MEANINGS[name]
    )


def _card(ui: Controls, name: str, outcome: Reproduction) -> Html:
    result = outcome.result
    link = tag(
        "a",
        f"Open in {result.link['page'].title()}",
        href=write_query(result.link),
        target="_blank",
        data_tip="Opens this example with its methods in a new tab.",
    )
    rules = fold(
        "Tolerance and our choices" if result.choices else "Tolerance",
        note(result.printed.rule, " ", outcome.sampling),
        note(result.choices) if result.choices else None,
    )
    above = (
        tag("header", _badge(outcome.judgement.verdict), tag("h3", result.title), link),
        tag("p", tag("b", "The paper: "), outcome.claim) if outcome.claim else None,
        tag("p", tag("b", "Why: "), outcome.reason) if outcome.reason else None,
        rules,
    )
    card = table(ui, name, *result_table(outcome), above)
    if not result.alternatives:
        return card
    title = tag("h3", "With other choices"), tag("span.note", "✓ where the paper's claim holds")
    heading = tag("header", title), note(result.alternatives.legend)
    others = table(ui, f"{name}-choices", *alternatives_table(outcome), heading)
    return tag(".with-choices", card, others, data_id=f"{name}-both")
