import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from scipy.stats import ttest_rel
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    TimeSeriesSplit,
    cross_val_predict,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline

from plpkit import PLPMLE, FailureData, LinearMTBF, PLPBayes, PLPNewton, PLPRegression, metrics
from plpkit.datasets import load_crow, load_three_systems
from plpkit.model_selection import compare, prequential
from plpkit.priors import Burr
from plpkit.simulation import simulate
from tests import reference
from tests.fleets import built, pipes

CROW = load_crow()
FLEET = reference.random_data(0, "fleet", n_systems=3)


def test_a_step_by_hand():
    row, model = prequential(PLPMLE(), CROW).loc[20], PLPMLE().fit(CROW.times[:20])
    expected = model.expected_failures(785.9, 688)
    assert row["predicted"] == pytest.approx(model.predict([[688]])[0])
    assert row["error"] == pytest.approx(97.9 - row["predicted"])
    assert row["u"] == pytest.approx(1 - np.exp(-expected))
    assert row["log_score"] == pytest.approx(np.log(model.intensity(785.9)) - expected)


@pytest.mark.parametrize(
    "estimator",
    [
        PLPMLE(),
        PLPMLE(unbiased=True),
        PLPRegression(),
        PLPRegression("cumulative"),
        LinearMTBF(),
        PLPBayes(Burr(3, 1, 0.1, 0.6), "higgins_tsokos"),
    ],
    ids=repr,
)
@pytest.mark.parametrize(
    "data", [CROW, FLEET, reference.random_data(0, "mixed", n_systems=3)], ids=repr
)
def test_running_sums_equal_refitting(estimator, data):
    fast = prequential(estimator, data, min_failures=2)
    slow = prequential(make_pipeline(estimator), data, min_failures=2)
    assert_frame_equal(fast.drop(columns="reason"), slow.drop(columns="reason"), rtol=1e-9)
    assert ((fast["reason"] == "") == (slow["reason"] == "")).all()


@pytest.mark.parametrize(
    "estimator", [PLPMLE(), PLPBayes("burr"), PLPBayes("kernel"), LinearRegression()], ids=repr
)
def test_no_forecast_sees_its_future(estimator):
    gaps = CROW.y[:16]
    before, after = (
        prequential(estimator, FailureData.from_gaps(each), min_failures=8)["predicted"]
        for each in (gaps, gaps * np.where(np.arange(16) < 12, 1, 7))
    )
    assert_allclose(before.loc[:12], after.loc[:12], rtol=1e-12, equal_nan=False)
    assert before.loc[13] != after.loc[13]


def test_u_values_are_uniform_over_several_jobs():
    table = prequential(PLPMLE(), simulate(0.6, 1, n_failures=40_000, random_state=0))
    assert list(table.index) == list(range(5, 40_000))
    assert stats.kstest(table["u"], "uniform").pvalue > 0.01


def test_cut_off_spells_have_a_score_and_no_error():
    last = prequential(PLPMLE(), FailureData.from_times(CROW.times, end=4000)).iloc[-1]
    assert last["log_score"] == pytest.approx(-PLPMLE().fit(CROW).expected_failures(4000, 3256.3))
    assert last[["error", "u"]].isna().all()


def test_every_measure_in_sample():
    row, model = compare([PLPMLE()], CROW, cv="in_sample").iloc[0], PLPMLE().fit(CROW)
    for name in metrics.SCORERS:
        assert row[name] == pytest.approx(getattr(metrics, name)(CROW.y, model.predict(CROW.X)))
    assert [row["log_score"], row["aic"]] == pytest.approx([model.score(CROW), model.aic_])


@pytest.mark.parametrize("cv", [KFold(4, shuffle=True, random_state=0), GroupKFold(3), 3])
def test_a_splitter_pools_its_test_rows(cv):
    groups = FLEET.groups if isinstance(cv, GroupKFold) else None
    predicted = cross_val_predict(PLPMLE(), FLEET.X, FLEET.y, cv=cv, groups=groups)
    table = compare({"MLE": PLPMLE(), "mean": DummyRegressor()}, FLEET, cv=cv)
    assert table.loc["MLE", "mse"] == pytest.approx(metrics.mse(FLEET.y, predicted))
    assert table.loc["mean", ["log_score", "aic"]].isna().all()
    assert table["mse"].is_monotonic_increasing


def test_failures_show_and_each_is_scored_on_the_rows_that_it_forecast():
    estimators = {"stuck": PLPNewton(max_iter=1), "late": PLPBayes("burr"), "MLE": PLPMLE()}
    table = compare(estimators, CROW)
    assert table["status"].to_dict() == {"late": "partial", "MLE": "ok", "stuck": "failed"}
    assert table.index[-1] == "stuck"
    assert table.loc["stuck", :"aic"].isna().all()
    assert "not converged" in table.loc["stuck", "reason"]
    assert "No forecast for 2 of 35" in table.loc["late", "reason"]
    errors = prequential(PLPMLE(), CROW)["error"]
    assert table.loc["MLE", ["n_rows", "bias"]].tolist() == pytest.approx([35, errors.mean()])
    assert table.loc["late", "n_rows"] == 33


