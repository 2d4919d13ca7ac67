"""Each finding on a simulated fault, and its first suggestion applied as a click would."""

import numpy as np
import pytest

from benchmarks.diagnosis import alarms
from explorer.analysis.diagnosis.diagnose import diagnoses
from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.base.csv_text import csv_text
from explorer.problems.logs import LogMapping
from explorer.problems.scenes import Outliers, read_scene, shipped_scene
from tests.analysis.diagnosis.helpers import examine, faults, faults_after

pytestmark = pytest.mark.usefixtures("compiled")

LINE = """
format = 1
title = "Line"
[states]
x = "m"
v = "m/s"
[parameters]
q = { value = 0.1, log = true }
sigma = { value = 1, log = true, unit = "m" }
offset = { value = 0, range = [-5, 5], unit = "m" }
[motion]
step = "x' = x + v*dt; v' = v"
noise.cov = [0.001, "q"]
[sensors.gauge]
measure = "reading = MEASURED"
noise.sd = "sigma"
[prior]
mean = [0, 1]
sd = [1, 1]
[simulation]
steps = 200
"""


def line(measured="x + offset", **settings):
    return Setup.of(read_scene(LINE.replace("MEASURED", measured)), **settings)


def as_log(setup, **changes):
    """The simulated run without its truth, with some of its columns changed."""
    data, scene = setup.data(), setup.scene
    columns = {item.name: y for item, y in zip(scene.measurements, data.y[0].T, strict=True)}
    columns = {n: changes.get(n, np.copy)(x) for n, x in (columns | dict(data.inputs)).items()}
    log = Log("run.csv", csv_text({"time": data.time, **columns}).encode())
    mapping = LogMapping.from_toml({"time": "time", "columns": {name: name for name in columns}})
    return Setup.of(scene, log=log, mapping=mapping)


@pytest.mark.parametrize(
    ("name", "true", "title", "truth"),
    [
        ("sigma", 4, "Overconfident", True),
        ("sigma", 0.25, "Conservative", False),
        ("q", 10, "Overconfident", False),
    ],
)
def test_a_wrong_noise_level_is_named_and_mended(name, true, title, truth):
    setup = line(true_parameters={name: true}, assumed={"sigma": 1, "q": 0.1})
    setup = setup if truth else as_log(setup)
    [root] = examine(setup).having("fault")
    assert root.title == f"{title} about gauge"
    assert dict(root.suggestions[0].assume) == {name: pytest.approx(true, rel=0.4)}
    assert not faults_after(setup, root)


def test_a_sluggish_filter_has_correlated_innovations_as_a_symptom():
    diagnosis = examine(line(assumed={"q": 0.001}))
    [root] = diagnosis.having("fault")
    assert "correlation.gauge" in [x.key for x in diagnosis.under(root, "symptom")]
    assert root.suggestions[0].label.startswith("Raise q")


def test_a_bias_is_found_without_truth_though_the_filter_absorbs_part():
    setup = as_log(Setup.of(shipped_scene("uwb_robot"), {"bias": 0.2}))
    [root] = examine(setup).having("fault")
    assert root.title == "Bias in range"
    assert dict(root.suggestions[0].assume) == {"bias": pytest.approx(0.2, abs=0.03)}
    assert not faults_after(setup, root)


def test_the_truth_shows_a_bias_that_the_filter_absorbs_whole():
    setup = line(true_parameters={"offset": 2}, assumed={"offset": 0})
    [root] = examine(setup).having("fault")
    assert "absorbs" in root.text
    assert dict(root.suggestions[0].assume) == {"offset": pytest.approx(2, abs=0.25)}
    assert not faults_after(setup, root)
    assert not faults(as_log(setup))


def test_a_bias_leads_on_a_run_too_short_for_the_error_to_show_its_remedy():
    setup = Setup.of(shipped_scene("uwb_robot"), {"bias": 0.2}, {"bias": 0}, steps=40)
    root = examine(setup).findings[0]
    assert root.title == "Bias in range"
    assert not faults_after(setup, root)


