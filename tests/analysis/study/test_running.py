import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from explorer import InputError, smooth
from explorer.analysis.evaluation.averages import Average, Histogram
from explorer.analysis.evaluation.chunks import chunk_size
from explorer.analysis.evaluation.setup import Setup
from explorer.analysis.study.accumulators import QUANTILES
from explorer.analysis.study.chunks import FilterChunk
from explorer.analysis.study.ranking import Ranking
from explorer.analysis.study.report import study_json
from explorer.analysis.study.running import finished_study, run_study, with_same_runs
from explorer.analysis.study.verdict import verdict_of
from explorer.base.progress import Cancelled, watching
from explorer.filters.kinds import parse_filter
from explorer.problems.scenes import shipped_scene
from tests.analysis.study.scenes import ROOT, WALK, lineup, setup_of


def numbers(study):
    rows = study_json(Ranking(study, next(iter(study.setup.scene.scores))))["results"]
    return [{k: x for k, x in row.items() if k != "microseconds_a_step"} for row in rows]


def assert_same(study, other):
    for row, twin in zip(numbers(study), numbers(other), strict=True):
        for key, value in twin.items():
            close = isinstance(value, float)
            expected = pytest.approx(value, rel=1e-7, abs=1e-10, nan_ok=True) if close else value
            assert row[key] == expected, key


@pytest.mark.parametrize("smoothed", [False, True])
def test_scores_follow_their_definitions(smoothed):
    setup = setup_of("radar", 12)
    data = setup.simulate(range(80))
    run = setup.scene.run(data, "cubature")
    estimates = smooth(run) if smoothed else run
    e = estimates.means - data.truth
    nees = np.einsum("rti,rtij,rtj->rt", e, np.linalg.inv(estimates.covs), e)
    actual = np.einsum("rti,rtj->tij", e, e) / 80
    nci = 10 * np.log10(nees / np.einsum("rti,tij,rtj->rt", e, np.linalg.inv(actual), e))
    sizes = np.linalg.norm(e[..., 2:4], axis=-1)

    [result] = finished_study(setup, lineup("cubature"), 80, size=30).results
    accumulator = result.scores.accumulators[smoothed]
    errors = accumulator.errors["velocity"]
    assert errors.rmse.value == pytest.approx(np.sqrt(np.mean(sizes**2)))
    assert errors.squares.by_step.mean == pytest.approx(np.mean(sizes**2, axis=0))
    low, high = stats.ttest_1samp(sizes.mean(axis=1), 0).confidence_interval()
    assert errors.mean == Average(pytest.approx(sizes.mean()), pytest.approx((high - low) / 2))
    band = stats.ttest_1samp(nees, 0).confidence_interval()
    assert np.array(accumulator.nees.by_step.interval()) == pytest.approx(np.array(band))
    exact = np.quantile(sizes, QUANTILES, method="inverted_cdf")
    assert errors.quantiles == pytest.approx(exact, rel=0.006)
    assert errors.worst_run == np.mean(sizes**2, axis=1).argmax()
    assert result.nci[smoothed].by_step.mean == pytest.approx(nci.mean(axis=0))
    assert result.nci[smoothed].average.value == pytest.approx(nci.mean())
    assert result.scores.nis.average.value == pytest.approx(run.nis.mean())
    assert accumulator.inside_95.value == pytest.approx(np.mean(nees <= stats.chi2.ppf(0.95, 5)))


def test_the_t_filter_is_judged_by_its_own_regions():
    setup = setup_of("clutter", 15)
    data = setup.simulate(range(30))
    run = setup.scene.run(data, "student(cubature, 3)")
    e, dofs = (run.means - data.truth)[:, 1:], run.dofs[:, 1:]
    scales = run.covs[:, 1:] * ((dofs - 2) / dofs)[..., None, None]
    ratio = np.einsum("rti,rtij,rtj->rt", e, np.linalg.inv(scales), e) / 4
    [result] = finished_study(setup, lineup("student(cubature, 3)"), 30).results
    expected = np.mean(ratio <= stats.f.ppf(0.95, 4, dofs))
    assert result.scores.accumulators[0].inside_95.value == pytest.approx(expected)


