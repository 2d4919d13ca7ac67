"""Each cause is planted in data that NumPy alone makes, and its remedy is applied."""

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.diagnosis import outcome
from benchmarks.faults import Logged, cases
from explorer.analysis.diagnosis.diagnose import diagnoses
from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.base.csv_text import csv_text
from explorer.problems.scenes import read_scene, shipped_scene
from tests.analysis.diagnosis.helpers import applied, examine, faults, faults_after

pytestmark = pytest.mark.usefixtures("compiled")

ROBOT = """
format = 1
map = ["x", "y"]
states = { x = "m", y = "m", h = { angle = true } }
inputs = { v = "m/s", w = "rad/s" }
parameters = { q = 1e-4, r = 0.5, c = 0.03 }
prior = { mean = 0, sd = [10, 10, 0.3] }
[motion]
step = "x' = x + v*dt*cos(h + w*dt/2); y' = y + v*dt*sin(h + w*dt/2); h' = h + w*dt"
noise.sd = ["q", "q", "q/100"]
[sensors.gps]
measure = "east = x; north = y"
noise.sd = "r"
"""
COMPASS = '[sensors.compass]\nmeasure = "angle = h"\nnoise.sd = "c"\n'
DT = 0.1


def setup_of(text, columns, **settings):
    log = Log("run.csv", csv_text(columns).encode())
    return Setup.of(read_scene(text), log=log, **settings)


def drive(steady=False, late=0.0, dt=DT, seconds=30, every=2):
    time, rng = np.arange(1, round(seconds / dt) + 1) * dt, np.random.default_rng(0)
    v = 10 + (0 * time if steady else 3 * np.sin(0.5 * time))
    w = 0.2 + 0 * time if steady else 0.3 * np.sin(0.3 * time)
    h = np.cumsum(w * dt)
    x, y = (np.cumsum(v * dt * f(h - w * dt / 2)) for f in (np.cos, np.sin))
    fixed = np.where((np.arange(1, len(time) + 1) % every == 0) & (time > 1.05), 1, np.nan)
    east, north = (
        fixed * np.interp(time - late, time, p) + 0.5 * rng.normal(size=len(time)) for p in (x, y)
    )
    angle = h + 0.03 * rng.normal(size=len(time))
    log = {"time": time, "v": v, "w": w, "east": east, "north": north, "angle": angle}
    return log, {"x_true": x, "y_true": y, "h_true": h}


def compass_degrees(angle):
    return (90 - np.degrees(angle)) % 360


@pytest.mark.parametrize(
    ("key", "change"),
    [
        ("sign.w", lambda c: {"w": -c["w"]}),
        ("sign.north", lambda c: {"north": -c["north"]}),
        ("sign.east", lambda c: {"east": c["north"], "north": c["east"]}),
        ("sign.east", lambda c: {"east": -c["north"], "north": c["east"]}),
        ("unit.v", lambda c: {"v": 3.6 * c["v"]}),
        ("unit.v", lambda c: {"v": -1000 * c["v"]}),
        ("unit.east", lambda c: {"east": 100 * c["east"], "north": 100 * c["north"]}),
        ("degrees.w", lambda c: {"w": np.degrees(c["w"])}),
        ("degrees.angle", lambda c: {"angle": compass_degrees(c["angle"])}),
        ("degrees.angle", lambda c: {"angle (°)": compass_degrees(c.pop("angle"))}),
        ("degrees.angle", lambda c: {"angle": np.pi / 2 - c["angle"]}),
        ("degrees.w", lambda c: {"w (rad/s)": np.degrees(c.pop("w"))}),
        ("scale.w", lambda c: {"w": 1.2 * c["w"]}),
        ("scale.w", lambda c: {"w": 81.92 * c["w"]}),
        ("bias.w", lambda c: {"w": c["w"] + 9.81}),
        ("bias.w", lambda c: {"w": c["w"] + 0.02}),
    ],
)
def test_a_misread_column_is_the_one_fault_and_a_scene_file_holds_its_remedy(key, change):
    columns = drive()[0]
    changed = change(columns)
    setup = setup_of(ROBOT + COMPASS, columns | changed)
    [root] = examine(setup).having("fault")
    assert root.key == key
    mended = applied(setup, root.suggestions[0])
    assert not faults(mended)
    right, data = drive()[0], mended.data()
    np.testing.assert_allclose(data.inputs["v"], right["v"], rtol=1e-9)
    np.testing.assert_allclose(data.inputs["w"], right["w"], atol=0.003)
    np.testing.assert_allclose(data.y[0, :, 1], right["north"], atol=1e-9)
    np.testing.assert_allclose(np.sin(data.y[0, :, 2]), np.sin(right["angle"]), atol=1e-8)


