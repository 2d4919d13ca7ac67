"""A few named candidates, scored by every objective."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from explorer.analysis.tuning.problem import (
    STATUS_REASONS,
    Objective,
    ObjectiveValues,
    Status,
    TuningProblem,
)
from explorer.analysis.tuning.search import Found
from explorer.analysis.tuning.sweep import score_each
from explorer.analysis.tuning.tunables import Candidate, Tunable, differences, phrases
from explorer.base.tables import Cell, Column, Medium, ResultTable, Row

SETTINGS = "Settings"
_PAGE_OBJECTIVES = 5


@dataclass(frozen=True, eq=False)
class ScoreTable:
    problem: TuningProblem
    candidates: dict[str, Candidate]
    scores: ObjectiveValues

    @classmethod
    def of(cls, problem: TuningProblem, candidates: dict[str, Candidate]) -> "ScoreTable":
        return cls(problem, candidates, score_each(problem, list(candidates.values())))

    def value(self, label: str, objective: Objective) -> float:
        if label not in self.candidates or objective.name not in self.scores.values:
            return math.nan
        return float(self.scores.values[objective.name][list(self.candidates).index(label)])

    def beats(self, label: str, other: str, objective: Objective) -> bool:
        """Whether it is better by more than the sampling error."""
        one, two = map(list(self.candidates).index, (label, other))
        return bool(self.scores.worse(objective, one)[two])

    def text(self, label: str, objective: Objective) -> str:
        """With one digit more where the candidates are close."""
        if math.isnan(value := self.value(label, objective)):
            return "–"
        finite = [x for x in self.scores.values[objective.name].tolist() if math.isfinite(x)] or [0]
        close = 0.05 * abs(max(finite)) if objective.ratios else 1 / abs(objective.scale)
        return objective.text(value, 3 + (0 < max(finite) - min(finite) < close))

    def failure(self, label: str) -> str:
        status = Status(self.scores.status[list(self.candidates).index(label)])
        refusal = self.candidates[label].refusal(self.problem.dimension)
        return refusal or STATUS_REASONS.get(status, "")

    def table(
        self,
        title: str,
        tuned: Sequence[Tunable],
        objective: Objective | None = None,
        found: Found | None = None,
    ) -> ResultTable:
        """A row for each candidate. The page shows a few objectives, ``objective`` among them.

        The check of what a search has ``found`` gets the first columns, in its two rows.
        """
        objectives, candidates = self.problem.objectives, list(self.candidates.values())
        check_columns, checked = _check(found, self.candidates)
        on_page = list(objectives[: _PAGE_OBJECTIVES - 3 * bool(check_columns)])
        if objective and objective not in on_page:
            on_page[-1] = objective
        tunables = differences(self.problem.tunables(candidates[0].spec), candidates, tuned)
        columns = [
            Column(title, "Where each row's settings come from.", grow=2.35),
            Column(SETTINGS, "Those that are tuned, or differ between the rows.", grow=2.25),
            *check_columns,
        ]
        for item in objectives:
            only: Medium | None = None if item in on_page else "command"
            columns.append(Column(item.title, item.help, grow=1.15, only=only))
        rows = []
        for label, candidate in self.candidates.items():
            cells = [Cell(phrases(tunables, candidate), candidate.spec.text, "tuned")]
            cells += map(Cell, checked.get(label, [""] * len(check_columns)))
            if not (failure := self.failure(label)):
                cells += [self._cell(label, item, item == objective) for item in objectives]
            rows.append(Row(label, cells, problem=failure))
        return ResultTable(columns, rows)

    def _cell(self, label: str, objective: Objective, chosen: bool) -> Cell:
        value, tip, tone = self.value(label, objective), "", "" if chosen else "muted"
        if objective.is_noise(value):
            reach = objective.text(objective.floor, 2)
            tip, tone = f"Within sampling noise: the truth's own reaches {reach}.", "good"
        readings = {objective.name.replace(".", "_"): objective.scale * value}
        return Cell(self.text(label, objective), tip, tone, readings=readings, value=value)

    def cautions(self) -> list[str]:
        return [f"In at least one run behind this table: {note}" for note in self.scores.notes]


def _check(
    found: Found | None, candidates: dict[str, Candidate]
) -> tuple[list[Column], dict[str, list[str]]]:
    """The columns, and their texts by the rows' labels."""
    if found is None or (check := found.check) is None:
        return [], {}
    noun, (before, after, gain) = found.objective.noun, check.cells
    columns = [
        Column(
            f"On {check.cases}",
            f"The {noun} on cases that the search never saw. Of moved inputs it is the median.",
            grow=1.3,
        ),
        Column(
            "Against the start",
            "How the search's settings compare with those that it started from, on those cases. "
            "In brackets is the 95% confidence interval.",
            grow=2.4,
        ),
    ]
    texts = {}
    for label, candidate in candidates.items():
        if candidate in (found.start, found.best):
            texts[label] = [before, ""] if candidate == found.start else [after, gain]
    return columns, texts
