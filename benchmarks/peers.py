"""Our unscented filter beside filterpy, Stone Soup and dynamax, on the five-state turn.

Run `make peers` first. Every contender keeps all means and covariances and the likelihood, in
float64, and must agree with ours before it is timed. The bearings stay far from ±π, so the peers
are spared the wrapping that ours does. The targets are in wall-clock time, in which both
JAX and we use several cores. Ours is ``run_filter`` on a Python Model, with the extra `fast`.
"""

import argparse
import math
import os
import tempfile
import time
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from importlib.metadata import version
from typing import Any

import numpy as np

from benchmarks.recursion import M0, MODEL, P0, Q, R, radar, simulate, turn
from explorer import run_filter
from explorer.base.arrays import Array
from explorer.filters.compiled.compiler import chosen

Result = tuple[Any, Any, Any]
"""Means (runs, steps, n), covariances (runs, steps, n, n) and log-likelihoods (runs,)."""
Work = Callable[[Array], Result]

SETTINGS = {"alpha": 1.0, "beta": 0.0, "kappa": 1.0}
METHOD = "unscented(alpha={alpha}, beta={beta}, kappa={kappa})".format(**SETTINGS)
# These two take one run at a time, so a few runs give their cost for each.
LOOPED_RUNS = {"filterpy": 20, "Stone Soup": 4}
# In standard deviations. dynamax adds 1e-9 to a bearing's variance of 1e-4.
TOLERANCE = {"our NumPy": 1e-8, "filterpy": 1e-8, "Stone Soup": 1e-8, "dynamax": 1e-4}


def ours(y: Array) -> Result:
    run = run_filter(MODEL, y, METHOD)
    return run.means, run.covs, run.log_likelihood


def on_numpy(y: Array) -> Result:
    with chosen(False):
        return ours(y)


def looped(one: Work) -> Work:
    def work(y: Array) -> Result:
        means, covs, likelihoods = zip(*map(one, y), strict=True)
        return np.array(means), np.array(covs), np.array(likelihoods)

    return work


def log_density(innovation: Array, cov: Array) -> float:
    """For the looped peers: their own go through scipy.stats, which would slow them down."""
    distance = innovation @ np.linalg.solve(cov, innovation)
    return float(-(distance + np.linalg.slogdet(2 * np.pi * cov)[1]) / 2)


def turn_with(library: Any, x: Any) -> list[Any]:
    sin, cos = library.sin(x[4]), library.cos(x[4])
    along, across = sin / x[4], (1 - cos) / x[4]
    moved = [x[0] + along * x[2] - across * x[3], x[1] + across * x[2] + along * x[3]]
    return [*moved, cos * x[2] - sin * x[3], sin * x[2] + cos * x[3], x[4]]


def with_filterpy() -> Work:
    from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter

    def one(y: Array) -> Result:
        kf = UnscentedKalmanFilter(
            dim_x=5,
            dim_z=2,
            dt=1.0,
            hx=lambda x: (math.hypot(x[0], x[1]), math.atan2(x[1], x[0])),
            fx=lambda x, dt: turn_with(math, x.tolist()),
            points=MerweScaledSigmaPoints(5, **SETTINGS),
        )
        kf.x, kf.P, kf.Q, kf.R = M0.copy(), P0.copy(), Q, R
        means, covs, total = [], [], 0.0
        for row in y:
            kf.predict()
            kf.update(row)
            means.append(kf.x)
            covs.append(kf.P)
            total += log_density(kf.y, kf.S)
        return means, covs, total

    return looped(one)


def with_stone_soup() -> Work:
    from stonesoup.models.base import GaussianModel
    from stonesoup.models.measurement.base import MeasurementModel
    from stonesoup.models.transition.base import TransitionModel
    from stonesoup.predictor.kalman import UnscentedKalmanPredictor
    from stonesoup.types.array import StateVectors
    from stonesoup.types.detection import Detection
    from stonesoup.types.hypothesis import SingleHypothesis
    from stonesoup.types.state import GaussianState
    from stonesoup.updater.kalman import UnscentedKalmanUpdater

    def model(base: type, g: Callable[[Array], Any], noise: Array, **sizes: int) -> Any:
        """On plain floats and all points at once, which is quicker than its own angle types."""

        def function(self: Any, state: Any, *args: Any, **kwargs: Any) -> Any:
            return StateVectors(np.array(g(np.asarray(state.state_vector))))

        methods = {"function": function, "covar": lambda self, **kwargs: noise}
        return type(base)("Model", (base, GaussianModel), methods | sizes)

    motion = model(TransitionModel, turn, Q, ndim_state=5)()
    sensor = model(MeasurementModel, radar, R, ndim_meas=2)(ndim_state=5, mapping=(0, 1))
    predictor = UnscentedKalmanPredictor(motion, **SETTINGS)
    updater = UnscentedKalmanUpdater(sensor, **SETTINGS)

    def one(y: Array) -> Result:
        now = datetime(2000, 1, 1)
        state, means, covs, total = GaussianState(M0, P0, timestamp=now), [], [], 0.0
        for row in y:
            now += timedelta(seconds=1)
            prediction = predictor.predict(state, timestamp=now)
            state = updater.update(SingleHypothesis(prediction, Detection(row, timestamp=now)))
            expected = state.hypothesis.measurement_prediction
            means.append(np.asarray(state.mean)[:, 0])
            covs.append(np.asarray(state.covar))
            total += log_density(row - np.asarray(expected.mean)[:, 0], np.asarray(expected.covar))
        return means, covs, total

    return looped(one)