def test_a_cause_is_named_though_the_noise_is_wrong_too_and_noise_alone_has_none():
    columns, wrong = drive()[0], {"r": 0.05, "c": 0.2}
    assert examine(setup_of(ROBOT + COMPASS, columns, assumed=wrong))[0].kind == "nis"
    columns["w"] = 0.9 * columns["w"]
    assert examine(setup_of(ROBOT + COMPASS, columns, assumed=wrong))[0].key == "scale.w"


def test_causes_that_the_data_cannot_tell_apart_are_both_given_until_a_truth_decides():
    columns, truth = drive()
    columns["v"] = 1.1 * columns["v"]
    root = examine(setup_of(ROBOT, columns))[0]
    assert {root.key, *root.rivals} == {"scale.v", "scale.east"}
    assert len(root.suggestions) == 2
    root = examine(setup_of(ROBOT, columns | truth))[0]
    assert (root.key, root.rivals) == ("scale.v", ())


def test_a_delay_has_the_standard_error_of_its_cramer_rao_bound():
    # 0.0044 s is the bound for this drive, with 295 fixes of 0.5 m.
    setup = setup_of(ROBOT, drive(late=0.12, dt=0.02, seconds=60, every=10)[0])
    [root] = examine(setup).having("fault")
    assert root.key == "delay.gps"
    value, error = map(float, root.text.split("best ")[1].split(" s ")[0].split(" ± "))
    assert value == pytest.approx(0.12, abs=3 * 0.0044)
    assert error == pytest.approx(0.0044, rel=0.15)
    assert not faults_after(setup, root)


def test_a_steady_circle_is_said_not_to_reveal_a_delay():
    diagnosis = examine(setup_of(ROBOT, drive(steady=True, late=0.12)[0]))
    assert not diagnosis.having("fault")
    [note] = [x for x in diagnosis if x.kind == "delay"]
    assert (note.status, note.title) == ("note", "The motion can't reveal a delay of gps")


def test_a_second_fault_is_found_once_the_first_is_mended():
    columns = drive(late=0.3)[0]
    columns["v"] = 3.6 * columns["v"]
    setup, named = setup_of(ROBOT + COMPASS, columns), []
    for _ in range(2):
        named.append((root := examine(setup)[0]).key)
        setup = applied(setup, root.suggestions[0])
    assert named == ["unit.v", "delay.gps"]
    assert not faults(setup)


def test_an_input_is_mended_beside_a_delay_that_the_scene_has():
    columns = drive(late=0.3)[0]
    columns["w"] = -columns["w"]
    assert examine(setup_of(ROBOT + "delay = 0.3\n", columns))[0].key == "sign.w"


@pytest.mark.parametrize(("name", "offset"), [("h", np.pi), ("x", 3.0)])
def test_a_truth_that_is_off_by_a_constant_is_not_blamed_on_the_filter(name, offset):
    columns, truth = drive()
    truth[f"{name}_true"] = truth[f"{name}_true"] + offset
    setup = setup_of(ROBOT, columns | truth)
    [root] = examine(setup).having("fault")
    assert root.key == f"truth.{name}"
    assert ("half a turn" in root.title) == (name == "h")
    assert not faults_after(setup, root)


STEPS = """
format = 1
states = { x = "m" }
inputs = { u = "m" }
motion = { step = "x' = x + u", noise.sd = 0.001 }
sensors.s = { measure = "y = x", noise.sd = 0.01 }
prior = { mean = 0, sd = 0.001 }
"""


def test_held_increments_are_named_even_in_a_log_of_four_rows():
    gap = np.nan
    columns = {"time": [1, 1.5, 2, 2.5], "u": [1, gap, 1, gap], "y": [gap, 1, gap, 2]}
    setup = setup_of(STEPS, {name: np.array(x) for name, x in columns.items()})
    root = examine(setup)[0]
    assert root.key == "hold.u"
    assert "hold = false" in root.suggestions[0].scene
    run = applied(setup, root.suggestions[0]).filtered("cubature")
    assert run.means[0, -1, 0] == pytest.approx(2)


def test_increments_in_different_units_are_mended_by_one_remedy():
    for case in cases("odometer", "hold", range(2)):
        root = examine(case.faulty)[0]
        assert root.kind == "hold"
        mended = applied(case.faulty, root.suggestions[0]).data().inputs
        for name in ("way", "turn"):
            np.testing.assert_allclose(mended[name], case.sound.data().inputs[name])


def test_increments_that_the_logger_repeats_are_named_too():
    rng = np.random.default_rng(0)
    counts, new = rng.integers(1, 4, 40), rng.normal(size=40)
    y = np.repeat(new.cumsum(), counts) + 0.01 * rng.normal(size=counts.sum())
    setup = setup_of(STEPS, {"time": np.arange(1.0, len(y) + 1), "u": new.repeat(counts), "y": y})
    root = examine(setup)[0]
    assert root.key == "hold.u"
    assert not faults_after(setup, root)


