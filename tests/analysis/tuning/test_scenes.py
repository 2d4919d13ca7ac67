import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import ttest_rel

from explorer.analysis.evaluation.log import Log
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.tuning.landscape import landscape
from explorer.analysis.tuning.problem import Status
from explorer.analysis.tuning.search import find_best
from explorer.analysis.tuning.sweep import score_each
from explorer.base.spec import registry
from explorer.filters.filter import Filter
from explorer.problems.scenes import shipped_scene
from tests.analysis.tuning.cases import on_function, on_scene

LEVEL, RADAR = shipped_scene("local_level"), shipped_scene("radar")


def test_the_objectives_are_their_definitions():
    setup = Setup.of(RADAR, assumed={"sigma_r": 30}, steps=8)
    sweep = on_scene(setup, 12, "cubature")
    data = setup.simulate(range(12))
    run = RADAR.run(data, "cubature", setup.assumed_values)
    error = run.means - data.truth
    actual = np.einsum("rti,rtj->tij", error, error) / 12
    nees, fair = (
        np.einsum("rti,rti->rt", error, np.linalg.solve(cov, error[..., None])[..., 0])
        for cov in (run.covs, actual)
    )
    expected = {
        "rmse": np.sqrt((error[..., :2] ** 2).sum(axis=-1).mean()),
        "rmse.velocity": np.sqrt((error[..., 2:4] ** 2).sum(axis=-1).mean()),
        "nees": abs(10 * np.log10(nees.mean() / 5)),
        "nci": abs(np.mean(10 * np.log10(nees / fair))),
        "likelihood": -run.log_likelihood.mean() / 8,
        "nis": abs(10 * np.log10(run.nis.mean() / 2)),
    }
    values = score_each(sweep.problem, [sweep.candidate]).values
    assert {name: values[name][0] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("name", ["radar", "local_level", "lidar_radar", "car_gps"])
def test_the_likelihood_is_shown_as_that_of_a_whole_run(name):
    setup = Setup.of(shipped_scene(name), steps=12)
    sweep = on_scene(setup, 2, "cubature")
    [value] = score_each(sweep.problem, [sweep.candidate]).values["likelihood"]
    run = setup.scene.run(setup.simulate(range(2)), "cubature", setup.assumed_values)
    shown = sweep.problem.objective("likelihood").scale * value
    assert shown == pytest.approx(run.log_likelihood.mean())


def test_a_difference_counts_where_a_paired_t_test_says_so():
    """The jackknife's standard error of a mean is the usual one."""
    setup = Setup.of(LEVEL, steps=10)
    sweep, data = on_scene(setup, 9, "cubature", "R"), setup.simulate(range(9))
    levels = LEVEL.parameters["R"].default * np.r_[1, np.geomspace(0.1, 10, 16)]
    runs = [LEVEL.run(data, "cubature", {"R": x}).log_likelihood for x in levels]
    expected = [ttest_rel(runs[0], x, alternative="greater").pvalue < 0.025 for x in runs[1:]]
    worse = sweep.scores(levels[None]).worse(sweep.problem.objective("likelihood"), 0)
    assert worse.tolist() == [False, *expected]
    assert 0 < sum(expected) < len(expected)


@pytest.mark.parametrize("name", registry(Filter))
def test_every_filters_settings_score_in_a_batch_as_they_do_alone(name):
    sweep = on_scene(Setup.of(shipped_scene("two_state"), steps=3), 2, name)
    own = [k for k in sweep.problem.tunables(sweep.candidate.spec) if "." not in k.name]
    tunables = (*(k for k in own if not k.whole), sweep.problem.tunables(sweep.candidate.spec)[-1])
    sweep = replace(sweep, tunables=tunables)
    points = np.array([tunable.at(np.array([0.3, 0.6])) for tunable in tunables])
    alone = [score_each(sweep.problem, [sweep.at(point)]).values["rmse"][0] for point in points.T]
    assert sweep.scores(points).values["rmse"] == pytest.approx(alone)


def test_an_indefinite_covariance_is_told_from_a_refused_setting():
    sweep = on_scene(Setup.of(shipped_scene("growth"), steps=20), 5, "unscented", "kappa")
    status = sweep.scores(np.array([[-2, -0.9, 2]])).status
    assert status.tolist() == [Status.FAILS, Status.INDEFINITE, Status.OK]


@pytest.mark.parametrize("on", ["function", "scene"])
def test_chunks_give_the_same_after_a_trip_through_pickle(on):
    def far_away(work, chunks):
        return [
            pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(work))(sent(p)))) for p in chunks
        ]

    def sent(chunk):
        return pickle.loads(pickle.dumps(chunk))

    if on == "scene":
        sweep = on_scene(Setup.of(RADAR, steps=5), 3, "unscented", "alpha", "q")
    else:
        sweep = on_function("polar", "divided_difference", "order", "gamma")
    here, there = (landscape(x, 4).scores for x in (sweep, replace(sweep, mapper=far_away)))
    np.testing.assert_equal(dict(here.values), dict(there.values))


