import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.ensemble import VotingRegressor
from sklearn.inspection import partial_dependence, permutation_importance
from sklearn.linear_model import LinearRegression, PoissonRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from docs.studies.proportional import bent_fleet, measure
from plpkit import PLPMLE, FailureData, PLPNewton, PLPProportional, plots
from plpkit.datasets import load_crow
from plpkit.model_selection import backtest, compare, forward_folds
from plpkit.planning import forecast_fleet, optimal_overhaul
from tests import reference
from tests.fleets import built, pipes
from tests.plots.helpers import new_axes

LINEAR = PoissonRegressor(alpha=0, tol=1e-10, solver="newton-cholesky")
DATA, SYSTEMS = bent_fleet(600, 0)
FRAME = pd.DataFrame(DATA.X, columns=["age", *"abcd"])


@pytest.fixture(scope="module")
def model():
    return PLPProportional().fit(FRAME, DATA.y_by_system)


def assert_agrees(*arguments, regressor=LINEAR):
    model, newton = PLPProportional(regressor).fit(*arguments), PLPNewton().fit(*arguments)
    assert model.beta_ == pytest.approx(newton.beta_, rel=1e-4)
    assert model.log_likelihood_ == pytest.approx(newton.log_likelihood_, abs=1e-4)
    assert_allclose(model.predict(arguments[0]), newton.predict(arguments[0]), rtol=1e-3)
    assert model.score(*arguments) == pytest.approx(newton.score(*arguments), abs=1e-6)


@pytest.mark.parametrize("design", ["fleet", "late", "grouped"])
def test_a_linear_regressor_gives_newtons_fit(design):
    assert_agrees(reference.random_data(0, design, 2, n_systems=15))


def test_so_it_does_with_changing_covariates_ties_weights_and_any_order():
    rng, frame = (
        np.random.default_rng(0),
        DATA.to_frame()[:400].round({"time": 2}).query("time > 0"),
    )
    frame = frame.assign(a=frame["time"].round() + rng.normal(size=len(frame)) / 3)
    data = FailureData.from_frame(frame, covariates=["a", "c"])
    assert (data.y["gap"] == 0).any()
    order = rng.permutation(len(data))
    assert_agrees(data, regressor=make_pipeline(StandardScaler(), LINEAR))
    assert_agrees(data.X[order], data.y[order], rng.integers(0, 3, len(data)))


def test_without_covariates_it_is_the_power_law():
    model, plain = PLPProportional().fit(load_crow().times), PLPMLE().fit(load_crow())
    assert model.regressor_ is None
    assert model.forecast(5000) == pytest.approx(plain.forecast(5000))


def test_the_bent_example():
    found = measure(None, 4000)
    assert found["gap closed"] >= 0.9
    assert min(found["held"], found["held on the worst tenth"]) >= 0.85


def test_a_fleets_total_holds(model):
    result, (ends, rates) = forecast_fleet(model, DATA, 0.5), SYSTEMS[["end", "rate"]].to_numpy().T
    expected, low, high = result.total
    assert low < rates @ ((ends + 0.5) ** 1.5 - ends**1.5) < high < 1.15 * expected
    assert forecast_fleet(pickle.loads(pickle.dumps(model)), DATA, 0.5).total == result.total


def test_missing_values_and_categories_reach_the_regressor():
    kinds = pd.Categorical(np.where((FRAME["a"] > 0.3) & (FRAME["b"] > 0), "hard", "easy"))
    frame = FRAME[["age"]].assign(duty=kinds, c=FRAME["c"].where(FRAME["c"].abs() < 0.8))
    model = PLPProportional().fit(frame, DATA.y_by_system)
    assert model.regressor_.is_categorical_.tolist() == [True, False]
    rates = model.intensity(1, covariates={"duty": ["easy", "hard", "easy"], "c": [0, 0, np.nan]})
    assert_allclose(rates[1:] / rates[0], np.exp([1.5, 1.5 * 0.9**2]), rtol=0.3)
    assert np.isfinite(model.predict_interval(frame)).all()
    array = frame.assign(duty=kinds.codes).to_numpy()
    assert PLPProportional().fit(array, DATA.y).score(array, DATA.y) == pytest.approx(
        model.score(frame, DATA.y), abs=1e-3
    )


