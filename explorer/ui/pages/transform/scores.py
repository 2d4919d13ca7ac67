"""The table of each method's errors, with the verdict above it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from explorer.analysis.transform.comparison import NO_METHOD, MethodResult, TransformComparison
from explorer.base import definitions
from explorer.base.arrays import Array
from explorer.base.numbers import readable
from explorer.base.tables import Cell, Column, ResultTable, Row, log_bar
from explorer.moments.reference.truth import FALSE_ALARM
from explorer.ui.pages.transform import verdict as words
from explorer.ui.pages.transform.verdict import KL, MEAN_ERROR, SIZE_RATIO, WORST_SIZE_RATIO
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, note, verdict
from explorer.ui.toolkit.markup.tables import table
from explorer.ui.toolkit.markup.theme import TRUE_ELLIPSE, Style

# A width or a shift smaller than these is not worth a sentence.
_NOTABLE_WIDTH = 1.1
_NOTABLE_SHIFT = 0.1

_METHOD = Column("Method", "The line-up. Click a name in the side bar for its settings.")
_POINTS = Column("Points", "How many times the function is evaluated.", grow=0.7)
_TRUTH_HELP = (
    "The mean and covariance of many random samples, each sent through the function. This row "
    "shows how large a score can be from their sampling noise alone."
)


def score_table(
    ui: Controls,
    comparison: TransformComparison,
    styles: Sequence[Style],
    status: Content,
    refitted: TransformComparison | None = None,
) -> Html:
    """With ``refitted``, the two-step KL and mean error stand beside the one-step ones."""
    if refitted is None:
        scores = scores_of(comparison)
        failed = [
            r.label for r in comparison.results if math.isnan(r.kl) and r.outcome is not NO_METHOD
        ]
        sentence = words.verdict_of(scores, failed)
    else:
        scores = _both_ways(comparison, refitted)
        sentence = words.refitting_verdict(scores, comparison.experiment.truth.noise.kl)
    rows = [
        replace(row, style=x) for row, x in zip(scores.rows, (TRUE_ELLIPSE, *styles), strict=True)
    ]
    warnings = [f"{r.label}: {r.outcome.warning}" for r in comparison.results if r.outcome.warning]
    notes = [note(text, tone="warn") for text in (*comparison.cautions(), *warnings)]
    return table(ui, "errors", scores.columns, rows, verdict(sentence), notes, status)


def scores_of(comparison: TransformComparison) -> ResultTable:
    """The truth's row, and then one for each method."""
    level, shape = comparison.level, "ellipse" if len(comparison.axes) == 2 else "interval"
    inside = Column(
        f"Inside {level * 100:g}% {shape}",
        f"{definitions.inside(level, shape)} Even the truth's own {shape} can hold more or less, "
        "when the output is not Gaussian.",
        grow=1.2,
    )
    sizes = [SIZE_RATIO, WORST_SIZE_RATIO] if _has_directions(comparison) else [SIZE_RATIO]
    rows = [_row(comparison, r, _cells(comparison, r)) for r in comparison.results]
    columns = [_METHOD, _POINTS, KL, MEAN_ERROR, *sizes, inside]
    return ResultTable(columns, [_truth_row(comparison, twice=False), *rows])


def _both_ways(direct: TransformComparison, refitted: TransformComparison) -> ResultTable:
    columns = [
        column
        for steps in (words.ONE_STEP, words.TWO_STEPS)
        for column in (
            replace(KL, title=f"KL, {steps}", grow=1.6),
            replace(MEAN_ERROR, title=f"Mean error, {steps}", grow=1.8),
        )
    ]
    every = [result.kl for result in (*direct.results, *refitted.results)]
    rows = [
        _row(direct, one, [*_pair(direct, one, every), *_pair(refitted, two, every)])
        for one, two in zip(direct.results, refitted.results, strict=True)
    ]
    return ResultTable([_METHOD, _POINTS, *columns], [_truth_row(direct, twice=True), *rows])


def _has_directions(comparison: TransformComparison) -> bool:
    return len(comparison.experiment.truth.whitening) > 1


def _row(comparison: TransformComparison, result: MethodResult, cells: Sequence[Cell]) -> Row:
    problem = "" if cells else result.outcome.problem
    return Row(result.label, [_count(comparison, result), *cells], problem=problem)


def _count(comparison: TransformComparison, result: MethodResult) -> Cell:
    count, moments = result.outcome.point_count, result.outcome.moments
    readings = _moments(comparison, moments.mean[:, 0], moments.cov[..., 0]) if moments else {}
    if count is None:
        return Cell("–", readings=readings)
    return Cell(f"{count:,}", readings=readings | {"points": count})


def _moments(comparison: TransformComparison, mean: Array, cov: Array) -> dict[str, float]:
    return {
        f"{moment}_{output.name}": float(value)
        for moment, values in (("mean", mean), ("variance", cov.diagonal()))
        for output, value in zip(comparison.experiment.problem.outputs, values, strict=True)
    }


