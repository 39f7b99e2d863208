import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import make_pipeline

from plpkit import NHPP, PLPMLE, FailureData, PLPForecaster, PLPFrailty, PLPNewton
from plpkit.metrics import count_scorer, log_scorer
from plpkit.model_selection import compare, forward_folds
from plpkit.planning import forecast_fleet
from tests import reference
from tests.models.forecaster.logs import dated_fleet

FLEET = dated_fleet(beta=2, sigma=0.5, coef=0.7)


def test_no_fold_trains_on_a_later_date():
    X, y, cv = forward_folds(FLEET, as_frame=True)
    assert list(X) == ["age", "hot"]
    starts = y["date"] - (y["gap"] * 86_400_000).round().astype("m8[ms]")
    for train, test in cv:
        assert y["date"][train].max() <= starts[test].min() + np.timedelta64(1, "ms")
        assert y["gap"][test].sum() == pytest.approx(y["gap"].sum() / 8)
    assert sorted(np.concatenate(cv[-1])) == list(range(len(y)))
    past = FLEET.until(y["date"][cv[1][0]].max())
    model = PLPNewton().fit(X.iloc[cv[1][0]], y[cv[1][0]])
    assert model.log_likelihood_ == pytest.approx(PLPNewton().fit(past).log_likelihood_)


@pytest.mark.parametrize("design", ["fleet", "late", "grouped"])
def test_cutting_loses_nothing(design):
    data = reference.random_data(0, design)
    X, y, cv = forward_folds(data, 2)
    assert PLPMLE().fit(X, y).log_likelihood_ == pytest.approx(PLPMLE().fit(data).log_likelihood_)
    stops = X[:, 0] + y["gap"]
    assert all(stops[train].max() < stops[test].min() for train, test in cv)


def test_the_scorers():
    X, y, cv = forward_folds(FailureData.from_counts(range(1, 9), [5, 3, 4, 8, 2, 9, 1, 1]), 2)
    scoring = {"log": log_scorer, "count": count_scorer}
    found = cross_validate(make_pipeline(NHPP()), X, y, cv=cv, scoring=scoring, error_score="raise")
    model = NHPP().fit(X[:4], y[:4])
    assert found["test_log"][0] == model.score(X[4:6], y[4:6])
    levels = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])
    quantiles = [model.forecast(6, level=abs(2 * p - 1) or 1e-9)[1 + int(p > 0.5)] for p in levels]
    errors = np.log(12) - np.log1p(quantiles)
    assert found["test_count"][0] == pytest.approx(
        -2 * np.maximum(levels * errors, (levels - 1) * errors).mean()
    )
    with pytest.raises(ValueError, match="log_scorer needs one of plpkit's"):
        log_scorer(DummyRegressor().fit(X, y["gap"]), X, y)


def test_a_search_over_models_with_a_memory():
    X, y, cv = forward_folds(FLEET, 2)
    grid = {"plpnewton": [PLPNewton(), PLPFrailty(), PLPForecaster()]}
    options = {"scoring": count_scorer, "cv": cv, "error_score": "raise"}
    search = GridSearchCV(make_pipeline(PLPNewton()), grid, **options).fit(X, y)
    assert (search.cv_results_["mean_test_score"] > -0.3).all()
    assert forecast_fleet(search, FLEET, 100).total.low > 0


def test_compare_on_the_folds():
    X, y, cv = forward_folds(FLEET)
    estimators = {"plain": PLPMLE(), "frail": PLPFrailty(), "piped": make_pipeline(PLPNewton())}
    table = compare(estimators, FLEET, cv="forward", return_estimator=True)
    assert list(table.index) == ["frail", "piped", "plain"]
    scores = cross_validate(PLPFrailty(), X, y, cv=cv)["test_score"]
    expected = np.average(scores, weights=[len(test) for _, test in cv])
    assert table.loc["frail", "log_score"] == pytest.approx(expected)
    assert_allclose(compare(estimators, FLEET, cv=cv)["log_score"], table["log_score"])
    model, direct = table.loc["frail", "estimator"], PLPFrailty().fit(FLEET)
    assert model.summary() == direct.summary()
    assert model.multipliers_.equals(direct.multipliers_)
    assert all(forecast_fleet(x, FLEET, 100).total.low > 0 for x in table["estimator"])


def test_too_few_intervals():
    with pytest.raises(ValueError, match="Lower n_splits"):
        forward_folds(FailureData.from_counts([1, 2, 3], [4, 5, 6]))
