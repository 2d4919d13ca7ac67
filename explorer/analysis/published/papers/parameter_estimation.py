"""Kokkala, Solin and Särkkä 2016, sections II-B and IV."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from explorer.analysis.evaluation.monte_carlo import evaluate
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.fitting.estimate import Fit, estimate
from explorer.analysis.fitting.fitter import FitRequest
from explorer.analysis.fitting.likelihood import Likelihood
from explorer.analysis.fitting.particles import particle_likelihoods
from explorer.analysis.fitting.score import solve
from explorer.analysis.fitting.search import maximise
from explorer.analysis.published.experiments import each, setup_of, unit_set
from explorer.analysis.published.measured import LEFT_OUT, Measured, Values, by_quantity
from explorer.analysis.published.paper import Paper, PaperResult, link
from explorer.analysis.published.printed import Alike, Below, Claim, PrintedTable, Within
from explorer.base.arrays import Array
from explorer.base.errors import InputError
from explorer.filters.kinds import parse_filter

NEAR = 0.5
"""Two estimates within so many standard errors count as the same."""

UKF = {f"UKF {degree}": f"symmetric(degree={degree})" for degree in (3, 5, 7, 9)}
_PLANE = UKF | {"GHKF 9": "gauss_hermite(order=9)"}
_GROWTH = UKF | {"Gauss-Hermite": "gauss_hermite(order=16)"}
_THREE = dict(list(UKF.items())[:3])
TURN = (
    {"EKF": "taylor(degree=1)"}
    | _THREE
    | {f"GHKF {order}": f"gauss_hermite(order={order})" for order in (3, 5, 7)}
)
_SHARED = "Weight of the shared points"
_FROM_DIRECT = "From the direct estimate (standard errors)"
_AFTER_THREE = "After three iterations (standard errors)"
_FROM_GAUSS = {name: f"{name}, from Gauss-Hermite's (standard errors)" for name in "bc"}
_PRIORS = (0.5, 0.1)
_DEVIATION = {sigma: f"Median gap from GHKF 7 × 10⁶, σ = {sigma}" for sigma in _PRIORS}
_RMSE = {sigma: f"Smoothed RMSE, σ = {sigma}" for sigma in _PRIORS}
_TOLERANCE = 1e-8
"""In log-likelihood. It is finer than Fit's own, as the rules' estimates lie so close together."""


def point_sets(quick: bool) -> Values:
    few, grid = unit_set(TURN["UKF 5"], 5), unit_set(TURN["GHKF 3"], 5)
    shared = np.abs(grid.points - few.points.swapaxes(1, 2)).max(axis=0).min(axis=1) < 1e-9
    counts = {k: {"Points": len(unit_set(x, 2).mean_weights)} for k, x in _PLANE.items()}
    return by_quantity({**counts, "GHKF 3": {_SHARED: grid.mean_weights[shared].sum()}})


def _fit(request: FitRequest, text: str, algorithm: str = "sensitivity") -> Fit:
    return estimate(request.problem(), parse_filter(text), algorithm)


def _apart(value: float, fit: Fit) -> float:
    [(name, best)] = fit.values.items()
    return float(abs(value - best) / fit.standard_errors[name])


def growth_by_em(quick: bool) -> Values:
    request = FitRequest(setup_of("growth_linear"), ("a",), (("a", 0.2),))
    direct, em = (_fit(request, _GROWTH["Gauss-Hermite"], way) for way in ("sensitivity", "em"))
    grid = direct.values["a"] + direct.standard_errors["a"] * np.linspace(-3, 3, 7)
    quadratic, linear, _ = np.polyfit(grid, particle_likelihoods(request.problem(), grid[None]), 2)
    found = {"EM": em.values["a"], "1,000 particles": -linear / (2 * quadratic)}
    return by_quantity({label: {_FROM_DIRECT: _apart(x, direct)} for label, x in found.items()})


def growth_by_rule(quick: bool) -> Values:
    def gaps(name: str) -> dict[str, Measured]:
        fits = each(_GROWTH, partial(_fit, FitRequest(setup_of("growth_linear"), (name,))))
        return {k: Measured(_apart(fits[k].values[name], fits["Gauss-Hermite"])) for k in UKF}

    return each({quantity: name for name, quantity in _FROM_GAUSS.items()}, gaps)


def turn_by_em(quick: bool) -> Values:
    request = FitRequest(setup_of("turn_two_bearings"), ("sigma_1",), (("sigma_1", 0.1),))

    def work(text: str) -> dict[str, float]:
        direct, path = _fit(request, text), np.exp(_fit(request, text, "em").path[0])
        return {_AFTER_THREE: _apart(path[:4][-1], direct), _FROM_DIRECT: _apart(path[-1], direct)}

    return by_quantity(each(_THREE, work))


def _with_prior(setup: Setup, run: int, sigma: float) -> Setup:
    """One run, with a prior of width ``sigma`` whose mean nears the true start as it narrows."""
    simulated, usual = setup.simulate([run]).simulated, setup.true_values
    assert simulated is not None
    start = zip(("x0", "y0"), simulated.start[0], strict=False)
    share = sigma / usual["sigma_0"]
    means = [(name, float(x + share * (usual[name] - x))) for name, x in start]
    return replace(setup, run=run, assumed=(("sigma_0", sigma), *means))


def noise_estimate(setup: Setup, text: str, start: float) -> float:
    """The most likely ``sigma_1``, by Fit's search. NaN if the filter fails at the start."""
    problem = FitRequest(setup, ("sigma_1",), (("sigma_1", start),)).problem()
    # With thousands of points, differences are quicker than the sensitivity equations.
    likelihood, unknowns = Likelihood(problem, parse_filter(text), "differences"), problem.unknowns
    try:
        *_, (best, gain) = maximise(unknowns, likelihood.evaluate, unknowns.start, _TOLERANCE)
    except InputError:
        return math.nan
    # Rules whose maxima are closer than the tolerance would all stop at their shared start. One
    # more Fisher-scoring step tells them apart.
    score = likelihood.exact(best.u)
    step = solve(score.information, score.gradient) if gain <= _TOLERANCE else 0
    return float(unknowns.values(best.u + step)["sigma_1"])


