"""A fitted pipeline or search goes wherever an estimator goes."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler

from plpkit import (
    PLPMLE,
    ControlChart,
    FailureData,
    PLPBayes,
    PLPForecaster,
    PLPFrailty,
    PLPNewton,
    datasets,
    plots,
    read_failures,
)
from plpkit.model_selection import backtest, compare
from plpkit.planning import forecast_fleet, optimal_overhaul, time_to_target
from plpkit.simulation import relative_efficiency
from plpkit.stats import likelihood_ratio_test
from tests.models.forecaster.logs import fleet_frame
from tests.plots.helpers import legend, new_axes

LOG = fleet_frame(beta=1.8, coef=0.6, sigma=0.3).assign(
    load=lambda x: 50 + x["system"].map(len) + 3 * x["hot"] + x["system"].str[1:].astype(int) % 5
)
DATA = FailureData.from_frame(LOG, origin="origin", covariates=["hot", "load"])
FRAME, Y = pd.DataFrame(DATA.X, columns=["age", "hot", "load"]), DATA.y_by_system
ONE = {"hot": 1, "load": 57}


def scaled(estimator, age="age"):
    columns = make_column_transformer(("passthrough", [age]), remainder=StandardScaler())
    return make_pipeline(columns, estimator)


WRAPPED = {
    "by name": lambda: scaled(PLPNewton()).fit(FRAME, Y),
    "age not first": lambda: scaled(PLPNewton()).fit(FRAME[["hot", "age", "load"]], Y),
    "pandas out": lambda: scaled(PLPNewton()).set_output(transform="pandas").fit(FRAME, Y),
    "search": lambda: GridSearchCV(scaled(PLPNewton()), {"plpnewton__alpha": [0]}).fit(FRAME, Y),
    "frozen": lambda: FrozenEstimator(scaled(PLPNewton()).fit(FRAME, Y)),
}


@pytest.mark.parametrize("make", WRAPPED.values(), ids=WRAPPED)
def test_scaling_changes_no_answer(make):
    def answers(model):
        options = {"ax": new_axes(), "covariates": ONE}
        return [
            forecast_fleet(model, DATA, 365).total,
            optimal_overhaul(model, repair_cost=1, overhaul_cost=3, covariates=ONE).interval,
            plots.MTBFDisplay.from_estimator(model, **options).curve.high,
            plots.ReliabilityDisplay.from_estimator(model, **options).curve.y,
            plots.CumulativeFailuresDisplay.from_estimator(model, DATA, **options).forecast.y,
            plots.CumulativeFailuresDisplay.from_estimator(model, DATA, ax=new_axes()).fit.y,
            plots.QQDisplay.from_estimator(model, DATA, ax=new_axes()).observed,
            plots.ForecastDisplay.from_estimator(model, DATA, 200, ax=new_axes()).periods["high"],
            likelihood_ratio_test(PLPMLE().fit(DATA.X[:, :1], Y), model).statistic,
        ]

    model = make()
    for found, expected in zip(answers(model), answers(PLPNewton().fit(DATA)), strict=True):
        assert_allclose(found, expected, rtol=1e-4)
    table = plots.CoefficientsDisplay.from_estimator(model, ax=new_axes()).table
    assert list(table.index) == ["hot", "load"]
    ax = plots.IntensityDisplay.from_estimator(model, covariates=[1, 57], ax=new_axes()).ax_
    assert "PLPNewton, hot = 1, load = 57" in legend(ax)


def test_a_log_names_the_covariates_of_an_array():
    model, plain = scaled(PLPNewton(), 0).fit(DATA.X, Y), PLPNewton().fit(DATA)
    found, expected = (
        plots.MTBFDisplay.from_estimator(x, DATA, covariates=ONE, ax=new_axes()).curve.y
        for x in (model, plain)
    )
    assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.parametrize("estimator", [PLPFrailty(), PLPForecaster()], ids=repr)
def test_models_with_a_memory(estimator):
    model = scaled(estimator).fit(FRAME, Y)
    found = plots.WorstSystemsDisplay.from_estimator(model, ax=new_axes()).table
    total = forecast_fleet(model, DATA, 365).total
    plain = estimator.fit(DATA)
    expected = plots.WorstSystemsDisplay.from_estimator(plain, ax=new_axes()).table
    assert_allclose(found, expected, rtol=0.02)
    assert_allclose(total, forecast_fleet(plain, DATA, 365).total, rtol=0.02)


def test_categories_come_from_the_register():
    orders, register = map(datasets.example_file, ("pump_orders", "pump_register"))
    options = {"where": {"Type": "Repair"}, "since": "2022-01-01", "end": "2025-12-31"}
    data, coded = (
        read_failures(orders, assets=register, covariates=x, **options) for x in ([], ["Site"])
    )
    sites = pd.read_csv(register, index_col="Pump")["Site"]
    frame = pd.DataFrame({"age": data.X[:, 0], "Site": sites[data.groups].to_numpy()})
    columns = make_column_transformer(
        ("passthrough", ["age"]), (OneHotEncoder(drop="first"), ["Site"])
    )
    model, plain = make_pipeline(columns, PLPNewton()).fit(frame, data.y), PLPNewton().fit(coded)
    assert_allclose(
        forecast_fleet(model, data, 99).total, forecast_fleet(plain, coded, 99).total, 1e-6
    )
    display = plots.MTBFDisplay.from_estimator(model, covariates={"Site": "West"}, ax=new_axes())
    assert_allclose(display.curve.y, plain.mtbf(display.curve.x, covariates=[1]), rtol=1e-5)
    assert list(plots.CoefficientsDisplay.from_estimator(model, ax=new_axes()).table.index) == [
        "Site_West"
    ]


def test_a_search_without_covariates():
    crow = datasets.load_crow()
    search = GridSearchCV(
        make_pipeline(PLPBayes()), {"plpbayes__f1": [1]}, cv=[([*range(40)], [0])]
    )
    search, plain = search.fit(crow.X, crow.y), PLPBayes().fit(crow)
    assert time_to_target(search, 250).time == pytest.approx(time_to_target(plain, 250).time)
    assert plots.PosteriorDisplay.from_estimator(search, ax=new_axes()).estimate == pytest.approx(
        plain.beta_
    )
    assert plots.DuaneDisplay.from_estimator(search, crow, ax=new_axes()).name == "PLPBayes"
    assert (
        relative_efficiency(search, PLPMLE(unbiased=True).fit(crow), plain, start=1, end=9) < 1e-9
    )


def test_studies_give_names_to_a_pipeline_that_wants_them():
    table = compare({"named": scaled(PLPNewton()), "plain": PLPNewton()}, DATA, cv="forward")
    assert table.loc["named", "log_score"] == pytest.approx(table.loc["plain", "log_score"])
    assert_allclose(
        *(backtest(x, DATA)["expected"] for x in (scaled(PLPNewton()), PLPNewton())), 1e-5
    )
    chart = pickle.loads(pickle.dumps(ControlChart(scaled(PLPNewton())).fit(DATA)))
    assert_allclose(
        chart.judge(DATA)["value"], ControlChart(PLPNewton()).fit(DATA).judge(DATA)["value"], 1e-4
    )


@pytest.mark.parametrize("column", ["hot", "load"])
@pytest.mark.parametrize("estimator", [PLPNewton(), PLPFrailty(), PLPForecaster()], ids=repr)
def test_the_last_step_alone_is_caught(estimator, column):
    data = FailureData.from_frame(LOG, origin="origin", covariates=[column])
    model = scaled(estimator, 0).fit(data.X, Y)
    with pytest.raises(UserWarning, match="pass the whole pipeline"):
        forecast_fleet(model[-1], data, 365)


def test_refusals():
    halved = make_pipeline(FunctionTransformer(lambda X: X * [0.5, 1, 1]), PLPNewton())
    with pytest.warns(UserWarning, match="does not seem to be the age"):
        halved.fit(DATA.X, Y)
    with pytest.raises(ValueError, match="changes the age"):
        forecast_fleet(halved, DATA, 1)
    aged = FunctionTransformer(lambda X: X + np.sqrt(X[:, :1]) * [0, 0, 0.1])
    with pytest.raises(ValueError, match="covariates from the age"):
        plots.MTBFDisplay.from_estimator(
            make_pipeline(aged, PLPNewton()).fit(DATA.X, Y), covariates=[1, 57]
        )
    model = WRAPPED["by name"]()
    with pytest.raises(ValueError, match=r"each of \['hot', 'load'\]"):
        plots.MTBFDisplay.from_estimator(model, covariates={"hot": 1})
    with pytest.raises(ValueError, match="fitted with the column 'load'"):
        forecast_fleet(model, FailureData.from_frame(LOG, covariates=["hot"]), 1)
    with pytest.raises(ValueError, match="Fit it first"):
        forecast_fleet(GridSearchCV(PLPMLE(), {}), DATA, 1)
    with pytest.raises(ValueError, match=r"read_failures.*from_frame"):
        PLPMLE().fit(LOG)
