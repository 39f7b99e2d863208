import numpy as np
import pandas as pd
import pytest

from plpkit import FailureData
from plpkit.stats import mean_cumulative_function
from tests.stats.logs import awkward_frame
from tests.support import published, published_frame


def by_definition(frame):
    """Lawless and Nadeau's formulas, on a full table of systems by ages."""
    failures = frame[frame["event"] == 1]
    ages = np.unique(failures["time"])
    counts = np.zeros((frame["system"].max() + 1, len(ages)))
    np.add.at(counts, (failures["system"], np.searchsorted(ages, failures["time"])), 1)
    observed = counts > 0
    for (system, start), end in frame.groupby(["system", "start"])["time"].max().items():
        observed[system] |= (start < ages) & (ages <= end)
    at_risk = observed.sum(axis=0)
    rate = counts.sum(axis=0) / at_risk
    robust = (np.cumsum(observed * (counts - rate) / at_risk, axis=1) ** 2).sum(axis=0)
    variance = robust + np.cumsum(rate * (at_risk == 1))
    variance = np.where(variance > 1e-12, variance, np.cumsum(rate / at_risk))
    return np.column_stack([ages, np.cumsum(rate), np.sqrt(variance), at_risk])


def test_valve_seats():
    expected = published_frame("valve_seat_expected_mcf")
    table = mean_cumulative_function(published("valve_seat"))
    assert list(table) == ["time", "mcf", "se", "low", "high", "at_risk"]
    np.testing.assert_allclose(table[expected.columns], expected, atol=0.0005, rtol=0)


@pytest.mark.parametrize("seed", range(40))
def test_agrees_with_the_definition_under_ties_late_entry_and_pauses(seed):
    frame = awkward_frame(np.random.default_rng(seed))
    table = mean_cumulative_function(FailureData.from_frame(frame))
    np.testing.assert_allclose(table[["time", "mcf", "se", "at_risk"]], by_definition(frame))
    assert ((table["low"] > 0) & (table["low"] < table["high"])).all()


def test_a_system_is_not_at_risk_before_it_enters():
    data = FailureData.from_times([2], system=["A"], start={"B": 5}, end={"A": 9, "B": 9})
    assert mean_cumulative_function(data).loc[0, ["time", "mcf", "at_risk"]].tolist() == [2, 1, 1]


def test_one_system_gets_poisson_errors():
    table = mean_cumulative_function([3, 9, 9, 20], level=0.9)
    count = np.array([1, 3, 4])
    np.testing.assert_allclose(table[["mcf", "se"]].T, [count, np.sqrt(count)])
    np.testing.assert_allclose(table["high"], count * np.exp(1.644853627 / np.sqrt(count)))


def test_two_systems_that_draw_level_do_not_claim_certainty():
    data = FailureData.from_times([1, 2], system=["A", "B"], end=3)
    assert mean_cumulative_function(data)["se"].iloc[-1] == pytest.approx(np.sqrt(0.5))


def test_a_fleet_of_100_000_has_the_standard_error_of_its_mean_count():
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.exponential(2, 100_000))
    system = np.concatenate([np.repeat(np.arange(len(counts)), counts), np.arange(len(counts))])
    time = np.append(rng.uniform(0, 1, counts.sum()), np.ones(len(counts)))
    data = FailureData.from_frame(pd.DataFrame({"system": system, "time": time, "event": time < 1}))
    last = mean_cumulative_function(data).iloc[-1]
    assert last["mcf"] == pytest.approx(counts.mean(), rel=1e-9)
    assert last["se"] == pytest.approx(counts.std() / np.sqrt(len(counts)), rel=1e-9)


@pytest.mark.parametrize(("n_systems", "spread"), [(1, 0), (3, 0), (60, 0.7)])
def test_bounds_cover_the_true_mean(n_systems, spread):
    rng, covered = np.random.default_rng(0), []
    for _ in range(300):
        counts = rng.poisson(10 * rng.lognormal(-(spread**2) / 2, spread, n_systems))
        system = np.repeat(np.arange(n_systems), counts)
        times = np.sort(rng.uniform(0, 1, len(system)))
        data = FailureData.from_times(times, system=system, end=dict.fromkeys(range(n_systems), 1))
        last = mean_cumulative_function(data).iloc[-1]
        covered.append(last["low"] <= 10 <= last["high"])
    assert np.mean(covered) == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / 300))


def test_grouped_counts_over_the_same_intervals():
    log = {"system": list("AABB"), "time": [5, 9, 5, 9], "count": [1, 4, 3, 0], "grouped": True}
    table = mean_cumulative_function(FailureData.from_frame(pd.DataFrame(log)))
    np.testing.assert_allclose(table[["time", "mcf", "se"]], [[5, 2, 0.5**0.5], [9, 4, 0.5**0.5]])
    staggered = pd.DataFrame(log | {"time": [5, 9, 6, 9]})
    with pytest.raises(ValueError, match="same intervals"):
        mean_cumulative_function(FailureData.from_frame(staggered))


def test_covariates_are_ignored():
    with_covariates = mean_cumulative_function(published("cgd", ["treated", "age"]))
    pd.testing.assert_frame_equal(with_covariates, mean_cumulative_function(published("cgd")))


@pytest.mark.parametrize("level", [0, 1, 95, float("nan")])
def test_level_outside_0_and_1(level):
    with pytest.raises(ValueError, match="strictly between 0 and 1"):
        mean_cumulative_function([1, 2], level=level)


def test_no_failures():
    with pytest.raises(ValueError, match="no failure"):
        mean_cumulative_function(FailureData.from_times([], end=5))