@pytest.mark.parametrize(
    ("scene", "filters"),
    [
        ("radar", ["unscented", "particle(200)"]),
        ("rotation_bearings", ["cubature"]),
        (ROOT, ["cubature"]),
    ],
    ids=["radar", "measured prior", "failures"],
)
def test_the_split_into_chunks_changes_nothing(scene, filters):
    setup, filters = setup_of(scene, 5), lineup(*filters)
    whole = finished_study(setup, filters, 30, size=30)
    assert_same(whole, finished_study(setup, filters, 30, size=7, kept_bytes=0))


def test_chunks_can_be_done_elsewhere():
    def elsewhere(function, task):
        return pickle.loads(pickle.dumps(function(pickle.loads(pickle.dumps(task)))))

    setup, filters = setup_of("radar", 4), lineup("rotating", "gauss_hermite(40)")
    with ThreadPoolExecutor(2) as pool:
        study = finished_study(
            setup,
            filters,
            20,
            size=8,
            mapper=lambda function, tasks: pool.map(lambda task: elsewhere(function, task), tasks),
        )
    assert_same(study, finished_study(setup, filters, 20, size=8))
    assert [bool(result.problem) for result in study.results] == [False, True]


def test_on_a_linear_model_the_filter_is_consistent_and_reaches_the_bound():
    setup = setup_of(WALK, 6)
    study = finished_study(setup, lineup("cubature"), 2000)
    [result] = study.results
    run = setup.filtered("cubature")
    for smoothed, estimates in enumerate((run, smooth(run))):
        variances = estimates.covs[0, :, 0, 0]
        assert study.rmse_bound("state", smoothed) == pytest.approx(np.sqrt(variances))
        accumulator = result.scores.accumulators[smoothed]
        for average, right in (
            (accumulator.errors["state"].rmse, np.sqrt(variances.mean())),
            (accumulator.nees.average, 1),
            (accumulator.inside_95, 0.95),
            (result.nci[smoothed].average, 0),
        ):
            assert abs(average.value - right) < 2 * average.margin
    # With one state the NCI is the actual variance over the claimed one, in dB, like the NEES.
    nci, nees = result.nci[0].average, result.scores.accumulators[0].nees.average
    assert nci.margin == pytest.approx(10 / np.log(10) * nees.margin, rel=0.1)


def test_failed_runs_are_counted_and_rank_last():
    setup = setup_of(ROOT, 5)
    failed = setup.scene.run(setup.simulate(range(60)), "cubature").failed
    assert 3 < failed.sum() < 57
    [result] = finished_study(setup, lineup("cubature"), 60, size=25).results
    errors = result.scores.accumulators[0].errors["state"]
    assert np.isfinite(result.scores.failed_at).tolist() == failed.tolist()
    assert errors.squares.by_step.count.tolist() == [60 - failed.sum()] * 5
    assert errors.quantiles[-1] == np.inf
    assert errors.worst_run == failed.argmax()
    assert result.scores.cause.startswith(f"Run {failed.argmax()}, step")


def test_only_what_changed_is_done_again():
    setup, done = setup_of("radar", 4), []

    def recording(function, tasks):
        for task in tasks:
            done.append(task)
            yield function(task)

    earlier = finished_study(setup, lineup("cubature", "taylor"), 20)
    changed = lineup("cubature", "unscented")
    study = finished_study(setup, changed, 20, earlier=earlier, mapper=recording)
    assert done == [FilterChunk(setup, parse_filter("unscented"), range(20))]
    for runs in (12, 30):
        resumed = finished_study(setup, changed, runs, earlier=study)
        assert_same(resumed, finished_study(setup, changed, runs))


