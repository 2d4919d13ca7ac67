"""What a study says of the line-up, in plain words that quote its table."""

from explorer.analysis.study.ranking import Ranking
from explorer.analysis.study.table import (
    ABOVE_BEST,
    BEST,
    FAILS_MORE,
    INSIDE,
    SAME,
    TIED,
    WORSE,
    study_table,
)
from explorer.base.tables import Quote, ResultTable
from explorer.base.wording import CONSERVATIVE, CONSISTENT, OVERCONFIDENT, in_words


def verdict_of(ranking: Ranking) -> str:
    if ranking.leader is None:
        if not ranking.study.results:
            return "Add a filter to the line-up."
        return "No filter finishes two runs." if ranking.study.complete else "Too few runs so far."
    table, count = study_table(ranking), len(ranking.study.results)
    what = f"{'smoothed ' * ranking.smoothed}{ranking.score} RMSE"
    accuracy = _accuracy(table, what, ranking.unit, count)
    done, runs = ranking.leader.runs, ranking.study.runs
    so_far = f"On the first {done:,} of {runs:,} runs:" * (done < runs)
    return " ".join(filter(None, (so_far, accuracy, _consistency(table, count))))


def _accuracy(table: ResultTable, what: str, unit: str, count: int) -> str:
    above = table.quote(ABOVE_BEST)
    leader, failing_more = above.having(BEST), above.having(FAILS_MORE)
    rmse = table.quote(table.columns[1], leader)
    size = f"{rmse} {unit}".strip()
    if len(above) == 1:
        return f"{leader.names} has a {what} of {size}."
    level = above.where(lambda cell: cell.finding in (BEST, SAME, TIED))
    who = f"The {in_words(count)} filters" if len(level) == count > 3 else level.names
    if above.having(TIED):
        clauses = [f"{who} can't be told apart by {what} in these runs"]
    elif above.having(SAME):
        clauses = [f"{who} have the same {what}"]
    elif failing_more:
        clauses = [f"{who} is the best of those that fail least"]
    elif rmse - table.quote(table.columns[1], above).lowest():
        clauses = [f"{who} has the lowest {what} on the runs that the filters share"]
    else:
        clauses = [f"{who} has the lowest {what}, {size}"]
    if nearest := above.having(WORSE).lowest():
        clauses.append(f"{nearest.subject('follows', 'follow')} at {nearest}")
    if failing_more:
        clauses.append(f"{failing_more.names}: a lower {what}, but more failed runs")
    return "; ".join(clauses) + "."


def _consistency(table: ResultTable, count: int) -> str:
    inside = table.quote(INSIDE, table.quote(ABOVE_BEST))
    at_times = table.quote("NEES", inside).having(OVERCONFIDENT) - inside.having(OVERCONFIDENT)

    def who(group: Quote) -> str:
        return (
            group.are if len(group) < count else {1: "It is", 2: "Both are"}.get(count, "All are")
        )

    if len(inside.having(CONSISTENT)) == len(inside):
        return f"{who(inside)} {CONSISTENT}."
    groups = {kind: inside.having(kind) for kind in (OVERCONFIDENT, CONSERVATIVE)}
    clauses = [f"{who(group)} {kind}" for kind, group in groups.items() if group]
    if at_times:
        clauses.append(f"{who(at_times)} {OVERCONFIDENT} at times, with a NEES of {at_times}")
    return "; ".join(clauses) + "." * bool(clauses)
