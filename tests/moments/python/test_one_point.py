"""A function that is written for one point gives what a loop over single points gives."""

import math
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import norm as length
from numpy.testing import assert_allclose
from scipy.integrate import odeint
from scipy.spatial.transform import Rotation
from scipy.special import erf
from scipy.stats import norm

import explorer
from explorer import InputError, Model, run_filter, transform
from explorer.filters.system import Stage
from explorer.moments.function import Function
from explorer.moments.python import PythonCall, slowness
from explorer.problems.from_python import model_scene, python_function

A = np.array([[0.9, 0.2, 0], [-0.1, 0.8, 0.3], [0.2, 0, 0.7]])
B = np.array([0.5, -1, 2])
COLUMN = B[:, None]
MEAN, COV = np.array([0.3, -0.4, 1.2]), 0.2 * A @ A.T


def looped(f, shape=(-1,)):
    """The reference: a function that never sees more than one point."""

    def evaluate(x, **known):
        points = (np.array(point).reshape(shape) for point in x.T)
        return np.transpose([np.array(_parts(f(p, **known))).ravel() for p in points])

    return evaluate


def _parts(result):
    return [np.asarray(x).item() for x in result] if isinstance(result, list) else result


def cubature(f, shape=(-1,)):
    spread = np.linalg.cholesky(COV) @ (3**0.5 * np.hstack([np.eye(3), -np.eye(3)]))
    values = looped(f, shape)(MEAN[:, None] + spread)
    return values.mean(axis=1), np.atleast_2d(np.cov(values, bias=True))


def filled(x):
    out = np.zeros(2)
    out[0], out[1] = x[0] * x[1], x[2]
    return out


def in_place(x):
    x[0] += x[1]
    x /= np.linalg.norm(x)
    return x


BUFFER = np.zeros(2)


def reusing(x):
    BUFFER[:] = x[0] ** 2, x[1]
    return BUFFER


def limited(x):
    x = A @ x
    if x[1, 0] > 0:
        x[1, 0] = 0
    return x


def guarded(x):
    try:
        return math.sqrt(x[1])
    except Exception:
        return 0.0


VECTORS = {
    "try": guarded,
    "norm": np.linalg.norm,
    "normalised": lambda x: x / np.linalg.norm(x),
    "sum": lambda x: [x[0] * np.sum(x), x[1]],
    "sort": np.sort,
    "diff": np.diff,
    "last axis": lambda x: x / np.sum(x**2, axis=-1),
    "flat input matrix": lambda x: A @ x + B * 0.3,
    "math": lambda x: [math.sin(x[0]), math.hypot(x[1], x[2])],
    "if": lambda x: x if x[0] > 0 else -x,
    "max": lambda x: max(x[0], x[1]),
    "filled": filled,
    "constant": lambda x: np.array([x[0], 1.0]),
    "matrix of x": lambda x: np.array([[np.cos(x[2]), 0], [np.sin(x[2]), 1]]) @ x[:2],
    "quadratic form": lambda x: x @ A @ x,
    "ranges to as many anchors as states": lambda x: np.linalg.norm(A - x, axis=1),
    "as many outputs as points": lambda x: np.hypot(x[0] - np.arange(6), x[1]),
    "odeint": lambda x: odeint(lambda z, t: -A @ np.sin(z), x, [0, 0.1])[-1],
    "Rotation": lambda x: Rotation.from_rotvec(x).apply(B),
    "in place": in_place,
    "one buffer": reusing,
}
COLUMNS = {
    "entries": lambda x: np.array([[x[0, 0] * x[1, 0]], [x[2, 0]]]),
    "first entry": lambda x: x * x[0, 0],
    "input matrix": lambda x: A @ x + COLUMN * 0.3,
    "range": lambda x: np.linalg.norm(x - COLUMN),
    "range in a list": lambda x: [np.sqrt(np.sum((x[:2] - np.array([[1], [2]])) ** 2)), x[2]],
    "quadratic form": lambda x: (x.T @ A @ x)[0, 0],
    "limited": limited,
    "ranges to as many anchors as states": lambda x: np.linalg.norm(A - x, axis=0),
}
BATCHES = {
    "rows": lambda x: [x[0] * np.cos(x[1]), 7],
    "affine": lambda x: A @ x + COLUMN,
    "norm": lambda x: np.linalg.norm(x - COLUMN, axis=0),
    "converted first": lambda x: np.linalg.norm(np.asarray(x) - COLUMN, axis=0),
    "sum": lambda x: (x**2).sum(0),
    "where": lambda x: np.stack([np.where(x[0] > 0, x[1], x[2]), np.interp(x[0], B**2, B)]),
    "slices": lambda x: np.vstack([x[0, :], np.ones(x.shape[1])]),
    "network": lambda x: A @ np.maximum(A @ x + COLUMN, 0),
    "reductions of constants": lambda x: x / np.linalg.norm(B) * A.max(),
    "SciPy": lambda x: [erf(x[0]), norm.cdf(x[1])],
    "transposed": lambda x: Rotation.from_rotvec(x.T).apply(B).T,
    "einsum": lambda x: np.einsum("im,ij,jm->m", x, A, x),
}


