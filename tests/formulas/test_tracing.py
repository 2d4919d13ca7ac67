"""A trace gives what the function itself gives, or the function is refused."""

import copy
import math
import random
import re
import time
from collections import deque, namedtuple
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from math import atan2, cos, pi, sin, sqrt
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import norm
from scipy.linalg import block_diag, expm

from explorer.formulas.tracing.tracer import NotTraced, trace
from explorer.moments.python import PythonCall

CENTRE = np.array([0.4, 1.3, 0.7])
POINTS = np.random.default_rng(1).normal(size=(3, 40)) * 3
F = np.array([[1, 0.1, 0], [0, 1, 0.1], [-0.3, 0, 0.9]])
BEACONS = np.array([[0, 5], [3, -4]])
SETTINGS = {"gain": 0.3, "offsets": [1.5, 2.5]}
Wheel = namedtuple("Wheel", "radius base")
Place = IntEnum("Place", "SPEED TURN")
WHEEL, SPACE = Wheel(0.3, 1.2), SimpleNamespace(drag=0.2)


def traced(f):
    call = PythonCall(f, "f")
    call(CENTRE[:, None])
    return trace(call, CENTRE, np.ones(3))


def by_python(f, point):
    try:
        with np.errstate(all="ignore"):
            return np.array(f(point.copy()), dtype=float).ravel()
    except (ArithmeticError, ValueError):
        return np.nan


def assert_traces(f, points=POINTS, atol=1e-12):
    found = traced(f)
    values = found.program.function(found.variables, found.values)(points)
    for point, value in zip(points.T, values.T, strict=True):
        expected = by_python(f, point)
        np.testing.assert_allclose(value, expected, rtol=1e-9, atol=atol)


def edits_in_place(x):
    y = x.copy()
    y[:2] += 0.1 * x[1:]
    y[2] *= 2
    x[0] = 5
    y[y < 0] = 0
    return y + x


def fills_zeros(x):
    out, G = np.zeros(3), np.eye(3)
    view = out[1:]
    G[0, 1] = x[2]
    out[0] = math.sin(x[0])
    view[:] = (G @ x)[:2]
    return out


def fills_a_copy(x):
    G, out = F.copy(), np.empty_like(x, dtype=x.dtype)
    G[2, 2] = x[0]
    out[:] = G.dot(x)
    return out


def turns(x):
    px, v, w = x
    if abs(w) < 1e-9:
        return px + v, v, w
    if v > 0 and not px > 1:
        return px, -v, w
    return px + v / w * sin(w), v * cos(w), w


def rates(x, k=2.0):
    return np.array([x[1], -k * np.sin(x[0]) - (x[1] if x[1] > 0 else 0), 1.0])


def runge_kutta(x, h=0.05):
    a = rates(x)
    b = rates(x + h / 2 * a)
    c = rates(x + h / 2 * b)
    return x + h / 6 * (a + 2 * b + 2 * c + rates(x + h * c))


def imports(x):
    import math as m

    from numpy import tanh

    return m.exp(-x[0]), tanh(x[1])


@dataclass
class Vehicle:
    mass: float = 2.0
    G = 9.81

    @property
    def weight(self):
        return self.mass * self.G

    @staticmethod
    def lift(v):
        return math.tanh(v)

    def step(self, x):
        return x * self.lift(x[0]) / self.weight

    def __call__(self, x):
        return self.step(x) + Vehicle.G


