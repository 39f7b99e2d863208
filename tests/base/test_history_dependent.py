"""The contract of the models that came after the plain power law."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, TimeSeriesSplit, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import estimator_checks

from docs.studies.logs import Design, draw_log, power_law
from plpkit import (
    NHPP,
    PLPMLE,
    ControlChart,
    FailureData,
    PLPDrift,
    PLPForecaster,
    PLPFrailty,
    PLPImperfectRepair,
    plots,
)
from plpkit.datasets import load_crow
from plpkit.metrics import SCORERS
from plpkit.model_selection import backtest, compare, prequential

CROW = load_crow()
FLEET = draw_log(power_law(1.3), Design([7] * 6), np.random.default_rng(3), [2, 0.5, 1] * 2)
Y = FLEET.y_by_system
FOR_FLEETS = [PLPImperfectRepair(q=0.5), PLPFrailty(), PLPForecaster()]
WITH_MEMORY = [
    (PLPDrift(), CROW),
    (PLPImperfectRepair(2, 0.5), CROW),
    *((each, FLEET) for each in FOR_FLEETS),
    (PLPForecaster(), CROW),
]
CASES = [*WITH_MEMORY, (NHPP("musa_okumoto"), CROW), (NHPP("log_linear"), FLEET)]
every_case = pytest.mark.parametrize(("estimator", "data"), CASES, ids=repr)
with_memory = pytest.mark.parametrize(("estimator", "data"), WITH_MEMORY, ids=repr)
for_fleets = pytest.mark.parametrize("estimator", FOR_FLEETS, ids=repr)


@every_case
def test_the_protocol(estimator, data):
    for check in (
        "no_attributes_set_in_init",
        "get_params_invariance",
        "set_params",
        "estimators_unfitted",
    ):
        getattr(estimator_checks, f"check_{check}")(type(estimator).__name__, estimator)
    model = clone(estimator).fit(data)
    twin = pickle.loads(pickle.dumps(model))
    assert twin.summary() == model.summary()
    assert twin.forecast(1.2 * data.end) == model.forecast(1.2 * data.end)
    order = np.random.default_rng(0).permutation(len(data))
    X, y = data.X[order], data.y_by_system[order]
    for rows in (y, pd.DataFrame(y)):
        shuffled = clone(estimator).fit(X, rows)
        assert_allclose(shuffled.predict(data.X[::5]), model.predict(data.X[::5]), rtol=1e-5)
        assert shuffled.score(X, rows) == pytest.approx(model.score(data))
    with pytest.raises(ValueError, match="Too few"):
        model.fit([5.0])
    assert vars(model) == vars(estimator)


@every_case
def test_bounds_hold_their_estimates_and_have_no_jump(estimator, data):
    model = clone(estimator).fit(data)
    ages = data.end * np.array([0.5, 1, 1 + 1e-9, 1.3])
    (low, high), (lower, higher) = (model.interval("mtbf", t=ages, level=p) for p in (0.9, 0.95))
    assert (np.diff([lower, low, model.mtbf(ages), high, higher], axis=0) > 0).all()
    assert_allclose([low[1], high[1]], [low[2], high[2]], rtol=1e-5)
    for name, estimate in model._parameters().items():
        low, high = model.interval(name)
        assert low <= estimate <= high
    expected, low, high = model.forecast(1.5 * data.end)
    assert low < expected < high
    assert expected == model.expected_failures(1.5 * data.end, data.end)
    low, high = model.predict_interval([[data.end]])[0]
    assert low < model.predict([[data.end]])[0] < high


@pytest.mark.parametrize(
    ("estimator", "data"), [CASES[index] for index in (0, 1, 3, 4, 6)], ids=repr
)
def test_every_plot(estimator, data):
    model, axes = clone(estimator).fit(data), Figure().subplots(6)
    kinds = ("CumulativeFailures", "Duane", "MTBF", "Reliability", "QQ")
    for kind, ax in zip(kinds, axes, strict=False):
        getattr(plots, f"{kind}Display").from_estimator(model, data, ax=ax)
        assert all(np.isfinite(line.get_xydata()).all() for line in ax.lines)
    assert ControlChart(estimator).fit(data).values_.mean() == pytest.approx(1, abs=0.35)


@every_case
def test_model_selection(estimator, data):
    y, cv = data.y_by_system, TimeSeriesSplit(2) if data is CROW else GroupKFold(3)
    groups = None if data is CROW else data.groups
    pipeline = make_pipeline(FunctionTransformer(), clone(estimator))
    scoring = {"log": lambda model, X, y: model.score(X, y), "mse": SCORERS["mse"]}
    search = GridSearchCV(pipeline, {}, cv=cv, scoring=scoring, refit="log", error_score="raise")
    assert np.isfinite(search.fit(data.X, y, groups=groups).cv_results_["mean_test_mse"]).all()
    table = compare({"bare": estimator, "piped": pipeline}, data, cv=cv)
    assert table["status"].tolist() == ["ok", "ok"]
    assert table["log_score"].nunique() == 1
    sizes = [len(test) for _, test in cv.split(data.X, groups=groups)]
    scores = [search.cv_results_[f"split{fold}_test_log"][0] for fold in range(len(sizes))]
    assert table["log_score"].iloc[0] == pytest.approx(np.average(scores, weights=sizes))
    assert backtest(pipeline, data, origins=[0.7]).equals(backtest(estimator, data, origins=[0.7]))


@with_memory
def test_no_score_sees_its_own_future(estimator, data):
    """Weights pick out single rows, while the others change."""
    model, y = clone(estimator).fit(data), data.y_by_system
    first = np.flatnonzero(y["system"] == 0)
    row, scores = first[len(first) // 2], []
    only = np.arange(len(data)) == row
    for rows in (slice(None), np.append(row, np.arange(row)), [row], first[first >= row]):
        scores.append(model.score(data.X[rows], y[rows], sample_weight=only[rows]))
    later = y[: row + 2].copy()
    later["gap"][-1] *= 0.1
    scores.append(model.score(data.X[: row + 2], later, sample_weight=only[: row + 2]))
    assert_allclose(scores, scores[0], rtol=1e-12)
    # The same spell after another past does score differently.
    X, earlier = data.X[: row + 1], y[: row + 1].copy()
    earlier["failures"][row - 1] = 0
    assert model.score(X, earlier, sample_weight=only[: row + 1]) != pytest.approx(
        scores[0], rel=1e-6
    )


@with_memory
def test_one_step_forecasts_are_those_of_refitting(estimator, data):
    table, y = (
        prequential(estimator, data, min_failures=data.n_failures - 4),
        data.y_by_system,
    )
    row = table.index[1]
    model = clone(estimator).fit(data.X[:row], y[:row])
    found = model.score(data.X[[row]], y[[row]])
    assert table.loc[row, "log_score"] == pytest.approx(found, rel=1e-9)
    predicted = model.predict(data.X[[row]], system=y["system"][row])[0]
    # The forecaster is refitted as the log grows by a twelfth, and not at every row.
    rel = 0.15 if isinstance(estimator, PLPForecaster) else 1e-4
    assert table.loc[row, "predicted"] == pytest.approx(predicted, rel=rel)


@with_memory
def test_a_longer_log_takes_over_from_the_cut_off_spell(estimator, data):
    y, row = data.y_by_system, len(data) - 2
    cut = y[: row + 1].copy()
    cut["gap"][row], cut["failures"][row] = y["gap"][row] / 2, 0
    model = clone(estimator).fit(data.X[: row + 1], cut)
    rest = y[[row]].copy()
    rest["gap"] /= 2
    halves = model.score(data.X[[row]], cut[[row]]) + model.score(data.X[[row]] + rest["gap"], rest)
    assert halves == pytest.approx(model.score(data.X[[row]], y[[row]]))


@for_fleets
def test_systems_by_label_and_by_code(estimator):
    named = FailureData.from_frame(
        FLEET.to_frame().assign(system=lambda f: "P" + f["system"].astype(str))
    )
    by_label, by_code = clone(estimator).fit(named), clone(estimator).fit(FLEET.X, Y)
    each = [by_code.mtbf(4, system=code) for code in (4, 1)]
    assert_allclose(by_label.mtbf(4, system=["P4", "P1"]), each)
    assert_allclose(
        by_label.predict([[4], [4]], system=["P4", "P1"])[0], by_code.predict([[4]], system=4)
    )
    assert by_label.score(FLEET.X, Y) == by_code.score(named) == by_label.score(named)
    with pytest.raises(ValueError, match="system='P9' is not among those fitted"):
        by_label.forecast(5, system="P9")
    with pytest.raises(ValueError, match="Leave system out"):
        PLPMLE().fit(FLEET).mtbf(4, system=1)


@for_fleets
def test_rows_must_say_whose_they_are(estimator):
    with pytest.raises(ValueError, match="y_by_system"):
        clone(estimator).fit(FLEET.X, FLEET.y)
    mixed_up = Y.copy()
    mixed_up["system"] //= 2
    with pytest.raises(ValueError, match="overlap in age"):
        clone(estimator).fit(FLEET.X, mixed_up)
    with pytest.raises(ValueError, match="whole-number code"):
        clone(estimator).fit(FLEET.X, pd.DataFrame(Y).assign(system="A"))
    with pytest.raises(ValueError, match="Leave sample_weight out"):
        clone(estimator).fit(FLEET, sample_weight=2)


@pytest.mark.parametrize("estimator", [PLPDrift(), PLPImperfectRepair()], ids=repr)
def test_a_split_with_holes_names_the_splits_that_work(estimator):
    cv = KFold(3, shuffle=True, random_state=0)
    with pytest.raises(ValueError, match="TimeSeriesSplit or GroupKFold"):
        cross_validate(estimator, CROW.X, CROW.y, cv=cv, error_score="raise")