def with_dynamax(example: Array) -> tuple[Work, float]:
    """Compiled for the shape of the example, with the seconds that took."""
    import jax
    from dynamax.nonlinear_gaussian_ssm import ParamsNLGSSM, UKFHyperParams, unscented_kalman_filter

    jax.config.update("jax_enable_x64", True)
    jnp = jax.numpy
    first = run_filter(MODEL, np.full((1, 2), np.nan), METHOD)  # dynamax starts with an update.
    params = ParamsNLGSSM(
        initial_mean=jnp.array(first.means[0]),
        initial_covariance=jnp.array(first.covs[0]),
        dynamics_function=lambda x: jnp.array(turn_with(jnp, x)),
        dynamics_covariance=jnp.array(Q),
        emission_function=lambda x: jnp.array([jnp.hypot(x[0], x[1]), jnp.arctan2(x[1], x[0])]),
        emission_covariance=jnp.array(R),
    )

    def one(y: Array) -> Any:
        return unscented_kalman_filter(params, y, UKFHyperParams(**SETTINGS))

    start = time.perf_counter()
    several = len(example) > 1  # One run is quicker without vmap.
    compiled = jax.jit(jax.vmap(one) if several else lambda y: one(y[0])).lower(example).compile()

    def work(y: Array) -> Result:
        found = jax.block_until_ready(compiled(y))
        return found.filtered_means, found.filtered_covariances, found.marginal_loglik

    return work, time.perf_counter() - start


def long_run(steps: int) -> Array:
    """Measurements of a steady circle. With process noise it would wander across the cut."""
    states = [M0]
    for _ in range(steps):
        states.append(np.array(turn(states[-1])))
    noise = np.random.default_rng(0).standard_normal((steps, 2)) @ np.sqrt(R)
    y: Array = np.transpose(radar(np.transpose(states[1:]))) + noise
    return y[None]


def disagreement(own: Result, other: Result, runs: int) -> float:
    """The largest gap: in standard deviations, and for the log-likelihood per step."""
    steps = np.shape(own[0])[-2]
    shapes = (-1, steps, 5), (-1, steps, 5, 5), (-1,)
    a, b = ([np.reshape(x, s)[:runs] for x, s in zip(r, shapes, strict=True)] for r in (own, other))
    sd = np.sqrt(np.diagonal(a[1], axis1=-1, axis2=-2))
    scales = sd, sd[..., None] * sd[..., None, :], steps
    return float(np.max([np.abs((x - z) / s).max() for x, z, s in zip(a, b, scales, strict=True)]))


def compare(title: str, y: Array, peers: Mapping[str, Work], targets: str, turns: int) -> None:
    dynamax, compiling = with_dynamax(y)
    works = {"ours": ours, **peers, "dynamax": dynamax}
    shares = {name: y[: LOOPED_RUNS.get(name)] for name in works}
    start = time.perf_counter()
    expected, gaps = ours(y), {}
    first = time.perf_counter() - start
    for name in list(works)[1:]:
        gaps[name] = disagreement(expected, works[name](shares[name]), len(shares[name]))
        if not gaps[name] < TOLERANCE[name]:
            raise SystemExit(f"{title}: {name} differs from ours by {gaps[name]:.1e}.")
    costs = {name: np.full(2, math.inf) for name in works}
    for _ in range(turns):
        for name, work in works.items():
            costs[name] = np.minimum(costs[name], microseconds(work, shares[name]))
    print(f"\n{title}. Target: {targets}.")
    print(f"  dynamax compiled in {compiling:.1f} s. Our first call took {first:.1f} s.")
    print(f"  {'':<12}{'runs':>6}{'µs a step':>12}{'ours is':>12}{'by CPU':>12}{'differs by':>12}")
    for name, cost in costs.items():
        ratios = "".join(f"{ratio:>10.3g} ×" for ratio in cost / costs["ours"])
        rest = f"{ratios}{gaps[name]:>12.0e}" if name in gaps else ""
        print(f"  {name:<12}{len(shares[name]):>6,}{cost[0]:>12.2f}{rest}")


def microseconds(work: Callable[[Array], object], y: Array) -> Array:
    """For one step of one run: by the wall clock, and of all threads."""
    start = np.array([time.perf_counter(), time.process_time()])
    work(y)
    each: Array = 1e6 * ([time.perf_counter(), time.process_time()] - start) / y[..., 0].size
    return each


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, to check that it works")
    options = parser.parse_args()
    runs, steps, turns = (8, 300, 1) if options.quick else (1000, 10_000, 15)
    names = ("numpy", "llvmlite", "filterpy", "stonesoup", "dynamax", "jax")
    print(", ".join(f"{name} {version(name)}" for name in names))
    peers = {"our NumPy": on_numpy, "filterpy": with_filterpy(), "Stone Soup": with_stone_soup()}
    with tempfile.TemporaryDirectory() as empty:
        os.environ["SIGMA_EXPLORER_CACHE"] = empty  # So that the first call compiles.
        compare(f"{runs:,} runs of 100 steps", simulate(runs), peers, "8 × dynamax", turns)
        compare("One run of 100 steps", simulate(1), peers, "ahead of filterpy", turns)
        compare(f"One run of {steps:,} steps", long_run(steps), {}, "5 × dynamax", turns)


if __name__ == "__main__":
    main()