TRACEABLE = [
    *(edits_in_place, fills_zeros, fills_a_copy, turns, runge_kutta, imports),
    *(Vehicle(), Vehicle(3).step, partial(rates, k=0.5), np.sin),
    lambda x: F @ x + np.dot(F.T, x) - x @ F,
    lambda x: np.cross(x, [1, 2, 3.0]) + np.cross(x, F @ x),
    lambda x: np.outer(x, x).sum(axis=0) + np.sum(x**2) + x.mean() + np.prod(x) + sum(x),
    lambda x: np.concatenate([x[:1], np.hstack([x[1], 2.0]), np.stack([x[0], x[2]])]),
    lambda x: np.r_[x[1:], 1, x[0]],
    lambda x: [norm(x), np.linalg.norm(x[:2] - BEACONS[0]), norm(x, 1), norm(x, ord=np.inf)],
    lambda x: norm(BEACONS - x[:2], axis=1),
    lambda x: np.where(x > 0, np.sqrt(x), -x) + np.clip(x, -1, 1) + np.sinc(x) + x.clip(0, 2),
    lambda x: np.where((x[0] > 0) & ~(x[1] > 1) | (x[2] < -2), 1.0, x[0]),
    lambda x: np.linalg.solve(np.outer(x, [1, 2, 3]) + F, x),
    lambda x: np.linalg.inv([[x[0], 1], [x[1], x[2]]]) @ x[:2] + np.linalg.solve(F, x)[:2],
    lambda x: np.asarray(x, dtype=float) + np.array(x, np.float64) + x.astype(float),
    lambda x: [float(x[0]) ** 2, atan2(x[1], x[0]), math.hypot(*x), int(x[0]), round(x[1])],
    lambda x: [(x[0] + pi) % (2 * pi) - pi, x[1] % -2, x[2] // 0.7, math.fmod(x[0], 2)],
    lambda x: [min(x), max(x[0], 0), abs(x[1]), np.max(x), x.min(), np.maximum(x[0], 1)],
    lambda x: [sqrt(x[0]), x[1]],
    lambda x: [max(0, math.log(x[0], 2)), 1 / math.floor(x[1])],
    lambda x: x * SETTINGS["gain"] + SETTINGS["offsets"][1] * WHEEL.base - SPACE.drag,
    lambda x: expm(0.1 * F) @ block_diag(np.eye(2), 2) @ x,
    lambda x: np.array([[cos(x[2]), -sin(x[2])], [sin(x[2]), cos(x[2])]]) @ x[:2],
    lambda x: np.diag(x) @ np.einsum("ij,j", F, copy.deepcopy(x)) + np.polyval([1, 2, 3], x[0]),
    lambda x: np.sin([x[0], 1.0]) * (x[1] > 0) + np.full(2, x[2]),
    lambda x: x if np.all(x > 0) or (x < -4).any() else -x,
    lambda x: sorted(x),
    lambda x: x[Place.SPEED] * x.var(),
    lambda x: x[::-1] if isinstance(x, np.ndarray) else x,
]


@pytest.mark.parametrize("f", TRACEABLE)
def test_a_trace_gives_the_values_of_the_function(f):
    assert_traces(f, np.column_stack([POINTS, [1, 2, 1e-12]]))


def test_code_for_columns_and_for_one_number_is_traced():
    def column(x):
        out = np.zeros(2)
        out[0], out[1] = x[0, 0], x[1, 0] * x[2, 0]
        return out

    found = traced(column)
    values = found.program.function(found.variables, found.values)(POINTS)
    np.testing.assert_allclose(values, [POINTS[0], POINTS[1] * POINTS[2]])
    call = PythonCall(lambda x: math.sin(x) + x**2, "f")
    call(np.ones((1, 1)))
    found = trace(call, np.ones(1), np.ones(1))
    values = found.program.function(found.variables, found.values)(POINTS[:1])
    np.testing.assert_allclose(values, np.sin(POINTS[:1]) + POINTS[:1] ** 2)


RNG, RECENT = np.random.default_rng(0), deque([0.0], maxlen=3)


def swallows(x):
    try:
        return [F[int(x[0] > 50), 0]]
    except BaseException:
        return [1.0]


def wraps_in_a_loop(x):
    while x[0] > pi:
        x[0] -= 2 * pi
    return x


def truncates(x):
    out = np.array([0, 0])
    out[0] = x[0]
    return out


def raises_far_away(x):
    if x[0] > 1e6:
        raise ValueError("too far")
    return x


def is_long(x):
    for _ in range(10_000):
        x = np.sin(x)
    return x


# The rare branches are beyond the points at which a trace is checked.
REFUSED = [
    (
        lambda x: x + (np.random.default_rng().normal() if x[0] > 1e6 else 0),
        "uses np.random.default_rng",
    ),
    (lambda x: x + (RNG.normal() if x[0] > 1e6 else 0), "uses RNG"),
    (lambda x: x + (random.random() if x[0] > 1e6 else 0), "uses random.random"),
    (lambda x: x + (time.time() > 0), "uses time.time"),
    (lambda x: x + RECENT[0], "uses RECENT"),
    (lambda x: x * isinstance(x[0], float), "looks at types"),
    (lambda x: x * (type(x) is np.ndarray), "uses type"),
    (lambda x: x * (x[0].__class__ is np.float64), "looks at types"),
    (lambda x: F[int(abs(x[0])) % 3], "indexes"),
    (lambda x: {0.4: 1.0}.get(x[0], 2.0), "indexes"),
    (lambda x: (x[0] > 1e6) + (x[1] > 1e6), "adds truth values"),
    (lambda x: x.astype(np.float32), "converts its arguments to float32"),
    (lambda x: np.interp(x, [0, 1], [2, 3]), "calls interp"),
    (lambda x: [1.0 if v > k else 0.0 for v in x for k in range(3)], "more than 64 paths"),
    (lambda x: np.round(x, out=x) if x[0] > 1e6 else x, "calls round in a way"),
    (swallows, "catches errors"),
    (wraps_in_a_loop, "branches or loops"),
    (truncates, "indexes or counts"),
    (raises_far_away, "raises ValueError"),
    (is_long, "too many operations"),
]


@pytest.mark.parametrize(("f", "reason"), REFUSED)
def test_what_formulas_cannot_stand_for_is_refused(f, reason):
    with pytest.raises(NotTraced, match=reason):
        traced(f)


def test_the_reason_quotes_the_line():
    line = truncates.__code__.co_firstlineno + 2
    with pytest.raises(NotTraced, match=rf"line {line} of test_tracing.py: out\[0\] = x\[0\]"):
        traced(truncates)


def test_a_trace_that_differs_from_the_function_is_refused():
    with pytest.raises(NotTraced, match="other values on numbers than on symbols"):
        traced(lambda x: x * x.flags.owndata)


def test_a_function_with_a_memory_is_refused_and_keeps_no_symbol():
    seen, buffer, last, count = [], np.zeros(3), {}, 0

    class Remembers:
        def __call__(self, x):
            self.last = x
            return x

    def counts(x):
        nonlocal count
        count += 1
        return x

    def reuses(x):
        buffer[:] = x
        return buffer

    remembers = Remembers()
    for f in (remembers, counts, reuses, lambda x: seen.append(x) or x):
        with pytest.raises(NotTraced, match="outlives the call"):
            traced(f)
    with pytest.raises(NotTraced, match="changes last"):
        traced(lambda x: last.update(x=x) or x)
    assert {np.asarray(x).dtype for x in (*seen, buffer, last["x"], remembers.last)} == {F.dtype}


def test_other_constants_give_the_same_program():
    a, b = (traced(lambda x, k=k: F @ x * k + x**2) for k in (0.25, 7.0))
    assert a.program.source == b.program.source
    assert a.values != b.values


_CALLS = "-{} abs({}) np.sin({}) math.cos({}) math.sqrt({}) np.tanh({}) math.log({}) float({})"
_PAIRS = "{}+{} {}-{} {}*{} {}/{} min({},{}) max({},{}) np.maximum({},{}) math.hypot({},{})"
_CHOICES = ["{} if {} > {} else 2.0", "np.where({} < {}, {}, 0.5)", "np.dot(x, [{}, {}, {}])"]


def _combined(parts):
    patterns = st.sampled_from([*_CALLS.split(), *_PAIRS.split(), *_CHOICES])
    return st.builds(lambda text, *x: f"({text.format(*x)})", patterns, parts, parts, parts)


_LEAVES = st.sampled_from(["x[0]", "x[1]", "x[2]", "x[0]", "0.7", "1.0", "3", "F[0, 1]"])
_EXPRESSIONS = st.recursive(_LEAVES, _combined, max_leaves=12)


@settings(max_examples=150)
@given(_EXPRESSIONS, _EXPRESSIONS)
def test_a_generated_function_is_refused_or_traced_with_its_values(first, second):
    f = eval(f"lambda x: [{first}, {second}]", {"np": np, "math": math, "F": F})
    if np.isfinite(by_python(f, CENTRE)).all():
        refusal = "paths"
        try:
            assert_traces(f, POINTS[:, :12])
        except NotTraced as reason:
            refusal = str(reason)
        assert re.search("paths|ZeroDivision|math domain|expected a", refusal)  # On constants.
