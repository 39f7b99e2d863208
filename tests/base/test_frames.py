"""pandas, polars and Arrow give the same numbers and the same refusals."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from plpkit import PLPMLE, FailureData, PLPBayes, PLPNewton, metrics
from plpkit.datasets import load_crow
from tests import reference

CROW = load_crow()
FLEET = reference.random_data(0, "fleet", 2, n_systems=8)
X = pd.DataFrame(FLEET.X, columns=["age", "z0", "z1"])
Y = pd.DataFrame(FLEET.y)
LIBRARIES = {
    "pandas": lambda frame: frame,
    "pandas on Arrow": lambda frame: pa.Table.from_pandas(frame).to_pandas(
        types_mapper=pd.ArrowDtype
    ),
    "polars": pl.from_pandas,
    "Arrow": pa.Table.from_pandas,
    "Arrow batch": pa.RecordBatch.from_pandas,
}


@pytest.fixture(params=LIBRARIES)
def convert(request):
    return LIBRARIES[request.param]


def test_the_same_fit(convert):
    model, plain = PLPNewton().fit(convert(X), convert(Y)), PLPNewton().fit(FLEET)
    assert model.covariate_names_ == ("z0", "z1")
    assert_allclose(model.predict(convert(X)), plain.predict(FLEET))
    assert_allclose(plain.score(convert(X), convert(Y)), plain.score(FLEET))
    by_name = plain.mtbf(50, covariates=convert(X[["z1", "z0"]]))
    assert_allclose(by_name, plain.mtbf(50, covariates=FLEET.X[:, 1:]))
    data = FailureData.from_frame(convert(FLEET.to_frame()), covariates=["z0", "z1"])
    assert_allclose(data.X, FLEET.X)


@pytest.mark.parametrize("single", [["age"], ["gap"], ["age", "gap"]])
def test_float32_rows_still_chain(convert, single):
    frame = pd.DataFrame({"age": CROW.X[:, 0], "gap": CROW.y}).astype(dict.fromkeys(single, "f4"))
    model = PLPMLE(unbiased=True).fit(convert(frame[["age"]]), convert(frame)["gap"])
    assert model.beta_ == pytest.approx(PLPMLE(unbiased=True).fit(CROW).beta_, rel=1e-6)


def test_durations_and_missing_values_are_refused(convert):
    frame = pd.DataFrame({"age": CROW.X[:, 0], "gap": CROW.y, "time": CROW.times})
    durations = frame.apply(pd.to_timedelta, unit="h")
    for arguments in [
        (convert(durations[["age"]]), CROW.y),
        (CROW.X, convert(durations)["gap"]),
        (convert(durations)["time"],),
        (convert(durations[["time"]]),),
    ]:
        with pytest.raises(ValueError, match="durations"):
            PLPMLE().fit(*arguments)
    frame.loc[3, "age"] = None
    with pytest.raises(ValueError, match="NaN in row 3"):
        PLPMLE().fit(convert(frame[["age"]]), CROW.y)


@pytest.mark.parametrize("columns", [["age", "z1", "z0"], ["z0", "age", "z1"]])
def test_swapped_columns_are_refused(convert, columns):
    with pytest.raises(ValueError, match="order that was fitted"):
        PLPNewton().fit(FLEET).predict(convert(X[columns]))
    with pytest.raises(ValueError, match="same order"):
        PLPNewton().fit(convert(X), FLEET.y).predict(convert(X[columns]))


def test_other_covariates_are_refused_but_nameless_ones_are_not():
    model = PLPNewton().fit(FLEET)
    other = FailureData.from_frame(FLEET.to_frame().assign(z2=1.0), covariates=["z0", "z2"])
    with pytest.raises(ValueError, match=r"come as \['z0', 'z2'\]"):
        model.score(other)
    assert_allclose(model.predict(pd.DataFrame(FLEET.X)), model.predict(FLEET))
    assert_allclose(PLPNewton().fit(FLEET.X, FLEET.y).predict(FLEET), model.predict(FLEET))


def test_metrics_take_y_as_a_table(convert):
    predicted = np.full(len(FLEET), 5.0)
    for name in metrics.SCORERS:
        metric = getattr(metrics, name)
        assert metric(convert(Y), predicted) == metric(FLEET.y, predicted)


def test_a_search_with_y_as_a_table_scores_every_candidate():
    search = GridSearchCV(
        PLPBayes(loss="higgins_tsokos"),
        {"f1": [1, 4]},
        scoring=metrics.mse_scorer,
        cv=TimeSeriesSplit(2),
    )
    scores = [search.fit(FLEET.X[:, :1], y).cv_results_["mean_test_score"] for y in (Y, FLEET.y)]
    assert_allclose(*scores, equal_nan=False)


@pytest.mark.parametrize("end", [np.timedelta64(5000, "h"), pd.Timedelta(days=9)], ids=repr)
def test_a_duration_is_no_end(end):
    with pytest.raises(ValueError, match="Convert them to ages"):
        FailureData.from_times(CROW.times, end=end)