def _noise_and_rmse(text: str, task: tuple[Setup, float]) -> tuple[float, float]:
    """One run's estimate, and the position RMSE of the smoother that assumes it."""
    setup, start = task
    if math.isnan(noise := noise_estimate(setup, text, start)):
        return math.nan, math.nan
    fitted = replace(setup, assumed=(*setup.assumed, ("sigma_1", noise)))
    _, smoothed = evaluate(fitted, parse_filter(text), setup.data(), smoothed=True)
    return noise, smoothed.accuracy.rmse["position"]


def _turn_with_prior(setup: Setup, runs: int, sigma: float) -> Values:
    tasks = {}
    for run in range(runs):
        one = _with_prior(setup, run, sigma)
        start = noise_estimate(one, TURN["UKF 5"], 0.1)
        tasks[str(run)] = one, 0.1 if math.isnan(start) else start

    def fitted(text: str) -> Array:
        return np.array(list(each(tasks, partial(_noise_and_rmse, text)).values())).T

    fits = each(TURN, fitted)
    gaps = {label: 1e6 * np.abs(x[0] - fits["GHKF 7"][0]) for label, x in fits.items()}
    return {
        _DEVIATION[sigma]: {label: Measured.over(x, np.median) for label, x in gaps.items()},
        _RMSE[sigma]: {label: Measured.over(x[1]) for label, x in fits.items()},
    }


def turn(quick: bool) -> Values:
    priors = {str(sigma): sigma for sigma in (_PRIORS[:1] if quick else _PRIORS)}
    setup = setup_of("turn_two_bearings", 20 if quick else 50)
    found = each(priors, partial(_turn_with_prior, setup, 4 if quick else 20))
    left_out = dict.fromkeys([*_DEVIATION.values(), *_RMSE.values()], dict.fromkeys(TURN, LEFT_OUT))
    return left_out | {name: row for values in found.values() for name, row in values.items()}


_SIMILAR, _MIDDLE = ["GHKF 3", "UKF 5"], ["UKF 5", "UKF 7", "GHKF 3"]
_OWN_RUN = "One run of our own, as the paper's is not given."
_WIDTHS = "Two widths σ of the prior; quick runs have one, and 20 of the 50 steps."
_TURN_LINK = link("fit", list(TURN.values())[:-1], scene="turn_two_bearings", fit="sigma_1")

