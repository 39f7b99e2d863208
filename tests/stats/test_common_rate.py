import numpy as np
import pytest
from scipy.stats import chisquare, ks_2samp

from plpkit import FailureData
from plpkit.simulation import simulate
from plpkit.stats import _homogeneity, common_rate_test, missing_survivors


def test_equal_watches_give_pearsons_statistic():
    data = simulate(1.0, 1.0, end=30, n_systems=6, random_state=0)
    result, expected = common_rate_test(data), chisquare(data.systems["failures"])
    assert result.statistic == pytest.approx(expected.statistic)
    assert result.pvalue == pytest.approx(expected.pvalue, abs=0.04)
    with pytest.raises(ValueError, match="only one"):
        common_rate_test(FailureData.from_times([3, 9, 20]))


def test_the_survivors_that_were_left_out_are_counted():
    data = simulate(1.0, 1.0, end=1, n_systems=600, random_state=0)
    frame, failures = data.to_frame(), data.systems["failures"]
    failed = FailureData.from_frame(frame[frame["system"].map(failures) > 0])
    assert missing_survivors(data) == 0
    assert missing_survivors(failed) == pytest.approx((failures == 0).sum(), rel=0.2)


@pytest.mark.parametrize("stop", [{"end": 3}, {"n_failures": 4}])
def test_like_systems_rarely_fail_the_dispersion_test(stop, monkeypatch):
    monkeypatch.setattr("plpkit.stats._homogeneity.N_DRAWS", 99)
    fleets = [simulate(0.8, 1, n_systems=15, random_state=seed, **stop) for seed in range(300)]
    pvalues = np.array([common_rate_test(data).pvalue for data in fleets])
    # 5%, plus two standard errors.
    assert np.mean(pvalues <= 0.05) < 0.075


def test_pooling_busy_systems_keeps_the_distribution_of_the_dispersion():
    rng = np.random.default_rng(1)
    means = np.append(rng.uniform(0.5, 3, 3000), rng.uniform(0.01, 0.5, 300))
    means *= 5400 / means.sum()
    counts = rng.multinomial(5400, means / 5400, 1500)
    plain = np.sum((counts - means) ** 2 / means, axis=1)
    assert (means >= 0.5).sum() >= _homogeneity._MANY_SYSTEMS
    assert ks_2samp(plain, _homogeneity._null_dispersions(5400, means)).pvalue > 0.01


def test_placing_each_failure_keeps_it_too():
    means = (rng := np.random.default_rng(1)).uniform(0.01, 0.4, 3200)
    means *= 600 / means.sum()
    plain = np.sum((rng.multinomial(600, means / 600, 1500) - means) ** 2 / means, axis=1)
    assert ks_2samp(plain, _homogeneity._null_dispersions(600, means)).pvalue > 0.01