def test_the_norm():
    found = transform(np.linalg.norm, [3, 4], [0.01, 0.01], "cubature")
    step = 0.02**0.5
    ranges = np.hypot([3 + step, 3 - step, 3, 3], [4, 4, 4 + step, 4 - step])
    assert_allclose([found.mean[0], found.cov[0, 0]], [ranges.mean(), ranges.var()])
    assert (round(found.mean[0], 3), round(found.cov[0, 0], 3)) == (5.001, 0.01)


@pytest.mark.parametrize(
    ("f", "shape"),
    [
        pytest.param(f, shape, id=f"{kind}: {name}")
        for kind, table, shape in (
            ("vector", VECTORS, (-1,)),
            ("column", COLUMNS, (-1, 1)),
            ("batch", BATCHES, (-1, 1)),
        )
        for name, f in table.items()
    ],
)
def test_transform_gives_the_moments_of_single_points(f, shape):
    mean, cov = cubature(f, shape)
    with warnings.catch_warnings(action="error"):
        found = transform(f, MEAN, COV, "cubature")
    assert_allclose(found.mean, mean, atol=1e-12)
    assert_allclose(found.cov, cov, atol=1e-12)


@pytest.mark.parametrize("name", BATCHES)
def test_a_function_for_batches_is_called_on_batches(name):
    assert python_function(BATCHES[name], MEAN, COV, ()).advice == ""


def test_a_batch_costs_few_calls_on_single_points():
    sizes = []

    def f(x, t):
        sizes.append(np.size(x[0]))
        return [x[0] + x[1], x[1] if np.max([t, 0]) > 3 else 0 * x[1]]

    run_filter(Model(f, lambda x: x[0], 1, 1, [0, 0], 1), np.zeros((100, 50, 1)), "cubature")
    assert sizes.count(400) == 50
    assert len(sizes) < 150


@pytest.mark.parametrize("catching", [False, True])
@pytest.mark.parametrize("f", [math.sin, lambda x: math.sin(x[0]), lambda x: np.sin(x[0, 0])])
def test_one_component_may_be_a_number_a_vector_or_a_column(f, catching):
    def careful(x):
        with suppress(Exception):
            return f(x)
        return 0

    found = transform(careful if catching else f, 0.5, 0.04, "gauss_hermite(12)")
    assert_allclose(found.mean, math.sin(0.5) * math.exp(-0.02))


def test_one_component_in_an_array_of_numbers():
    assert_allclose(transform(lambda x: np.array([x, 1.0]), 3, 1).mean, [3, 1])


def _helper(x):
    return x / 2 if length([x[0] - 12, x[1] - 1]) < 0.6 else x


class _Vehicle:
    def step(self, x):
        return self.bounded(np.asarray(x, dtype=float))

    @staticmethod
    def bounded(x):
        return x / 2 if x.min() > 1.2 else x


def _guarded(x):
    try:
        return [x[0] + math.sqrt(x[0] - 15), x[1]]
    except:  # noqa: E722
        return x


def _capped(x):
    x[1, 0] = np.clip(x[1, 0], -1.6, 1.6)
    return x


