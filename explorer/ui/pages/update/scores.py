"""The table of the filters' distances from the posterior, that of one filter's parts, and their
verdicts."""

from collections.abc import Sequence

from explorer.analysis.update.comparison import (
    ALIKE,
    Estimate,
    UpdateComparison,
    UpdateResult,
    size_text,
)
from explorer.base import definitions
from explorer.base.numbers import readable
from explorer.base.tables import Cell, Column, ResultTable, Row, log_bar
from explorer.ui.pages.update.pictures import BEST
from explorer.ui.toolkit.controls.widgets import Controls
from explorer.ui.toolkit.markup.html import Content, Html, note, verdict
from explorer.ui.toolkit.markup.tables import table
from explorer.ui.toolkit.markup.theme import Style

_SHOWN_PARTS = 8
_FILTER = Column("Filter", "The line-up. Click a name in the side bar for its settings.", grow=1.6)
_KL = Column(
    "KL from posterior",
    f"{definitions.KL} Here it compares the exact posterior with the filter's Gaussian, over the "
    "states on the plot.",
    grow=1.2,
)
_EXCESS = Column(
    "Above the best",
    "The KL minus that of the best Gaussian. Only this much is the filter's fault.",
    bars=True,
)
_MEAN_ERROR = Column("Mean error", definitions.MEAN_ERROR)
_SIZE_RATIO = Column("Size ratio", definitions.SIZE_RATIO)
_NONLINEARITY = f"{definitions.NONLINEARITY} It is taken at the estimate that a part starts from."
_BEST_HELP = "The Gaussian with the exact posterior's own mean and covariance. None has a lower KL."
_REACHED = "as good as the best"


def score_table(
    ui: Controls, comparison: UpdateComparison, styles: Sequence[Style], status: Content
) -> Html:
    level, best = comparison.level, comparison.best
    shape = "ellipse" if len(comparison.settings.axes) == 2 else "interval"
    inside = Column(f"Inside {level * 100:g}% {shape}", definitions.inside(level, shape), grow=1.3)
    rows = [
        Row(result.label, _cells(comparison, result), style, result.problem)
        for result, style in zip(comparison.results, styles, strict=True)
    ]
    scores = ResultTable(
        [_FILTER, _KL, _EXCESS, _MEAN_ERROR, _SIZE_RATIO, inside],
        [Row(best.label, _cells(comparison, best), BEST, name="best", help=_BEST_HELP), *rows],
    )
    warnings = [f"{r.label}: {r.warning}" for r in comparison.results if r.warning]
    notes = [note(warning, tone="warn") for warning in warnings]
    sentence = verdict(_verdict(scores))
    return table(ui, "divergences", *scores, sentence, _method(comparison), notes, status)


def _verdict(scores: ResultTable) -> str:
    best, *filters = scores.rows
    floor, kl = scores.quote(_KL, best.label), scores.quote(_KL)
    shape = floor.cells[best.label].finding or f"Even the best Gaussian has a KL of {floor} nats"
    if not kl:
        return f"{shape}."
    who = "every filter" if len(kl) == len(filters) else "every filter that works"
    who = who if len(kl) > 1 else kl.names
    if len(scores.quote(_EXCESS, kl).having(_REACHED)) == len(kl):
        return f"{shape}, and {who} gets there."
    closest = kl.lowest(margin=ALIKE)
    if not (farthest := (kl - closest).highest()):
        return f"{shape}; {who} is at {kl}."
    return (
        f"{shape}; {closest.are} closest, at {closest}, "
        f"and {farthest.names} farthest, at {farthest}."
    )


def _method(comparison: UpdateComparison) -> Html:
    posterior = comparison.posterior
    return note(posterior.method, tone="warn" if posterior.is_rough else "")


