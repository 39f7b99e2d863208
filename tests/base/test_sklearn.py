import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import FitFailedWarning, NotFittedError
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, TimeSeriesSplit, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from plpkit import PLPMLE, LinearMTBF, PLPBayes, PLPNewton, PLPPiecewise, PLPRegression
from plpkit.datasets import load_crow
from plpkit.metrics import SCORERS
from plpkit.model_selection import forward_folds
from plpkit.priors import Gamma
from plpkit.simulation import simulate
from tests import reference

ESTIMATORS = [PLPMLE(), PLPNewton(), PLPBayes(), PLPRegression(), LinearMTBF(), PLPPiecewise()]
every_estimator = pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)


@every_estimator
def test_every_form_of_input_gives_the_same_fit(estimator):
    times = np.array([4, 9, 12, 25, 31, 52, 60, 85, 99, 130])
    X, y = np.append(0, times[:-1])[:, None], np.diff(times, prepend=0)
    frozen = X.astype(float)
    frozen.flags.writeable = False
    forms = [
        (times,),
        (times.tolist(),),
        (times[:, None],),
        (pd.Series(times, index=times),),
        (pd.DataFrame({"time": times}),),
        (times.astype(np.float32),),
        (times.astype(">f8"),),
        (np.repeat(times.astype(float), 2)[::2],),
        (X, y),
        (X.tolist(), y.tolist()),
        (frozen, y.astype(np.float32)),
        (X.astype(np.float32), reference.structured(y, 1)),
        (X[::-1].astype(float), y[::-1].astype(float)),
        (X, pd.DataFrame({"grouped": False, "gap": y, "failures": 1})),
    ]
    predictions = [clone(estimator).fit(*form).predict(X) for form in forms]
    assert_allclose(predictions, np.tile(predictions[0], (len(forms), 1)), rtol=1e-10)


@every_estimator
def test_arrays_that_start_at_an_odd_byte(estimator):
    def shifted(value):
        buffers = []
        stream = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
        odd = [memoryview(b"." + bytes(buffer.raw()))[1:] for buffer in buffers]
        return pickle.loads(stream, buffers=odd)

    data = reference.random_data(0, "fleet")
    assert not shifted(data).X.flags.aligned
    model, expected = shifted(clone(estimator).fit(shifted(data))), clone(estimator).fit(data)
    assert_array_equal(model.predict(shifted(data)), expected.predict(data))
    assert model.summary() == expected.summary()


def test_float32_rows_still_chain():
    X, y = load_crow(return_X_y=True)
    single = PLPMLE(unbiased=True).fit(X.astype(np.float32), y.astype(np.float32))
    assert single.beta_ == pytest.approx(PLPMLE(unbiased=True).fit(X, y).beta_, rel=1e-6)


@every_estimator
def test_pickles_are_small_and_whole(estimator):
    data = simulate(0.9, 1, n_failures=20_000, random_state=0)
    model = clone(estimator).fit(data)
    stored = pickle.dumps(model)
    assert len(stored) < 2000
    assert b"_core" not in stored.replace(b"numpy._core", b"")
    assert_array_equal(pickle.loads(stored).predict(data.X[:9]), model.predict(data.X[:9]))
    assert pickle.loads(stored).summary() == model.summary()


def test_the_plain_fit_copies_nothing():
    data = simulate(0.9, 1, n_failures=10**6, random_state=0)
    inputs = [(data.times,), (data.X, data.y), (data,)]
    tracemalloc.start()
    for arguments in inputs:
        PLPMLE().fit(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data.times.nbytes / 50


@pytest.mark.parametrize(
    "cv", [TimeSeriesSplit(3), GroupKFold(3), KFold(4, shuffle=True, random_state=0)]
)
@pytest.mark.filterwarnings("ignore:The groups parameter is ignored")
def test_cross_validation_with_a_structured_y(cv):
    data = reference.random_data(0, "fleet")
    scoring = SCORERS | {"score": lambda model, X, y: model.score(X, y)}
    scores = cross_validate(PLPMLE(), data.X, data.y, groups=data.groups, cv=cv, scoring=scoring)
    train, test = next(cv.split(data.X, groups=data.groups))
    model = PLPMLE().fit(data.X[train], data.y[train])
    total = reference.log_likelihood(data.X[test], data.y[test], model.beta_, model.theta_)
    assert scores["test_score"][0] == pytest.approx(total / len(test))
    assert all((scores[f"test_{name}"] < 0).all() for name in SCORERS)


@pytest.mark.parametrize("data", [load_crow(), reference.random_data(0, "fleet")], ids=repr)
def test_grid_search_in_two_processes(data):
    grid = {"f1": [0.5, 4], "f2": [0.5, 4], "prior__rate": [1, 5]}
    estimator = PLPBayes(Gamma(2, 2), "higgins_tsokos")
    scores = [
        GridSearchCV(estimator, grid, cv=TimeSeriesSplit(3), n_jobs=n_jobs, error_score="raise")
        .fit(data.X, data.y)
        .cv_results_["mean_test_score"]
        for n_jobs in (1, 2)
    ]
    assert_array_equal(*scores)
    assert len(set(scores[0])) == 8


def test_a_pipeline_over_a_data_frame():
    data = reference.random_data(0, "fleet", 2, n_systems=12)
    frame = pd.DataFrame(data.X, columns=["age", "load", "heat"])
    scale = make_column_transformer(("passthrough", ["age"]), (StandardScaler(), ["load", "heat"]))
    pipeline = make_pipeline(scale, PLPNewton()).fit(frame, data.y)
    direct = PLPNewton().fit(frame, data.y)
    assert_allclose(pipeline.predict(frame), direct.predict(frame))
    assert pipeline.score(frame, data.y) == pytest.approx(direct.score(frame, data.y))
    assert list(direct.feature_names_in_) == ["age", "load", "heat"]
    assert direct.covariate_names_ == ("load", "heat")
    with pytest.raises(ValueError, match="same order"):
        direct.predict(frame[["age", "heat", "load"]])
    with pytest.raises(ValueError, match="order that was fitted"):
        PLPNewton().fit(data).predict(frame.set_axis(["age", "z1", "z0"], axis=1))


@every_estimator
def test_a_failed_refit_leaves_no_stale_numbers(estimator):
    model = clone(estimator).fit(load_crow())
    with pytest.raises(ValueError, match="Too few"):
        model.fit([5.0])
    assert vars(model) == vars(estimator)
    for use in (model.summary, lambda: model.mtbf(1), lambda: model.aic_):
        with pytest.raises(NotFittedError):
            use()


def test_a_search_over_the_loss_says_why_a_candidate_has_no_score():
    X, y, cv = forward_folds(load_crow())
    search = GridSearchCV(PLPBayes(loss="higgins_tsokos"), {"f1": [1, 70]}, cv=cv)
    with (
        pytest.warns(UserWarning, match="non-finite"),
        pytest.warns(FitFailedWarning, match="Lower f1"),
    ):
        search.fit(X, y)
    assert np.isnan(search.cv_results_["mean_test_score"]).tolist() == [False, True]