LATE = {
    "max": lambda x, t: x / 2 if np.max(x) > 10 else x,
    "all": lambda x, t: x / 2 if np.all(x[0] > 10) else x,
    "no branch": lambda x, t: x / np.maximum(1, np.linalg.norm(x, axis=-1, keepdims=True) / 15),
    "from a time on": lambda x, t: x - np.mean(x) if t > 12 else x,
    "in a small region, in a helper": lambda x, t: _helper(x) if t > 5 else x,
    "in a method": lambda x, t: partial(_Vehicle().step)(x),
    "a flat input": lambda x, t: x + B[:2] if t > 12 else x,
    "an error that is caught": lambda x, t: _guarded(x),
    "a method of a sum": lambda x, t: x / 2 if (x - 10).max() > 0 else x,
    "in a column": lambda x, t: _capped(x.copy()),
    "out of sight of the code": lambda x, t: x - eval("np.mean")(x) * (t > 12),
}


@pytest.mark.parametrize("runs", [1, 30])
@pytest.mark.parametrize("name", LATE)
def test_a_dependence_on_the_batch_that_begins_late(name, runs):
    def f(x, t):
        moved = x.copy()
        moved[0] += x[1]
        return LATE[name](moved, t)

    one = looped(f, (-1, 1) if "column" in name else (-1,))
    y = np.arange(1, 21)[:, None] + np.random.default_rng(0).normal(0, 0.5, (runs, 20, 1))
    model = Model(f, lambda x: x[0], 0.05, 0.25, [0, 1], 0.01, dt=1)
    reference = replace(
        model.system,
        motion=lambda row: Stage(Function(partial(one, t=row + 1)), 0.05 * np.eye(2)[..., None]),
    )
    with warnings.catch_warnings(action="ignore"):  # On a slow machine it says that it is slow.
        found, expected = (run_filter(x, y, "unscented(1, 0, 1)") for x in (model, reference))
    assert not found.failures
    assert_allclose(found.means, expected.means, atol=1e-9)


_STEPS = [
    "np.sin(x)",
    "x[::-1] * 0.9",
    "A @ x",
    "x + B * {c}",
    "x / (1 + np.linalg.norm(x))",
    "x / (1 + np.linalg.norm(x, axis=0))",
    "x - np.mean(x)",
    "np.sort(x)",
    "np.roll(x, 1)",
    "np.cumsum(x, axis=0) / 2",
    "np.array([x[0] * x[1], x[2], x[0] + {c}])",
    "np.array([math.atan(x[0]), 1.0, x[2]])",
    "np.where(x > {c}, x, -x)",
    "np.asarray(x, dtype=float)",
    "np.minimum(x, np.median(x) + 3 + {c})",
    "x / max(1, np.abs(x).max() / (3 + {c}))",
    "(x / 2 if np.max(x) > 2 + {c} else x)",
    "(x + 1 if np.any(x[0] < {c} - 2) else x)",
    "(x if x[1] > {c} else 2 * x)",
    "(np.flip(x) if step > 1 else x)",
]


@settings(max_examples=200)
@given(
    steps=st.lists(st.tuples(st.sampled_from(_STEPS), st.floats(-1, 1)), min_size=1, max_size=4),
    counts=st.lists(st.sampled_from([1, 2, 3, 7, 60]), min_size=4, max_size=4),
    seed=st.integers(0, 2**32 - 1),
)
def test_generated_functions_give_the_values_of_single_points(steps, counts, seed):
    lines = [f"    x = {step.format(c=f'({c})')}" for step, c in steps]
    names = {"np": np, "math": math, "A": A, "B": B, "__name__": "generated"}
    exec("\n".join(["def f(x, step):", *lines, "    return x"]), names)
    call, rng = PythonCall(names["f"], "f"), np.random.default_rng(seed)
    for step, count in enumerate(counts):
        x = rng.normal(0, 0.1 + step / 2, (3, count))  # The branches open as the points spread.
        assert_allclose(call(x, step=step), looped(names["f"])(x, step=step), atol=1e-12)


