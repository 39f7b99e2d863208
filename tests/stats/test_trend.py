import dataclasses
import itertools

import mpmath
import numpy as np
import pandas as pd
import pytest

from plpkit import FailureData
from plpkit.stats import laplace_test, lewis_robinson_test, military_handbook_test
from tests.support import printed, published

TREND_TESTS = [laplace_test, military_handbook_test, lewis_robinson_test]


@pytest.mark.parametrize(
    ("test", "name", "statistic", "direction"),
    [
        (laplace_test, "crow1975_three_systems", "-3.012036", "improving"),
        (laplace_test, "halfbeak", "7.595954", "worsening"),
        (laplace_test, "lhd_machine", "0.605063", "worsening"),
        (military_handbook_test, "crow1975_three_systems", "117.0092", "improving"),
        (military_handbook_test, "nist_case_study", "37.228", "improving"),
        (lewis_robinson_test, "halfbeak", "4.703504", "worsening"),
        (lewis_robinson_test, "lhd_machine", "0.681133", "worsening"),
    ],
)
def test_published_statistics(test, name, statistic, direction):
    result = test(published(name))
    assert result.statistic == printed(statistic)
    assert result.direction == direction


def test_laplace_leaves_out_the_failure_that_ends_observation():
    result = laplace_test([3, 9, 20])
    assert result.statistic == pytest.approx((6 - 10) / (20 / np.sqrt(24)))
    assert result.pvalue == pytest.approx(float(2 * mpmath.ncdf(result.statistic)))


def test_handbook_pvalue_of_one_failure_is_its_share_of_the_time():
    data = FailureData.from_times([13], start=10, end=110)
    assert military_handbook_test(data, alternative="improving").pvalue == pytest.approx(0.03)
    assert military_handbook_test(data, alternative="worsening").pvalue == pytest.approx(0.97)
    assert military_handbook_test(data).pvalue == pytest.approx(0.06)


@pytest.mark.parametrize("test", [laplace_test, military_handbook_test])
def test_pauses_are_closed_up(test):
    log = {"time": [12, 20, 51, 54, 90, 97], "event": [1, 0, 1, 1, 1, 0]}
    paused = pd.DataFrame(log | {"start": [10, 10, 50, 50, 80, 80]})
    unbroken = FailureData.from_times([2, 11, 14, 24], end=31)
    assert test(FailureData.from_frame(paused)).pvalue == pytest.approx(test(unbroken).pvalue)


def test_lewis_robinson_pvalue_agrees_with_listing_every_order():
    first, second = [1.0, 4.0, 2.0, 9.0], [3.0, 5.5, 12.0]
    orders = itertools.product(itertools.permutations(first), itertools.permutations(second))
    sums = np.array([np.cumsum(a).sum() + np.cumsum(b).sum() for a, b in orders])
    exact = np.mean(sums <= sums[0])
    times = np.concatenate([np.cumsum(first), np.cumsum(second)])
    fleet = FailureData.from_times(times, system=list("AAAABBB"), end=25)
    pvalue = lewis_robinson_test(fleet, alternative="improving").pvalue
    assert pvalue == pytest.approx(exact, abs=3 * np.sqrt(exact / 4000))


def test_lewis_robinson_normal_tail_agrees_with_shuffling():
    rng = np.random.default_rng(1)
    gaps = rng.weibull(0.8, 300) * np.linspace(1, 1.3, 300)
    shuffled = rng.permuted(np.tile(gaps, (10_000, 1)), axis=1)
    expected = np.mean(shuffled.cumsum(axis=1).sum(axis=1) <= gaps.cumsum().sum())
    result = lewis_robinson_test(FailureData.from_gaps(gaps), alternative="improving")
    assert result.pvalue == pytest.approx(expected, abs=3 * np.sqrt(expected / 10_000))


def test_lewis_robinson_does_not_count_the_spell_cut_by_late_entry_as_a_gap():
    data = FailureData.from_times([50, 51, 53, 56], start=10)
    assert lewis_robinson_test(data).statistic == pytest.approx(laplace_test(data).statistic / 0.5)


@pytest.mark.parametrize("test", TREND_TESTS)
@pytest.mark.parametrize(("power", "direction"), [(3, "improving"), (1 / 3, "worsening")])
def test_alternative_and_direction_agree(test, power, direction):
    times = np.arange(1.0, 31.0) ** power
    (opposite,) = {"improving", "worsening"} - {direction}
    both, toward = test(times), test(times, alternative=direction)
    assert both.direction == toward.direction == direction
    assert both.pvalue == pytest.approx(2 * toward.pvalue)
    assert toward.pvalue < 0.01 < 0.99 < test(times, alternative=opposite).pvalue


@pytest.mark.parametrize("test", [laplace_test, lewis_robinson_test])
def test_a_symmetric_log_has_no_direction(test):
    result = test(FailureData.from_gaps([1, 5, 2, 5, 1]))
    assert (result.direction, result.pvalue) == ("none", pytest.approx(1))


def test_results_are_frozen():
    with pytest.raises(dataclasses.FrozenInstanceError):
        laplace_test([3, 9, 20]).pvalue = 0.0


@pytest.mark.parametrize("test", TREND_TESTS)
def test_unknown_alternative(test):
    with pytest.raises(ValueError, match=r"alternative='less'.*improving"):
        test([1, 3, 9, 20], alternative="less")


def test_handbook_refuses_a_failure_at_entry():
    with pytest.raises(ValueError, match=r"very start.*laplace_test"):
        military_handbook_test(FailureData.from_times([10, 12, 15], start=10))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FailureData.from_gaps([0.1] * 9), "gaps are all equal"),
        (FailureData.from_times([1, 4], end=9), "3 complete gaps"),
        (
            FailureData.from_frame(pd.DataFrame({"time": [1, 2, 4, 9], "start": [0, 0, 0, 6]})),
            "unbroken observation",
        ),
    ],
)
def test_lewis_robinson_refusals(data, message):
    with pytest.raises(ValueError, match=message):
        lewis_robinson_test(data)
