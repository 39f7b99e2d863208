"""What must hold of PLPForecaster on any log."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from plpkit import FailureData, PLPForecaster
from plpkit.model_selection import prequential
from plpkit.planning import forecast_fleet
from tests.models.forecaster.logs import FIRST, dated_fleet, fleet_frame, summer
from tests.reference import DESIGNS, random_data

LOGS = {design: random_data(2, design, int(design in ("late", "mixed"))) for design in DESIGNS} | {
    "dated": dated_fleet(level=summer, sigma=0.5, coef=0.5),
    "ties": FailureData.from_times(np.ceil(np.linspace(0.1, 5, 90) ** 2)),
    "a storm": FailureData.from_counts(range(1, 13), [3, 170, 2, 4, 1, 0, 6, 1, 0, 19, 3, 1]),
    "gone quiet": FailureData.from_times(np.arange(1, 40), end=200),
    "three failures": FailureData.from_times([3, 9, 20]),
}
each_log = pytest.mark.parametrize("data", LOGS.values(), ids=LOGS)


def of_first(data):
    """The arguments that ask about the first system."""
    return {"system": data.groups[0], "covariates": data.X[0, 1:] if data.covariate_names else None}


@each_log
@pytest.mark.parametrize("factor", [1 / 7, 86_400])
def test_the_unit_of_time_changes_nothing(data, factor):
    y = data.y_by_system.copy()
    y["gap"] *= factor
    X = data.X * [factor, *[1] * len(data.covariate_names)]
    model, scaled = PLPForecaster().fit(data.X, data.y_by_system), PLPForecaster().fit(X, y)
    assert_allclose(scaled.parts_, model.parts_, atol=1e-5)
    assert_allclose(scaled.multipliers_, model.multipliers_, rtol=1e-5)
    asked = of_first(data) | {"system": 0}
    assert_allclose(
        scaled.forecast(1.3 * factor * data.end, **asked),
        model.forecast(1.3 * data.end, **asked),
        rtol=1e-4,
    )
    assert_allclose(scaled.predict(X[::9]), factor * model.predict(data.X[::9]), rtol=1e-4)


@each_log
def test_the_order_of_the_rows_and_of_the_systems_changes_nothing(data):
    order = np.random.default_rng(0).permutation(len(data))
    y = data.y_by_system[order]
    y["system"] = data.n_systems - 1 - y["system"]
    model, shuffled = PLPForecaster().fit(data), PLPForecaster().fit(data.X[order], y)
    assert_allclose(shuffled.multipliers_[::-1], model.multipliers_, rtol=1e-6)
    assert_allclose(
        shuffled.forecast(1.3 * data.end, **of_first(data) | {"system": data.n_systems - 1}),
        model.forecast(1.3 * data.end, **of_first(data)),
        rtol=1e-6,
    )


@each_log
def test_periods_and_systems_add_up_to_a_total_inside_its_own_bounds(data):
    model = PLPForecaster().fit(data)
    for horizon in np.ptp(data.X[:, 0]) * np.array([0.02, 0.3, 1.2]):
        found = forecast_fleet(model, data, horizon, level=0.8, every=horizon / 3.5)
        expected, low, high = found.total
        for table in (found.periods, found.systems):
            assert table["expected"].sum() == pytest.approx(expected, rel=1e-9)
            assert table.query("expected >= 5").eval("low <= expected <= high").all()
        assert expected < 5 or low <= expected <= high


@each_log
def test_every_figure_comes_from_one_distribution(data):
    model, asked = PLPForecaster().fit(data), of_first(data)
    now = data.systems["end"].iloc[0]
    X = [[now, *data.X[0, 1:]]]
    gaps = model.predict_interval(X, level=0.8, system=asked["system"])[0]
    assert_allclose(model.reliability(gaps, now, **asked), [0.9, 0.1], rtol=1e-5)
    until = now + min(gaps[1], data.end / 4)
    chances = model.count_probability(counts := np.arange(1500), until, now, **asked)
    assert chances[0] == pytest.approx(model.reliability(until - now, now, **asked))
    expected, *bounds = model.forecast(until, **asked)
    assert chances @ counts == pytest.approx(expected, rel=0.01)
    assert bounds == np.searchsorted(chances.cumsum(), [0.05, 0.95]).tolist()


# A storm is noise, which the curves leave out.
@pytest.mark.parametrize("name", [name for name in LOGS if name != "a storm"])
def test_the_fitted_past_is_near_the_log(name):
    data = LOGS[name]
    model, y = PLPForecaster().fit(data), data.y_by_system
    asked = {"system": data.groups, "covariates": data.X[:, 1:] if data.covariate_names else None}
    fitted = model.expected_failures(data.X[:, 0] + y["gap"], data.X[:, 0], **asked).sum()
    assert abs(fitted - data.n_failures) < 3 * np.sqrt(data.n_failures)


def test_no_score_sees_a_later_date_in_any_system():
    frame, cut = fleet_frame(n_systems=6, days=700), FIRST + pd.Timedelta(days=450)
    dates = frame["origin"] + pd.to_timedelta(frame["time"], "D")

    def scores(frame):
        data = FailureData.from_frame(frame, origin="origin")
        y, model = data.y_by_system, PLPForecaster().fit(data)
        early = np.flatnonzero(y["date"] <= cut)
        alone = [model.score(data.X[[row]], y[[row]]) for row in early[-3:]]
        return np.append(prequential(PLPForecaster(), data)["log_score"].reindex(early), alone)

    # Every later failure becomes five.
    changed = frame.assign(count=np.where(dates > cut, 5, 1) * frame["event"])
    before = scores(frame)
    assert np.isfinite(before).sum() > 15
    assert_allclose(scores(changed), before, rtol=1e-9)
    # An earlier date does count, even in another system.
    is_early = (dates < cut) & (frame["system"] == "P0")
    changed = frame.assign(count=np.where(is_early, 5, 1) * frame["event"])
    assert not np.isclose(scores(changed)[-3:], before[-3:], rtol=1e-3).any()


def test_dates_pass_through_a_search_over_a_pipeline_and_its_pickle():
    data = dated_fleet(n_systems=30, days=1461, level=summer, coef=0.5)
    scale = make_column_transformer(("passthrough", [0]), (StandardScaler(), [1]))
    grid = {"plpforecaster__season": [False, True]}
    search = GridSearchCV(make_pipeline(scale, PLPForecaster()), grid, cv=GroupKFold(2))
    search = pickle.loads(pickle.dumps(search.fit(data.X, data.y_by_system, groups=data.groups)))
    assert search.best_params_ == {"plpforecaster__season": True}
    found, direct = (
        forecast_fleet(model, data, 365, every="quarter").periods
        for model in (search, PLPForecaster(season=True).fit(data))
    )
    pd.testing.assert_frame_equal(found, direct, rtol=1e-6)


def test_forecasts_are_seeded():
    data = LOGS["a storm"]
    one, same, other = (PLPForecaster(random_state=seed).fit(data) for seed in (1, 1, 2))
    one.forecast(30)
    assert one.forecast(15) == same.forecast(15) != other.forecast(15)
    assert one.forecast(15).expected == pytest.approx(other.forecast(15).expected, rel=0.1)
    assert one.parts_.equals(other.parts_)
