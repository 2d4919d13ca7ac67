"""The compiled path against NumPy's, which the other tests hold to closed forms and papers."""

import re
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from explorer import InputError, Model, run_filter, smooth
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.study.chunks import FilterChunk
from explorer.analysis.tracking.tracker import track_all
from explorer.base import progress
from explorer.base.throttle import BackgroundThrottle
from explorer.filters.compiled import driver, scan, threads
from explorer.filters.compiled.compiler import COMPILER, chosen, trial
from explorer.filters.compiled.filter_settings import Points, _merged
from explorer.filters.compiled.threads import THREADS, together
from explorer.filters.kinds import parse_filter
from explorer.filters.metrics.scores import nees
from explorer.problems.scenes import Data, read_scene, shipped_scene

pytest.importorskip("llvmlite")

_HEAD = """
format = 1
title = "Cart"
states = { x = "m", v = "m/s", a = { angle = true } }
inputs = { u = "" }
[parameters]
q = { value = 0.2, range = [0, 1] }
r = { value = 0.3, range = [0, 1] }
p = { value = 0.3, range = [0, 1] }
c = { value = 0.5, range = [0, 1] }
[prior]
mean = ["c", 1, 3]
sd = [0.5, "p", 0.2]
[sensors.near]
measure = "z = hypot(x, 3) + c*v; b = a + 0.1*sin(x + t)"
outputs = { z = "m", b = { angle = true } }
noise.sd = ["0.2 + u^2", "r"]
"""
SCENES = {
    "step": """
[motion]
step = "x' = x + dt*v*cos(a); v' = v*exp(-c*dt); a' = a + dt*u"
noise.sd = ["0.1*sqrt(dt)", "q", 0.1]
""",
    "rates": """
[motion]
rates = "x = v*cos(a); v = -c*v; a = u + 0.1*cos(t)"
max_step = 0.2
noise.sd = ["0.1*sqrt(dt)", "q", 0.1]
""",
    "noise inside": """
[sensors.scaled]
measure = "s = (2 + sin(x))*exp(e)"
noise = { names = ["e"], sd = 0.1 }
[motion]
step = "x' = x + dt*v*cos(a + w); v' = v + n*dt; a' = a + dt*u + w"
noise = { names = ["n", "w"], sd = ["q", 0.1] }
""",
}
SCENES = {name: read_scene(_HEAD + text) for name, text in SCENES.items()}
METHODS = [
    "unscented",
    "unscented(alpha=0.5, beta=2, kappa=0, rotation=30)",
    "cubature",
    "cubature5",
    "monte_carlo(points=40)",
    "gpq(points=cubature, kernel=rbf(length=5))",
    "taylor(degree=1)",
    'kalman(cubature5, motion="cubature", gate=0.9)',
    "kalman(cubature, repair=True)",
    "iterated(cubature)",
    "variational(cubature, dof=3)",
    "student(cubature, dof=30)",  # On these data a small ν diverges, and so magnifies rounding.
]
ROOT = read_scene("""
format = 1
title = "Root"
states = { x = "" }
parameters.r = { value = 0.1, range = [-1, 1] }
motion = { step = "x' = x - 0.1", noise.sd = 0.1 }
sensors.root = { measure = "y = sqrt(x)", noise.cov = "r*(1 - 2*(k == 600))" }
prior = { mean = [2], sd = [0.1] }
""")


def ragged(scene, seed, runs=1, steps=12):
    """Uneven time with rows at the same instant, gaps in y, and a heading that crosses π."""
    rng = np.random.default_rng(seed)
    dt = rng.uniform(0.05, 0.7, steps) * (rng.random(steps) > 0.2)
    u = rng.uniform(-0.2, 0.6, steps)
    y = rng.normal(0, 0.3, (runs, steps, len(scene.measurements))) + 3
    y[..., 1] = np.angle(np.exp(1j * (y[..., 1] + np.cumsum(u * dt))))
    y[rng.random(y.shape) < 0.3] = np.nan
    return Data(dt.cumsum(), dt, y, {"u": u}, runs=tuple(range(runs)))


