"""The table of each filter's scores on one run."""

import math

from explorer.analysis.evaluation import consistency
from explorer.analysis.evaluation.accuracy import Accuracy, known_states
from explorer.analysis.evaluation.consistency import NEES_FACTOR, NIS_FACTOR
from explorer.analysis.tracking.track import NIS_LEVEL, Track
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
_NOT_TIMED = "This run was made while the filter was compiled. The next one is timed."
_COMPILED = "Ran as compiled code, which is many times quicker."
_WITH_OUTLIERS = (
    "Includes the outliers that this filter discounts. Diagnosis tests it without them."
)


def score_table(tracking: Tracking) -> ResultTable:
    results = tracking.results
    worst = max((_main_error(x.track) for x in results if x.track and not x.problem), default=0.0)
    rows = []
    for result in results:
        cells = _cells(result.track, worst) if result.track else [Cell("waiting", tone="muted")]
        rows.append(Row(result.label, [] if result.problem else cells, problem=result.problem))
    return ResultTable([_FILTER, *_truth_columns(tracking), _NIS, LIKELIHOOD, _TIME], rows)


def error_title(name: str, unit: str) -> str:
    return f"RMSE {name}" + f" ({unit})" * bool(unit)


def _truth_columns(tracking: Tracking) -> list[Column]:
    units, known = tracking.units, len(known_states(tracking.data))
    kind = "smoothed" if tracking.smoothed else "filtered"
    errors = [
        Column(
            error_title(name, unit),
            f"{definitions.RMSE} This is for the {kind} {name}, over all steps.",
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


def _main_error(track: Track) -> float:
    error = next(iter(track.accuracy.rmse.values())) if track.accuracy else 0.0
    return error if math.isfinite(error) else 0.0


def _cells(track: Track, worst: float) -> list[Cell]:
    cells = []
    if accuracy := track.accuracy:
        first, *others = accuracy.rmse.values()
        bar = _main_error(track) / worst if worst else 0
        readings = {"rmse": first, "nees": accuracy.mean_nees}
        cells = [Cell(readable(first), bar=bar, readings=readings, value=first)]
        cells += [*(Cell(readable(error), value=error) for error in others), _nees(accuracy)]
    likelihood = float(track.run.log_likelihood)
    readings = {"nis": track.mean_nis, "likelihood": likelihood}
    plain = f"{likelihood:,.1f}".replace("-", "−")
    short = plain if abs(likelihood) < 1e8 else readable(likelihood)
    time, compiled = readable(1000 * track.seconds, 2), track.run.filter_inputs.compiled
    return [
        *cells,
        _nis(track),
        Cell(short, readings=readings, printed=plain, value=likelihood),
        Cell("–", _NOT_TIMED, "muted")
        if math.isnan(track.seconds)
        else Cell(f"{time} ms", tone="muted", footnote=_COMPILED * compiled),
    ]


def _nees(accuracy: Accuracy) -> Cell:
    states = len(accuracy.known)
    low, high = states / NEES_FACTOR, states * NEES_FACTOR
    expected = f"A consistent filter has about {states}. Outside {low:g} to {high:g} it is marked."
    return _judged(accuracy.mean_nees, low, high, expected)


def _nis(track: Track) -> Cell:
    nis, (low, mean, high) = track.mean_nis, track.nis_band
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
