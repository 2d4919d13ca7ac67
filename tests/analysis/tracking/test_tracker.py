import csv
import io
import json
import math
from dataclasses import replace

import numpy as np
import pytest

from explorer import InputError, transform
from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.tracking.bands import half_widths, mean_band
from explorer.analysis.tracking.export import estimates_csv
from explorer.analysis.tracking.prediction import typed_prediction, unsupported_reason
from explorer.analysis.tracking.table import score_table
from explorer.analysis.tracking.tracker import Tracker, track_all
from explorer.analysis.tracking.verdict import verdict_of
from explorer.cli.commands.track import track as track_command
from explorer.cli.scene_options import contenders
from explorer.problems.functions import typed_function
from explorer.problems.scenes import FormulaScene, read_scene, scene_titles, shipped_scene

WALK = """
format = 1
[states]
x = "m"
[parameters]
R = 1
[motion]
step = "x' = x"
noise.cov = 1
[sensors.ruler]
measure = "z = x"
noise.cov = "R"
[prior]
mean = 0
cov = 1
"""
# By hand: the predicted variances are 2 and 5/3, so the gains are 2/3 and 5/8.
LOG = Log("two.csv", b"t,z,true_x\n1,3,1\n2,10,9\n")


def tracked(setup, *texts, smoothed=False):
    return track_all(setup, contenders(texts, setup.scene), smoothed)


def only_track(setup, text="cubature", smoothed=False):
    return tracked(setup, text, smoothed=smoothed).results[0].track


def test_scores_are_those_of_the_kalman_filter_by_hand():
    track = only_track(Setup.of(read_scene(WALK), log=LOG))
    assert track.estimates.means[:, 0] == pytest.approx([2, 7])
    assert track.accuracy.rmse == {"state": pytest.approx(math.sqrt((1 + 4) / 2))}
    assert track.accuracy.mean_nees == pytest.approx((1 / (2 / 3) + 4 / (5 / 8)) / 2)
    assert track.scores().nis == pytest.approx((9 / 3 + 64 / (8 / 3)) / 2)
    assert track.run.log_likelihood == pytest.approx(-(27 + math.log(8 * (2 * math.pi) ** 2)) / 2)
    assert half_widths(track.estimates, 0, 0.95)[0] == pytest.approx(1.959964 * math.sqrt(2 / 3))


def test_the_band_of_a_mean_is_the_chi_square_table_over_its_count():
    band = mean_band(np.array([1, 2, np.nan]), np.array([1, 5, np.nan]), 0.95)
    expected = [[0.000982069, 3.246973 / 5, np.nan], [5.023886, 20.483177 / 5, np.nan]]
    assert band == pytest.approx(np.array(expected), rel=1e-6, nan_ok=True)


def wide_start(truth):
    """The first row has no measurement, so its error is the truth. All later errors are 1."""
    rows = [f"1,,{truth}", *(f"{t},{truth + 1},{truth}" for t in range(2, 9))]
    return WALK.replace("\ncov = 1", "\ncov = 1e10"), "\n".join(["t,z,true_x", *rows])


@pytest.mark.parametrize(("truth", "apart"), [(1000, True), (4, False)])
def test_a_start_is_scored_apart_only_where_it_dominates(truth, apart):
    scene, log = wide_start(truth)
    tracking = tracked(Setup.of(read_scene(scene), log=Log("a.csv", log.encode())), "cubature")
    [row] = score_table(tracking).rows
    assert [x.text for x in row.cells[: 1 + apart]] == (["1,000", "1.00"] if apart else ["1.70"])
    assert ("The start, step 1, would dominate" in verdict_of(tracking)) == apart


def test_the_command_keeps_the_whole_run_beside_its_parts(tmp_path, capsys):
    scene, log = tmp_path / "a.toml", tmp_path / "a.csv"
    for path, text in zip((scene, log), wide_start(1000), strict=True):
        path.write_text(text)
    track_command(str(scene), [log], ["cubature"], diagnosis=False, as_json=True)
    report = json.loads(capsys.readouterr().out)
    [whole] = report["filters"]
    errors = [x["rmse"]["state"] for x in (whole, whole["start"], whole["after_start"])]
    assert report["start_steps"] == 1
    assert errors == pytest.approx([math.sqrt((1e6 + 7) / 8), 1000, 1])


def test_while_a_filter_runs_all_are_scored_on_the_rows_that_it_has_reached():
    setup = Setup.of(read_scene(WALK), log=LOG)
    tracking = tracked(setup, "cubature", "taylor")
    done, other = tracking.results
    running = replace(other, track=replace(other.track, steps=1), running=True)
    tracking = replace(tracking, results=(done, running))
    likelihoods = score_table(tracking).quote("Log-likelihood").cells.values()
    first_row = -(3 + math.log(2 * math.pi * 3)) / 2
    assert [cell.value for cell in likelihoods] == pytest.approx([first_row] * 2)
    assert "the first 1 of 2 steps" in verdict_of(tracking)