def both(scene, *arguments):
    compiled = scene.run(*arguments)
    with chosen(False):
        plain = scene.run(*arguments)
    assert (compiled.filter_inputs.compiled, plain.filter_inputs.compiled) == (True, False)
    return compiled, plain


def on_numpy(function, *arguments):
    with chosen(False):
        return function(*arguments)


def assert_equal(compiled, plain):
    for item in fields(plain):
        a, b = getattr(compiled, item.name), getattr(plain, item.name)
        if isinstance(b, np.ndarray):
            assert a.shape == b.shape
            np.testing.assert_allclose(a, b, rtol=1e-9, atol=1e-9, err_msg=item.name)
        elif item.name == "readings":
            assert a.keys() == b.keys()
            np.testing.assert_allclose([*a.values()], [*b.values()], rtol=1e-9)
        elif item.name == "failures":  # A coordinate of 0 may be quoted with its rounding error.
            first, second = (
                [re.sub(r"-?[\d.]+e-[1-9]\d", "0", repr(x)) for x in y] for y in (a, b)
            )
            assert first == second
        elif item.name != "filter_inputs":
            assert a == b


@pytest.mark.parametrize("name", SCENES)
@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    method=st.sampled_from(METHODS),
    seed=st.integers(0, 10**6),
    runs=st.sampled_from([1, 3, 17]),
    singular=st.booleans(),
    swept=st.sets(st.sampled_from(["q", "r", "c"])),
    keep=st.sampled_from(["everything", "everything", "estimates", "likelihood"]),
)
def test_the_paths_agree(name, method, seed, runs, singular, swept, keep):
    scene, rng = SCENES[name], np.random.default_rng(seed)
    values = {"q": 0.0, "p": 0.0} if singular and "gpq" not in method else {}
    values |= {key: rng.uniform(0.1, 0.6, runs) for key in sorted(swept)}
    data = ragged(scene, seed, 1 if swept and seed % 2 else runs)
    data = replace(data, runs=tuple(range(runs)))
    compiled, plain = both(scene, data, method, values, keep)
    assert_equal(compiled, plain)
    if keep == "everything":
        assert_equal(smooth(compiled), on_numpy(smooth, plain))
        assert_equal(smooth(compiled.member(runs - 1)), on_numpy(smooth, plain.member(runs - 1)))


@pytest.mark.parametrize(
    ("text", "path", "values"),
    [
        ("unscented", "method.kappa", [0, 1, -9]),
        ("unscented(rotation=5)", "method.rotation.0", [0, 20, 50]),
        ("unscented", "gate", [0.5, 0.9, 1]),
        ("student(gate=0.99)", "dof", [3, 5, 50]),
        ("variational", "dof", [1, 5, 50]),
    ],
)
def test_settings_ride_on_the_batch(text, path, values):
    filter = parse_filter(text).changed(path, np.array(values, dtype=float))
    scene = SCENES["step"]
    compiled, plain = both(scene, replace(ragged(scene, 1), runs=(0, 0, 0)), filter)
    assert_equal(compiled, plain)
    assert plain.means[0, -1, 0] != plain.means[1, -1, 0]


def test_chunks_and_splits_change_no_digit(monkeypatch):
    scene = SCENES["rates"]
    data = ragged(scene, 2, runs=20, steps=30)
    whole = smooth(scene.run(data, "cubature"))
    monkeypatch.setattr(driver, "_CHUNK_OPERATIONS", 15_000)
    part = smooth(scene.run(data.take([7, 8]), "cubature"))
    np.testing.assert_array_equal(part.covs, whole.covs[7:9])
    np.testing.assert_array_equal(part.means, whole.means[7:9])


