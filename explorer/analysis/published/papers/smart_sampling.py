"""Steinbring, Pander and Hanebeck 2016, section IV."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from explorer.analysis.points.quality import ORDERS, moment_error
from explorer.analysis.published.experiments import (
    distance,
    each,
    root_mean,
    scored,
    setup_of,
    unit_set,
)
from explorer.analysis.published.measured import LEFT_OUT, Measured, Values, by_quantity
from explorer.analysis.published.paper import Paper, PaperResult, link
from explorer.analysis.published.printed import EXACT, Alike, Below, Claim, PrintedTable, Within
from explorer.analysis.update.cases import example_setup
from explorer.base import progress
from explorer.base.arrays import Array
from explorer.filters.failures import has_failed
from explorer.filters.filter import Belief, Update
from explorer.filters.gaussian.algebra import select
from explorer.filters.kinds import parse_filter
from explorer.filters.kinds.kalman import Kalman
from explorer.filters.recursion import update_once
from explorer.filters.system import Stage
from explorer.moments.method import Method, UnitSigmaPoints
from explorer.moments.methods import parse_method

_DIMENSIONS = (3, 6)
_MOMENTS = {(n, order): f"{n}-D, order {order}" for n in _DIMENSIONS for order in ORDERS}
_MEAN, _COV = _SHIFTS = "RMSE of the mean", "RMSE of the covariance"
POSITION, AXIS, VOLUME, LENGTH = "Position (m)", "Axis (°)", "Volume (m³)", "Length (m)"

SYMMETRIC = {
    "Symmetric S²KF": "smart_sampling(points=11)",
    "UKF": "unscented",
    "Asymmetric S²KF": "smart_sampling(points=11, symmetric=False)",
}
CYLINDER = {
    "S²KF, 461": "smart_sampling(points=461)",
    "S²KF, 921": "smart_sampling(points=921)",
    "Asymmetric, 461": "smart_sampling(points=461, symmetric=False)",
    "Asymmetric, 921": "smart_sampling(points=921, symmetric=False)",
    "RUKF, 921": "randomized(iterations=5, redraw=True)",
    "RUKF, 1,841": "randomized(iterations=10, redraw=True)",
    "CKF5": "cubature5",
    "UKF": "unscented",
}
_SMART, _ASYMMETRIC, _RANDOMIZED = (list(CYLINDER)[start : start + 2] for start in (0, 2, 4))
# Their point sets take seconds to build.
_SLOW = (_SMART[1], *_ASYMMETRIC)
_COUNTED = {
    "CKF5": "cubature5",
    "RUKF, 5 iterations": "randomized(iterations=5)",
    "RUKF, 20 iterations": "randomized(iterations=20)",
}


def rules(n: int) -> dict[str, str]:
    """Each rival, and smart sampling with as many points."""
    return {
        "UKF": "unscented(alpha=1, beta=0, kappa=0.5)",
        "S²KF, 2n + 1": f"smart_sampling(points={2 * n + 1})",
        "RUKF": "randomized(iterations=5)",
        "S²KF, 10n + 1": f"smart_sampling(points={10 * n + 1})",
        "GHKF": "gauss_hermite(order=2)",
        "S²KF, 2ⁿ": f"smart_sampling(points={2**n})",
        "CKF5": "cubature5",
    }


def _drawn(text: str, seed: int) -> Method:
    method = parse_method(text)
    return method.changed("seed", seed) if "seed" in method.settings() else method


def _moment_errors(n: int, sets: int, text: str) -> dict[str, Measured]:
    found = []
    for seed in range(sets):
        with progress.part(seed, sets):
            unit = unit_set(_drawn(text, seed), n)
        turn = np.linalg.qr(np.random.default_rng(seed).standard_normal((n, n))).Q
        turned = UnitSigmaPoints.of(turn @ unit.points[..., 0], unit.mean_weights[:, 0])
        found.append([moment_error(turned, order).error for order in ORDERS])
    columns = zip(ORDERS, np.array(found).T, strict=True)
    return {_MOMENTS[n, order]: Measured.over(errors) for order, errors in columns}


def moment_errors(quick: bool) -> Values:
    def in_dimension(n: int) -> Values:
        return by_quantity(each(rules(n), partial(_moment_errors, n, 5 if quick else 40)))

    found = each({str(n): n for n in _DIMENSIONS}, in_dimension)
    return {name: row for values in found.values() for name, row in values.items()}


def symmetric_measurement(quick: bool) -> Values:
    setup, runs = example_setup("symmetric"), 10 if quick else 100
    system, y = setup.scene.prepare(setup.simulate(range(runs)), setup.assumed_values)
    mean, cov, stage = system.m0[:, 0], system.P0[..., 0], system.measurement(0)

    def work(text: str) -> dict[str, Measured]:
        squares = []
        for run in range(runs):
            with progress.part(run, runs):
                filter = parse_filter(_drawn(text, run))
                after = update_once(filter, mean, cov, stage, y[run, 0]).belief
            moved = after.mean[:, 0] - mean, after.cov[..., 0] - cov
            squares.append([(x**2).sum() for x in moved])
        return dict(zip(_SHIFTS, map(root_mean, np.array(squares).T), strict=True))

    return by_quantity(each(SYMMETRIC, work))


def point_counts(quick: bool) -> Values:
    n = setup_of("cylinder").scene.dimension
    return by_quantity({k: {"Points": parse_method(x).point_count(n)} for k, x in _COUNTED.items()})


@dataclass(frozen=True)
class Skipping(Kalman):
    """Ignores a measurement whose update fails, as the authors' Nonlinear Estimation Toolbox does.

    The paper is silent on this, but RUKF's draws make a covariance indefinite every few steps.
    """

    def correct(self, belief: Belief, stage: Stage, y: Array, explain: bool) -> Update:
        update = super().correct(belief, stage, y, explain)
        failed = has_failed(update.belief)
        return replace(update, belief=select(failed, belief, update.belief), rejected=failed)


def cylinder(quick: bool) -> Values:
    setup, runs = (setup_of("cylinder", 15), 3) if quick else (setup_of("cylinder"), 5)
    wanted = {
        POSITION: distance(0, 1, 2),
        AXIS: lambda found: found.accuracy.sizes["axis"],
        VOLUME: lambda found: found.accuracy.sizes["volume"],
        LENGTH: distance(11),
    }

    def work(method: str) -> dict[str, Measured]:
        filter = Skipping(method=parse_method(method), motion="cubature")
        sizes = scored(setup, filter, runs, *wanted.values())
        return {k: root_mean((x**2).mean(axis=1)) for k, x in zip(wanted, sizes, strict=True)}

    chosen = {label: text for label, text in CYLINDER.items() if not (quick and label in _SLOW)}
    left_out = {label: dict.fromkeys(wanted, LEFT_OUT) for label in _SLOW}
    return by_quantity(left_out | each(chosen, work))


def _cylinder_link(score: str, *labels: str) -> dict[str, str]:
    methods = [
        f"kalman({CYLINDER[label]}, motion=cubature{', repair=True' * (label in _RANDOMIZED)})"
        for label in labels
    ]
    return link("study", methods, scene="cylinder", score=score)


_POINTS_LINK = link("points", rules(3).values(), n=3)
_SETS = "40 sets in place of 100. RUKF has 5 iterations. The error is that of (16)."
_PATH = "The path, and the sizes of the S²KF sets. Quick runs have 15 of the 500 steps."

PAPER = Paper(
    "smart-sampling",
    "Smart sampling",
    "Steinbring, Pander and Hanebeck 2016",
    [
        PaperResult(
            "Figs. 4 and 5: moment errors at equal size",
            Claim(
                "With as many points, S²KF has smaller errors than RUKF and than GHKF.",
                [Below(quantity, ["S²KF, 10n + 1"], ["RUKF"]) for quantity in _MOMENTS.values()]
                + [Below(quantity, ["S²KF, 2ⁿ"], ["GHKF"]) for quantity in _MOMENTS.values()],
            ),
            moment_errors,
            _POINTS_LINK,
            _SETS,
        ),
        PaperResult(
            "Figs. 4 and 5: the smallest set, and the fifth degree",
            Claim(
                "With 2n + 1 points S²KF is as good as UKF. Only CKF5 is exact in the 4th moment.",
                [Alike(quantity, ["UKF", "S²KF, 2n + 1"]) for quantity in _MOMENTS.values()]
                + [Within(_MOMENTS[n, 4], ["CKF5"], high=EXACT) for n in _DIMENSIONS]
                + [Within(_MOMENTS[n, 4], list(rules(n))[:-1], low=EXACT) for n in _DIMENSIONS],
            ),
            moment_errors,
            _POINTS_LINK,
            _SETS,
        ),
        PaperResult(
            "Fig. 7: a symmetric measurement",
            Claim(
                "Symmetric points leave the prior as it was, and an asymmetric set moves it.",
                [Within(quantity, list(SYMMETRIC)[:2], high=EXACT) for quantity in _SHIFTS]
                + [Within(quantity, ["Asymmetric S²KF"], low=EXACT) for quantity in _SHIFTS],
            ),
            symmetric_measurement,
            link("update", SYMMETRIC.values(), example="symmetric"),
        ),
        PaperResult(
            "Table I: points in 92 dimensions",
            PrintedTable.of(list(_COUNTED)[:2], {"Points": "16929 921"}),
            point_counts,
            link("points", _COUNTED.values(), show="cost"),
        ),
        PaperResult(
            "Table I: points of 20 iterations",
            PrintedTable({"Points": {"RUKF, 20 iterations": "1841"}}),
            point_counts,
            link("points", _COUNTED.values(), show="cost"),
            reason="A misprint: 1,841 points are 10 iterations.",
        ),
        PaperResult(
            "Fig. 9a and b: the cylinder's pose",
            Claim(
                "RUKF has the largest RMSE, and the asymmetric S²KF is a little behind the "
                "symmetric one and CKF5.",
                [Below(x, [*_SMART, *_ASYMMETRIC, "CKF5"], _RANDOMIZED) for x in (POSITION, AXIS)]
                + [Below(x, [*_SMART, "CKF5"], _ASYMMETRIC) for x in (POSITION, AXIS)],
            ),
            cylinder,
            _cylinder_link("position", "S²KF, 461", *_RANDOMIZED, "CKF5"),
            f"{_PATH} RUKF redraws its points at each step. An update that leaves a covariance "
            "indefinite is skipped, as in the authors' toolbox. The link repairs it instead, "
            "which can lose the track.",
            "On our path the symmetric and the asymmetric sets are too close to rank. The paper "
            "only draws its path.",
        ),
        PaperResult(
            "Fig. 9c: the cylinder's size",
            Claim(
                "CKF5 falls behind S²KF in the RMSE of the volume, and UKF can't find the length.",
                [Below(VOLUME, _SMART, ["CKF5"]), Below(LENGTH, [*_SMART, "CKF5"], ["UKF"])],
            ),
            cylinder,
            _cylinder_link("volume", "S²KF, 461", "CKF5", "UKF"),
            _PATH,
            "The paper only draws its path, and the sizes of its S²KF sets are missing.",
        ),
    ],
    "Fig. 9d's run times belong to the authors' machine.",
    "S²KF is smart sampling and RUKF the randomized rule, by their numbers of points. UKF is "
    "unscented, GHKF Gauss-Hermite with 2 points on an axis, and CKF5 fifth-degree cubature.",
    dict.fromkeys(_MOMENTS.values(), "The RMS error of all Gaussian moments of that order (16).")
    | dict.fromkeys((POSITION, AXIS, VOLUME, LENGTH), "The RMSE over all runs and steps."),
)
