"""Each finding on a simulated fault, and its first suggestion applied as a click would."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from benchmarks.diagnosis import alarms
from explorer.analysis.diagnosis import remedies
from explorer.analysis.diagnosis.diagnose import diagnose, diagnoses
from explorer.analysis.evaluation.setup import Log, Setup
from explorer.base.csv_text import csv_text
from explorer.problems.logs import LogMapping
from explorer.problems.scenes import Outliers, read_scene, shipped_scene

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


def examine(setup, method="cubature"):
    return diagnose(setup, setup.filtered(method).member(0))


def faults(setup, method="cubature"):
    first = next(diagnoses(setup, setup.filtered(method).member(0)))
    return {finding.key for finding in first.having("fault")}


def faults_after(setup, finding, method="cubature"):
    item = finding.suggestions[0]
    assumed = tuple((dict(setup.assumed) | dict(item.assume)).items())
    changed = replace(setup, assumed=assumed, mapping=item.mapping or setup.mapping)
    return faults(changed, item.filter or method)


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


def test_the_public_robots_bias_leads_with_its_remedy(public_data, monkeypatch):
    # The remedies are tried on a part of the log, whose bias is not quite that of the whole.
    monkeypatch.setattr(remedies, "MOST_ROWS", 300)
    log = Log("robot", (public_data / "uwb-robot/labyrinth.txt").read_bytes())
    scene = shipped_scene("uwb_robot")
    setup = Setup.of(scene, log=log, mapping=replace(scene.log, window=(0, 120)))
    _, diagnosis = islice(diagnoses(setup, setup.filtered("cubature").member(0)), 2)
    root = diagnosis.findings[0]
    assert root.title == "Bias in range"
    assert dict(root.suggestions[0].assume) == {"bias": pytest.approx(0.12, abs=0.01)}
    assert "nis" in [x.kind for x in diagnosis.under(root, "symptom")]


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
def test_degrees_are_the_one_fault_and_one_click_reads_them(scene, name, convert, reading):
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
