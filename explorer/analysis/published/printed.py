"""What a paper prints, as a table or as a claim, and the rules that judge our numbers by it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, product

from explorer.analysis.published.measured import LEFT_OUT, Measured, Values

AGREES, SAME_ORDERING, DIFFERS = VERDICTS = ("agrees", "same ordering", "differs")

ERRORS = 3
"""A difference of up to so many standard errors counts as chance."""
EXACT = 1e-6
"""The rounding error that is allowed in an exact result."""
_LEAST_GAP = 0.1

Labels = Sequence[str]


@dataclass(frozen=True)
class Judgement:
    verdict: str
    misses: tuple[tuple[str, str], ...]
    """The quantity and label of each value that is out of tolerance or out of order."""
    doubtful: bool = False
    """More runs could change the verdict."""


@dataclass(frozen=True)
class PrintedTable:
    """Numbers by quantity and label, spelt as printed: the last digit gives their precision.

    A fraction is exact.
    """

    cells: Mapping[str, Mapping[str, str]]
    runs: int = 0
    """Over how many runs the paper averages."""

    @classmethod
    def of(cls, labels: Labels, rows: Mapping[str, str], runs: int = 0) -> "PrintedTable":
        return cls({q: dict(zip(labels, x.split(), strict=True)) for q, x in rows.items()}, runs)

    @property
    def rule(self) -> str:
        if all("/" in text for row in self.cells.values() for text in row.values()):
            return f"Each value within {EXACT:g}, as the printed ones are exact."
        chance = f", plus {ERRORS} standard errors of the paper's runs and ours" * bool(self.runs)
        return f"Each value within half a unit of its last printed digit{chance}."

    def number(self, quantity: str, label: str) -> float:
        return float(Fraction(self.cells[quantity][label]))

    def tolerance(self, quantity: str, label: str, ours: Measured) -> float:
        text = self.cells[quantity][label]
        digit = EXACT if "/" in text else 0.5 / 10 ** len(text.partition(".")[2])
        # The paper's runs scatter as ours do, so its error follows from their number.
        both = math.sqrt(1 + ours.runs / self.runs) if self.runs else 1
        return float(digit + ERRORS * ours.error * both)

    def select(self, values: Values) -> Values:
        return {q: {label: values[q][label] for label in row} for q, row in self.cells.items()}

    def judge(self, values: Values) -> Judgement:
        misses, ordered = [], True
        for quantity, row in self.select(values).items():
            ours = {label: x for label, x in row.items() if not x.left_out}
            off = [label for label, x in ours.items() if not self._within(quantity, label, x)]
            misses += [(quantity, label) for label in off]
            ordered &= not off or self._ordered(quantity, ours)
        verdict = AGREES if not misses else SAME_ORDERING if ordered else DIFFERS
        return Judgement(verdict, tuple(misses))

    def _within(self, quantity: str, label: str, ours: Measured) -> bool:
        distance = abs(ours.value - self.number(quantity, label))
        return distance <= self.tolerance(quantity, label, ours)

    def _ordered(self, quantity: str, ours: Mapping[str, Measured]) -> bool:
        """Each pair that the paper tells apart is in its order, by a tenth of its gap or more."""
        kept = []
        for a, b in combinations(ours, 2):
            first, second = self.number(quantity, a), self.number(quantity, b)
            if abs(first - second) > max(self.tolerance(quantity, x, ours[x]) for x in (a, b)):
                kept.append(_gap(ours[a].value, ours[b].value) / _gap(first, second) >= _LEAST_GAP)
        return bool(kept) and all(kept) and not any(math.isnan(x.value) for x in ours.values())


def _gap(first: float, second: float) -> float:
    return (first - second) / (max(abs(first), abs(second)) or 1)


@dataclass(frozen=True)
class Condition(ABC):
    """One testable part of a claim, about one quantity."""

    quantity: str
    labels: Labels

    @property
    def shown(self) -> Labels:
        return self.labels

    @property
    @abstractmethod
    def rule(self) -> str: ...

    @abstractmethod
    def misses(self, row: Mapping[str, Measured]) -> list[str]:
        """Of the labels in the row, those that break it."""

    def doubtful(self, row: Mapping[str, Measured]) -> bool:
        return False


@dataclass(frozen=True)
class Within(Condition):
    low: float = -math.inf
    high: float = math.inf

    @property
    def rule(self) -> str:
        ends = [f"at least {self.low:g}"] * (self.low > -math.inf)
        ends += [f"at most {self.high:g}"] * (self.high < math.inf)
        return f"{' and '.join(ends)} for {', '.join(self.labels)}"

    def misses(self, row: Mapping[str, Measured]) -> list[str]:
        def inside(x: Measured) -> bool:
            return self.low - ERRORS * x.error <= x.value <= self.high + ERRORS * x.error

        return [label for label, x in row.items() if not inside(x)]


@dataclass(frozen=True)
class Alike(Condition):
    share: float = 0.05

    @property
    def rule(self) -> str:
        near = "equal" if self.share <= EXACT else f"within {self.share:.0%}"
        return f"{near} for {', '.join(self.labels)}"

    def misses(self, row: Mapping[str, Measured]) -> list[str]:
        """Each value is compared with the first."""
        first = next(iter(row.values()), LEFT_OUT)
        size = abs(first.value)

        def near(x: Measured) -> bool:
            # One run that diverges gives a huge standard error, which must not excuse it.
            chance = min(ERRORS * x.gap_error(first), size)
            return abs(x.value - first.value) <= self.share * size + chance

        return [label for label, x in row.items() if not near(x)]


@dataclass(frozen=True)
class Below(Condition):
    others: Labels

    @property
    def shown(self) -> Labels:
        return [*self.labels, *self.others]

    @property
    def rule(self) -> str:
        return f"lower for {', '.join(self.labels)} than for {', '.join(self.others)}"

    def misses(self, row: Mapping[str, Measured]) -> list[str]:
        return [label for label, lead, _ in self._leads(row) if not lead > 0]

    def doubtful(self, row: Mapping[str, Measured]) -> bool:
        leads = [(lead, ERRORS * error) for _, lead, error in self._leads(row)]
        refuted = any(not lead > -chance for lead, chance in leads)
        return not refuted and any(lead < chance for lead, chance in leads)

    def _leads(self, row: Mapping[str, Measured]) -> list[tuple[str, float, float]]:
        """Each pair's label, margin and standard error. A rival that always fails is beaten."""
        leads = []
        for low, high in product(self.labels, self.others):
            if low in row and high in row:
                own, rival = row[low], row[high]
                bar = math.inf if math.isnan(rival.value) else rival.value
                leads.append((low, bar - own.value - EXACT * abs(own.value), own.gap_error(rival)))
        return leads


