"""``*`` and ``+`` between plots of runs: state by state, and with labels that differ.

HoloViews can't overlay two layouts, and can't compose subclasses of its containers. So its own
operators are extended, for the one case in which both sides show only runs.
"""

from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any

import holoviews as hv

from explorer.base.errors import InputError
from explorer.ui.toolkit.plots.backends import styled

_SPACING = {"matplotlib": {"sublabel_format": "", "vspace": 0.35, "hspace": 0.5, "fig_size": 150}}


def laid_out(plots: Iterable[Any], columns: int) -> Any:
    return styled(hv.Layout(list(plots)).cols(columns), _SPACING)


def _overlaid(left: Any, right: Any) -> Any:
    if len(left) != len(right):
        raise InputError(
            f"These plots show {len(left)} and {len(right)} states. To overlay them, give both "
            "the same states."
        )
    pairs = zip(left, right, strict=True)
    return laid_out((under * over for under, over in pairs), left.shape[1])


def _beside(left: Any, right: Any) -> Any:
    """Each state keeps its row."""
    rows = left.shape[0]
    if right.shape[0] != rows or len(left) % rows or len(right) % rows:
        return hv.Layout([left, right])
    parts = [(side.values(), side.shape[1]) for side in (left, right)]
    plots = [plot for row in range(rows) for side, n in parts for plot in side[row * n :][:n]]
    return laid_out(plots, len(plots) // rows)


def _told_apart(under: Any, over: Any) -> Any:
    """Numbers a run whose label is taken, as when one filter is run with two noise levels."""
    taken, own = _labels(under), _labels(over)
    names = {x: f"{x} #{len(taken) + k}" for k, x in enumerate(own, 1) if x and x in taken}
    return hv.Overlay(
        [under, *(x.relabel(names[x.label]) if x.label in names else x for x in over)]
    )


def _labels(plot: Any) -> list[str]:
    """Of the runs in a plot."""
    elements = plot.values() if isinstance(plot, hv.Overlay) else []
    return [element.label for element in elements if element.group == "Estimate"]


def _shows_runs(item: Any) -> bool:
    plots = item.values() if isinstance(item, hv.Layout) else [item]
    return bool(plots) and all(map(_labels, plots))


def _extend(kind: type, operator: str, for_runs: Callable[[Any, Any], Any]) -> None:
    usual = getattr(kind, operator)

    @wraps(usual)
    def extended(left: Any, right: Any, **options: Any) -> Any:
        if isinstance(right, kind) and _shows_runs(left) and _shows_runs(right):
            return for_runs(left, right)
        return usual(left, right, **options)

    setattr(kind, operator, extended)


_extend(hv.Overlay, "__mul__", _told_apart)
_extend(hv.Layout, "__mul__", _overlaid)
_extend(hv.Layout, "__add__", _beside)
