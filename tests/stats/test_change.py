import numpy as np
import pandas as pd
import pytest
from scipy import stats

from plpkit import FailureData
from plpkit.stats import change_test
from tests.models.forecaster.logs import FIRST, dated_fleet, fleet_frame, summer

DAY = pd.Timedelta(days=1)


def halved(day):
    return np.where(day < 600, 4, 2)


def test_a_halving_by_date_and_by_age():
    data = dated_fleet(level=halved)
    result = change_test(data, FIRST + 600 * DAY)
    assert result.low < 0.5 < result.high < 1
    ages = (FIRST + 600 * DAY - data.systems["origin"]) / DAY
    assert change_test(data, ages).rate_ratio == pytest.approx(result.rate_ratio, rel=1e-3)
    assert change_test(data, "2021-08-23") == result


def test_the_p_value_agrees_with_the_bounds():
    data = dated_fleet(level=lambda day: np.where(day < 600, 2, 1.5))
    pvalue = change_test(data, FIRST + 600 * DAY).pvalue
    assert change_test(data, FIRST + 600 * DAY, level=1 - pvalue).high == pytest.approx(1, rel=1e-4)


def test_a_summer_is_no_change():
    data = dated_fleet(n_systems=60, days=1380, level=summer)
    assert change_test(data, "2023-05-01").pvalue > 0.05


def test_systems_that_were_not_changed_take_out_a_storm():
    frame = fleet_frame(n_systems=60, level=lambda day: np.where(day < 600, 2, 8))
    days = frame["time"] + (frame["origin"] - FIRST) / DAY
    is_spared = (days > 600) & (frame["hot"] == 1) & (frame["event"] == 1) & (frame.index % 2 == 0)
    data = FailureData.from_frame(frame[~is_spared], origin="origin")
    at = {f"P{k}": FIRST + 600 * DAY if k % 2 else None for k in range(60)}
    result = change_test(data, at)
    assert 0.38 < result.low < 0.5 < result.high < 0.66


def test_steady_counts_are_near_the_exact_test():
    counts = [100] * 20 + [70] * 20
    result = change_test(FailureData.from_counts(range(1, 41), counts), 20)
    low, high = stats.binomtest(1400, 3400).proportion_ci()
    assert result.rate_ratio == pytest.approx(0.7, rel=0.02)
    assert 1 < np.log(result.high / result.low) / np.log(high / low * (1 - low) / (1 - high)) < 2
    counts[20] = 5000  # an interval that spans the change
    spanned = change_test(FailureData.from_counts(range(1, 41), counts), 20.5)
    assert spanned.rate_ratio == pytest.approx(0.7, rel=0.02)


def test_no_failure_since():
    result = change_test(FailureData.from_times(np.arange(1.0, 61), end=100), 60)
    assert 0 < result.low < result.rate_ratio < result.high < 0.2


@pytest.mark.parametrize(
    ("times", "at", "message"),
    [
        ([3, 9, 20], 30, "Nothing was observed after"),
        ([3, 9, 20], 0, "Nothing was observed before"),
        ([3, 9, 20], None, "Nothing was observed after"),
        ([3, 9, 20], "2024-01-01", "no dates"),
        ([3, 9, 20], -1, "0 or more"),
        ([3, 9, 20], [1, 2], "each of 1"),
        ([3, 9], 5, "Too few"),
    ],
)
def test_refusals(times, at, message):
    with pytest.raises(ValueError, match=message):
        change_test(FailureData.from_times(times), at)