@dataclass(frozen=True)
class Claim:
    """What the text says of a figure, in our words, and the checks that make it testable."""

    text: str
    checks: Sequence[Condition]

    @property
    def rule(self) -> str:
        quantities: dict[str, list[str]] = {}
        for check in self.checks:
            quantities.setdefault(check.rule, []).append(check.quantity)
        return " ".join(f"{'; '.join(names)}: {rule}." for rule, names in quantities.items())

    def select(self, values: Values) -> Values:
        """Every quantity that a check names, for every label that one does."""
        labels = dict.fromkeys(label for check in self.checks for label in check.shown)
        rows = {check.quantity: values[check.quantity] for check in self.checks}
        return {q: {k: row[k] for k in labels if k in row} for q, row in rows.items()}

    def judge(self, values: Values) -> Judgement:
        misses, doubts = [], []
        for check in self.checks:
            row = {k: x for k in check.shown if not (x := values[check.quantity][k]).left_out}
            # The few runs that survive are no fair sample, so the method counts as failing.
            row |= {k: Measured(math.nan) for k, x in row.items() if x.failed > x.runs / 2}
            off = check.misses(row)
            misses += [(check.quantity, label) for label in off]
            doubts.append((bool(off), check.doubtful(row)))
        if misses:
            doubtful = all(doubt for missed, doubt in doubts if missed)
            return Judgement(DIFFERS, tuple(dict.fromkeys(misses)), doubtful)
        ordering = any(isinstance(check, Below) for check in self.checks)
        return Judgement(SAME_ORDERING if ordering else AGREES, (), any(x for _, x in doubts))