def test_a_nested_search_keeps_its_log_score():
    search = GridSearchCV(PLPMLE(), {"unbiased": [False]}, cv=TimeSeriesSplit(2))
    table = compare({"search": search, "plain": PLPMLE()}, CROW, min_failures=34)
    assert table.loc["search", :"aic"].tolist() == pytest.approx(
        table.loc["plain", :"aic"].tolist()
    )


def test_ranking():
    estimators = [PLPRegression(), PLPMLE(), LinearMTBF()]
    assert compare(estimators, CROW)["log_score"].is_monotonic_decreasing
    assert compare(estimators, CROW, rank_by="bias")["bias"].abs().is_monotonic_increasing


def test_grouped_counts_are_ranked_by_log_score():
    data = FailureData.from_counts([20, 40, 60, 80, 100], [13, 16, 5, 8, 7])
    table = compare({"line": LinearRegression(), "MLE": PLPMLE()}, data, min_failures=20)
    assert table["status"].to_dict() == {"MLE": "ok", "line": "failed"}
    assert table.loc["MLE", ["mse", "log_score"]].isna().tolist() == [True, False]


def test_a_ranking_that_skips_many_cut_off_spells_warns():
    fleet = simulate(1.0, 100, end=60, n_systems=200, random_state=0)
    estimators, cv = {"true model": PLPMLE(), "mean gap": DummyRegressor()}, GroupKFold(4)
    with pytest.warns(UserWarning, match=f"by mse, which skips the 200 of {len(fleet)} spells"):
        assert compare(estimators, fleet, cv=cv).index[0] == "mean gap"
    assert compare(estimators, fleet, cv=cv, rank_by="log_score").index[0] == "true model"


def test_ties_are_mentioned_once():
    with pytest.warns(UserWarning, match="MMRE") as caught:
        table = compare([PLPMLE(), PLPBayes()], load_three_systems())
    assert len(caught) == 1
    assert table["mmre"].notna().all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: prequential(PLPMLE(), [1, 2, 3]), "Lower min_failures"),
        (lambda: compare({}, CROW), "no estimators"),
        (lambda: compare([PLPMLE(), PLPMLE()], CROW), "Name them"),
        (lambda: compare([PLPMLE()], CROW, cv="insample"), "Did you mean"),
        (lambda: compare([PLPMLE()], CROW, rank_by="MSE"), "Did you mean"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("estimator", [PLPMLE(), PLPBayes(), PLPRegression()], ids=repr)
def test_blocks_of_a_growing_past_are_scored_as_by_refitting(estimator):
    data = simulate(0.7, 10, end=np.linspace(90, 40, 200), random_state=0)
    cv = TimeSeriesSplit(4)
    scores = cross_val_score(estimator, data.X, data.y, cv=cv)
    assert compare([estimator], data, cv=cv)["log_score"].item() == pytest.approx(
        scores.mean(), rel=1e-10
    )


@pytest.mark.parametrize(("rank_by", "column"), [("log_score", "log_score"), ("mavd", "error")])
def test_the_standard_error_is_that_of_a_paired_t_test(rank_by, column):
    pair = {"MLE": PLPMLE(), "regression": PLPRegression()}
    table = compare(pair, CROW, rank_by=rank_by)
    test = ttest_rel(*(prequential(pair[name], CROW)[column].abs() for name in table.index))
    lead = abs(np.diff(table[rank_by]).item())
    assert table["std_error"].tolist() == pytest.approx([0, lead / abs(test.statistic)])


def test_in_a_fleet_the_standard_error_is_by_system():
    data = built(*pipes(variance=2))
    table = compare([PLPMLE(), PLPNewton()], data, cv="in_sample")
    models = PLPNewton().fit(data), PLPMLE().fit(data.X[:, :1], data.y)
    leads = [
        own.sum()
        * (
            models[0].score(data.X[own], data.y[own])
            - models[1].score(data.X[own, :1], data.y[own])
            - np.ptp(table["log_score"])
        )
        for own in (data.groups == label for label in data.systems.index)
    ]
    wanted = np.std(leads, ddof=1) * np.sqrt(len(leads)) / len(data)
    assert table["std_error"].iloc[1] == pytest.approx(wanted)


def test_an_estimator_that_skips_spells_moves_no_other():
    pair = [PLPMLE(), PLPRegression()]
    before, after = (compare(x, CROW) for x in (pair, [*pair, PLPBayes("burr")]))
    columns = [*before.loc[:, :"aic"], "n_rows"]
    pd.testing.assert_frame_equal(after.query("status == 'ok'")[columns], before[columns])
