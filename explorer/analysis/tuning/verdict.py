"""What the lowest point of a landscape amounts to, beside the current settings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from explorer.analysis.tuning.problem import Objective
from explorer.analysis.tuning.score_table import SETTINGS, ScoreTable
from explorer.analysis.tuning.tunables import Tunable, range_end
from explorer.base.tables import ResultTable

NOW, BEST = "Now", "Best on the map"


@dataclass(frozen=True)
class Lowest:
    """The row BEST of a table. It is called best only if it is a minimum and clearly beats NOW."""

    scores: ScoreTable
    objective: Objective
    ends: Sequence[Tunable]

    @property
    def _clear(self) -> bool:
        return self.scores.beats(BEST, NOW, self.objective)

    @property
    def is_best(self) -> bool:
        return self._clear and not self.ends and self.scores.problem.groups != 1

    @property
    def word(self) -> str:
        return "Best" if self.is_best else self.objective.extreme.capitalize()

    @property
    def label(self) -> str:
        return BEST.replace("Best", self.word)

    def verdict(self, table: ResultTable, label: str) -> str:
        objective, problem = self.objective, self.scores.problem
        scored, where = table.quote(objective.title), table.quote(SETTINGS, BEST)
        if BEST not in scored.cells:
            return ""
        best = table.quote(objective.title, BEST)
        extreme = f"the {objective.noun} is {objective.extreme} at {where}"
        beyond = f" That is {range_end(self.ends)}, so better settings may lie beyond."
        beyond *= bool(self.ends) and not objective.is_noise(best.value)
        if NOW not in scored.cells or math.isinf(scored.cells[NOW].value):
            return f"{label} has no usable result as it is set; {extreme}.{beyond}"
        now = table.quote(objective.title, NOW)
        if objective.is_noise(now.value):
            return f"{label} is within sampling noise of the truth as it is set."
        if now.value <= best.value or str(now) == str(best):
            return f"Nothing on this map beats {label} as it is set, at {now}."
        opening = f"{problem.scope}{extreme}: {best} against {now} now"
        opening = opening[0].upper() + opening[1:]
        if problem.groups == 1:
            return f"{opening}. One run can be luck, so use more."
        if not self._clear:
            return f"{opening}, a difference within sampling error.{beyond}"
        noise = ", within sampling noise of the truth" * objective.is_noise(best.value)
        if not self.is_best:
            return f"{opening}{noise}.{beyond}"
        change = f"the {objective.noun} goes from {now} to {best}"
        return f"{problem.scope}{label} is best at {where}: {change}{noise}."
