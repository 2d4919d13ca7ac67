"""The lesson's text, question or challenge, above the few controls that its step names."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import groupby

from explorer.base.numbers import readable
from explorer.problems.lessons import find_lesson
from explorer.problems.lessons.prose import Prose, Span
from explorer.problems.lessons.reading import Challenge, Question
from explorer.ui.panels.lessons.guide import VIEW_KEYS, Guide, Keys
from explorer.ui.session.page import View
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, fold, inline_math, note, row, tag

_TAGS = {"emphasis": "em", "strong": "strong"}
_OWNERS = {"world": "In the simulated world", "assumed": "The filters assume"}
_LIVE_HELP = "A live number: it follows the view."


@dataclass(frozen=True)
class LessonPanel:
    ui: Controls
    guide: Guide
    show: Callable[[Mapping[str, str]], None]
    """Opens exactly these link keys."""
    changed: set[str]
    """The link keys that the visitor has changed in this step."""
    fresh: bool
    """The readings belong to the view as it is now."""

    def side(self, view: View) -> Content:
        guide, progress = self.guide, self.guide.workspace.progress
        step = guide.step
        progress.reach(progress.lesson, guide.stage)
        text = tag("h2", step.title), self._feedback(), self._prose(step.text), self._faults()
        pane = tag(
            ".pane",
            tag(".reading", text, self._task(step.challenge) if step.challenge else None),
            None if progress.all_controls else self._chosen_controls(),
            # Below the controls, so that a message of another length moves no slider.
            self._judgement(step.challenge) if step.challenge else None,
            self._question(step.prediction) if step.prediction else None,
            data_id=f"{progress.lesson} {guide.stage}",
        )
        panel = tag(
            f"section.lesson{'.stale' * (not self.fresh)}{'.leads' * guide.leads_walk}",
            self._header(),
            pane,
            self._next_lesson(),
            self._footer(),
            aria_label="Lesson",
            data_id="lesson",
            data_live_kept=True,
            data_progress=progress.exchange(self.ui),
        )
        return panel, view.side if progress.all_controls else None

    def _button(
        self, key: str, label: Content, keys: Callable[[], Keys], help: str, look: str = ""
    ) -> Html:
        # These are pressed all the time, and a hover would cover the table or the next choice.
        tip = "" if key.partition(".")[0] in ("back", "next", "guess") else help
        return self.ui.button(
            f"lesson.{key}", label, lambda: self.show(keys()), tip, look=look, aria_description=help
        )

    def _header(self) -> Html:
        guide, count = self.guide, len(self.guide.lesson.steps)
        marks = [self._mark(stage) for stage in range(1, count + 1)]
        help = "Leave the lesson. Your own function, scene and line-up come back."
        leave = self.ui.icon_button(
            "lesson.leave", "close", lambda: self.show(guide.keys_to_leave()), help
        )
        return tag(
            "header",
            tag("span", guide.lesson.title, data_tip=guide.lesson.source or None),
            leave,
            tag(".marks", marks, role="group", aria_label=f"Step {guide.stage} of {count}"),
        )

    def _mark(self, stage: int) -> Html:
        """A step that the visitor has been to can be opened again."""
        guide, progress = self.guide, self.guide.workspace.progress
        title = f"Step {stage}: {guide.lesson.steps[stage - 1].title}"
        if stage > progress.reached[progress.lesson]:
            return tag("i")
        look = "done" if stage <= guide.stage else "seen"
        return self.ui.button(
            f"lesson.to.{stage}",
            "",
            lambda: self.show(guide.keys_at(stage)),
            title,
            look=look,
            aria_label=title,
        )

    def _prose(self, prose: Prose) -> Content:
        """Maths that is a paragraph of its own is centred."""
        return [
            tag(
                "p.centred" if [x.kind for x in spans] == ["maths"] else "p",
                map(self._span, spans),
            )
            for spans in prose
        ]

    def _line(self, prose: Prose) -> Html:
        return tag("span", [(" " * bool(n), map(self._span, x)) for n, x in enumerate(prose)])

    def _span(self, span: Span) -> Content:
        if span.formula:
            value = math.nan if "page" in self.changed else span.formula.value(self.ui.readings)
            whole = abs(value) < 1e7 and math.isclose(value, round(value), rel_tol=1e-12)
            text = readable(value, 1 if whole else span.digits)
            return tag("b.live", text, data_tip=_LIVE_HELP)
        if span.kind == "maths":
            return tag("span.unbroken", inline_math(span.text), span.closing)
        return tag(_TAGS[span.kind], span.text) if span.kind in _TAGS else span.text

    def _question(self, prediction: Question) -> Html:
        choices = [
            self._button(
                f"guess.{number}",
                (tag("b", chr(ord("A") + number - 1)), self._line(choice)),
                partial(self.guide.keys_at, self.guide.stage + 1, number),
                "Choose this, and see the answer.",
                look="choice",
            )
            for number, choice in enumerate(prediction.choices, 1)
        ]
        question = self._prose(prediction.question)
        return tag(".reading.ask", tag("h3", "Predict"), question, choices)

    def _feedback(self) -> Content:
        asked, guess = self.guide.answered, self.guide.workspace.progress.guess
        if asked is None or not 1 <= guess <= len(asked.choices):
            return None
        answer = self._line(asked.choices[asked.answer - 1])
        said = [tag("span.asked", self._line(asked.question))]
        if guess == asked.answer:
            return tag("p.outcome.right", said, tag("strong", "Right: "), answer, role="status")
        said.append(tag("span.asked", "You said: ", self._line(asked.choices[guess - 1])))
        return tag("p.outcome", said, tag("strong", "In fact: "), answer, role="status")

    def _task(self, challenge: Challenge) -> Html:
        progress, field = self.guide.workspace.progress, None
        if challenge.asks_for_number:
            help, typed = "A number, such as 0.25 or 1/4.", progress.text_of("answer")
            assign = partial(progress.assign, "answer")
            field = self.ui.text("lesson.answer", "Your answer", typed, assign, help)
            self.ui.readings["answer"] = math.nan if progress.answer is None else progress.answer
        return tag(".ask", tag("h3", "Challenge"), self._prose(challenge.task), field)

    def _judgement(self, challenge: Challenge) -> Html:
        guide = self.guide
        off_task = guide.off_task(self.changed)
        met = self.fresh and not off_task and challenge.goal.holds(self.ui.readings)
        if met and guide.stage == len(guide.lesson.steps):
            guide.workspace.progress.solved.add(guide.workspace.progress.lesson)
        answered = guide.workspace.progress.answer is not None
        state: Content
        if met:
            state = tag("strong", "Solved. "), self._line(challenge.success)
        elif off_task:
            state = tag("strong", "Not the same problem: "), f"you changed {', '.join(off_task)}."
        elif challenge.asks_for_number and not answered:
            state = "Type a number, and press Enter."
        elif self.fresh:
            misses = (text for when, text in challenge.misses if when.holds(self.ui.readings))
            tried = answered or self.changed - VIEW_KEYS
            state = tag("strong", "Not yet. "), self._line(next(misses, ()) if tried else ())
        else:
            state = tag("strong", "Waiting for the numbers.")
        help = "Set the controls to one answer. Reset brings the challenge back."
        solve = self._button("solve", "Show a solution", guide.keys_of_solution, help)
        return tag(
            ".reading",
            tag(f"p.outcome.state{'.right' * met}", state, role="status"),
            fold("Hint", self._prose(challenge.hint), row(solve)),
            data_id="judgement",
        )

    def _faults(self) -> Content:
        faults = self.guide.faults(self.ui) if self.fresh and not self.changed else []
        return [note(f"For the lesson's author: {line}", tone="warn") for line in faults]

    def _chosen_controls(self) -> Content:
        if "page" in self.changed:
            return None
        keys = [key for key in self.guide.step.controls if key in self.ui.drawn]
        groups = [
            self._group(owner, [self.ui.drawn[key] for key in some])
            for owner, some in groupby(keys, lambda key: key.partition(".")[0])
        ]
        return tag(".chosen", groups, data_id="chosen") if groups else None

    def _group(self, owner: str, controls: Content) -> Html:
        """Heads controls with their owner, since they are shown outside their own section."""
        for entry in self.guide.workspace.lineup.shown:
            if owner == entry.key:
                title = tag("header", entry.style.swatch(), entry.label)
                accent = f"--accent: var(--{entry.style.colour})"
                return tag(".entry", title, tag(".settings", controls), style=accent)
        return tag(".settings", note(_OWNERS[owner]) if owner in _OWNERS else None, controls)

    def _next_lesson(self) -> Content:
        guide = self.guide
        # An embedded lesson is the one that its page is about.
        if guide.stage < len(guide.lesson.steps) or guide.workspace.display.only is not None:
            return None
        if (name := guide.following) is None:
            return None
        lesson, keys = find_lesson(name), partial(guide.keys_of_lesson, name)
        label = f"Next lesson: {lesson.title}"
        return self._button("following", label, keys, lesson.description, look="primary.following")

    def _footer(self) -> Html:
        guide, progress, stage = self.guide, self.guide.workspace.progress, self.guide.stage
        back = again = None
        if stage > 1:
            back = self._button("back", "Back", partial(guide.keys_at, stage - 1), "One step back.")
        if self.changed:
            help = "Put the view back as this step set it."
            again = self._button("again", "Reset", guide.keys_here, help, "quiet")
        everything = self.ui.button(
            "lesson.all",
            "Fewer controls" if progress.all_controls else "All controls",
            partial(setattr, progress, "all_controls", not progress.all_controls),
            "The page's whole side bar, under the lesson.",
            look="quiet",
        )
        return tag("footer", back, everything, again, tag(".onward", self._onward()))

    def _onward(self) -> Content:
        guide = self.guide
        if guide.step.prediction:
            return None
        if guide.stage < len(guide.lesson.steps):
            forward = partial(guide.keys_at, guide.stage + 1)
            return self._button("next", "Next", forward, "On to the next step.", look="primary")
        if guide.workspace.display.only is not None:
            return None  # An embedded lesson has no list to go back to.
        help = "Back to the list of lessons."
        return self._button("next", "Finish", guide.keys_to_leave, help)