def test_smoothed_scores_use_the_later_measurement():
    track = only_track(Setup.of(read_scene(WALK), log=LOG), smoothed=True)
    assert track.estimates.means[:, 0] == pytest.approx([2 + 0.4 * 5, 7])
    assert track.accuracy.rmse["state"] == pytest.approx(math.sqrt((9 + 4) / 2))


def test_the_kept_points_are_the_rules_own_on_the_prediction():
    points, weights = only_track(Setup.of(read_scene(WALK), log=LOG)).points.at(1)
    assert sorted(points[0]) == pytest.approx([2 - math.sqrt(5 / 3), 2 + math.sqrt(5 / 3)])
    assert weights == pytest.approx([0.5, 0.5])


def test_kept_particles_stand_for_the_weighted_ones():
    setup = Setup.of(read_scene(WALK), log=Log("one.csv", b"t,z\n1,3\n"))
    points, _ = only_track(setup, "particle(20000)").points.at(0)
    assert points.shape == (1, 400)
    assert points.mean() == pytest.approx(2, abs=4 * math.sqrt(2 / 3 / 400))


def test_the_csv_holds_estimates_and_covariances():
    tracking = tracked(Setup.of(read_scene(WALK), log=LOG), "cubature", "taylor(1)")
    header, *rows = csv.reader(io.StringIO(estimates_csv(tracking)))
    assert header == ["filter", "step", "time", "x", "cov(x x)"]
    assert [row[0] for row in rows] == ["cubature"] * 2 + ["taylor(degree=1)"] * 2
    assert list(map(float, rows[3][1:])) == pytest.approx([2, 2, 7, 5 / 8])


def test_only_a_changed_filter_runs_again():
    setup, tracker = Setup.of(shipped_scene("radar"), steps=5), Tracker()
    *_, before = tracker.stream(setup, contenders(["cubature", "unscented"], setup.scene))
    *_, after = tracker.stream(setup, contenders(["cubature", "unscented(kappa=2)"], setup.scene))
    assert after.results[0].track is before.results[0].track
    assert after.results[1].track is not before.results[1].track


def test_a_failure_has_its_step_from_one_and_leaves_the_others():
    scene = read_scene(WALK.replace("z = x", "z = sqrt(x + 1.2)"))
    setup = Setup.of(scene, log=Log("a.csv", b"t,z\n1,1\n2,1\n"))
    tracking = tracked(setup, "cubature", "taylor(1)", "gauss_hermite(1)", smoothed=True)
    assert tracking.results[0].problem.startswith("Failed at step 1. ")
    assert not tracking.results[1].problem
    assert "Cubature" in verdict_of(tracking).rpartition(";")[2]


@pytest.mark.parametrize(
    ("assumed", "words"), [(1, "is consistent"), (0.01, "overconfident"), (100, "conservative")]
)
def test_the_verdict_names_a_wrong_noise_level(assumed, words):
    setup = Setup.of(read_scene(WALK), assumed={"R": assumed}, steps=200)
    assert words in verdict_of(tracked(setup, "cubature"))


def test_a_dragged_measurement_becomes_the_range_and_bearing_of_that_place():
    tracking = tracked(Setup.of(shipped_scene("radar"), steps=3), "cubature")
    seen = tracking.sightings[0].states
    start = np.array([seen["x"][1], seen["y"][1]])
    values = tracking.measured_at(1, 0, start, np.array([300.0, 400.0]))
    assert values == pytest.approx({0: 500, 1: math.atan2(4, 3)})


def assert_opens_the_same_prediction(setup, row):
    run = only_track(setup).run
    typed = typed_prediction(setup, run, row)
    lists = (",".join(names) for names in (typed.inputs, typed.angles, typed.outputs))
    function = typed_function(typed.formulas, *lists)
    assert not function.parameters
    moments = transform(function.function().evaluate, typed.mean, typed.cov, "cubature")
    assert moments.mean == pytest.approx(run.predicted_means[row], rel=1e-9, abs=1e-9)


FORMULA_SCENES = [n for n in scene_titles() if isinstance(shipped_scene(n), FormulaScene)]


@pytest.mark.parametrize("name", FORMULA_SCENES)
def test_the_typed_prediction_is_the_filters_own(name):
    assert_opens_the_same_prediction(Setup.of(shipped_scene(name), steps=3), 2)


def test_the_typed_prediction_writes_out_substeps_and_time():
    rates = 'rates = "u = cos(t); x\' = u - sin(x)"\nmax_step = 0.4'
    scene = read_scene(WALK.replace('step = "x\' = x"', rates))
    assert_opens_the_same_prediction(Setup.of(scene, steps=3), 2)


def test_a_step_without_a_prediction_says_so():
    setup = Setup.of(read_scene(WALK), log=Log("a.csv", b"t,z\n1,1\n2,1\n"))
    assert not unsupported_reason(setup, only_track(setup).run, 0)
    setup = Setup.of(shipped_scene("swinging_pendulum"), steps=3)
    with pytest.raises(InputError, match="no prediction"):
        typed_prediction(setup, only_track(setup).run, 0)
