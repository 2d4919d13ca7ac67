"""What one run says of the line-up, in plain words that quote its table."""

from itertools import product

from explorer.analysis.tracking.table import LIKELIHOOD, error_title, score_table, start_steps
from explorer.analysis.tracking.tracker import Tracking
from explorer.base.tables import Quote, ResultTable
from explorer.base.wording import CONSERVATIVE, CONSISTENT, OVERCONFIDENT, listed, named

ALIKE = 0.02
"""Errors that differ by less than this share count as the same."""
ALIKE_LIKELIHOOD = 1.0


def verdict_of(tracking: Tracking, table: ResultTable | None = None) -> str:
    """``table`` is its ``score_table``, if the caller has that already."""
    if not tracking.results:
        return "Add a method to the line-up to follow this run."
    if not all(result.finished for result in tracking.results):
        done, steps = len(tracking.compared), len(tracking.data.time)
        so_far = f" All scores are of the first {done:,} of {steps:,} steps." * (done < steps)
        return f"Some filters are still to run.{so_far}"
    table = table or score_table(tracking)
    failed = [row.label for row in table.rows if row.problem]
    if not (count := len(table.rows) - len(failed)):
        return "No filter reaches the end of this run."
    accuracy = _accuracy(table, tracking.units, count) or _likelihood(table)
    clauses = [accuracy, _consistency(table, count)]
    if failed:
        clauses.append(f"{named(failed)} {'fails' if len(failed) == 1 else 'fail'}")
    sentence = "; ".join(filter(None, clauses)) + "."
    if (rows := tracking.compared).start:
        return f"The start, {start_steps(rows)}, would dominate and is scored apart. {sentence}"
    return sentence


def _accuracy(table: ResultTable, units: dict[str, str], count: int) -> str:
    quotes = {name: table.quote(error_title(name, unit)) for name, unit in units.items()}
    # A tie in the main error must not hide a difference in another.
    differing = [name for name, errors in quotes.items() if errors - errors.lowest(ALIKE)]
    name = next(iter(differing or quotes), None)
    if name is None or len(errors := quotes[name]) < count:
        return ""

    def amount(quote: Quote) -> str:
        return f"{quote} {units[name]}".strip()

    if count == 1:
        return f"The {name} error of {errors.names} is {amount(errors)}"
    best = errors.lowest(ALIKE)
    if not (worst := (errors - best).highest()):
        return f"All filters are about equally accurate, with {amount(errors)} of {name} error"
    ends = ", ".join(f"{quote.names} at {amount(quote)}" for quote in (best, worst))
    return f"{name[:1].upper()}{name[1:]} error: {ends}"


def _likelihood(table: ResultTable) -> str:
    fits = table.quote(LIKELIHOOD)
    if len(fits) < 2:
        return f"{named([x.label for x in table.rows if not x.problem])} reaches the end of the run"
    if len(best := fits.highest(margin=ALIKE_LIKELIHOOD)) == len(fits):
        return "The filters explain the measurements equally well"
    return f"{best.subject('explains', 'explain')} the measurements best"


def _consistency(table: ResultTable, count: int) -> str:
    """The NEES is reported first, but a wrong measurement noise may show in the NIS alone."""
    scores = {x.title: table.quote(x) for x in table.columns if x.title in ("NEES", "NIS")}

    def who(group: Quote) -> str:
        return group.are if len(group) < count else "it is" if count == 1 else "all are"

    for finding, score in product((OVERCONFIDENT, CONSERVATIVE), scores):
        if group := scores[score].having(finding):
            return f"{who(group)} {finding} by the {score}"
    passed = {score: quote.having(CONSISTENT) for score, quote in scores.items()}
    if not (group := max(passed.values(), key=len)):
        return ""
    names = [score for score, quote in passed.items() if not group - quote]
    return f"{who(group)} {CONSISTENT} by the {listed(names)}"