def test_the_public_robots_range_reads_long_and_its_bias_is_offered_too(public_data):
    log = Log("robot", (public_data / "uwb-robot/labyrinth.txt").read_bytes())
    setup = Setup.of(shipped_scene("uwb_robot"), log=log)
    data = setup.data()
    true = np.hypot(*(data.truth[0, :, i] - data.inputs[f"s_{x}"] for i, x in enumerate("xy")))
    diagnosis = examine(setup)
    root = diagnosis[0]
    assert root.key == "scale.range"
    [source] = dict(root.suggestions[0].mapping.columns)["range"]
    assert 1 / source.scale == pytest.approx(true @ data.y[0, :, 0] / (true @ true), abs=0.005)
    assert dict(root.suggestions[-1].assume) == {"bias": pytest.approx(0.12, abs=0.01)}
    assert {"bias", "nis"} <= {x.kind for x in diagnosis.under(root, "symptom")}


def test_outliers_come_before_the_large_nis_that_they_cause():
    setup = line(outliers=Outliers(measurement_rate=0.08, measurement_size=400))
    diagnosis = examine(setup)
    root = diagnosis.findings[0]
    assert root.kind == "tails"
    assert "nis.gauge" in [x.key for x in diagnosis.under(root, "symptom")]
    assert not faults_after(setup, root)


def test_a_wrong_constant_is_preferred_to_more_noise():
    setup = as_log(Setup.of(shipped_scene("swinging_pendulum"), {"a": 68}, steps=150))
    [root] = examine(setup).having("fault")
    assert root.title == "The value of a does not fit"
    assert dict(root.suggestions[0].assume) == {"a": pytest.approx(68, rel=0.01)}


@pytest.mark.parametrize(
    ("scene", "name", "convert", "reading"),
    [
        ("lidar_radar", "bearing", np.degrees, "degrees"),
        ("lidar_radar", "bearing", lambda x: (90 - np.degrees(x)) % 360, "compass degrees"),
        ("car_gps", "turn_rate", np.degrees, "degrees a second"),
    ],
)
def test_degrees_are_the_one_fault_and_a_click_reads_them(scene, name, convert, reading):
    setup = as_log(Setup.of(shipped_scene(scene), steps=120), **{name: convert})
    [root] = examine(setup).having("fault")
    assert (root.kind, root.suggestions[0].label) == ("degrees", f"Read {name} as {reading}")
    assert not faults_after(setup, root)


def test_a_noisy_angle_is_not_taken_for_degrees():
    setup = as_log(Setup.of(shipped_scene("lidar_radar"), {"sigma_b": 0.3}, steps=120))
    assert examine(setup).findings[0].suggestions[0].label.startswith("Raise sigma_b")


def test_a_noise_level_typed_in_degrees_is_pointed_out():
    setup = Setup.of(shipped_scene("lidar_radar"), assumed={"sigma_b": 1.72}, steps=120)
    assert "meant in degrees" in examine(setup).findings[0].suggestions[0].outcome


def test_nonlinearity_is_the_root_where_a_better_filter_finds_no_fault():
    setup = Setup.of(shipped_scene("growth"))
    [root] = examine(setup).having("fault")
    assert root.kind == "nonlinearity"
    assert not faults_after(setup, root)


def test_the_nonlinearity_of_a_square_has_its_closed_form():
    # A line leaves 2P² of the variance of x², the measure is twice that, and R is 1.
    setup = line("x^2", steps=5)
    run = setup.filtered("cubature").member(0)
    [found] = [x for x in next(diagnoses(setup, run)).findings if x.kind == "nonlinearity"]
    assert found.evidence.line[0] == pytest.approx(4 * 2.001**2)