def test_noise_is_laid_out_like_the_state():
    def f(x, noise):
        return [math.sin(x[0]) + noise[0], x[1] * math.exp(noise[1])]

    model = Model(f, lambda x: x[0], [0.1, 0.2], 1, [0.5, 2], [0.04, 0])
    run = run_filter(model, [np.nan], "gauss_hermite(7)")
    assert_allclose(run.means[0], [math.sin(0.5) * math.exp(-0.02), 2 * math.exp(0.1)])


def test_writing_into_an_input_does_not_change_it_for_the_next_point():
    def f(x, u):
        u *= 2
        return [float(x[0]) + u[0]]

    run = run_filter(Model(f, lambda x: x, 1, 1, 0, 1, inputs={"u": [[1], [2]]}), [np.nan] * 2)
    assert_allclose(run.means.ravel(), [2, 6])


def test_a_domain_error_fails_its_own_run_alone():
    model = Model(lambda x: x, lambda x: math.sqrt(x[0]), 0.01, 0.01, 1, 0.01)
    with pytest.warns(RuntimeWarning, match="1 of 2 runs failed.*undefined"):
        run = run_filter(model, [[[1], [1], [1]], [[-9], [1], [1]]], "cubature")
    assert run.failed.tolist() == [False, True]


def test_h_may_be_undefined_at_the_prior_mean():
    model = Model(lambda x: x + 5, lambda x: math.log(x[0]), 0, 1, 0, 1)
    assert_allclose(run_filter(model, [0], "cubature").innovations, [[-math.log(24) / 2]])


@pytest.mark.parametrize(
    ("f", "words"),
    [
        (lambda x: None, "returned nothing"),
        (lambda x: np.outer(x, x), r"must return a vector; got shape \(3, 3\)"),
        (lambda x: [x[:2], x[2]], "np.hstack"),
        (lambda x: x * 1j, "real numbers"),
        (lambda x: x[x > 0], "returned . values, but . before"),
        (lambda x: x[5, 0], "too many indices.*as a column: index 5"),
        (lambda x: math.log(-x[2] - 9), "undefined at x = "),
    ],
)
def test_a_faulty_function_is_named(f, words):
    with pytest.raises(InputError, match=words):
        transform(f, MEAN, COV)


def test_a_masked_result_is_undefined():
    with pytest.raises(InputError, match="undefined at 1 of 3 points"):
        transform(np.ma.sqrt, 1, 1, "unscented(kappa=2)")


def test_fit_takes_one_point_functions():
    y = 5 + np.random.default_rng(0).standard_normal(40)

    def build(r):
        return Model(lambda x: x, np.linalg.norm, 0, r, [3, 4], 0)

    found = explorer.fit(build, y, {"r": 2.0}, ["r"])
    assert_allclose(found.values["r"], np.mean((y - 5) ** 2), rtol=1e-3)


def test_the_pages_get_single_points_and_say_what_is_faster():
    function = python_function(np.linalg.norm, [3, 4], 1, ())
    assert_allclose(function.function()(np.array([[3.0, 5], [4, 12]])), [[5, 13]])
    assert "axis=0" in function.advice
    scene = model_scene(Model(lambda x: x, math.erf, 1, 1, 0, 1))
    assert "h is evaluated one point at a time" in scene.description


def test_the_advice_fits_the_cause():
    assert "b[:, None]" in python_function(lambda x: A @ x + B, MEAN, COV, ()).advice
    assert "np.sin for math.sin" in python_function(math.erf, 0, 1, ()).advice


def test_slowness_is_said_once(monkeypatch):
    monkeypatch.setattr(slowness, "SLOW_SECONDS", -1)

    def build(r):
        return Model(lambda x: math.atan(x[0]), lambda x: math.erf(x[0]), 1, r, 0, 1)

    model = build(1)
    for work, count in (
        (partial(run_filter, model, [1, 2]), 1),
        (partial(run_filter, model, [1, 2]), 0),
        (partial(explorer.fit, build, [1, -2, 3], {"r": 1}, ["r"]), 1),
        (partial(transform, np.sin, 0, 1), 0),
    ):
        with warnings.catch_warnings(record=True, action="always") as said:
            work()
        assert sum("one point at a time" in str(x.message) for x in said) == count
