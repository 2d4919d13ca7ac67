"""A paper as a list of results, and how they are computed and judged."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from explorer.analysis.published.measured import Values
from explorer.analysis.published.printed import VERDICTS, Claim, Judgement, PrintedTable
from explorer.base import progress
from explorer.base.wording import listed
from explorer.filters.compiled.compiler import chosen

T = TypeVar("T")

Experiment = Callable[[bool], Values]
"""Computes the numbers of some results. Its argument is ``quick``: whether to use fewer runs."""
Grid = Mapping[str, Mapping[str, Values]]
"""An experiment's numbers for each pair of choices, by row and then by column."""

_VERBS = {
    "agrees": ("agrees", "agree"),
    "same ordering": ("has the same ordering", "have the same ordering"),
    "differs": ("differs", "differ"),
}


@dataclass(frozen=True, eq=False)
class Alternatives:
    """The experiment again with other choices, each judged by the same claim.

    They show where the claim holds, and never change the result's verdict.
    """

    heading: str
    """What the rows are."""
    experiment: Callable[[bool, Values], Grid]
    """From ``quick`` and the result's own numbers, which spare it the unchanged rivals."""
    legend: str
    figures: Callable[[Values], str] | None = None
    """A cell's text. By default it counts the parts of the claim that hold."""


@dataclass(frozen=True, eq=False)
class PaperResult:
    title: str
    printed: PrintedTable | Claim
    experiment: Experiment
    link: Mapping[str, str]
    """The keys of the link that opens it in the explorer."""
    choices: str = ""
    """What we chose where the text leaves it open."""
    reason: str = ""
    """What is known of why it does not come out as printed."""
    alternatives: Alternatives | None = None


@dataclass(frozen=True, eq=False)
class Paper:
    name: str
    title: str
    source: str
    results: Sequence[PaperResult]
    left_out: str
    """What is not compared, and why."""
    labels: str
    """What the paper's abbreviations stand for."""
    glossary: Mapping[str, str] = field(default_factory=dict)
    """What a claim's quantities are, where their names don't say."""
    has_runs: bool = True
    """False if nothing is simulated, so that quick and full results are the same."""


@dataclass(frozen=True, eq=False)
class Reproduction:
    paper: Paper
    result: PaperResult
    computed: Values
    judgement: Judgement
    alternatives: Grid

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(label for row in self.computed.values() for label in row))

    @property
    def claim(self) -> str:
        """The paper's claim in words; empty where it prints numbers."""
        return self.result.printed.text if isinstance(self.result.printed, Claim) else ""

    def printed(self, quantity: str, label: str) -> str:
        table = self.result.printed
        assert isinstance(table, PrintedTable)
        return table.cells[quantity][label].removesuffix("/1").replace("-", "−")

    def miss(self, quantity: str, label: str) -> bool:
        return (quantity, label) in self.judgement.misses

    @property
    def reason(self) -> str:
        """Why it is not as printed, if it is not."""
        judgement, said = self.judgement, []
        if judgement.doubtful:
            said.append("The order is within sampling error, so more runs could change it.")
        if judgement.misses and self.result.reason:
            said.append(self.result.reason)
        elif judgement.misses and not judgement.doubtful:
            said.append("No reason is known.")
        return " ".join(said)

    @property
    def sampling(self) -> str:
        """How many runs it rests on, and how many of them failed."""
        cells = [(label, x) for row in self.computed.values() for label, x in row.items()]
        counts = sorted({x.runs for _, x in cells if x.runs})
        if not counts:
            return ""
        runs = " to ".join(f"{count:,}" for count in sorted({counts[0], counts[-1]}))
        failed = "; ".join(dict.fromkeys(f"{x.failed:,} of {k}" for k, x in cells if x.failed))
        lost = f" Failed runs are left out: {failed}." * bool(failed)
        return f"From {runs} runs; ± is one standard error.{lost}"

    def record(self) -> dict[str, Any]:
        """As ``reproduce --json`` prints it."""
        printed = self.result.printed
        alternatives = [
            {
                "choices": [row, column],
                "computed": _numbers(printed.select(values)),
                "verdict": printed.judge(values).verdict,
            }
            for row, cells in self.alternatives.items()
            for column, values in cells.items()
        ]
        return {
            "paper": self.paper.name,
            "result": self.result.title,
            "printed": printed.text
            if isinstance(printed, Claim)
            else {q: {k: printed.number(q, k) for k in row} for q, row in printed.cells.items()},
            "computed": _numbers(self.computed),
            "verdict": self.judgement.verdict,
        } | ({"alternatives": alternatives} if alternatives else {})


def _numbers(values: Values) -> dict[str, dict[str, float]]:
    return {quantity: {k: x.value for k, x in row.items()} for quantity, row in values.items()}


def computed(papers: Sequence[Paper], quick: bool) -> Iterator[Reproduction]:
    """Yields each result as it is ready. Results that share an experiment share its runs."""
    results = [(paper, result) for paper in papers for result in paper.results]
    count = len({x.experiment for _, result in results for x in (result, result.alternatives) if x})
    done: dict[object, Any] = {}

    def once(experiment: Callable[..., T], doing: str, *arguments: Values) -> T:
        if experiment not in done:
            # Few of these runs are long enough to repay compiling them.
            with progress.part(len(done), count, doing), chosen(False), np.errstate(all="ignore"):
                done[experiment] = experiment(quick, *arguments)
        found: T = done[experiment]
        return found

    for paper, result in results:
        doing, printed = f"{paper.title}, {result.title.partition(':')[0]}", result.printed
        values, others = once(result.experiment, doing), result.alternatives
        grid = once(others.experiment, f"{doing}, other choices", values) if others else {}
        yield Reproduction(paper, result, printed.select(values), printed.judge(values), grid)


def verdict_counts(outcomes: Iterable[Reproduction]) -> dict[str, int]:
    counts = Counter(outcome.judgement.verdict for outcome in outcomes)
    return {verdict: counts[verdict] for verdict in VERDICTS if counts[verdict]}


def summary(outcomes: Sequence[Reproduction]) -> str:
    said = [
        f"{count} {_VERBS[name][count > 1]}" for name, count in verdict_counts(outcomes).items()
    ]
    return f"Of {len(outcomes)} results, {listed(said)}."


def link(page: str, methods: Iterable[str], **keys: object) -> dict[str, str]:
    lineup = ";".join(methods).replace(", ", ",")
    named = {"page": page} | {key: str(value) for key, value in keys.items()}
    return named | ({"methods": lineup} if lineup else {})
