"""PLPForecaster finds what was put into a simulated log, and says when it cannot."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from plpkit import PLPMLE, FailureData, PLPForecaster, PLPFrailty
from plpkit.datasets import load_crow
from plpkit.planning import forecast_fleet, optimal_overhaul, time_to_target
from plpkit.simulation import simulate
from tests.models.forecaster.logs import FIRST, dated_fleet, fleet_frame, summer

CROW = load_crow()


def weeks(counts):
    return FailureData.from_counts(np.arange(1, len(counts) + 1), counts)


def test_a_true_power_law_has_no_other_part():
    data = simulate(0.6, 1, n_failures=1000, random_state=0)
    model, plain = PLPForecaster().fit(data), PLPMLE().fit(data)
    assert model.parts_.max() < 0.35
    assert model.beta_ == pytest.approx(plain.beta_, abs=0.02)
    assert_allclose(model.forecast(1.3 * data.end), plain.forecast(1.3 * data.end), rtol=0.1)


def test_the_bounds_on_beta_do_not_close_in_on_1():
    data = simulate(1.0, 1, n_failures=3000, random_state=0)
    low, high = PLPForecaster().fit(data).interval("beta")
    least, greatest = PLPMLE().fit(data).interval("beta")
    assert low < 1 < high
    assert 0.9 < (high - low) / (greatest - least) < 2


@pytest.mark.parametrize("seed", [6, 10])
def test_noisy_weeks_get_a_steady_forecast_whatever_the_last_few_were(seed):
    model = PLPForecaster().fit(
        weeks(np.random.default_rng(seed).negative_binomial(3, 3 / 13, 104))
    )
    expected, low, high = model.forecast(156)
    assert model.parts_.idxmax() == "noise"
    assert expected == pytest.approx(520, rel=0.15)
    assert low < 520 < high


def test_a_lasting_change_is_followed_and_a_storm_is_not():
    counts = np.random.default_rng(0).poisson(20, 60)
    fixed, stormy = np.where(np.arange(60) < 45, counts, counts // 4), counts.copy()
    stormy[50] = 200
    assert PLPForecaster().fit(weeks(fixed)).forecast(66).expected == pytest.approx(30, rel=0.3)
    assert PLPForecaster().fit(weeks(stormy)).forecast(66).expected == pytest.approx(120, rel=0.3)


def test_a_seasonal_fleet_gets_a_seasonal_forecast():
    data = dated_fleet(n_systems=60, days=1461, level=summer)
    model = PLPForecaster().fit(data)
    months = forecast_fleet(model, data, "2025-01-01", every="month").periods
    edges = (months["end"] - FIRST).dt.days.to_numpy()
    truth = np.add.reduceat(summer(np.arange(1461, edges[-1]) + 0.5) / 2, [0, *edges[:-1] - 1461])
    assert model.parts_["season"] > 0.99
    assert_allclose(months["expected"], truth, rtol=0.15, atol=1)
    assert ((months["low"] <= truth) & (truth <= months["high"])).all()
    flat = PLPForecaster(season=False).fit(data)
    assert flat.parts_["season"] == 0
    assert PLPForecaster().fit(dated_fleet(n_systems=60, days=1461)).parts_["season"] < 0.2


def test_ageing_is_told_from_a_change_on_the_calendar():
    data = dated_fleet(n_systems=150, beta=1.6, level=lambda day: np.where(day < 500, 1, 0.4))
    model = PLPForecaster().fit(data)
    low, high = model.interval("beta")
    assert 1.4 < low < 1.6 < high < 1.8
    ages = data.systems["end"] / 1000
    truth = 0.4 * 1000 / 120 * ((ages + 0.1) ** 1.6 - ages**1.6).sum()
    assert forecast_fleet(model, data, 100).total.expected == pytest.approx(truth, rel=0.2)


def test_with_a_steady_level_it_agrees_with_frailty_on_systems_and_covariates():
    data = dated_fleet(n_systems=80, beta=1.3, sigma=0.6, coef=0.7)
    model, frailty = PLPForecaster().fit(data), PLPFrailty().fit(data)
    columns = ["rate_ratio", "low", "high"]
    assert_allclose(model.coefficients()[columns], frailty.coefficients()[columns], rtol=0.05)
    assert_allclose(model.multipliers_, frailty.multipliers_, rtol=0.1)
    ours, theirs = (forecast_fleet(each, data, 200).systems for each in (model, frailty))
    assert_allclose(ours["expected"], theirs["expected"][ours.index], rtol=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_a_pause_after_each_failure_hardly_changes_the_forecast(seed):
    frame = simulate(1.0, 400, end=350, n_systems=400, random_state=seed).to_frame()
    plain, paused = (
        FailureData.from_frame(frame.assign(down=0.01), downtime=name) for name in (None, "down")
    )
    one, other = (forecast_fleet(PLPForecaster().fit(x), x, 90).total for x in (plain, paused))
    assert_allclose(other, one, rtol=0.08)


def test_a_system_that_was_mended_is_forgiven():
    rng, last = np.random.default_rng(0), [30] * 10 + [100] * 10
    lives = [np.append(rng.uniform(0, 100, 5), rng.uniform(x - 30, x, 30)) for x in last]
    data = FailureData.from_times(
        np.sort(lives).ravel(), system=np.repeat(range(20), 35), end=dict.fromkeys(range(20), 100)
    )
    multipliers = PLPForecaster().fit(data).multipliers_
    assert multipliers[:10].max() < multipliers[10:].min()


def test_plans():
    model = PLPForecaster().fit(CROW)
    plan = time_to_target(model, 200)
    assert model.mtbf(plan.time) == pytest.approx(200, rel=0.02)
    worn = simulate(2.5, 10, n_failures=300, random_state=0)
    ours, plain = (
        optimal_overhaul(each.fit(worn), repair_cost=1, overhaul_cost=4)
        for each in (PLPForecaster(), PLPMLE())
    )
    assert ours.time == pytest.approx(plain.time, rel=0.1)
    assert ours.low < plain.time < ours.high


def test_a_horizon_that_the_data_say_nothing_about():
    model = PLPForecaster().fit(CROW)
    with pytest.warns(UserWarning, match=r"5 times as far ahead.*rests on the priors"):
        model.forecast(6 * CROW.end)
    with pytest.raises(ValueError, match=r"the data say nothing about that. Forecast less far"):
        forecast_fleet(model, CROW, 25 * CROW.end)


@pytest.mark.parametrize(
    ("estimator", "data", "message"),
    [
        (PLPForecaster(), [5.0, 9.0], "needs 3.*Observe for longer"),
        (PLPForecaster(), FailureData.from_counts([10], [8]), "do not show how the rate moves"),
        (PLPForecaster(season=True), CROW, "needs a log with dates"),
        (PLPForecaster(season=True), dated_fleet(days=500), "728 days"),
        (PLPForecaster(changes=["2020-05-01"]), CROW, "the log has no dates. Give an age"),
        (PLPForecaster(changes=["soon"]), dated_fleet(), "changes cannot be 'soon'"),
        (PLPForecaster(changes=[-1]), CROW, "changes must"),
        (PLPForecaster(changes=["2020-05-01", 9]), dated_fleet(), "both dates and ages"),
        (PLPForecaster(season="winter"), CROW, "season must be"),
    ],
)
def test_refusals(estimator, data, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(data)


def test_faults_that_run_out_are_forecast_to():
    edges, found = np.arange(31), []
    curves = 1 - np.exp(-edges / 8), 1 - (1 + edges / 4.5) * np.exp(-edges / 4.5)
    for seed in range(60):
        counts = np.random.default_rng(seed).poisson(400 * np.diff(curves[seed % 2]))
        expected, low, high = PLPForecaster().fit(weeks(counts[:24])).forecast(30)
        found.append([expected, came := counts[24:].sum(), low <= came <= high])
    expected, came, held = np.mean(found, axis=0)
    assert held >= 0.85
    assert came < expected < 1.5 * came


def test_a_bathtub_turns_up_and_makes_no_bad_actors_of_the_old():
    ends, laws = np.linspace(0.2, 3.65, 40), [(0.4, 10), (5, 0.02)]
    truth = sum(size * ((ends + 0.365) ** beta - ends**beta).sum() for beta, size in laws)
    totals = []
    for seed in range(6):
        rng, rows = np.random.default_rng(seed), [pd.DataFrame({"time": ends, "event": 0})]
        for beta, size in laws:
            whose = np.repeat(np.arange(40), rng.poisson(size * ends**beta))
            times = ends[whose] * rng.random(len(whose)) ** (1 / beta)
            rows.append(pd.DataFrame({"time": times, "event": 1}, whose))
        frame = pd.concat(rows).reset_index(names="system").assign(time=lambda x: 1000 * x["time"])
        frame["origin"] = FIRST - pd.to_timedelta(1000 * ends[frame["system"]], "D")
        model = PLPForecaster().fit(data := FailureData.from_frame(frame, origin="origin"))
        totals.append(forecast_fleet(model, data, 365).total.expected)
        assert model.multipliers_[-5:].mean() < 1.1
    assert np.mean(totals) == pytest.approx(truth, rel=0.15)


def fell(day):
    return np.where(day < 1415, 12, 3.6)


@pytest.mark.parametrize("date", ["2023-11-16", FIRST + pd.Timedelta(days=1415)])
def test_a_known_change_is_followed_at_once(date):
    data = dated_fleet(days=1460, level=fell)
    told, blind = (PLPForecaster(changes=x).fit(data) for x in ([date], ()))
    expected, low, high = forecast_fleet(told, data, 365).total
    assert low < 219 < high
    since = data.n_failures - data.until(date).n_failures
    assert expected == pytest.approx(since * 365 / 45, rel=0.1)
    assert forecast_fleet(blind, data, 365).total.expected > 1.5 * expected
    assert np.isfinite(told.score(data))


def test_a_known_change_that_did_nothing_costs_little():
    data = dated_fleet(days=1460, level=lambda day: np.full(len(day), 5))
    told, blind = (PLPForecaster(changes=x).fit(data) for x in (["2022-01-01", "2023-03-01"], ()))
    assert_allclose(*(forecast_fleet(x, data, 365).total for x in (told, blind)), rtol=0.15)


def test_a_change_at_an_age_is_each_systems_own():
    counts = np.random.default_rng(0).poisson(np.repeat([30, 6], [37, 3]))
    assert PLPForecaster(changes=37).fit(weeks(counts)).forecast(50).expected < 100
    frame = fleet_frame(n_systems=60, level=lambda day: np.full(len(day), 8))
    is_gone = (frame["time"] > 1000) & (frame["event"] == 1) & (frame.index % 4 > 0)
    data = FailureData.from_frame(frame[~is_gone], origin="origin")
    before, after = PLPForecaster(changes=[1000]).fit(data).intensity([990, 1010])
    assert after / before == pytest.approx(0.25, rel=0.25)


@pytest.mark.parametrize(("change", "side"), [("2019-01-01", "before"), ("2030-01-01", "after")])
def test_a_change_outside_the_log_is_left_out(change, side):
    with pytest.warns(UserWarning, match=f"Nothing was observed {side} the change at {change}"):
        model = PLPForecaster(changes=[change]).fit(dated_fleet())
    assert model.log_likelihood_ == PLPForecaster().fit(dated_fleet()).log_likelihood_
