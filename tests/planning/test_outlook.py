"""Forecasts by mode, and of cost and downtime."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from docs.studies.planner import failures_by_mode, with_ends
from plpkit import NHPP, PLPMLE, CountRegressor, FailureData, PLPForecaster, PLPNewton, _core
from plpkit.planning import forecast_fleet
from plpkit.stats import mode_trends


def fleet(betas, rates, n_systems=20, seed=0, **columns):
    """Return a frame of systems watched to age 1. Each column is a function of the frame."""
    rng = np.random.default_rng(seed)
    failures = failures_by_mode(rng, np.array(betas), np.array(rates), np.ones(n_systems))
    return with_ends(failures.assign(**columns), np.ones(n_systems))


def read(frame):
    return FailureData.from_frame(
        frame, **{name: name for name in ("mode", "cost", "downtime") if name in frame}
    )


def lognormal(sigma):
    return lambda frame: np.random.default_rng(1).lognormal(0, sigma, len(frame))


def test_each_mode_has_its_own_trend():
    """Seals with β = 0.8 and bearings with β = 2 have had 80 failures each, on average."""
    found = []
    for seed in range(12):
        data = read(fleet([0.8, 2], [4, 4], seed=seed))
        result = forecast_fleet(PLPForecaster().fit(data), data, 0.3, by="mode")
        assert result.groups["expected"].sum() == pytest.approx(result.total.expected)
        found.append(result.groups.sort_index().to_numpy())
    expected, low, high = np.moveaxis(found, 2, 0)
    truth = 80 * (1.3 ** np.array([0.8, 2]) - 1)
    # The modes share out the model's total, which they do not move.
    truth = truth * expected.sum(axis=1, keepdims=True) / truth.sum()
    assert_allclose(expected.mean(axis=0), truth.mean(axis=0), rtol=0.12)
    assert ((low <= truth) & (truth <= high)).mean(axis=0).min() >= 0.9


def test_steady_modes_keep_their_shares():
    data = read(fleet([1, 1, 1], [40, 15, 5]))
    groups = forecast_fleet(NHPP().fit(data), data, 0.25, by="mode").groups
    seen = pd.Series(data.modes).value_counts()
    assert_allclose(groups["expected"], seen / 4, rtol=0.12)
    low, high = stats.nbinom(seen + 0.5, 0.8).interval(0.9)
    assert ((groups["high"] - groups["low"]) / (high - low)).between(0.95, 1.5).all()


def test_a_mode_that_was_cured_fades():
    frame = fleet([1, 1], [20, 20])
    data = read(frame[(frame["mode"] != 1) | (frame["time"] < 0.6)])
    groups = forecast_fleet(PLPForecaster().fit(data), data, 0.2, by="mode").groups
    assert groups.loc[1, "expected"] < 0.06 * groups.loc[0, "expected"]


def test_memory_does_not_grow_with_modes_times_draws():
    data = read(fleet([1] * 200, [0.5] * 200))
    model = PLPMLE().fit(data)
    tracemalloc.start()
    assert len(forecast_fleet(model, data, 0.3, by="mode").groups) == 200
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * 4096 * 8 / 2


@pytest.mark.parametrize("price", [250, 0])
def test_a_fixed_price_multiplies_the_count(price):
    data = read(fleet([1.2], [10], cost=price).drop(columns="mode"))
    result = forecast_fleet(PLPMLE().fit(data), data, 0.5)
    assert_allclose(result.cost, price * np.array(result.total), rtol=0.02)


def test_cost_follows_the_modes_that_grow():
    data = read(fleet([0.8, 2], [8, 8], cost=lambda x: np.where(x["mode"], 5000, 100)))
    result = forecast_fleet(PLPForecaster().fit(data), data, 0.3, by="mode")
    groups = result.groups.sort_index()
    assert_allclose(groups["cost"] / groups["expected"], [100, 5000], rtol=0.01)
    assert_allclose(groups["cost_high"] / groups["high"], [100, 5000], rtol=0.06)


def test_cost_follows_prices():
    doubling = {"cost": lambda x: 2 ** x["time"] * lognormal(0.3)(x)}
    data = read(fleet([1], [40], **doubling))
    result = forecast_fleet(PLPMLE().fit(data), data, 0.05)
    past = np.nanmean(data.to_frame()["cost"])
    assert 1.2 * past < result.cost.expected / result.total.expected < 2.2


def test_missing_costs_are_like_the_rest():
    data = read(fleet([1], [30], cost=lambda x: np.where(x.index % 2, 10, np.nan)))
    result = forecast_fleet(PLPMLE().fit(data), data, 0.2)
    assert result.cost.expected == pytest.approx(10 * result.total.expected)
    data = read(fleet([1], [30], cost=np.nan))
    with pytest.warns(UserWarning, match="No cost is forecast.* has 0"):
        assert forecast_fleet(PLPMLE().fit(data), data, 0.2).cost is None


def test_nothing_fails_while_it_is_down():
    """Up for 3 on average and then down for 1, a system fails once in 4."""
    times = np.cumsum(np.random.default_rng(0).exponential(3, 2000) + 1)
    data = read(pd.DataFrame({"time": times, "downtime": 1.0}))
    result = forecast_fleet(NHPP().fit(data), data, 400, every=100)
    assert result.total.expected == pytest.approx(400 / np.diff(times).mean(), rel=2e-3)
    assert result.downtime.expected == pytest.approx(result.total.expected)
    assert result.periods["downtime"].sum() == pytest.approx(result.downtime.expected)
    assert result.systems[["expected", "low", "high"]].iloc[0].tolist() == list(result.total)


def test_a_fleet_that_runs_no_more_costs_nothing():
    data = read(fleet([1, 2], [5, 5], cost=lognormal(1)))
    result = forecast_fleet(PLPMLE().fit(data), data, 0, by="mode")
    assert result.cost == (0, 0, 0)
    assert not result.groups.to_numpy().any()


@pytest.mark.parametrize("estimator", [PLPMLE, PLPNewton, PLPForecaster])
def test_a_covariate_with_no_effect_leaves_the_modes_and_costs_as_they_were(estimator):
    frame = fleet([0.8, 2], [4, 4], cost=lognormal(0.5))
    twins = frame.assign(system=frame["system"] + 20, site=1.0)
    frame, results = pd.concat([frame.assign(site=0.0), twins]), []
    for covariates in ([], ["site"]):
        data = FailureData.from_frame(frame, mode="mode", cost="cost", covariates=covariates)
        model = estimator().fit(read(frame) if estimator is PLPMLE else data)
        results.append((forecast_fleet(model, data, 0.3, by="mode"), mode_trends(data)))
    (plain, plain_trends), (found, trends) = results
    pd.testing.assert_frame_equal(trends, plain_trends)
    assert_allclose(found.groups["expected"], plain.groups["expected"], rtol=0.02)
    assert_allclose(found.cost, plain.cost, rtol=0.03)


def test_the_core_refuses_covariates_that_it_has_no_room_for():
    tally = PLPNewton().fit([[0, 0], [4, 0], [0, 1], [1, 1], [3, 1]], [4, 5, 1, 2, 1])._tally()
    for call in (_core.log_exposures, lambda tally, betas: _core.profile_at(tally, 1.0)):
        with pytest.raises(IndexError, match="covariates"):
            call(tally, np.ones(1))


def dear_and_cheap(*columns):
    """Systems 0 to 9 lose engines at 2,000 each, and 10 to 19 lamps at 20."""
    frame = fleet([1], [10]).drop(columns="mode")
    is_dear, noise = frame["system"] < 10, np.random.default_rng(0).gamma(10, 0.1, len(frame))
    frame = frame.assign(
        cost=np.where(is_dear, 2000, 20) * noise, mode=np.where(is_dear, "engine", "lamp")
    )
    return read(frame[["system", "time", "event", *columns]])


@pytest.mark.parametrize(("columns", "error"), [(["cost"], 0.12), (["cost", "mode"], 0.5)])
def test_costs_follow_the_systems_that_run(columns, error):
    """A mode's amounts are drawn towards those of all, which here are fifty times as great."""
    data = dear_and_cheap(*columns)
    for horizons, price in (([0] * 10 + [0.4] * 10, 20), ([0.4] * 10 + [0] * 10, 2000)):
        found = forecast_fleet(NHPP().fit(data), data, horizons)
        assert found.cost.expected / found.total.expected == pytest.approx(price, rel=error)
        assert found.cost.low < 40 * price < found.cost.high < 2.5 * found.cost.expected


