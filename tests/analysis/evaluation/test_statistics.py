import numpy as np
import pytest
from scipy import stats

from explorer.analysis.evaluation import statistics


@pytest.mark.parametrize("count", [25, 100, 5000])
def test_the_tests_agree_with_scipy(count):
    values = np.random.default_rng(count).standard_t(8, count) + 0.1
    kurtosis = statistics.kurtosis(values)
    assert kurtosis == pytest.approx(stats.kurtosis(values, fisher=False))
    tails = stats.kurtosistest(values, alternative="greater").pvalue
    assert statistics.kurtosis_p(kurtosis, count) == pytest.approx(tails)
    assert statistics.mean_p(values) == pytest.approx(stats.ttest_1samp(values, 0).pvalue)
    assert statistics.level_p(stats.chi2.ppf(0.01, count), count) == pytest.approx(0.02)
    assert statistics.level_p(stats.chi2.isf(0.01, count), count) == pytest.approx(0.02)


def test_the_correlations_of_an_autoregression_fall_off_as_powers():
    values = np.random.default_rng(0).standard_normal(20_000)
    values = np.convolve(values, 0.6 ** np.arange(60), "valid")
    values[500] = 1e6
    assert statistics.correlations(values) == pytest.approx(0.6 ** np.arange(1, 11), abs=0.04)


@pytest.mark.parametrize("mean", [3, 8, 15])
def test_the_bound_for_dependent_errors_holds_where_they_are_all_the_same(mean):
    exact = stats.chi2.sf(mean, 1)
    assert exact < statistics.dependent_level_p(mean) < 4 * exact


def test_a_running_mean_skips_gaps_and_survives_a_vast_value():
    values = np.where(np.arange(200) % 2, np.nan, 2.0)
    values[0] = 1e300
    means, counts = statistics.running_mean(values)
    assert means[20::2] == pytest.approx(2)
    assert np.isnan(means[1::2]).all()
    assert counts[100] == 11