def test_inspection(model):
    found = permutation_importance(model, FRAME, DATA.y_by_system, n_repeats=2, random_state=0)
    assert found.importances_mean[1:4].min() > 5 * abs(found.importances_mean[4])
    gaps = partial_dependence(model, FRAME, ["c"], grid_resolution=3)["average"][0]
    assert gaps[1] > 1.5 * max(gaps[0], gaps[2])


def test_searches_studies_and_plots(model):
    X, y, cv = forward_folds(DATA, 2)
    grid = {"regressor__max_iter": [1, 30]}
    assert GridSearchCV(PLPProportional(), grid, cv=cv).fit(X, y).best_index_ == 1
    quick = PLPProportional().set_params(regressor__max_iter=30)
    table = compare({"boosted": quick, "linear": PLPNewton()}, DATA, cv=cv)
    assert list(table.index) == ["boosted", "linear"]
    row = backtest(quick, DATA, origins=[0.7]).iloc[0]
    assert row["expected"] == pytest.approx(row["observed"], rel=0.15)
    curve = plots.MTBFDisplay.from_estimator(model, covariates=[0] * 4, ax=new_axes()).curve
    assert curve.low is None
    fit = plots.CumulativeFailuresDisplay.from_estimator(model, DATA, ax=new_axes())
    assert fit.fit.y[-1] == pytest.approx(fit.observed.y[-1], rel=0.15)
    assert "AIC" not in model.summary()


def test_refusals(model):
    for ask in (
        lambda: model.interval("beta"),
        lambda: model.interval("mtbf", covariates=[0] * 4),
        lambda: optimal_overhaul(model, repair_cost=1, overhaul_cost=1, covariates=[0] * 4),
    ):
        with pytest.raises(ValueError, match="counts and gaps only"):
            ask()
    with pytest.raises(ValueError, match="takes sample_weight"):
        PLPProportional(KNeighborsRegressor()).fit(DATA)
    with pytest.raises(ValueError, match="Poisson loss"):
        PLPProportional(LinearRegression()).fit(DATA).mtbf(1, covariates=[-99, -99, 0, 0])
    with pytest.raises(ValueError, match="same order"):
        model.predict(FRAME[["age", *"bacd"]])
    few = PLPProportional(LINEAR).fit([[0, 0], [4, 0], [9, 0], [0, 1], [1, 1]], [4, 5, 8, 1, 2])
    with pytest.raises(ValueError, match="Too few systems"):
        few.forecast(30, covariates=[0])


def test_rows_of_no_weight_count_for_nothing():
    data = built(*pipes(150), covariates=["load"])
    X, y, kept = data.X, data.y_by_system, data.y_by_system["system"] % 2 == 0
    one, other = PLPProportional().fit(X[kept], y[kept]), PLPProportional().fit(X, y, kept * 1.0)
    assert other.variance_ == pytest.approx(one.variance_)
    assert other.predict(X[kept]) == pytest.approx(one.predict(X[kept]))


def test_a_regressor_that_misses_a_plain_effect_is_pointed_out():
    data = built(*pipes(36, variance=0.01), covariates=["material"])
    with pytest.warns(UserWarning, match="same factor.*clearly goes with 'material"):
        PLPProportional().fit(data)


def test_many_categories_rare_values_and_ensembles():
    data = built(*pipes(140), covariates=["load"])
    y, codes = data.y_by_system, data.y_by_system["system"]
    X = pd.DataFrame(
        {"age": data.X[:, 0], "load": data.X[:, 1], "make": [f"m{i % 70}" for i in codes]}
    )
    model = PLPProportional().fit(X.assign(hum=np.where(codes == 7, 2.5, np.nan)), y)
    assert model.regressor_.is_categorical_.tolist() == [False, True, False]
    alone, voters = PoissonRegressor(), VotingRegressor([(x, PoissonRegressor()) for x in "ab"])
    assert PLPProportional(voters).fit(data).beta_ == pytest.approx(
        PLPProportional(alone).fit(data).beta_
    )
