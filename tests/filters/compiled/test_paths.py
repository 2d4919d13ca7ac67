"""The compiled path against NumPy's, which the other tests hold to closed forms and papers."""

from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from explorer import InputError, smooth
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.study.chunks import FilterChunk
from explorer.analysis.tracking.tracker import track_all
from explorer.base import progress
from explorer.filters.compiled import driver
from explorer.filters.compiled.compiler import COMPILER, SWITCH, chosen
from explorer.filters.kinds import parse_filter
from explorer.formulas.operations import OPERATIONS, namespace
from explorer.problems.scenes import Data, read_scene, shipped_scene

pytest.importorskip("numba")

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


@pytest.fixture(autouse=True, scope="module")
def switched_on():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(SWITCH, "1")
        yield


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


def assert_equal(compiled, plain):
    for item in fields(plain):
        a, b = getattr(compiled, item.name), getattr(plain, item.name)
        if isinstance(b, np.ndarray):
            assert a.shape == b.shape
            np.testing.assert_allclose(a, b, rtol=1e-9, atol=1e-9, err_msg=item.name)
        elif item.name != "filter_inputs":
            assert a == b


@pytest.mark.parametrize("name", SCENES)
@settings(max_examples=40)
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
        assert_equal(smooth(compiled), smooth(plain))
        assert_equal(smooth(compiled.member(runs - 1)), smooth(plain.member(runs - 1)))


@pytest.mark.parametrize(
    ("path", "values"),
    [("method.kappa", [0, 1, -9]), ("method.rotation.0", [0, 20, 50]), ("gate", [0.5, 0.9, 1])],
)
def test_settings_ride_on_the_batch(path, values):
    filter = parse_filter("unscented(rotation=5)").changed(path, np.array(values, dtype=float))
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


def rows_of(y):
    steps = y.shape[1]
    return Data(np.arange(1.0, steps + 1), np.ones(steps), y[..., None], runs=(0,) * len(y))


@pytest.mark.parametrize("method", ["cubature", "taylor"])
def test_failures_have_the_same_steps_and_words(method):
    y = np.sqrt(np.maximum(2 - np.outer([0, 0.1, 0.2, 0.2], np.arange(30)), 0))
    compiled, plain = both(ROOT, rows_of(y), method)
    assert plain.failed.tolist() == [False, True, True, True]
    assert "undefined" in plain.failures[0].cause
    assert_equal(compiled, plain)
    assert_equal(smooth(compiled), smooth(plain))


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
        "iterated",
        "kalman(repair=True)",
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


def test_the_pieces_of_a_long_study_take_one_path_even_in_chaos(monkeypatch):
    monkeypatch.delenv(SWITCH)
    monkeypatch.setattr(COMPILER, "in_background", True)
    setup, filter = Setup.of(shipped_scene("two_state"), steps=200), parse_filter("unscented")
    whole, part = (FilterChunk(setup, filter, runs)() for runs in (range(20), range(19, 20)))
    errors = [found.errors[0][-1] for _, found in (whole, part)]
    np.testing.assert_array_equal(*errors)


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
    assert 2 < len(seen) < 50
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


def test_one_kernel_serves_every_model_and_batch():
    from explorer.filters.compiled import kernel

    smooth(ROOT.run(rows_of(np.full((1, 1), 1.4)), "taylor").member(0))
    smooth(SCENES["noise inside"].run(ragged(SCENES["noise inside"], 0, runs=3), "cubature"))
    assert len(kernel.advance.signatures) == len(kernel.backward_pass.signatures) == 1


def test_every_operation_gives_what_numpy_gives():
    from explorer.filters.compiled.functions import compile_function

    codes = [item.code for name, item in OPERATIONS.items() if name != "sinc_derivative"]
    codes += [f"sinc({{0}}, {order}.0)" for order in range(1, 4)]
    source = f"""
def program(a, b, c):
    return ({", ".join(code.format("a", "b", "c") for code in codes)})
def evaluate(x, known, out, count):
    for i, value in enumerate(program(x[0], x[1], x[2])):
        out[i] = value
"""
    function, names = compile_function(source), namespace()
    exec(source, names)
    numbers = [-2.5, -0.3, 0, 1e-9, 0.5, 1.5, 7, np.nan]
    for x in np.array(np.meshgrid(numbers, numbers, [0.7])).reshape(3, -1).T.copy():
        out = np.empty(len(codes))
        function.ctypes(*(np.ctypeslib.as_ctypes(values) for values in (x, x, out)), 1)
        with np.errstate(all="ignore"):
            np.testing.assert_allclose(out, names["program"](*x), rtol=1e-12, err_msg=str(x))


def test_the_paths_agree_on_points_exactly_behind_a_sensor():
    scene = shipped_scene("turn_two_bearings")
    assert_equal(*both(scene, scene.simulate(steps=3, runs=range(3)), "gauss_hermite(order=5)"))
