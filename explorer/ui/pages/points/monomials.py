"""A grid of monomials that shows which moments a set gets right."""

from explorer.analysis.points.quality import MonomialGrid, monomial_grid
from explorer.moments.method import UnitSigmaPoints
from explorer.ui.panels.lineup import Entry
from explorer.ui.toolkit.markup.html import Content, Html, tag
from explorer.ui.views.unit_plane import unit_axis

_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_HELP = (
    "A monomial is a product of powers, such as ξ₁²ξ₂⁴. A square is filled if the weighted points "
    "give it the mean that it has under N(0, I). Hover over a square for the numbers."
)


def monomial_card(entry: Entry, unit: UnitSigmaPoints, axes: tuple[int, ...], highest: int) -> Html:
    grid = monomial_grid(unit, (axes[0], axes[-1]), highest)
    names = [unit_axis(axis).label for axis in axes]
    columns, rows = grid.exact.shape
    cells: list[Content] = []
    for q in reversed(range(rows)):
        cells.append(tag("b", str(q) if rows > 1 else ""))
        cells += [_cell(grid, (p, q), names) for p in range(columns)]
    cells += [tag("b"), *(tag("b", str(p)) for p in range(columns))]
    caption = f"power of {names[0]} →" + f", of {names[-1]} ↑" * (rows > 1)
    return tag(
        f"figure.card.monomials{'.line' * (rows == 1)}",
        tag(
            ".cells",
            cells,
            style=f"--across:{columns};--down:{rows};--colour:var(--{entry.style.colour})",
            role="img",
            aria_label=f"{entry.label}: {grid.exact.sum()} of {grid.exact.size} monomials exact",
        ),
        tag("figcaption", caption, data_tip=_HELP),
        data_id=f"monomials{entry.slot + 1}",
    )


def _cell(grid: MonomialGrid, powers: tuple[int, int], names: list[str]) -> Html:
    factors = [
        name + str(power).translate(_RAISED) * (power > 1)
        for name, power in zip(names, powers, strict=False)
        if power
    ]
    mean = f"E[{' '.join(factors) or 1}]"
    truth, estimate = grid.truth[powers], grid.estimate[powers]
    if grid.exact[powers]:
        return tag("i.right" if truth else "i.zero", data_tip=f"{mean} = {truth:,.0f}: exact")
    tip = f"{mean} = {truth:,.0f}, but the set gives {estimate:.6g} (off by {estimate - truth:.2g})"
    return tag("i", "+" if estimate > truth else "−", data_tip=tip)


def monomial_legend() -> Html:
    items = [
        (tag("i.right"), "exact"),
        (tag("i.zero"), "exact and zero (an odd power)"),
        (tag("i", "+"), "too large"),
        (tag("i", "−"), "too small"),
    ]
    keys = [tag("span.key", item) for item in items]
    return tag(".legend.monomials", tag("span", "Each square is the mean of one monomial:"), keys)
