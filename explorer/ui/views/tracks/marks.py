"""The outliers of a run, and the legend that the plots share."""

from typing import Any

import numpy as np

from explorer.ui.toolkit.markup.html import Content
from explorer.ui.toolkit.markup.theme import TRUTH
from explorer.ui.toolkit.plots.cards import key
from explorer.ui.views.tracks.context import MANOEUVRE, MEASURED, OUTLIER, Context
from explorer.ui.views.tracks.thinning import MOST_DOTS, Rows

_FEW_DOTS = 150
_OUTLIER_HELP = "A measurement with far more noise than the filters assume, or one that you moved."
_MANOEUVRE_HELP = "A step with far more process noise than the filters assume, as in a sudden turn."


def outlier_rows(context: Context) -> Rows:
    """The rows whose measurement is a simulated outlier, or was moved by hand."""
    data = context.tracking.data
    outliers = np.zeros(len(data.time), dtype=bool)
    outliers[[row for row, *_ in context.tracking.setup.moved if row < len(outliers)]] = True
    if data.simulated:
        outliers |= data.simulated.measurement.marked[0]
    return _some(context, np.flatnonzero(outliers & np.isfinite(data.y[0]).any(axis=1)))


def manoeuvre_rows(context: Context) -> Rows:
    """The rows whose process noise is an outlier."""
    simulated = context.tracking.data.simulated
    return _some(context, np.flatnonzero(simulated.process.marked[0] if simulated else []))


def _some(context: Context, rows: Rows) -> Rows:
    rows = rows[(rows >= context.window.start) & (rows < context.window.stop)]
    return rows[:: len(rows) // MOST_DOTS + 1]


def dot_look(count: int) -> dict[str, Any]:
    """Many measurements are drawn small and faint, so that they don't hide the tracks."""
    return {"size": 4, "alpha": 0.55} if count <= _FEW_DOTS else {"size": 1.5, "alpha": 0.35}


def legend(
    context: Context, *, truth: bool = True, measured: bool = False, manoeuvres: bool = False
) -> Content:
    """The filters' own colours are in the table and the line-up."""
    has_truth = truth and context.tracking.data.truth is not None
    outliers = (measured or manoeuvres) and outlier_rows(context).size
    in_motion = manoeuvres and manoeuvre_rows(context).size
    return (
        key(TRUTH, "Truth", marker=False) if has_truth else None,
        key(MEASURED, "Measured", line=False) if measured else None,
        key(OUTLIER, "Outlier", line=False, help=_OUTLIER_HELP) if outliers else None,
        key(MANOEUVRE, "Process outlier", line=False, help=_MANOEUVRE_HELP) if in_motion else None,
    )