def _cells(
    comparison: TransformComparison, result: MethodResult, every_kl: Sequence[float] = ()
) -> list[Cell]:
    errors, noise = result.outcome.errors, comparison.experiment.truth.noise
    if errors is None or result.outcome.problem:
        return []
    kl, shift, ratio = result.kl, float(errors.mean_error[0]), float(errors.size_ratio[0])
    width = _worst_width(errors.widths[0])
    finding = _main_error(width, shift)
    bar = log_bar(kl, every_kl or [other.kl for other in comparison.results], 1e-4, 1)
    divergence = _within_noise(kl, noise.kl) if kl <= noise.kl else Cell(readable(kl), bar=bar)
    mean = Cell(f"{readable(shift)} σ", finding=finding * (finding == words.BIASED))
    same_size = ratio > 0 and abs(math.log(ratio)) <= noise.log_size_ratio
    sizes = [Cell(readable(ratio), tone="good" if same_size else "")]
    if _has_directions(comparison):
        sizes.append(Cell(readable(width) + _direction(comparison, result, width)))
    sizes[-1] = replace(sizes[-1], finding=finding * (finding != words.BIASED))
    readings = {"kl": kl, "mean_error": shift, "size": ratio, "inside": result.coverage}
    return [
        replace(divergence, readings=readings, value=kl),
        _within_noise(shift, noise.mean_error) if shift <= noise.mean_error else mean,
        *sizes,
        Cell("–" if math.isnan(result.coverage) else f"{result.coverage:.1%}"),
    ]


def _worst_width(widths: Array) -> float:
    """Too narrow is the worse fault, so it wins a near tie."""
    narrow, wide = map(float, widths[[0, -1]]) if widths.size else (1.0, 1.0)
    return narrow if narrow * wide < (1.3 if narrow < 1 / _NOTABLE_WIDTH else 1) else wide


def _main_error(width: float, shift: float) -> str:
    if width == 0:
        return words.FLAT
    if abs(math.log(width)) > max(math.log(_NOTABLE_WIDTH), shift / 2):
        return words.TOO_NARROW if width < 1 else words.TOO_WIDE
    return words.BIASED if shift > _NOTABLE_SHIFT else ""


def _direction(comparison: TransformComparison, result: MethodResult, width: float) -> str:
    """Names the output that shows this width on its own, if one does and it is worth a look."""
    experiment, moments = comparison.experiment, result.outcome.moments
    if moments is None or 1 / _NOTABLE_WIDTH < width < _NOTABLE_WIDTH:
        return ""
    with np.errstate(all="ignore"):
        widths = np.sqrt(moments.cov[..., 0].diagonal() / experiment.truth.cov.diagonal())
    for index in (*comparison.axes, *range(len(widths))):
        if abs(widths[index] - width) <= 0.03 * width + 1e-6:
            hidden = " (not plotted)" * (index not in comparison.axes)
            return f" along {experiment.problem.outputs[index].name}{hidden}"
    return ""


def _pair(
    comparison: TransformComparison, result: MethodResult, every_kl: Sequence[float]
) -> list[Cell]:
    failure = [Cell("fails", result.outcome.problem, "bad"), Cell("–")]
    return _cells(comparison, result, every_kl)[:2] or failure


def _within_noise(value: float, limit: float) -> Cell:
    tip = f"Measured {readable(value, 2)}; the truth's own noise reaches {readable(limit, 2)}."
    return Cell(words.WITHIN_NOISE, tip, "good", finding=words.WITHIN_NOISE)


def _truth_row(comparison: TransformComparison, twice: bool) -> Row:
    truth = comparison.experiment.truth
    limit = f"An exact method shows more than this for about {FALSE_ALARM:.0%} of the seeds. "
    means = "\n".join(
        f"{output.name}: {mean:.6g} ± {error:.2g}"
        for output, mean, error in zip(
            comparison.experiment.problem.outputs, truth.mean, truth.standard_error, strict=True
        )
    )
    cells = [
        Cell(f"noise < {readable(truth.noise.kl, 1)}", limit, "muted"),
        Cell(
            f"standard error {readable(truth.count**-0.5, 1)} σ",
            f"The truth's mean, with its standard error:\n{means}",
            "muted",
        ),
    ]
    rest = [
        Cell(f"1 ± {readable(truth.noise.log_size_ratio, 1)}", limit, "muted"),
        *[Cell("1", tone="muted")] * _has_directions(comparison),
        Cell(f"{comparison.truth_coverage:.1%}", tone="muted"),
    ]
    readings = _moments(comparison, truth.mean, truth.cov)
    count = Cell(f"{truth.count:,}", "Seeded Monte-Carlo samples.", "muted", readings=readings)
    return Row(
        "Truth", [count, *cells, *(cells if twice else rest)], name="truth", help=_TRUTH_HELP
    )
