"""A big fleet's short cuts give what every node would."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import nbinom, poisson

from plpkit import FailureData, PLPForecaster, PLPFrailty, _core
from plpkit._inference import heterogeneous
from plpkit._models.frailty import posterior
from plpkit._numerics.skeleton import Skeleton
from plpkit.planning import forecast_fleet


def big_fleet(rate, *, n_covariates=0, is_dated=False, has_outliers=False):
    rng, size = np.random.default_rng(0), 700
    ends, Z = rng.uniform(500, 1500, size), rng.normal(size=(size, n_covariates))
    levels = rate * rng.exponential(size=size) * np.exp(0.3 * Z.sum(axis=1))
    if has_outliers:
        levels[7], ends[11], ends[12] = 300, 6000, 1
    systems = np.repeat(np.arange(size), rng.poisson(levels * (ends / 1000) ** 1.2))
    times = np.append(ends[systems] * rng.random(len(systems)) ** (1 / 1.2), ends)
    frame = pd.DataFrame({"system": np.append(systems, np.arange(size)), "time": times})
    frame["event"] = (frame.index < len(systems)).astype(int)
    frame["born"] = pd.Timestamp("2024-01-01") - pd.to_timedelta(ends[frame["system"]], "D")
    frame = frame.join(pd.DataFrame(Z).add_prefix("z"), on="system").sort_values(["system", "time"])
    dates = {"origin": "born", "unit": "days"} if is_dated else {}
    return FailureData.from_frame(frame, covariates=list(frame.columns[4:]), **dates)


def assert_same_systems(one, other):
    pd.testing.assert_frame_equal(one.systems.iloc[:, :-1], other.systems.iloc[:, :-1])
    assert_allclose(one.systems["probability"], other.systems["probability"], rtol=2e-4)


FLEETS = {
    "sparse": {"rate": 0.15},
    "busy and dated": {"rate": 10, "is_dated": True},
    "covariates": {"rate": 1, "n_covariates": 2},
    "outliers": {"rate": 1, "has_outliers": True},
}


@pytest.mark.parametrize("estimator", [PLPFrailty, PLPForecaster])
@pytest.mark.parametrize("name", FLEETS)
def test_a_big_fleet_gets_the_forecast_of_all_the_nodes(monkeypatch, estimator, name):
    data = big_fleet(**FLEETS[name])
    model, horizons = estimator().fit(data), np.random.default_rng(1).uniform(100, 400, 700)
    quick = forecast_fleet(model, data, horizons)
    monkeypatch.setattr(heterogeneous, "MANY_ROWS", np.inf)
    full = forecast_fleet(model, data, horizons)
    assert_same_systems(quick, full)
    assert_allclose(quick.total, full.total, atol=1)
    # One system at a time takes no short cut.
    for system, row in quick.systems.iloc[::100].iterrows():
        covariates = data.X[data.groups == system][-1, 1:] if data.covariate_names else None
        alone = model.forecast(row["age"] + horizons[system], system=system, covariates=covariates)
        assert_allclose(row[["expected", "low", "high"]], alone, rtol=1e-10)


@pytest.mark.parametrize("estimator", [PLPFrailty, PLPForecaster])
def test_few_systems_are_worked_out_at_every_node(monkeypatch, estimator):
    data, cells = big_fleet(rate=3), []
    model = estimator().fit(data)
    mixture = model._mixture()
    counts = type(mixture).counts

    def counted(self, windows):
        cells.append(len(windows.age) * len(self.weights))
        return counts(self, windows)

    monkeypatch.setattr(type(mixture), "counts", counted)
    forecast_fleet(model, data, 365)
    # The forecaster goes through its nodes for the bounds, and again for the chances of a failure.
    most = 2 / 3 if estimator is PLPForecaster else 1 / 4
    assert 0 < sum(cells) < most * 700 * len(mixture.weights)


@pytest.mark.parametrize("estimator", [PLPFrailty, PLPForecaster])
def test_a_poor_skeleton_is_found_out(monkeypatch, estimator):
    data = big_fleet(rate=3)
    model = estimator().fit(data)
    good = forecast_fleet(model, data, 365)
    monkeypatch.setattr(heterogeneous, "_TOLERANCE", 0.9)
    poor = forecast_fleet(model, data, 365)
    assert_allclose(poor.total, good.total, atol=1)
    assert_same_systems(poor, good)


@pytest.mark.parametrize("name", FLEETS)
def test_the_likelihood_from_a_few_points_is_that_at_all(name):
    model = PLPFrailty().fit(big_fleet(**FLEETS[name]))
    likelihood, (points, _) = model._likelihood(), model._draws_
    assert_allclose(posterior._values(likelihood, points), likelihood.values(points), 0, 1e-3)


def test_cubics_need_four_nodes_and_a_quartic_fails_the_checks():
    rng = np.random.default_rng(0)
    x, weights = rng.normal(size=500), rng.dirichlet(np.full(500, 5))
    nodes, spread, checks = Skeleton.of(
        rng.normal(size=(20, 4)) @ x ** np.arange(4)[:, None], weights, 1e-6
    )
    assert np.count_nonzero(spread.any(axis=1)) == 4
    assert_allclose((x[nodes] - 2) ** 3 @ spread, (x - 2) ** 3, atol=1e-9)
    assert np.abs((x[nodes] - 2) ** 3 @ checks).max() < 1e-9 < 0.1 < np.ptp(x[nodes] ** 4 @ checks)


def test_the_core_leaves_open_a_quantile_that_an_error_could_change():
    means, shapes, one = np.array([[3.0], [1000.0]]), np.full((2, 1), 2.0), np.ones(1)
    below = nbinom.cdf([6, 1], 2, 0.4) - [0.001, 0.02]
    assert_array_equal(_core.small_count_quantiles(means, shapes, one, below), [[6, 1], [-1, -1]])
    errors = np.array([[-0.01], [1e-9]])
    assert_array_equal(_core.small_count_quantiles(means, shapes, one, below, errors)[0], [-1, 1])


def test_a_node_that_underflows_takes_nothing_from_the_counts_that_the_core_reaches():
    means, shapes, weights = np.array([[470.0, 708.0]]), np.full((1, 2), 1e9), np.full(2, 0.5)
    below = poisson.cdf(499, means[0]) @ weights + np.array([-1e-6, 1e-6])
    assert poisson.cdf(499, 708) < 1e-15
    assert_array_equal(_core.small_count_quantiles(means, shapes, weights, below), [[499, -1]])


@pytest.mark.parametrize("name", FLEETS)
def test_a_forecasters_total_from_a_sample_of_systems_is_that_from_all(monkeypatch, name):
    data = big_fleet(**FLEETS[name])
    model, horizons = PLPForecaster().fit(data), np.random.default_rng(1).uniform(100, 400, 700)
    sampled = forecast_fleet(model, data, horizons).total
    monkeypatch.setattr("plpkit._models.forecaster.posterior._N_REPRESENTATIVES", 700)
    assert_allclose(sampled, forecast_fleet(model, data, horizons).total, rtol=1e-3, atol=1)


@pytest.mark.parametrize("name", FLEETS)
def test_many_chances_of_no_failure_at_once_are_those_of_each_alone(name):
    model = PLPForecaster().fit(data := big_fleet(**FLEETS[name]))
    ends = data.systems["end"]
    together = model.reliability(200, ends, system=ends.index)[::50]
    alone = model.reliability(200, ends[::50], system=ends.index[::50])
    assert_allclose(np.log(together), np.log(alone), rtol=2e-4)
