"""Särkkä, Hartikainen, Svensson and Sandblom 2016, Example III.1 and section V."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.published.experiments import (
    KL,
    MOMENT_ERRORS,
    distance,
    each,
    each_pair,
    mean_rmse,
    scored,
    setup_of,
    unit_set,
)
from explorer.analysis.published.measured import Measured, Values, by_quantity
from explorer.analysis.published.paper import Alternatives, Grid, Paper, PaperResult, link
from explorer.analysis.published.printed import Alike, Below, Claim, Within
from explorer.analysis.transform.experiment import Experiment
from explorer.base.arrays import Array
from explorer.moments.methods import parse_method
from explorer.moments.reference import measures
from explorer.moments.reference.distributions import Gaussian
from explorer.problems.functions import shipped_function

UNSCENTED = "unscented(alpha=1, beta=0, kappa=2)"
FILTER, SMOOTHER = BOTH = "Filter RMSE", "Smoother RMSE"
_WEIGHT_GAP = "Largest gap from the unscented weights"
_POWERS = {f"KL, p = {power}".replace("-", "−"): power for power in (1, -2, -3, -5)}
_DIMENSIONS = (2, 5, 10)
_SIZES = (3, 7, 10)
OTHER_LENGTHS = {f"ℓ = {length}": length for length in (1, 2, 3, 5, 10, 30)}


def gpq(points: str, length: float = 3, jitter: float = 1e-8) -> str:
    return f"gpq(points={points}, kernel=rbf(length={length}), jitter={jitter})"


LENGTHS = {f"ℓ = {length}": gpq(UNSCENTED, length, 0) for length in (1, 10, 100)}
_CLASSICAL = {"Linearised": "taylor(degree=1)", "Unscented": UNSCENTED, "Cubature": "cubature"}
_THEIR_POINTS = {"GPQ, unscented": UNSCENTED, "GPQ, cubature": "cubature"}
_ON_THEIR_POINTS = {label: gpq(points) for label, points in _THEIR_POINTS.items()}
GROWTH = (
    _CLASSICAL
    | {f"Gauss-Hermite {n}": f"gauss_hermite(order={n})" for n in _SIZES}
    | _ON_THEIR_POINTS
    | {f"GPQ, {n} Hammersley": gpq(f"hammersley(points={n})") for n in _SIZES}
    | {f"GPQ, {n} optimised": gpq(f"minimum_variance(points={n})") for n in _SIZES}
)
TURN = _CLASSICAL | {"Gauss-Hermite 3": "gauss_hermite(order=3)"} | _ON_THEIR_POINTS


def weight_limit(quick: bool) -> Values:
    classical = unit_set(UNSCENTED, 1).mean_weights
    gaps = each(LENGTHS, lambda text: np.abs(unit_set(text, 1).mean_weights - classical).max())
    return by_quantity({label: {_WEIGHT_GAP: gap} for label, gap in gaps.items()})


def _radial_rules(n: int, length: float = 3) -> dict[str, str]:
    return {
        f"Cubature, n = {n}": "cubature",
        f"GPQ, n = {n}": gpq("cubature", length),
        f"Hammersley GPQ, n = {n}": gpq(f"hammersley(points={2 * n})", length),
    }


@dataclass(frozen=True)
class _Input:
    """The same mean on every axis, and standard deviations spread evenly between two values."""

    mean: float
    least: float
    most: float
    raw_moments: bool = False
    """Takes the variance as (42) − (41)², which differs from (27) unless the weights sum to 1."""

    def deviations(self, n: int) -> list[float]:
        return [round(x, 2) for x in np.linspace(self.least, self.most, n).tolist()]


# Ours comes first. Its deviations differ, as N(0, I) gives every cubature point the same value.
_OUR_INPUT = _Input(0, 0.5, 1.5)
INPUTS = {
    "Mean 0, σ from 0.5 to 1.5 (ours)": _OUR_INPUT,
    "The same, variance from (42)": replace(_OUR_INPUT, raw_moments=True),
    "Mean 0, σ from 0.1 to 1": _Input(0, 0.1, 1),
    "Mean 0, σ from 0.1 to 0.3": _Input(0, 0.1, 0.3),
    "Mean 0, σ = 1": _Input(0, 1, 1),
    "Mean 0.3, σ = 1": _Input(0.3, 1, 1),
    "Mean 1, σ = 1": _Input(1, 1, 1),
}


def _radial_cases(given: _Input) -> dict[tuple[str, int], Experiment]:
    def case(power: int, n: int) -> Experiment:
        mean, cov = np.full(n, float(given.mean)), np.diag(np.square(given.deviations(n)))
        return Experiment.of(shipped_function("radial", n), Gaussian(), mean, cov, {"p": power})

    return {(name, n): case(power, n) for name, power in _POWERS.items() for n in _DIMENSIONS}


def _divergences(given: _Input, lengths: Mapping[str, float]) -> dict[str, Values]:
    cases = _radial_cases(given)

    def with_length(length: float) -> Values:
        found: dict[str, dict[str, Measured]] = {name: {} for name in _POWERS}
        for n in _DIMENSIONS:
            for label, text in _radial_rules(n, length).items():
                method = parse_method(text)
                excess = unit_set(method, n).missing_weight * given.raw_moments
                for name, row in found.items():
                    truth, moments = cases[name, n].truth, cases[name, n].moments(method)
                    variance = moments.cov + excess * moments.mean**2
                    row[label] = Measured(measures.errors(truth, moments.mean, variance).kl.item())
        return found

    return each(lengths, with_length)


def radial(quick: bool) -> Values:
    return _divergences(_OUR_INPUT, {"": 3})[""]


def other_inputs(quick: bool, ours: Values) -> Grid:
    return each(INPUTS, lambda given: _divergences(given, OTHER_LENGTHS))


def _rmse(setup: Setup, filters: Mapping[str, str], runs: int, *states: int) -> Values:
    def work(text: str) -> dict[str, Measured]:
        sizes = scored(setup, text, runs, distance(*states), smoothed=True)
        return dict(zip(BOTH, map(mean_rmse, sizes), strict=True))

    return by_quantity(each(filters, work))


def _replaced(values: Values, new: Values) -> Values:
    return {quantity: {**row, **new[quantity]} for quantity, row in values.items()}


def growth(quick: bool, filters: Mapping[str, str] = GROWTH) -> Values:
    return _rmse(setup_of("growth", 100 if quick else 500), filters, 100, 0)


def _midpoints(count: int) -> Array:
    return unit_set(f"hammersley(points={count})", 1).points.ravel()


def _van_der_corput(count: int) -> Array:
    """1/2, 1/4, 3/4, 1/8, …: the binary digits of 1, 2, 3, 4, …, mirrored."""
    return np.array([int(f"{i:b}"[::-1], 2) / 2 ** i.bit_length() for i in range(1, count + 1)])


POINT_SETS: dict[str, Callable[[int], Array]] = {
    "Quantiles of (i + ½)/N (ours)": _midpoints,
    "Quantiles of i/(N + 1)": lambda count: ndtri(np.arange(1, count + 1) / (count + 1)),
    "Van der Corput quantiles": lambda count: ndtri(_van_der_corput(count)),
    "Ours, scaled to variance 1": lambda count: _midpoints(count) / _midpoints(count).std(),
    "Ours × 1.5": lambda count: 1.5 * _midpoints(count),
    "Ours × 2": lambda count: 2 * _midpoints(count),
    "Evenly from −2 to 2": lambda count: np.linspace(-2, 2, count),
    "Evenly from −3 to 3": lambda count: np.linspace(-3, 3, count),
}
KERNELS = {
    "As printed": (3, 1e-8),
    "Jitter 10⁻⁶": (3, 1e-6),
    "Jitter 10⁻⁴": (3, 1e-4),
    "ℓ = 0.5": (0.5, 1e-8),
}


def other_point_sets(quick: bool, ours: Values) -> Grid:
    def work(points: Callable[[int], Array], kernel: tuple[float, float]) -> Values:
        sets = {f"GPQ, {n} Hammersley": f"custom({points(n)[:, None].tolist()})" for n in _SIZES}
        return _replaced(ours, growth(quick, {k: gpq(x, *kernel) for k, x in sets.items()}))

    return each_pair(POINT_SETS, KERNELS, work)


def _with_failures(text: str, x: Measured) -> str:
    return "fails" if x.failed == x.runs else text + f" ({x.failed} fail)" * bool(x.failed)


def _largest_sets(values: Values) -> str:
    found = [values[FILTER][f"GPQ, {n} Hammersley"] for n in _SIZES[1:]]
    return ", ".join(_with_failures(f"{x.value:.1f}", x) for x in found)


def turn(quick: bool, filters: Mapping[str, str] = TURN, **true: float) -> Values:
    return _rmse(setup_of("turn_four_bearings", None, **true), filters, 20 if quick else 100, 0, 1)


def other_turns(quick: bool, ours: Values) -> Grid:
    def row(
        rivals: Values, filter: Callable[[str, float], str] = gpq, **true: float
    ) -> dict[str, Values]:
        def with_length(length: float) -> Values:
            filters = {label: filter(points, length) for label, points in _THEIR_POINTS.items()}
            return _replaced(rivals, turn(quick, filters, **true))

        return each(OTHER_LENGTHS, with_length)

    def summing_to_one(points: str, length: float) -> str:
        return f"gpq(points={points}, kernel=rbf_polynomial(length={length}, degree=0))"

    rows: dict[str, Callable[[], dict[str, Values]]] = {
        "Our scene": lambda: row(ours),
        "Bearing noise 0.2°, not 2°": lambda: row(turn(quick, sigma_b=0.2), sigma_b=0.2),
        "Weights that sum to 1": lambda: row(ours, summing_to_one),
    }
    return each(rows, lambda work: work())


def _turn_alternatives(rival: str) -> Alternatives:
    def excess(values: Values) -> str:
        row = values[FILTER]
        worse = max((row[label] for label in _THEIR_POINTS), key=lambda x: (x.failed, x.value))
        gap = worse.value / row[rival].value - 1
        return _with_failures(
            "over +999%" if gap > 9.99 else f"{gap:+z.0%}".replace("-", "−"), worse
        )

    legend = (
        f"The RMSE of the worse of the two GPQ filters, against that of the {rival.lower()} one. "
        "The smoothers are judged too. The last row has the kernel rbf_polynomial(degree=0), which "
        "is not the paper's."
    )
    return Alternatives("Scene and kernel", other_turns, legend, excess)


def _growth_result(
    kind: str, choices: str = "", reason: str = "", alternatives: Alternatives | None = None
) -> PaperResult:
    best = [f"GPQ, {n} {kind}" for n in (7, 10)]
    rest = [*_CLASSICAL, "Gauss-Hermite 3", "Gauss-Hermite 7", *_ON_THEIR_POINTS, f"GPQ, 3 {kind}"]
    shown = [*best, *_CLASSICAL, "Gauss-Hermite 7", "Gauss-Hermite 10", "GPQ, unscented"]
    return PaperResult(
        f"Figs. 8 and 9: growth model, {kind} points",
        Claim(
            "GPQ with 7 or 10 points beats the other filters and smoothers. Only Gauss-Hermite "
            "with 10 points and the unscented smoother come near.",
            [
                Below(FILTER, best, rest),
                Below(SMOOTHER, best, [x for x in rest if x != "Unscented"]),
            ],
        ),
        growth,
        link("study", [GROWTH[label] for label in shown], scene="growth", steps=500, runs=100),
        f"{choices} Quick runs have 100 steps in place of 500.".strip(),
        reason,
        alternatives,
    )


_RADIAL_LINK = link(
    "transform",
    _radial_rules(10).values(),
    function="radial",
    dimension=10,
    sd=",".join(map(str, _OUR_INPUT.deviations(10))),
)
_RADIAL_CHOICES = "Mean 0, standard deviations spread evenly from 0.5 to 1.5, and ℓ = 3."
_RADIAL_REASON = "The text gives neither the input nor ℓ, and the claim depends on both."
_OTHER_INPUTS = Alternatives(
    "Input",
    other_inputs,
    "How many of the claim's comparisons hold. With mean 0 and σ = 1, cubature gives a variance of "
    "0, which almost any other beats.",
)
_TURN_LINK = link("study", TURN.values(), scene="turn_four_bearings", runs=100)
_TURN_CHOICES = "The sensors' places and noise, the prior, the 100 steps, κ = 2 and ℓ = 3."
_TURN_REASON = (
    "With ℓ = 3 the weights sum to 1.011 on cubature points and to 0.996 on unscented ones, and "
    "each prediction scales the position by as much. The paper gives no ℓ for this scene."
)
_SIGMA_POINTS = [label for label in TURN if label != "Linearised"]
_HAMMERSLEY, _CUBATURE_POINTS = ["Hammersley GPQ, n = 10"], ["Cubature, n = 10", "GPQ, n = 10"]

PAPER = Paper(
    "gp-quadrature",
    "GP quadrature",
    "Särkkä, Hartikainen, Svensson and Sandblom 2016",
    [
        PaperResult(
            "Example III.1: a long length scale",
            Claim(
                "As ℓ grows, the weights on unscented points become the unscented weights.",
                [
                    Within(_WEIGHT_GAP, ["ℓ = 100"], high=0.001),
                    Within(_WEIGHT_GAP, ["ℓ = 1"], low=0.001),
                ],
            ),
            weight_limit,
            link("points", [*LENGTHS.values(), UNSCENTED], n=1),
            "κ = 2.",
        ),
        PaperResult(
            "Fig. 7: radial powers, cubature points",
            Claim(
                "On the same points, GPQ fairly consistently has a lower KL than cubature.",
                [
                    Below(quantity, [f"GPQ, n = {n}"], [f"Cubature, n = {n}"])
                    for n in _DIMENSIONS
                    for quantity in _POWERS
                ],
            ),
            radial,
            _RADIAL_LINK,
            _RADIAL_CHOICES,
            "On these points GPQ is cubature with every weight 0.5% to 2% larger, which helps on "
            f"some inputs and harms on others. {_RADIAL_REASON}",
            _OTHER_INPUTS,
        ),
        PaperResult(
            "Fig. 7: radial powers, Hammersley points",
            Claim(
                "In many dimensions Hammersley points beat cubature points, except for p = 1.",
                [
                    Below(quantity, _CUBATURE_POINTS, _HAMMERSLEY)
                    if power == 1
                    else Below(quantity, _HAMMERSLEY, _CUBATURE_POINTS)
                    for quantity, power in _POWERS.items()
                ],
            ),
            radial,
            _RADIAL_LINK,
            _RADIAL_CHOICES,
            _RADIAL_REASON,
            _OTHER_INPUTS,
        ),
        _growth_result("optimised"),
        _growth_result(
            "Hammersley",
            "In one dimension the points are the normal quantiles of (i + ½)/N.",
            "Our 7 points reach only ±1.5σ, so the Gaussian process extrapolates to the tails. "
            "That takes weights down to −0.36, and a variance turns negative; 10 points do "
            "likewise. The paper does not define its set. With wider points or more jitter its "
            "claim holds.",
            Alternatives(
                "Point set",
                other_point_sets,
                "The filter's RMSE with 7 and with 10 points. The paper states ℓ = 3 and a jitter "
                "of 10⁻⁸; each later column departs from one of them.",
                _largest_sets,
            ),
        ),
        PaperResult(
            "Figs. 10 and 11: four bearings, against linearising",
            Claim(
                "Every sigma-point filter and smoother beats the linearised one in position.",
                [Below(quantity, _SIGMA_POINTS, ["Linearised"]) for quantity in BOTH],
            ),
            turn,
            _TURN_LINK,
            _TURN_CHOICES,
            _TURN_REASON,
            _turn_alternatives("Linearised"),
        ),
        PaperResult(
            "Figs. 10 and 11: four bearings, among the rules",
            Claim(
                "The sigma-point methods, GPQ among them, all do about equally well.",
                [Alike(quantity, _SIGMA_POINTS) for quantity in BOTH],
            ),
            turn,
            _TURN_LINK,
            _TURN_CHOICES,
            _TURN_REASON,
            _turn_alternatives("Unscented"),
        ),
    ],
    "Figs. 5 and 6 draw kernels, and fits to random data that is not given; the Kernels page "
    "draws the like. The sizes of the Hammersley sets in Figs. 10 and 11 are not in the text.",
    "GPQ is Gaussian-process quadrature on the points named, with the length scale ℓ. Optimised "
    "points have the least variance. The radial power has the exponent p and n inputs.",
    dict.fromkeys(_POWERS, MOMENT_ERRORS[KL]),
)
