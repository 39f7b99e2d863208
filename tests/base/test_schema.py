"""Every question is read through what the fit recorded."""

import numpy as np
import pandas as pd
import pytest
import skops.io
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import PoissonRegressor
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from plpkit import (
    PLPMLE,
    FailureData,
    PLPBayes,
    PLPForecaster,
    PLPFrailty,
    PLPNewton,
    PLPProportional,
)
from plpkit.model_selection import backtest, compare, forward_folds
from plpkit.planning import forecast_fleet
from tests.fleets import built, pipes, read, rows_now

LOG, REGISTER = pipes(90)
DATA, LISTED = built(LOG, REGISTER), read(LOG, REGISTER)
Y = DATA.y_by_system
RAW = REGISTER.set_index("system").loc[DATA.groups].reset_index(drop=True)
RAW.insert(0, "age", DATA.X[:, 0])
X = RAW[["age", "material", "load"]]
with_covariates = pytest.mark.parametrize(
    "estimator", [PLPNewton(), PLPBayes(), PLPFrailty(), PLPForecaster()], ids=repr
)


@with_covariates
def test_raw_and_coded_rows_get_one_answer(estimator):
    from_log, from_raw = clone(estimator).fit(DATA), clone(estimator).fit(X, Y)
    assert from_raw.covariate_names_ == DATA.covariate_names
    assert (from_raw.n_features_in_, from_log.n_features_in_) == (3, 4)
    wanted = from_log.predict(DATA.X)
    for found in (from_log.predict(X), from_raw.predict(X), from_raw.predict(DATA)):
        assert_allclose(found, wanted, rtol=1e-6)
    settings = {"material": "pvc", "load": 2}, ["PVC ", 2], [1, 0, 2]
    assert_allclose(
        [from_log.mtbf(900, covariates=x) for x in settings],
        from_raw.mtbf(900, covariates=settings[0]),
        rtol=1e-6,
    )


def test_what_is_missing_or_unseen_gets_the_average_effect():
    model = PLPNewton().fit(X, Y)
    times = pd.Series(Y["gap"]).groupby(X["material"]).sum()
    logs = np.log(model.intensity(900, covariates={"material": times.index, "load": 2}))
    wanted = pytest.approx(np.exp(np.average(logs, weights=times)))
    assert model.intensity(900, covariates={"material": None, "load": 2}) == wanted
    with pytest.warns(UserWarning, match="saw no material of 'copper'.*'iron', 'pvc' and 'steel'"):
        assert model.intensity(900, covariates=["copper", 2]) == wanted
    known = X["load"].notna()
    mean = np.average(X["load"][known], weights=Y["gap"][known])
    assert_allclose(*model.mtbf(900, covariates={"material": "pvc", "load": [np.nan, mean]}))
    with pytest.raises(ValueError, match="'load' was fitted as a number, and is 'high' here"):
        model.mtbf(900, covariates={"material": "pvc", "load": "high"})


@pytest.mark.parametrize("estimator", [PLPFrailty(), PLPForecaster()], ids=repr)
def test_a_known_system_needs_no_covariates(estimator):
    model, own = clone(estimator).fit(DATA), dict(REGISTER.loc[3, ["material", "load"]])
    assert model.forecast(3500, system="P003") == model.forecast(
        3500, covariates=own, system="P003"
    )
    row = pd.DataFrame([{"age": 3000, **own}])
    assert model.predict([[3000]], system="P003") == model.predict(row, system="P003")
    bare = built(LOG, REGISTER, covariates=())
    assert forecast_fleet(model, bare, 99).total == forecast_fleet(model, DATA, 99).total


@pytest.mark.parametrize("estimator", [PLPFrailty(), PLPForecaster()], ids=repr)
def test_a_label_is_not_taken_for_a_position(estimator):
    data = FailureData.from_frame(LOG.assign(system=LOG["system"].str[1:].astype(int) + 1))
    model = clone(estimator).fit(data.X, data.y_by_system)
    pd.testing.assert_series_equal(model.multipliers_, clone(estimator).fit(data).multipliers_)
    with pytest.raises(ValueError, match="system=0 is not among those fitted"):
        model.mtbf(900, system=0)


def test_another_unit_is_refused():
    hours = built(LOG.assign(time=24 * LOG["time"]), REGISTER, unit="hours")
    for model in (PLPNewton().fit(DATA), PLPNewton().fit(X, Y)):
        with pytest.raises(ValueError, match="in days, and these data are in hours"):
            forecast_fleet(model, hours, 2400)
        with pytest.raises(ValueError, match="in days, and these data are in hours"):
            model.score(hours)
    with pytest.raises(ValueError, match="the log that was fitted, in another unit"):
        forecast_fleet(PLPMLE().fit(DATA.X[:, :1], DATA.y), hours, 2400)
    model = PLPMLE().fit(km := FailureData.from_times([3, 9, 20], unit="km"))
    assert model.score(FailureData.from_times(km.times, unit="KM")) == model.score(km)
    with pytest.warns(UserWarning, match="in km, and these data are in miles"):
        model.score(FailureData.from_times(km.times, unit="miles"))


