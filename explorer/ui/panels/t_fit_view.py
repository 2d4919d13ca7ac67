"""Two small pictures on a t filter's card: what its choice of scale does to a density."""

import math

from explorer.analysis.tracking import t_fits
from explorer.base.arrays import Array
from explorer.filters.kinds.student import Student
from explorer.ui.toolkit.markup.html import Html, tag
from explorer.ui.toolkit.markup.theme import Style

_SCALINGS = {
    "kl": ("KL", Style("accent"), "The t density that is nearest in KL divergence"),
    "moments": ("Moments", Style("muted", "short"), "The t density with the same variance"),
}
_HELP = (
    "ν is the degrees of freedom: the fewer, the heavier the tails. Shaded is the density in one "
    "dimension, from −4 to 4. The lines are its fits, and the numbers their scales."
)
_WIDTH, _HEIGHT, _PEAK = 120, 62, 0.75


def t_fit_view(filter: Student) -> Html:
    dof = float(filter.dof)
    cases = (
        ("Gaussian", math.inf, "Q, R and P₀ are Gaussian, and the filter needs t densities."),
        (f"ν = {dof + 2:.3g}", dof + 2, "Two measured values raise ν by 2, and it is set back."),
    )
    return tag(".t-fits", [_case(*case, filter) for case in cases])


def _case(title: str, old: float, why: str, filter: Student) -> Html:
    curves, keys = [_curve(t_fits.density(old), "path.original")], []
    for name, fit in t_fits.fits(old, float(filter.dof)).items():
        label, style, meaning = _SCALINGS[name]
        used = name == filter.scale
        tip = f"{meaning}: St(0, c, ν) with c = {fit.scale:.4g}, at a KL divergence of "
        tip += f"{fit.divergence:.2g}.{' The filter scales this way.' * used}"
        curves.append(_curve(fit.density, f"path.{name}"))
        words = tag("b" if used else "span", label), tag("span", f"{fit.scale:.2f}")
        keys.append(tag("p", style.swatch(marker=False), words, data_tip=tip))
    title = f"{title} → {filter.dof:.3g}"
    help = f"{why} {_HELP}"
    picture = tag("svg", curves, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label=help)
    return tag("figure", tag("figcaption", title), tag("div", picture, data_tip=help), keys)


def _curve(density: Array, selector: str) -> Html:
    """An SVG path. It is closed outside the picture, so that it can be filled."""
    heights = _HEIGHT * (1 - density / _PEAK)
    step = _WIDTH / (len(heights) - 1)
    line = " ".join(f"{index * step:g},{height:.1f}" for index, height in enumerate(heights))
    return tag(selector, d=f"M-9,{_HEIGHT + 9} -9,{heights[0]:.1f} {line} h9 V{_HEIGHT + 9}")
