"""Raw rows in, and a count and a probability out."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.linear_model import PoissonRegressor
from sklearn.metrics import mean_poisson_deviance
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from plpkit import PLPMLE, CountRegressor, PLPForecaster, PLPFrailty, PLPNewton, PLPProportional
from plpkit.model_selection import count_table, forward_folds
from plpkit.planning import forecast_fleet
from tests.fleets import built, pipes, read, rows_now

LOG, REGISTER = pipes(90)
DATA = read(LOG, REGISTER, covariates=["material", "load"])
NOW = rows_now(DATA, REGISTER)
AGE = ("passthrough", ["age"])
ESTIMATORS = {
    "default": None,
    "no covariates": PLPMLE(),
    "no memory": PLPNewton(),
    "boosting": PLPProportional(),
    "coded": make_pipeline(make_column_transformer(AGE, remainder=StandardScaler()), PLPFrailty()),
    "array": make_pipeline(make_column_transformer(("passthrough", [0, 1, 3])), PLPFrailty()),
    "raw": make_pipeline(
        make_column_transformer(AGE, (OneHotEncoder(), ["material", "bore"]), sparse_threshold=1),
        PLPFrailty(alpha=1),
    ),
}


def fitted(estimator=None, data=DATA, **options):
    return CountRegressor(estimator, **{"horizon": "365D", "system": "system"} | options).fit(data)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_known_systems_get_the_fleets_forecast(name):
    model = pickle.loads(pickle.dumps(fitted(ESTIMATORS[name])))
    wanted = forecast_fleet(model, DATA, 365).systems["expected"]
    rows = NOW.sample(frac=1, random_state=0).iloc[:, ::-1]
    assert_allclose(model.predict(rows), wanted[rows["system"]], rtol=1e-6)
    assert (model.failure_probability(rows) <= -np.expm1(-model.predict(rows)) * 1.001).all()


def test_a_gamma_frailty_gives_the_closed_forms():
    model = fitted(PLPFrailty(), data := built(LOG, REGISTER, covariates=()))
    law, ages = model.estimator_, NOW["age"].to_numpy()
    before, after = ((x / law.theta_) ** law.beta_ for x in (ages, ages + 365))
    for rows, counts, seen in (
        (NOW, data.systems["failures"], before),
        (NOW.assign(system=None), 0, 0),
    ):
        shape, rate = 1 / law.variance_ + counts, 1 / law.variance_ + seen
        assert_allclose(model.predict(rows), shape / rate * (after - before))
        assert_allclose(
            model.failure_probability(rows), 1 - (1 + (after - before) / rate) ** -shape
        )


def test_a_new_system_runs_at_the_level_of_today():
    # Nine in ten failures of the last three years are gone, as after a change of practice.
    dates = LOG["origin"] + pd.to_timedelta(LOG["time"], "D")
    data = built(LOG[(dates < "2023") | (LOG["event"] == 0) | (LOG.index % 10 == 0)], REGISTER, ())
    model = fitted(data=data)
    known, new = model.predict(NOW).sum(), model.predict(NOW.assign(system=None)).sum()
    assert new == pytest.approx(known, rel=0.2)


def test_a_label_that_was_never_seen():
    rows, model = NOW.head(2).assign(system=["P000", "Q7"]), fitted()
    with pytest.warns(UserWarning, match="did not see system 'Q7'"):
        found = model.predict(rows)
    assert_allclose(found, model.predict(rows.assign(system=["p000", None])))
    assert_allclose(found, model.set_params(handle_unknown="ignore").predict(rows))
    with pytest.raises(ValueError, match="did not see system 'Q7'"):
        model.set_params(handle_unknown="error").predict(rows)
    with pytest.warns(UserWarning, match="pass system='system'"):
        assert fitted(system=None).predict(rows)[1] == pytest.approx(found[1])


def test_columns_are_found_by_name():
    model = fitted(age="days", system="pipe")
    rows = NOW.rename(columns={"age": "days", "system": "pipe"})
    assert_allclose(model.predict(rows[["pipe", "days"]]), fitted().predict(NOW))
    for name, message in (("days", "age="), ("pipe", "label there"), ("load", "X lacks 'load'")):
        with pytest.raises(ValueError, match=message):
            model.predict(rows.drop(columns=name))
    assert_allclose(model.predict(rows.to_dict("records")), model.predict(rows))
    with pytest.warns(UserWarning, match="0.0027 times those at which the log left them"):
        model.predict(rows.assign(days=rows["days"] / 365))
    with pytest.raises(ValueError, match="negative"):
        model.predict(rows.assign(days=-1))


@pytest.mark.parametrize("horizon", [365, "8760h", pd.Timedelta(days=365)])
def test_horizons(horizon):
    assert fitted(PLPMLE(), horizon=horizon).horizon_ == 365


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": "365"}, "such as '365D'"),
        ({"horizon": "a year"}, "such as '365D'"),
        ({"horizon": 0}, "above 0"),
        ({"data": built(LOG, REGISTER, origin=None, unit="km")}, "ages are in km"),
        ({"estimator": PoissonRegressor()}, "count_table"),
        ({"handle_unknown": "skip"}, "unknown"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        fitted(**options)


def test_a_search_on_forward_folds_gives_the_model_of_the_whole_log():
    X, y, cv = forward_folds(DATA, raw=True)
    model = CountRegressor(ESTIMATORS["raw"], horizon="365D", system="system")
    search = GridSearchCV(model, {"estimator__plpfrailty__alpha": [1, 1e4]}, cv=cv).fit(X, y)
    alone = clone(model.estimator).set_params(columntransformer__sparse_threshold=0)
    assert search.best_score_ == pytest.approx(cross_val_score(alone, X, y, cv=cv).mean())
    assert_allclose(search.predict(NOW), model.fit(DATA).predict(NOW), rtol=1e-5)
    assert CountRegressor(horizon=1).set_params(estimator__season=False).estimator.season is False


def test_the_score_is_the_share_of_deviance_explained():
    X, counts, _ = count_table(DATA, "365D", ["2025-01-01"])
    model = fitted(data=DATA.until("2025-01-01"))
    means = model.predict(X), np.full(len(counts), counts.mean())
    own, flat = (mean_poisson_deviance(counts, each) for each in means)
    assert model.score(X, counts) == pytest.approx(1 - own / flat)
    assert own < 0.75 * flat
    with pytest.warns(UserWarning, match="flatters the score"):
        fitted().score(X, counts)


@pytest.mark.parametrize("estimator", [PLPFrailty(), PLPForecaster()], ids=repr)
def test_it_learns_from_a_table_of_counts_too(estimator):
    X, counts, folds = count_table(built(LOG, REGISTER), "300D", 4)
    model = CountRegressor(estimator, horizon="300D", system="system")
    assert cross_val_score(model, X, counts, cv=folds).min() > 0.1
    assert model.fit(X, counts).predict(X).sum() == pytest.approx(counts.sum(), rel=0.05)


def test_gaps_are_not_taken_for_counts():
    with pytest.raises(ValueError, match=r"whole counts.*y_by_system"):
        CountRegressor(horizon=5).fit([[0], [4], [9], [11]], [4, 5, 2, 7])