def _cells(comparison: UpdateComparison, result: UpdateResult) -> list[Cell]:
    if (final := result.final) is None:
        return []
    share = f"{result.inside:.1%}"
    if result is comparison.best:
        mean = ", ".join(f"{x:.7g}" for x in final.mean)
        variances = ", ".join(f"{x:.5g}" for x in final.cov.diagonal())
        tip = f"It has the posterior's own mean, {mean}, and variance, {variances}."
        rest = [Cell(text, tip, "muted") for text in ("0", "0 σ", "1", share)]
        shape, readings = _shape(comparison), {"kl": final.kl}
        return [Cell(size_text(final.kl), tip, "muted", readings=readings, finding=shape), *rest]
    floor = comparison.posterior.best_kl
    excess = max(final.kl - floor, 0)
    bar = log_bar(excess, [r.final.kl - floor for r in comparison.results if r.final], ALIKE, 100)
    reached = excess < ALIKE
    readings = {
        "kl": final.kl,
        "excess": excess,
        "mean_error": final.mean_error,
        "size": final.size_ratio,
        "inside": result.inside,
    }
    return [
        Cell(size_text(final.kl), readings=readings, value=final.kl),
        Cell(size_text(excess), tone="good" * reached, bar=bar, finding=_REACHED * reached),
        Cell(f"{size_text(final.mean_error)} σ"),
        Cell(readable(final.size_ratio)),
        Cell(share),
    ]


def _shape(comparison: UpdateComparison) -> str:
    posterior = comparison.posterior
    if posterior.best_kl < ALIKE:
        return "The posterior is as good as Gaussian"
    unresolved = posterior.best_kl < posterior.density.error
    return "The posterior is Gaussian to within its own error" * unresolved


def part_table(
    ui: Controls, comparison: UpdateComparison, result: UpdateResult, part: int, *above: Content
) -> Html:
    """The parts are the columns; of many, those around the current one."""
    prior = Column("Prior", "Before the update. The nonlinearity is the whole measurement's.")
    trail: list[tuple[Column, Estimate]] = [(prior, comparison.prior)]
    trail += [
        (Column(f"Part {index} of {len(result.parts)}", "The estimate after this part."), estimate)
        for index, estimate in enumerate(result.parts, 1)
    ]
    first = max(min(part - _SHOWN_PARTS // 2, len(trail) - _SHOWN_PARTS), 0)
    shown = trail[first : first + _SHOWN_PARTS]
    assert comparison.best.final is not None
    shown.append((Column(comparison.best.label, _BEST_HELP), comparison.best.final))
    measures = (
        ("Nonlinearity", _NONLINEARITY, [readable(e.nonlinearity) for _, e in shown]),
        ("KL", _KL.help, [size_text(e.kl) for _, e in shown]),
        (_MEAN_ERROR.title, _MEAN_ERROR.help, [f"{size_text(e.mean_error)} σ" for _, e in shown]),
        (_SIZE_RATIO.title, _SIZE_RATIO.help, [readable(e.size_ratio) for _, e in shown]),
    )
    tones = ["" if first + place == part else "muted" for place in range(len(shown))]
    rows = [
        Row(title, [Cell(x, help, tone) for x, tone in zip(texts, tones, strict=True)], help=help)
        for title, help, texts in measures
    ]
    heading = Column(result.label, "The filter whose parts these are.")
    parts = ResultTable([heading, *(column for column, _ in shown)], rows)
    sentence = verdict(_part_verdict(parts, 1 + part - first))
    return table(ui, "parts", *parts, sentence, _method(comparison), *above)


def _part_verdict(parts: ResultTable, place: int) -> str:
    before, now, best = (parts.columns[index] for index in (place - 1, place, -1))
    kl, nonlinearity = parts.quote(now, "KL"), parts.quote(now, "Nonlinearity")
    if place == 1:
        return (
            f"The prior has a KL of {kl} nats from the posterior, and the whole measurement has "
            f"the nonlinearity {nonlinearity}."
        )
    return (
        f"{now.title} has the nonlinearity {nonlinearity}, and takes the KL from "
        f"{parts.quote(before, 'KL')} to {kl}; the best Gaussian has {parts.quote(best, 'KL')}."
    )
