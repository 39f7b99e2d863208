"""Forecasts by mode, and of cost and downtime."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from docs.studies.planner import failures_by_mode, with_ends
from plpkit import (
    NHPP,
    PLPMLE,
    FailureData,
    PLPDrift,
    PLPForecaster,
    PLPImperfectRepair,
    PLPNewton,
    _core,
)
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
    assert_allclose(expected.mean(axis=0), truth, rtol=0.12)
    assert ((low <= truth) & (truth <= high)).mean(axis=0).min() >= 0.9


def test_the_total_is_the_models_own_unless_the_trends_part():
    for betas, least, most in (([1.2, 1.2], 1, 1), ([0.8, 2], 1.15, 1.45)):
        frame = fleet(betas, [8, 8])
        model, data = PLPMLE().fit(read(frame)), read(frame)
        total = forecast_fleet(model, data, 0.3).total
        assert total == forecast_fleet(model, data, 0.3, by="mode").total
        plain = forecast_fleet(model, read(frame.drop(columns="mode")), 0.3).total
        assert least <= total.expected / plain.expected <= most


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


@pytest.mark.parametrize(
    ("estimator", "n_systems"),
    [(PLPMLE(), 6), (PLPForecaster(), 6), (PLPDrift(), 1), (PLPImperfectRepair(q=1), 6)],
    ids=repr,
)
def test_parts_add_up(estimator, n_systems):
    costs = {"cost": lambda x: (1 + 4 * x["mode"]) * lognormal(1)(x) - 0.3}
    data = read(fleet([0.8, 1.3, 1], [30, 8, 0.5], n_systems, **costs))
    model, labels = estimator.fit(data), np.arange(n_systems) % 2
    plain = forecast_fleet(model, data, 0.15)
    assert plain.downtime is None
    assert plain.cost.low < plain.cost.expected < plain.cost.high
    for by in ("mode", labels):
        result = forecast_fleet(model, data, 0.15, by=by, every=0.04)
        assert (result.total, result.cost) == (plain.total, plain.cost)
        for table in (result.groups, result.periods):
            assert_allclose(
                table[["expected", "cost"]].sum(), [plain.total[0], plain.cost[0]], 2e-3
            )
            assert (table["cost_low"] <= table["cost_high"]).all()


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