def test_modes_follow_the_systems_that_run():
    data = dear_and_cheap("mode")
    groups = forecast_fleet(NHPP().fit(data), data, [0] * 10 + [0.4] * 10, by="mode").groups
    assert groups.loc["engine", "expected"] < 0.02 * groups.loc["lamp", "expected"]


def test_a_site_has_its_own_prices_though_each_of_its_systems_seldom_fails():
    frame = fleet([1], [0.3], n_systems=1000, cost=lognormal(0.5))
    frame["site"] = np.where(frame["system"] % 2, "city", "town")
    frame["cost"] *= np.where(frame["site"] == "city", 4, 1)
    data = FailureData.from_frame(frame, cost="cost", covariates=["site"])
    groups = forecast_fleet(PLPNewton().fit(data), data, 0.3, by="site").groups
    prices = groups["cost"] / groups["expected"]
    assert prices["city"] / prices["town"] == pytest.approx(4, rel=0.15)


def test_a_bill_that_has_risen_for_years_goes_on_rising():
    data = read(fleet([1], [30], cost=lambda x: 3 ** x["time"] * lognormal(0.7)(x)))
    found = forecast_fleet(NHPP().fit(data), data, 0.15)
    truth = 3**1.075 * np.exp(0.7**2 / 2)
    assert found.cost.expected / found.total.expected == pytest.approx(truth, rel=0.15)


