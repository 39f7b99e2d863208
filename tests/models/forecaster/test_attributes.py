"""PLPForecaster learns from sizes and attributes, and lets go of those that go stale."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from plpkit import PLPMLE, CountRegressor, FailureData, PLPForecaster, PLPFrailty, read_failures
from plpkit.model_selection import backtest, count_table
from plpkit.planning import forecast_fleet

START, DAYS = pd.Timestamp("2020-01-01"), 1460


def orders(rates, seed=0):
    """Return work orders, given the failures a year by system and quarter of the log."""
    rng = np.random.default_rng(seed)
    systems, quarters = np.divmod(np.repeat(np.arange(rates.size), rng.poisson(rates).ravel()), 4)
    days = (quarters + rng.uniform(0.001, 1, len(systems))) * DAYS / 4
    return pd.DataFrame({"Pipe": systems, "Date": (START + pd.to_timedelta(days, "D")).floor("s")})


def read(rates, register, seed=0, **options):
    register = register.assign(Installed=START).rename_axis("Pipe").reset_index()
    end = START + pd.Timedelta(days=DAYS)
    return read_failures(orders(rates, seed), assets=register, end=end, **options)


def next_year(data, **options):
    table = forecast_fleet(PLPForecaster().fit(data), data, 365, **options).systems
    return table["expected"].rename(int).sort_index().to_numpy()


def steady(rates):
    return np.repeat(np.asarray(rates)[:, None], 4, axis=1)


SIZES = pd.DataFrame({"Length": np.random.default_rng(0).lognormal(4, 1, 600).round(1)})


@pytest.mark.parametrize("exponent", [0.5, 1.0])
def test_the_data_move_the_exponent_of_the_size(exponent):
    data = read(steady(0.3 * (SIZES["Length"] / 50) ** exponent), SIZES, size="Length")
    model = PLPForecaster().fit(data)
    assert data.covariate_names == ("log(Length)",)
    assert model.coef_ == pytest.approx(exponent, abs=0.1)
    short, long = model.intensity(DAYS, covariates={"Length": [30, 120]})
    assert long / short == pytest.approx(4 ** model.coef_[0], rel=0.01)


def test_with_few_failures_the_rate_stays_about_proportional_to_the_size():
    sizes = 50 + SIZES[:30] / 20
    assert PLPForecaster().fit(
        read(steady([0.1] * 30), sizes, size="Length")
    ).coef_ == pytest.approx(1, abs=0.2)


def test_a_size_of_0_or_none_is_the_average_and_any_other_bad_one_is_refused():
    frame = pd.DataFrame({"system": [*"ABCD"], "time": 5.0, "km": [2, 8, 0, np.nan]})
    assert_allclose(np.exp(FailureData.from_frame(frame, size="km").X[:, 1]), [2, 8, 4, 4])
    assert not FailureData.from_frame(frame.assign(km=np.nan), size="km").X[:, 1].any()
    for bad, shown in ((-3, "-3.0"), ("long", "'long'")):
        with pytest.raises(ValueError, match=f"The size 'km' is {shown}.*positive number"):
            FailureData.from_frame(frame.assign(km=bad), size="km")


def test_every_route_takes_the_size_as_a_size():
    data = read(steady(0.3 * SIZES["Length"] / 50), SIZES, size="Length")
    X, counts, _ = count_table(data, 365, 3)
    assert CountRegressor(horizon=365).fit(X, counts).estimator_.coef_ == pytest.approx(1, abs=0.1)
    rows = data.systems.reset_index().assign(
        age=DAYS, Length=lambda x: SIZES["Length"][x["system"].astype(int)].to_numpy()
    )
    found = CountRegressor(horizon=365, system="system").fit(data).predict(rows)
    assert_allclose(found, next_year(data)[rows["system"].astype(int)], rtol=1e-9)
    assert backtest(PLPForecaster(), data, origins=[0.7]).eval("low <= observed <= high").all()
    assert PLPFrailty().fit(data).coef_ == pytest.approx(1, abs=0.1)
    with pytest.warns(UserWarning, match="PLPMLE ignores the systems' sizes"):
        assert PLPMLE().fit(data).n_failures_ == data.n_failures


def test_categories_are_pooled_as_far_as_they_prove_alike():
    makes = pd.DataFrame({"Make": [f"M{k % 40:02}" for k in range(400)]})
    effects = np.random.default_rng(1).normal(0, 1, 40)
    alike, unlike = (
        PLPForecaster().fit(read(steady(0.8 * np.exp(np.tile(x, 10))), makes, covariates=["Make"]))
        for x in (0 * effects, effects)
    )
    assert alike.coef_.std() < 0.1  # each make's own estimate would err by 0.18
    assert np.polyfit(effects[1:], unlike.coef_, 1)[0] == pytest.approx(1, abs=0.2)


MAKES = pd.DataFrame({"Make": ["good", "bad"] * 400})


@pytest.mark.parametrize(
    ("good", "bad", "least", "most"),
    [([0.1] * 4, [0.5] * 4, 3.8, 6), ([0.1, 0.1, 0.3, 0.3], [0.9, 0.9, 0.3, 0.3], 0.7, 1.4)],
    ids=["lasting", "stale"],
)
def test_attributes_count_for_as_long_as_they_forecast(good, bad, least, most):
    expected = next_year(read(np.tile([good, bad], (400, 1)), MAKES, covariates=["Make"]))
    assert least < expected[1::2].sum() / expected[::2].sum() < most


@pytest.mark.parametrize("covariates", [["Site"], None])
def test_a_site_whose_rate_has_moved_keeps_its_new_share(covariates):
    quarters, sites = np.arange(5) / 4, pd.DataFrame({"Site": ["East", "West"] * 10})
    rates = np.tile([11 * np.diff(quarters**2), 11 * np.diff(quarters**0.2)], (10, 1))
    found = [next_year(read(rates, sites, seed, covariates=covariates)) for seed in range(5)]
    east, west = np.mean(found, axis=0).reshape(-1, 2).sum(axis=0)
    assert west / (east + west) < 0.2  # it had half of the failures, and a ninth of last year's


def test_sites_that_stay_as_they_were_change_nothing():
    rates = steady(np.random.default_rng(0).gamma(4, 0.5, 40))
    sited, bare = (next_year(read(rates, x[:40])) for x in (MAKES, MAKES[[]]))
    assert_allclose(sited, bare, rtol=0.03)