@pytest.mark.parametrize(("measured", "loose"), [("v", "x"), ("0*x", "x, v")])
def test_a_state_that_no_sensor_sees_is_named(measured, loose):
    [root] = examine(line(measured)).having("fault")
    assert root.title == f"The data does not constrain {loose}"
    assert root.suggestions[0].edit


def test_a_failure_has_its_step_its_cause_and_a_way_through():
    setup, method = Setup.of(shipped_scene("growth")), "unscented(alpha=1, beta=0, kappa=-0.9)"
    [failure] = setup.filtered(method).failures
    root = examine(setup, method).findings[0]
    assert (root.title, root.text) == (f"Fails at step {failure.step + 1}", failure.cause)
    assert not setup.filtered(root.suggestions[0].filter).failures


def test_the_method_is_said_not_to_matter_only_where_it_does_not():
    assert [x.kind for x in examine(line()).having("note")] == ["method"]
    assert "method" not in [x.kind for x in examine(Setup.of(shipped_scene("two_state"))).findings]


def test_a_short_run_is_not_called_healthy():
    assert examine(line(steps=5)).verdict.startswith("Too few readings")


def test_healthy_runs_raise_no_more_than_the_stated_share():
    # With 1% of 150 runs, more than 6 come once in a thousand times.
    assert sum(alarms(name, 50)[0] for name in ("gps_track", "local_level", "lidar_radar")) <= 6


PAIR = """
format = 1
states = { T = "K", a = "", b = "" }
motion = { step = "T' = T + RATE; a' = a; b' = b", noise.sd = [0.001, 0, 0] }
sensors.probe = { measure = "temp = T", noise.sd = 0.1 }
prior = { mean = [50, 3, 0.1], sd = [1, 1, 0.05] }
simulation = { steps = 150, start = [50, 3, 0.1] }
"""


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        ("a - b*(T - 20)", "the ratio a/b"),
        ("a + b", "the sum a + b"),
        ("a - b", "the difference a − b"),
        ("a + 7*b", "the combination a + 7.00·b"),
    ],
)
def test_a_combination_that_alone_is_observed_is_named_in_words(rate, words):
    setup = Setup.of(read_scene(PAIR.replace("RATE", rate)))
    [found] = [x for x in examine(setup).having("fault") if x.key == "unconstrained"]
    assert found.title == f"The data shows only {words}"


def test_a_noise_level_far_below_the_assumed_one_is_not_said_to_vanish():
    setup = line(true_parameters={"q": 0.01}, assumed={"q": 1000})
    first = examine(setup)[0].suggestions[0]
    assert dict(first.assume) == {"q": pytest.approx(0.01, rel=0.6)}
    assert "zero" not in first.outcome


def test_rounding_does_not_make_a_linear_model_nonlinear():
    setup = line(true_parameters={"sigma": 1e-7, "q": 100})
    assert [x.status for x in examine(setup) if x.kind == "nonlinearity"] == ["passed"]


def test_a_wide_prior_that_spoils_the_first_updates_has_no_outliers():
    text = """
    format = 1
    states = { x = "m", y = "m" }
    inputs = { sx = { hold = false }, sy = { hold = false } }
    motion = { step = "x' = x; y' = y", noise.sd = 0.01 }
    sensors.rx = { measure = "range = hypot(x - sx, y - sy)", noise.sd = 3 }
    prior = { mean = 0, sd = 6e6 }
    [simulation]
    steps = 200
    start = [3.9e6, 4.9e6]
    inputs = "sx = 2.6e7*cos(mod(k, 5)/2); sy = 2.6e7*sin(mod(k, 5)/2)"
    """
    setup = Setup.of(read_scene(text))
    diagnosis = examine(setup, "taylor")
    assert not faults_after(setup, diagnosis[0])
    assert {x.kind: x.status for x in diagnosis}["tails"] == "passed"
    assert "start" in [x.kind for x in diagnosis.under(diagnosis[0], "symptom")]