def test_a_chaotic_study_does_not_depend_on_the_one_before():
    setup, filters = setup_of("two_state", 100), lineup("unscented")
    earlier = finished_study(setup, filters, 7)
    resumed = finished_study(setup, filters, 20, earlier=earlier)
    assert_same(resumed, finished_study(setup, filters, 20))


def test_it_fills_in_and_stops_within_a_chunk():
    setup = setup_of("radar", 4)
    counts = [s.results[0].runs for s in run_study(setup, lineup("cubature"), 25, size=10)]
    assert counts == [10, 20, 25, 25]

    def cancel(fraction, _):
        if fraction > 0.2:
            raise Cancelled

    with watching(cancel), pytest.raises(Cancelled):
        next(run_study(setup, lineup("cubature"), 25))


@pytest.mark.parametrize("taken_over", [False, True])
def test_an_unfinished_study_shows_all_filters_on_the_same_runs(monkeypatch, taken_over):
    setup, filters = setup_of("radar", 4), lineup("cubature", "taylor")
    sizes = {parse_filter("taylor"): 7}
    monkeypatch.setattr("explorer.analysis.study.running.chunk_size", lambda _, x: sizes.get(x, 30))
    earlier = finished_study(setup, filters[:1], 60) if taken_over else None
    shown = {}
    for _, study in with_same_runs(run_study(setup, filters, 60, earlier=earlier)):
        [runs] = {result.runs for result in study.results if result.runs} or [0]
        shown[runs] = study
    assert set(shown) - {0} == {10, 20, 50, 60}
    assert shown[60].complete
    data = setup.simulate(range(20))
    for result in shown[20].results:
        errors = (setup.scene.run(data, result.filter).means - data.truth)[..., :2]
        found = result.scores.accumulators[0].errors["position"].squares.by_step.mean
        assert found == pytest.approx((errors**2).sum(axis=2).mean(axis=0))
    assert verdict_of(Ranking(shown[20], "position")).startswith("On the first 20 of 60 runs: ")


def test_memory_follows_the_chunk():
    def peak(runs):
        tracemalloc.start()
        finished_study(setup_of("radar", 10), lineup("cubature"), runs, size=300, kept_bytes=0)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(1600) < 1.3 * peak(700)


def test_costly_filters_get_small_chunks():
    radar, cylinder = (Setup.of(shipped_scene(name)) for name in ("radar", "cylinder"))
    assert chunk_size(radar, parse_filter("unscented")) == 500
    assert chunk_size(radar, parse_filter("particle(10000)")) == 2
    assert chunk_size(radar, parse_filter("trained")) < 5
    assert chunk_size(cylinder, parse_filter("cubature5")) == 1


def test_longer_runs_keep_their_chunks_up_to_a_cap():
    def size(steps):
        return chunk_size(Setup.of(shipped_scene("radar"), steps=steps), parse_filter("cubature"))

    assert size(100) == size(1000) == 500
    assert size(10_000) * 10_000 <= 1000 * 1000


def test_repeated_updates_count_as_work():
    plain = parse_filter("cubature").workload(4)
    for text in ("iterated(cubature, 99)", "recursive(cubature, 98)"):
        assert parse_filter(text).workload(4) == 50 * plain  # 100 passes of the points, not 2.


def test_limits_name_a_way_out():
    with pytest.raises(InputError, match="at most 500 runs"):
        finished_study(setup_of("radar", 10_000), lineup("cubature"), 501)
    with pytest.raises(InputError, match="Use more steps"):
        finished_study(setup_of("clutter", 1), lineup("cubature"), 5)
    [result] = finished_study(setup_of("radar", 5), lineup("particle(1000000)"), 1000).results
    assert "Use at most 800 runs" in result.problem


def test_quantiles_beyond_the_bins():
    sizes = np.array([0, 0, 3, np.inf, np.nan])
    assert Histogram.of(sizes).quantiles([0.3, 0.5, 0.7]) == pytest.approx(
        [0, 3, np.inf], rel=0.006
    )
