import numpy as np
import pytest
from scipy import stats

from plpkit import FailureData
from plpkit.stats import common_shape_test
from tests.support import printed, published


def fleet_with(log_ratios):
    """A fleet observed until age 1, with one row of ln(end / time) for each system."""
    times = np.sort(np.exp(-log_ratios), axis=1)
    system = np.repeat(np.arange(len(times)), times.shape[1])
    return FailureData.from_times(times.ravel(), system=system, end=1)


def test_crows_three_systems():
    result = common_shape_test(published("crow1975_three_systems"))
    assert result.statistic == printed("1.762104")
    assert result.pvalue == printed("0.41435")


def test_agrees_with_bartletts_test_of_variances():
    rng = np.random.default_rng(0)
    log_ratios = rng.exponential([[1], [2], [0.7]], (3, 6))
    # The mean of 6 exponentials is distributed as a variance on 12 degrees of freedom.
    normals = stats.zscore(rng.normal(size=13)) * np.sqrt(log_ratios.mean(axis=1, keepdims=True))
    result, expected = common_shape_test(fleet_with(log_ratios)), stats.bartlett(*normals)
    assert (result.statistic, result.pvalue) == pytest.approx(tuple(expected))


def test_pvalues_stay_uniform_for_many_systems_with_one_failure_each():
    rng = np.random.default_rng(0)
    fleets = (fleet_with(rng.exponential(size=(10_000, 1))) for _ in range(100))
    pvalues = [common_shape_test(fleet).pvalue for fleet in fleets]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_a_system_without_failures_is_left_out():
    times, system = [1, 5, 2, 8, 9], list("AABBB")
    two = FailureData.from_times(times, system=system, end=10)
    three = FailureData.from_times(times, system=system, end=dict.fromkeys("ABC", 10))
    assert common_shape_test(three) == common_shape_test(two)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([1, 2, 5, 9], "at least 2 systems"),
        (FailureData.from_times([2, 5, 3, 6], system=list("AABB"), start=1, end=9), "from age 0"),
        (FailureData.from_times([2, 5, 6, 6], system=list("AABB")), "system B fall at its end"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(ValueError, match=message):
        common_shape_test(data)