def test_the_age_is_found_in_any_column_of_a_table():
    columns = make_column_transformer((StandardScaler(), ["load"]), remainder="passthrough")
    pipeline = make_pipeline(columns, PLPNewton()).set_output(transform="pandas").fit(X, Y)
    wanted = forecast_fleet(PLPNewton().fit(DATA), DATA, 365).total
    assert_allclose(forecast_fleet(pipeline, DATA, 365).total, wanted)
    moved = X[["material", "load", "age"]]
    assert_allclose(PLPNewton().fit(moved, Y).predict(moved), pipeline.predict(X))
    with pytest.raises(ValueError, match="Column 3 of X seems to be the age"):
        PLPNewton().fit(DATA.X[:, ::-1], Y)
    with pytest.raises(ValueError, match="Put the age first"):
        PLPNewton().fit(DATA.X[:, [0, 3]], Y).predict(X[["load", "age"]])


def one_hot(names, last=None):
    encoder = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
    steps = (
        ("passthrough", ["age"]),
        (encoder, names),
        (SimpleImputer(strategy="constant", fill_value=2), ["load"]),
    )
    return make_pipeline(make_column_transformer(*steps), last or PLPNewton(alpha=0.1))


@pytest.mark.parametrize("spell", [lambda x: x, lambda x: x.astype(str).where(x.notna(), "")])
def test_a_pipeline_gets_the_register_as_it_was_fitted(spell):
    names = ["material", "bore", "lined"]
    fitted, now = (x.assign(**spell(x[names])) for x in (RAW, rows_now(DATA, REGISTER)))
    pipeline = one_hot(names).fit(fitted, Y)
    rows = pipeline[0].transform(now[list(RAW)])
    wanted = pipeline[-1].expected_failures(rows[:, 0] + 365, rows[:, 0], covariates=rows[:, 1:])
    assert forecast_fleet(pipeline, LISTED, 365).total.expected == pytest.approx(wanted.sum())


@pytest.mark.parametrize("names", [["material", "bore"], make_column_selector("material")])
def test_searches_compare_and_backtest_give_a_pipeline_one_frame(names):
    pipeline, (rows, y, cv) = one_hot(names), forward_folds(LISTED, raw=True)
    sizes = [len(test) for _, test in cv]
    wanted = np.average(cross_val_score(pipeline, rows, y, cv=cv), weights=sizes)
    for model, folds in ((pipeline, "forward"), (make_pipeline(pipeline[:1], pipeline[1]), cv)):
        assert compare([model], LISTED, cv=folds)["log_score"].item() == pytest.approx(wanted)
    found = backtest(pipeline, LISTED, origins=[0.9], horizon=0.1).iloc[0]
    past = LISTED.until(found["origin"])
    model = pipeline.fit(*forward_folds(past, raw=True)[:2])
    assert found["expected"] == pytest.approx(
        forecast_fleet(model, past, found["until"]).total.expected, rel=1e-5
    )


def test_a_pipeline_on_coded_columns_still_gets_them():
    columns = make_column_transformer(("passthrough", ["age"]), remainder=StandardScaler())
    data = read(LOG, REGISTER, covariates=["material", "load"])
    table = compare([make_pipeline(columns, PLPNewton()), PLPNewton()], data, cv="forward")
    assert_allclose(*table["log_score"], rtol=1e-4)


@with_covariates
def test_skops_saves_a_fitted_model(estimator):
    saved = skops.io.dumps(model := clone(estimator).fit(DATA))
    loaded = skops.io.loads(saved, trusted=skops.io.get_untrusted_types(data=saved))
    assert_allclose(loaded.predict(X), model.predict(X))


def test_any_regressor_of_the_factor_takes_text_and_gaps():
    linear = PLPProportional(PoissonRegressor(alpha=0, tol=1e-8, max_iter=999))
    wanted = PLPNewton().fit(DATA).predict(X)
    assert_allclose(clone(linear).fit(X, Y).predict(X), wanted, rtol=2e-3)
    assert_allclose(linear.fit(DATA).predict(X), wanted, rtol=2e-3)
    iron, pvc = PLPProportional().fit(X, Y).mtbf(900, covariates=[["iron", 2], ["pvc", 2]])
    assert pvc > 2 * iron