def test_one_dear_repair_does_not_lower_the_least_that_the_rest_will_cost():
    frame = fleet([1], [5], cost=lognormal(0.5))
    more = pd.concat([frame, frame.iloc[:1].assign(time=0.5, cost=2000.0)], ignore_index=True)
    before, after = (forecast_fleet(NHPP().fit(x), x, 0.4).cost for x in map(read, (frame, more)))
    assert after.low > 0.9 * before.low
    assert after.high > 2000


@pytest.mark.filterwarnings("ignore:.* ignores the preventive work")
def test_planned_downtime_goes_on_at_each_systems_past_share():
    """All fail 40 times in a unit of uptime. The first five are down for a third of the time."""
    frame = fleet([1], [40], n_systems=10).drop(columns="mode").assign(work=False, down=1e-9)
    is_down = (frame["system"] < 5) & (frame["time"] * 30 % 3 > 2) & (frame["event"] == 1)
    jobs = [(s, x / 30, 0, True, 1 / 30) for s in range(5) for x in range(2, 30, 3)]
    jobs = pd.DataFrame(jobs, columns=["system", "time", "event", "work", "down"])
    data = FailureData.from_frame(
        pd.concat([frame[~is_down], jobs]), preventive="work", downtime="down"
    )
    model = NHPP().fit(data)
    systems = forecast_fleet(model, data, 0.3).systems.sort_index()
    uptimes = systems["expected"] / (0.3 * model.intensity(1))
    assert_allclose(uptimes, [2 / 3] * 5 + [1] * 5, atol=0.04)
    rows = pd.DataFrame({"system": range(10), "age": 1.0})
    counter = CountRegressor(NHPP(), horizon=0.3, system="system").fit(data)
    assert_allclose(counter.predict(rows), systems["expected"])
    assert_allclose(counter.failure_probability(rows), systems["probability"])


def test_a_system_that_wears_is_down_for_more_and_more_of_the_time():
    rng, times = np.random.default_rng(0), [0.0]
    while times[-1] < 2:  # it fails at the rate 2000 t, and is then down for 0.0005
        times.append(np.sqrt((times[-1] + 0.0005) ** 2 + rng.exponential() / 1000))
    times = np.array(times[1:])
    data = read(pd.DataFrame({"time": times[times < 1], "downtime": 0.0005}))
    periods = forecast_fleet(PLPMLE().fit(data), data, 1, every=0.5).periods
    assert_allclose(periods["expected"], np.histogram(times, [1, 1.5, 2])[0], rtol=0.04)