@pytest.mark.parametrize(
    "prior", ["sd = [10, 10, 0.3]", "cov = [[100, 0, 0], [0, 100, 0], [0, 0, 0.09]]"]
)
def test_a_wrong_start_comes_first_and_a_wider_prior_mends_it(prior):
    columns = drive()[0]
    columns["east"] = columns["east"] + 300
    setup = setup_of(ROBOT.replace("sd = [10, 10, 0.3]", prior) + COMPASS, columns)
    [root] = examine(setup).having("fault")
    assert root.key == "start"
    assert root.suggestions[0].label.startswith("Widen the prior of x ")
    assert not faults_after(setup, root)


def test_a_delay_that_reaches_before_the_prior_can_be_diagnosed():
    columns = drive(late=2)[0]
    columns["v"] = 3.6 * columns["v"]
    root = examine(setup_of(ROBOT + "delay = 2\n", columns))[0]
    assert "unit.v" in (root.key, *root.rivals)


def test_what_a_remedy_leaves_is_given_with_the_remedy_applied():
    columns = drive()[0]
    columns["w"] = np.degrees(columns["w"])
    root, left = examine(setup_of(ROBOT + COMPASS, columns, assumed={"r": 2})).having("fault")[:2]
    assert (root.key, left.title) == ("degrees.w", "Conservative about gps")
    assert left.text.startswith("With the first remedy applied")


def test_a_smooth_swing_is_no_outlier_and_no_remedy_is_shown_before_all_are_ranked():
    time = np.arange(1.0, 601)
    swings = sum(30 * np.exp(-(((time - at) / 10) ** 2)) for at in (200, 450))
    y = 1000 + 50 * swings + 100 * np.random.default_rng(0).normal(size=len(time))
    log = Log("run.csv", csv_text({"time": time, "flow": y}).encode())
    setup = Setup.of(shipped_scene("local_level"), assumed={"Q": 10, "R": 1e4}, log=log)
    *early, last = diagnoses(setup, setup.filtered("cubature").member(0))
    assert not any(finding.suggestions for diagnosis in early for finding in diagnosis)
    assert last[0].suggestions[0].label.startswith("Raise Q")
    [tails] = [x for x in last if x.kind == "tails"]
    assert tails.status == "passed"
    assert "swings" in tails.text


@pytest.mark.parametrize("fault", ["unit", "sign"])
def test_the_benchmarks_faults_in_an_imu_are_named(fault):
    assert [outcome(case) for case in cases("imu", fault, range(2))] == [(fault, "right")] * 2


@pytest.mark.parametrize(("name", "factor"), [("east", 0), ("v", 1e140)])
def test_a_stuck_or_senseless_column_gets_no_cause_made_up(name, factor):
    columns = drive()[0]
    columns[name] = factor * columns[name]
    found = {x.kind for x in examine(setup_of(ROBOT + COMPASS, columns)).having("fault")}
    assert found
    assert not found & {"unit", "degrees", "delay", "sign"}


def test_axes_that_differ_in_their_noise_alone_are_not_said_to_differ_in_scale():
    rng = np.random.default_rng(0)
    east, north = rng.normal(size=(2, 400)).cumsum(axis=1).cumsum(axis=1) + rng.normal(
        size=(2, 400)
    )
    log = Log(
        "run.csv", csv_text({"time": np.arange(400.0), "east": east, "north": 4 * north}).encode()
    )
    diagnosis = examine(Setup.of(shipped_scene("gps_track"), log=log))
    assert {x.kind for x in diagnosis.having("fault", "symptom")} == {"nis", "correlation"}


def test_a_reversed_input_is_named_where_fitted_noise_would_follow_the_sensors_errors():
    rng, steps = np.random.default_rng(0), np.arange(600)
    u, errors = 0.002 * np.sin(steps / 50), lfilter([0.44], [1, -0.9], rng.normal(size=600))
    text = STEPS.replace("0.001 }\nsens", '"q" }\nsens').replace("0.01 }", '"r" }')
    text += "parameters = { q = 1e-4, r = 0.03 }"
    root = examine(setup_of(text, {"time": steps + 1.0, "u": -u, "y": u.cumsum() + 0.03 * errors}))[
        0
    ]
    assert root.key == "sign.u"


@pytest.mark.parametrize("seed", range(3))
def test_a_heading_that_wanders_gets_a_noise_below_a_turn_and_no_reversed_wheel(seed):
    logged = Logged(shipped_scene("uwb_robot"), np.random.default_rng(seed), seed)
    logged.simulate(logged.scene, {"sigma_h": 2.0})
    root = examine(logged.setup(truth=False))[0]
    assert root.kind == "nis"
    [level] = [x for item in root.suggestions for name, x in item.assume if name == "sigma_h"]
    assert 0.1 < level * np.sqrt(0.128) < 2 * np.pi