def test_a_wrong_noise_level_is_found_and_the_gain_holds_on_other_runs():
    """The model is linear, so the true R is the best there is. 600 rows give it to about 7 %."""
    true = LEVEL.parameters["R"].default
    sweep = on_scene(Setup.of(LEVEL, assumed={"R": true / 20}, steps=30), 20, "cubature", "R")
    found = find_best(sweep, sweep.problem.objective("likelihood"))
    assert found.best.assumed["R"] == pytest.approx(true, rel=0.25)
    low, high = found.check.interval
    assert 0 < low < found.check.before - found.check.after < high
    assert "The gain holds on 100 other runs" in found.verdict()


def test_nothing_beats_the_true_noise_but_by_luck():
    sweep = on_scene(Setup.of(LEVEL, steps=20), 4, "cubature", "R")
    found = find_best(sweep, sweep.problem.objective("rmse"))
    assert found.after < found.before
    assert not found.check.real
    assert found.check.interval[0] < 0


def test_the_check_uses_runs_that_the_search_did_not():
    setup = Setup.of(LEVEL, steps=5)
    sweep = on_scene(setup, 4, "cubature")
    check = sweep.problem.check(sweep.problem.objective("rmse"), *[sweep.candidate] * 2)
    data = setup.simulate(range(4, 24))
    error = (LEVEL.run(data, "cubature").means - data.truth)[:, LEVEL.first_scored(data) :]
    assert check.pairs[0] == pytest.approx(np.sqrt((error**2).mean(axis=(1, 2))))
    assert "The gain is within sampling error" in check.sentence


def test_the_niles_landscape_needs_no_truth_and_bottoms_at_the_published_values(public_data):
    log = Log("nile.csv", (public_data / "nile" / "nile.csv").read_bytes())
    sweep = on_scene(Setup.of(LEVEL, log=log), None, "cubature", "R", "Q")
    assert [objective.name for objective in sweep.problem.objectives] == ["likelihood", "nis"]
    tunables = sweep.tunables[0].between(12_000, 18_000), sweep.tunables[1].between(1000, 2000)
    best, _ = landscape(replace(sweep, tunables=tunables), 61).best(sweep.problem.objective(""))
    assert best == pytest.approx([15098.5, 1469.2], rel=0.01)


def test_a_search_on_a_log_does_not_see_its_end():
    rng = np.random.default_rng(0)
    flow = 1000 + 100 * rng.standard_normal(50)

    def best(values):
        text = "year,volume\n" + "".join(f"{k},{x}\n" for k, x in enumerate(values))
        setup = Setup.of(LEVEL, log=Log("flow.csv", text.encode()))
        sweep = on_scene(setup, None, "cubature", "R")
        return find_best(sweep, sweep.problem.objective(""))

    plain, disturbed = best(flow), best(np.r_[flow[:30], 3 * flow[30:]])
    assert plain.best.assumed == disturbed.best.assumed
    assert plain.check.after < disturbed.check.after