PAPER = Paper(
    "parameter-estimation",
    "Parameter estimation",
    "Kokkala, Solin and Särkkä 2016",
    [
        PaperResult(
            "Fig. 1: points in two dimensions",
            PrintedTable.of(list(_PLANE), {"Points": "4 9 17 25 81"}),
            point_sets,
            link("points", _PLANE.values()),
        ),
        PaperResult(
            "Section IV-B: UKF 5's points within GHKF 3",
            PrintedTable({_SHARED: {"GHKF 3": "0.79"}}),
            point_sets,
            link("points", [TURN[label] for label in _SIMILAR], n=5),
        ),
        PaperResult(
            "Fig. 4: EM on the growth model",
            Claim(
                "EM climbs to the maximum of the likelihood of a, which the particles confirm.",
                [Within(_FROM_DIRECT, ["EM", "1,000 particles"], high=NEAR)],
            ),
            growth_by_em,
            link("fit", [_GROWTH["Gauss-Hermite"]], scene="growth_linear", fit="a")
            | {"start": "a:0.2", "algorithm": "em"},
            f"{_OWN_RUN} EM starts at 0.2.",
        ),
        PaperResult(
            "Fig. 5: the rules' estimates of b and c",
            Claim(
                "The rules of higher degree land nearer the Gauss-Hermite estimate than UKF 3.",
                [Below(quantity, list(UKF)[1:], ["UKF 3"]) for quantity in _FROM_GAUSS.values()],
            ),
            growth_by_rule,
            link("fit", _GROWTH.values(), scene="growth_linear", fit="b"),
            _OWN_RUN,
            "The paper shows one run, and gaps of a few hundredths of a standard error need not "
            "fall in the same order in another.",
        ),
        PaperResult(
            "Fig. 6: a sensor's noise in the turn",
            Claim(
                "GHKF 5's estimate is nearest to that of GHKF 7; EKF's and UKF 3's are farthest.",
                [Below(quantity, ["GHKF 5"], _MIDDLE) for quantity in _DEVIATION.values()]
                + [Below(quantity, _MIDDLE, ["EKF", "UKF 3"]) for quantity in _DEVIATION.values()],
            ),
            turn,
            _TURN_LINK,
            f"{_WIDTHS} The link fits one of the runs.",
        ),
        PaperResult(
            "Figs. 6 and 7: UKF 5 against GHKF 3",
            Claim(
                "The two can't be told apart, in the estimate or in the smoothed position.",
                [Alike(quantity, _SIMILAR) for quantity in (*_DEVIATION.values(), *_RMSE.values())],
            ),
            turn,
            _TURN_LINK,
            f"{_WIDTHS} The link fits one of the runs.",
        ),
        PaperResult(
            "Fig. 7: the smoothed position",
            Claim(
                "The sigma-point rules track equally well. Under a wide prior EKF falls behind.",
                [Alike(quantity, list(TURN)[1:]) for quantity in _RMSE.values()]
                + [Below(_RMSE[0.5], list(TURN)[1:], ["EKF"])],
            ),
            turn,
            link(
                "study", list(TURN.values())[:-1], scene="turn_two_bearings", runs=100, smoothed=1
            ),
            f"{_WIDTHS} The link's smoothers know the true noise.",
        ),
        PaperResult(
            "Fig. 11: EM in the turn",
            Claim(
                "EM all but converges in a few iterations, close to the direct estimate.",
                [Within(x, list(_THREE), high=NEAR) for x in (_AFTER_THREE, _FROM_DIRECT)],
            ),
            turn_by_em,
            link("fit", _THREE.values(), scene="turn_two_bearings", fit="sigma_1")
            | {"start": "sigma_1:0.1", "algorithm": "em", "beside": "iterations"},
            _OWN_RUN,
        ),
    ],
    "The text makes no claim about Fig. 8's gradients; the Fit page draws them. Figs. 9 and 10 "
    "are against run time.",
    "UKF is the symmetric rule of that degree, GHKF is Gauss-Hermite with so many points on an "
    "axis, and EKF linearises. σ is the prior's standard deviation in position.",
)
