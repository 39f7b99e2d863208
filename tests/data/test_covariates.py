"""Text, categories and missing values in a log, and the raw frame that keeps them."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from plpkit import FailureData, read_failures
from plpkit.model_selection import forward_folds
from tests.fleets import built, pipes, read

LOG, REGISTER = pipes()
SMALL = pd.DataFrame({"system": list("abc"), "time": [1.0, 3.0, 9.0]})


def coded(values):
    data = FailureData.from_frame(SMALL.assign(z=values), covariates="z")
    return data.covariate_names, data.X[:, 1:].tolist()


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize("blank", [None, np.nan, " "])
def test_a_missing_category_has_the_shares_of_the_time_observed(dtype, blank):
    values = pd.Series(["west", "East", blank], dtype=dtype)
    assert coded(values) == (("z=west vs East",), [[1], [0], [0.25]])


@pytest.mark.parametrize(
    "values", [[2, 6, None], ["2", "6", ""], pd.array([2, 6, None], "Int64")], ids=str
)
def test_a_missing_number_has_the_mean_over_the_time_observed(values):
    assert coded(values) == (("z",), [[2], [6], [5]])


def test_numbers_are_categories_if_their_dtype_says_so():
    assert coded(pd.Categorical([20, 100, 3]))[0] == ("z=20 vs 3", "z=100 vs 3")
    assert coded(pd.Categorical([20, 100, 3], ordered=True)) == (("z",), [[20], [100], [3]])
    assert coded(pd.array([True, False, None], "boolean")) == (("z",), [[1], [0], [0.25]])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, 2, "n.a."], "has 'n.a.' at position 2"),
        ([np.nan] * 3, "no finite value"),
        ([1, np.inf, 2], "row 1"),
        (pd.to_datetime(["2020", "2021", "2022"]), "dates or durations"),
    ],
)
def test_what_is_no_covariate_is_refused(values, message):
    with pytest.raises(ValueError, match=message):
        coded(values)


def test_a_covariate_that_is_written_only_beside_failures_is_refused():
    frame = LOG.assign(load=np.where(LOG["event"], LOG.index % 3, np.nan))
    with pytest.raises(ValueError, match=r"'load' is known at every failure.*Fill it in"):
        FailureData.from_frame(frame, covariates="load")


def test_a_column_of_events_under_another_name_is_pointed_out():
    frame = LOG.rename(columns={"event": "Status"})
    with pytest.warns(UserWarning, match="pass event='Status'"):
        FailureData.from_frame(frame)
    assert FailureData.from_frame(frame, event=None).n_failures == len(LOG)


def test_the_reader_and_from_frame_code_alike():
    one, other = built(LOG, REGISTER), read(LOG, REGISTER, covariates=["material", "load"])
    assert one.covariate_names == other.covariate_names
    assert_allclose(one.X, other.X, atol=1e-6)
    assert any("gets the average effect" in line for line in other.reading)


def as_csv(register, **options):
    return io.StringIO(register.to_csv(index=False, **options))


@pytest.mark.parametrize(
    "save", [pd.DataFrame.copy, as_csv, lambda x: as_csv(x, sep=";", decimal=",")]
)
@pytest.mark.parametrize("covariates", [None, ["bore", "material"]])
def test_the_raw_frame_is_the_register_with_its_types(save, covariates):
    data = read_failures(LOG.iloc[:, :3], assets=save(REGISTER), covariates=covariates)
    X, y, _ = forward_folds(pickle.loads(pickle.dumps(data)).until(2000), raw=True)
    wanted = REGISTER.set_index("system").loc[y["label"]].reset_index(drop=True)
    pd.testing.assert_frame_equal(X.drop(columns="age"), wanted, check_like=True)


def test_a_table_in_memory_keeps_its_text_and_its_categories():
    register = REGISTER.assign(code="007", bore=REGISTER["bore"].astype("category"))
    register = register.assign(depth=2.0, surveyed=pd.Timestamp("2010-05-06 07:08"))
    X = forward_folds(read(LOG, register, start="installed"), raw=True)[0]
    assert X["depth"].dtype == float
    assert X["surveyed"].eq(register["surveyed"][0]).all()
    assert X["code"].eq("007").all()
    assert X["bore"].cat.categories.tolist() == [100, 150, 200]
    assert "installed" not in X


def test_y_has_each_rows_position_and_label():
    data = built(LOG, REGISTER).until("2020-01-01")
    assert data.n_systems < len(REGISTER)
    for y in (data.y_by_system, forward_folds(data)[1]):
        assert_array_equal(data.systems.index[y["system"]], y["label"])
    assert "label" not in FailureData.from_times([1, 2], system=[0, 1]).y_by_system.dtype.names
