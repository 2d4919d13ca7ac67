"""The table of each filter's scores on one run."""

import math
from dataclasses import replace

from explorer.analysis.evaluation import consistency
from explorer.analysis.evaluation.accuracy import known_states
from explorer.analysis.evaluation.consistency import NEES_FACTOR, NIS_FACTOR
from explorer.analysis.tracking.scores import NIS_LEVEL, Scores
from explorer.analysis.tracking.track import Track
from explorer.analysis.tracking.tracker import Tracking
from explorer.base import definitions
from explorer.base.numbers import readable
from explorer.base.tables import Cell, Column, ResultTable, Row
from explorer.base.wording import OVERCONFIDENT

LIKELIHOOD = Column("Log-likelihood", definitions.LOG_LIKELIHOOD, grow=1.1)
_FILTER = Column("Filter", "The line-up. Click a name in the side bar for its settings.", grow=1.7)
_NIS = Column("NIS", f"{definitions.NIS} This is its mean over the run.", grow=0.7)
_TIME = Column(
    "Time a step", "Processor time for one prediction and update.", grow=0.9, only="page"
)
_START_HELP = (
    "The steps in which a filter's covariance is still coming down from a wide prior. They would "
    "dominate the scores of this run, so the other columns leave them out for all filters."
)
_NOT_TIMED = "This run was made while the filter was compiled. The next one is timed."
_COMPILED = "Ran as compiled code, which is many times quicker."
_WITH_OUTLIERS = (
    "Includes the outliers that this filter discounts. Diagnosis tests it without them."
)


def score_table(tracking: Tracking) -> ResultTable:
    """All filters are scored on the same rows. A start that is left out gets a column."""
    results, compared = tracking.results, tracking.compared
    tracks = [x.track for x in results if x.track and not x.problem]
    worst = max((_main_error(track.scores(compared)) for track in tracks), default=0.0)
    rows = []
    for result in results:
        cells = [] if result.problem else [Cell("waiting", tone="muted")]
        if result.track and not result.problem:
            cells = _cells(result.track, compared, worst)
        rows.append(Row(result.label, cells, problem=result.problem))
    columns = [*_truth_columns(tracking), _NIS, LIKELIHOOD]
    if compared.start:
        main, start = columns[0], start_steps(compared)
        columns = [replace(x, help=f"{x.help} The start, {start}, is left out.") for x in columns]
        columns.insert(0, Column(f"Start: {main.title}, {start}", _START_HELP, grow=2))
    return ResultTable([_FILTER, *columns, _TIME], rows)


def start_steps(compared: range) -> str:
    return f"steps 1 to {compared.start:,}" if compared.start > 1 else "step 1"


def error_title(name: str, unit: str) -> str:
    return f"RMSE {name}" + f" ({unit})" * bool(unit)


def _truth_columns(tracking: Tracking) -> list[Column]:
    units, known = tracking.units, len(known_states(tracking.data))
    kind = "smoothed" if tracking.smoothed else "filtered"
    errors = [
        Column(
            error_title(name, unit),
            f"{definitions.RMSE} This is for the {kind} {name}, over the run.",
            bars=index == 0,
            grow=1.3 if index == 0 else 1.6,
        )
        for index, (name, unit) in enumerate(units.items())
    ]
    help = (
        f"{definitions.NEES} Here the states with a truth number {known}. One run is only a hint: "
        "Study averages many."
    )
    return [*errors, Column("NEES", help, grow=0.7)] if units else []


def _main_error(scores: Scores) -> float:
    return scores.main if scores.rmse and math.isfinite(scores.main) else 0.0


def _cells(track: Track, rows: range, worst: float) -> list[Cell]:
    scores, whole = track.scores(rows), track.scores()  # Lessons read those of the whole run.
    cells = (
        [Cell(readable(track.scores(range(rows.start)).main), tone="muted")] if rows.start else []
    )
    if track.accuracy:
        first, *others = scores.rmse.values()
        bar = _main_error(scores) / worst if worst else 0
        readings = {"rmse": whole.main, "nees": whole.nees}
        cells.append(Cell(readable(first), bar=bar, readings=readings, value=first))
        cells += [Cell(readable(error), value=error) for error in others]
        cells.append(_nees(scores.nees, len(track.accuracy.known)))
    likelihood = scores.log_likelihood
    readings = {"nis": whole.nis, "likelihood": whole.log_likelihood}
    plain = f"{likelihood:,.1f}".replace("-", "−")
    short = plain if abs(likelihood) < 1e8 else readable(likelihood)
    time, compiled = readable(1000 * track.seconds, 2), track.run.filter_inputs.compiled
    return [
        *cells,
        _nis(track, scores),
        Cell(short, readings=readings, printed=plain, value=likelihood),
        Cell("–", _NOT_TIMED, "muted")
        if math.isnan(track.seconds)
        else Cell(f"{time} ms", tone="muted", footnote=_COMPILED * compiled),
    ]


def _nees(nees: float, states: int) -> Cell:
    low, high = states / NEES_FACTOR, states * NEES_FACTOR
    expected = f"A consistent filter has about {states}. Outside {low:g} to {high:g} it is marked."
    return _judged(nees, low, high, expected)


def _nis(track: Track, scores: Scores) -> Cell:
    nis, (low, mean, high) = scores.nis, scores.nis_band
    if not consistency.has_nis_band(track.run):
        return Cell(readable(nis), footnote=consistency.UNTESTED_NIS)
    expected = (
        f"A consistent filter is between {readable(low)} and {readable(high)} in {NIS_LEVEL:.0%} "
        f"of such runs. It is marked if it is outside that, and off by a factor of {NIS_FACTOR}."
    )
    cell = _judged(nis, min(low, mean / NIS_FACTOR), max(high, mean * NIS_FACTOR), expected)
    if cell.finding == OVERCONFIDENT and consistency.expects_outliers(track.run):
        return Cell(cell.text, footnote=_WITH_OUTLIERS)
    return cell


def _judged(value: float, low: float, high: float, expected: str) -> Cell:
    finding = consistency.finding(value, low, high)
    tip = f"{finding.capitalize()}. {expected}" if finding else ""
    return Cell(
        readable(value), tip, consistency.TONES.get(finding, ""), value=value, finding=finding
    )
