"""A study's numbers as plain values: for JSON, and as CSV by filter, by step or by run."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from explorer.analysis.evaluation.accuracy import score_units
from explorer.analysis.evaluation.averages import Average
from explorer.analysis.study.accumulators import LEVELS, QUANTILES, FilterScores
from explorer.analysis.study.ranking import Ranking
from explorer.analysis.study.results import FilterResult, Study
from explorer.analysis.study.verdict import verdict_of
from explorer.base.csv_text import csv_text
from explorer.filters.metrics.scores import chi_square_band
from explorer.filters.results import distinct_notes

FORMAT = 1
ESTIMATES = ("filtered", "smoothed")
TABLES = {
    "filters": "A row for each filter, with every average and its margin.",
    "steps": "A row for each filter and step: the curves, their bands and the bounds.",
    "runs": "A row for each filter and run, failed ones included.",
}

Columns = dict[str, Any]


def study_json(ranking: Ranking) -> dict[str, Any]:
    study, setup = ranking.study, ranking.study.setup
    return {
        "format": FORMAT,
        "scene": setup.scene.title,
        "seed": setup.seed,
        "runs": study.runs,
        "steps": setup.steps,
        "units": score_units(setup.scene),
        "verdict": verdict_of(ranking),
        "cautions": ranking.cautions(),
        "results": list(_by_filter(study)),
    }


def study_csv(study: Study, table: str) -> str:
    blocks = {"filters": _by_filter, "steps": _by_step, "runs": _by_run}[table](study)
    columns = _stacked(list(blocks))
    # A program may read the columns by position, so those that came later stand last.
    order = sorted(columns, key=lambda name: name.endswith("_path_bound"))
    return csv_text({name: columns[name] for name in order})


def nees_band(study: Study, count: Any) -> Any:
    """Where a consistent Gaussian filter's NEES falls, as a mean over so many runs."""
    return _band(len(study.setup.scene.states), count)


def nis_band(scores: FilterScores) -> Any:
    return _band(scores.measured.mean, scores.measured.count)


def _band(dof: Any, count: Any) -> Any:
    return chi_square_band(dof, np.where(np.asarray(count) > 0, count, np.nan))


def _views(study: Study) -> Iterator[tuple[FilterResult, bool, Columns]]:
    for smoothed in (False, True):
        for result in study.results:
            names = {"filter": result.label, "text": result.filter.text}
            yield result, smoothed, names | {"estimates": ESTIMATES[smoothed]}


def _by_filter(study: Study) -> Iterator[Columns]:
    names = score_units(study.setup.scene)
    rankings = {(name, s): Ranking(study, name, s) for name in names for s in (False, True)}
    for result, smoothed, row in _views(study):
        row |= {"runs": result.runs, "problem": result.problem}
        if scores := result.scores:
            accumulator = scores.accumulators[smoothed]
            row |= {"failed": scores.failures, "first_failure": scores.cause}
            for name in names:
                row |= _error_columns(rankings[name, smoothed], result)
            row |= _pair("nees", accumulator.nees.average) | _pair("nis", scores.nis.average)
            row |= _pair("nci", result.nci[smoothed].average if result.nci else Average())
            shares, highs = accumulator.coverage.mean, accumulator.coverage.interval()[1]
            for level, share, high in zip(LEVELS, shares, highs, strict=True):
                row |= _pair(f"inside_{level * 100:g}", Average(float(share), float(high - share)))
            row |= {"repairs": scores.repairs, "microseconds_a_step": accumulator.seconds * 1e6}
            row["notes"] = " ".join(distinct_notes(scores.notes))
        yield row


def _error_columns(ranking: Ranking, result: FilterResult) -> Columns:
    errors, comparison = ranking.errors(result), ranking.comparisons.get(result)
    otherwise = Average(0, 0) if result is ranking.leader else Average()
    excess = comparison.excess if comparison else otherwise
    quantiles = zip(QUANTILES, errors.quantiles.tolist(), strict=True)
    columns = {
        **_pair("rmse", errors.rmse),
        "bound": ranking.study.overall_bound(ranking.score, ranking.smoothed),
        **_pair("above_best", excess),
        **_pair("mean_error", errors.mean),
        **{f"quantile_{level * 100:g}": size for level, size in quantiles},
        "worst_run": errors.worst_run,
        "path_bound": ranking.study.overall_bound(
            ranking.score, ranking.smoothed, along_paths=True
        ),
    }
    return {f"{ranking.score}_{key}": value for key, value in columns.items()}


def _pair(name: str, average: Average) -> Columns:
    return {name: average.value, f"{name}_margin": average.margin}


def _by_step(study: Study) -> Iterator[Columns]:
    steps = np.arange(1, study.setup.steps + 1)[-len(study.time) :]
    for result, smoothed, block in _views(study):
        if (scores := result.scores) is None:
            continue
        accumulator = scores.accumulators[smoothed]
        block |= {"step": steps, "time": study.time, "runs": scores.runs, "failed": scores.failures}
        for name, errors in accumulator.errors.items():
            rmse, low, high = errors.squares.by_step.root()
            block |= {f"{name}_rmse": rmse, f"{name}_rmse_low": low, f"{name}_rmse_high": high}
            block[f"{name}_bound"] = study.rmse_bound(name, smoothed)
            block[f"{name}_path_bound"] = study.rmse_bound(name, smoothed, along_paths=True)
        for name, series, band in (
            ("nees", accumulator.nees, nees_band(study, accumulator.nees.by_step.count)),
            ("nis", scores.nis, nis_band(scores)),
        ):
            block[name] = series.by_step.mean
            block[f"{name}_band_low"], block[f"{name}_band_high"] = band
        yield block | {"nci": result.nci[smoothed].by_step.mean if result.nci else None}


def _by_run(study: Study) -> Iterator[Columns]:
    for result, smoothed, block in _views(study):
        if (scores := result.scores) is None:
            continue
        accumulator = scores.accumulators[smoothed]
        del block["text"]
        block |= {"run": np.arange(scores.runs), "failed_at_step": scores.failed_at}
        for name, errors in accumulator.errors.items():
            block[f"{name}_rmse"] = np.sqrt(errors.squares.by_run)
            block[f"{name}_mean_error"] = errors.means
        yield block | {"nees": accumulator.nees.by_run, "nis": scores.nis.by_run}


def _stacked(blocks: list[Columns]) -> Mapping[str, list[Any]]:
    """Concatenates the blocks' columns. A single value is repeated for each row of its block."""
    columns: dict[str, list[Any]] = {key: [] for block in blocks for key in block}
    for block in blocks:
        length = max((len(x) for x in block.values() if isinstance(x, np.ndarray)), default=1)
        for key, column in columns.items():
            value = block.get(key, math.nan)
            column += value.tolist() if isinstance(value, np.ndarray) else [value] * length
    return columns