@pytest.mark.parametrize("count", [2, 5])
def test_threads_change_no_digit(monkeypatch, count):
    scene, used = SCENES["step"], set()
    data = ragged(scene, 3, runs=203)
    monkeypatch.setenv(THREADS, "1")
    alone = smooth(scene.run(data, "cubature"))
    monkeypatch.setenv(THREADS, str(count))
    monkeypatch.setattr(scan, "_OPERATIONS_A_THREAD", 1)
    monkeypatch.setattr(scan, "together", lambda *a: used.add(a[1]) or together(*a))
    shared = smooth(scene.run(data, "cubature"))
    assert count in used
    np.testing.assert_array_equal(shared.covs, alone.covs)
    np.testing.assert_array_equal(shared.means, alone.means)


def test_threads_give_way_to_visitors_and_workers(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    monkeypatch.setattr(threads, "BACKGROUND_THROTTLE", throttle := BackgroundThrottle())
    assert threads.thread_count() == 3
    with throttle.answering():
        assert threads.thread_count() == 1


def rows_of(y):
    steps = y.shape[1]
    return Data(np.arange(1.0, steps + 1), np.ones(steps), y[..., None], runs=(0,) * len(y))


@pytest.mark.parametrize("method", ["cubature", "taylor", "iterated", "student", "variational"])
def test_failures_have_the_same_steps_and_words(method):
    y = np.sqrt(np.maximum(2 - np.outer([0, 0.1, 0.2, 0.2], np.arange(30)), 0))
    compiled, plain = both(ROOT, rows_of(y), method)
    assert plain.failed.tolist() == [False, True, True, True]
    assert "undefined" in plain.failures[0].cause
    assert_equal(compiled, plain)
    assert_equal(smooth(compiled), on_numpy(smooth, plain))


def test_bad_noise_is_refused_in_the_same_words():
    with pytest.raises(InputError, match=r"has the variance -0\.1"):
        ROOT.run(rows_of(np.full((1, 700), 3.0)), "cubature")


def test_doubts_about_rounding_are_kept():
    with chosen(True):
        compiled, plain = both(ROOT, rows_of(np.full((1, 70), 2.0)), "unscented(alpha=1e-7)")
    assert "too small" in plain.notes[0]
    assert compiled.notes == plain.notes


@pytest.mark.parametrize(
    "text",
    [
        'cubature(sqrt="svd")',
        "taylor(degree=2)",
        "divided_difference",
        "recursive",
        'student(scale="none")',
        'kalman(form="kept")',
        "randomized(redraw=True)",
    ],
)
def test_other_filters_run_on_numpy(text):
    assert not ROOT.run(rows_of(np.full((1, 3), 1.4)), text).filter_inputs.compiled


def test_a_chaotic_filter_keeps_its_track_when_the_kernel_is_ready():
    scene = shipped_scene("two_state")
    data = scene.simulate()
    with chosen(False):
        plain = scene.run(data, "unscented")
    with chosen(True):
        assert np.abs(scene.run(data, "unscented").means - plain.means).max() > 1
    np.testing.assert_array_equal(scene.run(data, "unscented").means, plain.means)
    with trial():
        assert scene.run(data, "unscented").filter_inputs.compiled


def test_a_chaotic_study_does_not_depend_on_what_is_ready():
    chunk = FilterChunk(Setup.of(shipped_scene("two_state")), parse_filter("unscented"), range(20))
    with chosen(False):
        plain = chunk()[1].errors[0]
    np.testing.assert_array_equal(chunk()[1].errors[0], plain)


def test_matrices_that_are_too_large_to_unroll():
    model = Model(
        f=lambda x: 0.9 * x + 0.1 * np.sin(np.roll(x, 1)),
        h=lambda x: np.hypot(x, 3),
        Q=0.1,
        R=0.1,
        m0=np.ones(11),
        P0=[0, *[1] * 10],
    )
    y = np.random.default_rng(0).normal(3, 0.3, (5, 6, 11))
    compiled = run_filter(model, y, "taylor")
    plain = on_numpy(run_filter, model, y, "taylor")
    assert compiled.filter_inputs.compiled
    assert_equal(compiled, plain)
    assert_equal(smooth(compiled), on_numpy(smooth, plain))


def test_failed_runs_are_not_taken_for_chaos():
    y = np.full((32, 30), 1.4)
    y[::4, 2] = np.inf  # The runs that are perturbed all fail, and their neighbours go on.
    run = ROOT.run(rows_of(y), "cubature")
    assert run.failed.tolist() == [True, False, False, False] * 8
    assert run.filter_inputs.compiled


def test_a_repair_is_left_to_numpy():
    scene, text = SCENES["step"], "kalman(unscented(kappa=-2.9, beta=-9), repair=True)"
    run = scene.run(ragged(scene, 0, runs=5), text)
    assert run.repairs.any()
    assert not run.failures


def test_the_nees_has_its_closed_form_also_where_a_variance_is_zero():
    covs = np.array([np.diag(x) for x in ([4, 1], [4, 0], [4, 0], [4, -1], [np.nan, 1])], float)
    errors = np.array([[2, 3], [2, 0], [2, 1], [2, 1], [2, 1]], float)
    expected = [10, 1, np.inf, np.nan, np.nan]
    np.testing.assert_array_equal(nees(errors, covs), expected)
    np.testing.assert_array_equal(nees(np.array([[errors] * 3] * 2), covs), [[expected] * 3] * 2)


def test_it_reports_progress_and_can_be_stopped(monkeypatch):
    monkeypatch.setattr(driver, "_CHUNK_OPERATIONS", 20_000)
    scene, seen = SCENES["step"], []
    data = ragged(scene, 0, steps=200)
    scene.run(data, "cubature")

    def watch(fraction, what):
        seen.append(fraction)
        if fraction > 0.5:
            raise progress.Cancelled

    with pytest.raises(progress.Cancelled), progress.watching(watch):
        scene.run(data, "cubature")
    assert len(set(seen)) > 2
    assert seen == sorted(seen)


def test_a_track_has_the_same_points():
    setup, lineup = Setup.of(shipped_scene("two_state"), steps=3), [("", parse_filter("cubature"))]
    compiled = track_all(setup, lineup).results[0].track
    with chosen(False):
        plain = track_all(setup, lineup).results[0].track
    assert compiled.run.filter_inputs.compiled
    for row in (0, 1):
        assert compiled.points.total(row) == plain.points.total(row) == 4
        np.testing.assert_allclose(compiled.points.at(row)[0], plain.points.at(row)[0], rtol=1e-9)


def test_one_kernel_serves_every_rule_parameter_and_batch():
    scene = SCENES["step"]
    scene.run(ragged(scene, 0), "cubature")
    kernels = set(COMPILER._kernels)
    data = ragged(scene, 1, runs=7, steps=5)
    run = scene.run(data, "kalman(cubature5, gate=0.9)", {"q": np.arange(7.0)}, "likelihood")
    assert run.filter_inputs.compiled
    assert set(COMPILER._kernels) == kernels


@pytest.mark.parametrize(
    ("method", "count"),
    [("cubature", 5), ("unscented(rotation=30)", 5), ("gauss_hermite(order=3)", 9)],
)
def test_h_is_evaluated_once_where_points_differ_only_in_states_that_it_ignores(method, count):
    scene = shipped_scene("radar")
    compiled, plain = both(scene, scene.simulate(steps=8, runs=range(3)), method)
    assert_equal(compiled, plain)
    inputs = compiled.filter_inputs
    assert len(Points.of(inputs.filter.method, inputs.system.formulas[1]).table) == count


def test_points_are_merged_at_their_weighted_mean_unless_their_weights_cancel():
    table = np.array([[1, 1, 5, 2], [0, 7, 0, 0], [2, 3, 5, 6.0]])[..., None]
    assert _merged(table, 1)[..., 0].tolist() == [[3, 4, 5, 5], [0, 7, 0, 0]]
    table[2, 1] = -1
    with np.errstate(all="ignore"):
        assert _merged(table, 1) is table


def test_the_paths_agree_on_points_exactly_behind_a_sensor():
    scene = shipped_scene("turn_two_bearings")
    assert_equal(*both(scene, scene.simulate(steps=3, runs=range(3)), "gauss_hermite(order=5)"))
