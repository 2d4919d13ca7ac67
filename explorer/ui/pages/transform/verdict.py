"""Transform's verdict, which quotes the table under it."""

from collections.abc import Sequence

from explorer.base import definitions
from explorer.base.tables import Column, Quote, ResultTable

KL = Column(
    "KL to truth",
    f"{definitions.KL} Here it compares the Gaussian that has the truth's mean and covariance "
    "with the method's.",
    bars=True,
    grow=1.3,
)
MEAN_ERROR = Column("Mean error", definitions.MEAN_ERROR, grow=1.6)
WORST_SIZE_RATIO = Column("Worst size ratio", definitions.WORST_SIZE_RATIO, grow=1.2)
SIZE_RATIO = Column("Size ratio", definitions.SIZE_RATIO)
ONE_STEP, TWO_STEPS = "one step", "two steps"

# The findings of cells. A row has at most one of the last four, which is its main error.
WITHIN_NOISE = "within sampling noise"
BIASED, FLAT, TOO_NARROW, TOO_WIDE = "misses the mean", "claims no spread", "too narrow", "too wide"

_ALIKE = 0.02


def verdict_of(table: ResultTable, failed: Sequence[str]) -> str:
    """``failed`` are the labels of the methods without a result."""
    kl = table.quote(KL)
    if not kl:
        return "No method gives a usable result." if failed else "Add a method to compare."
    exact = kl.having(WITHIN_NOISE)
    best = exact or kl.lowest(_ALIKE)
    first, *_ = best.lowest()
    everyone = len(best) == len(kl) and not failed
    if exact:
        who = "Every method is" if everyone and len(kl) > 1 else exact.are
        clauses = [f"{who} {WITHIN_NOISE} of the truth"]
    elif everyone:
        alike = "The methods do equally well: " * (len(kl) > 1)
        clauses = [f"{alike}{first.names} {main_error(table, first)}"]
    elif error := _notable_error(table, first):
        clauses = [f"{best.are} closest, but {'it' if len(best) == 1 else first.names} {error}"]
    else:
        clauses = [f"{best.are} closest to the truth"]
    if failed:
        clauses.append(f"{failed[0]} gives no usable result")
    elif rest := kl - best:
        *_, worst = rest.highest()
        clauses.append(f"{worst.names} {main_error(table, worst)}")
    return "; ".join(clauses) + "."


def main_error(table: ResultTable, row: Quote | str) -> str:
    """What follows one method's name, such as "misses the mean by 0.4 σ"."""
    kl = table.quote(KL, row)
    if kl.having(WITHIN_NOISE):
        return f"is {WITHIN_NOISE} of the truth"
    return _notable_error(table, row) or f"is only slightly off, with a KL of {kl}"


def _notable_error(table: ResultTable, row: Quote | str) -> str:
    if shift := table.quote(MEAN_ERROR, row).having(BIASED):
        return f"{BIASED} by {shift}"
    by_direction = WORST_SIZE_RATIO in table.columns
    size = table.quote(WORST_SIZE_RATIO if by_direction else SIZE_RATIO, row)
    [cell] = size.cells.values()
    if cell.finding == FLAT:
        return FLAT + (cell.text.removeprefix("0") or " in one direction" * by_direction)
    reach = "of" if not by_direction else "down to" if cell.finding == TOO_NARROW else "up to"
    return f"is {cell.finding}, with a size ratio {reach} {size}" if cell.finding else ""


def refitting_verdict(table: ResultTable, noise: float) -> str:
    """Which methods gain, and which lose, by a Gaussian between the two steps."""
    clauses = []
    for this, other in ((TWO_STEPS, ONE_STEP), (ONE_STEP, TWO_STEPS)):
        own, rival = (table.quote(f"KL, {steps}").cells for steps in (this, other))
        better = {
            k: x for k, x in own.items() if k in rival and rival[k].value > 1.1 * x.value + noise
        }
        if better:
            clauses.append(f"{Quote(better).are} better in {this}")
    return f"{'; '.join(clauses)}." if clauses else "Refitting between the steps changes little."
