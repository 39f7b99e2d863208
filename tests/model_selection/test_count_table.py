"""The table of counts ahead, against a count by hand."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from plpkit import FailureData
from plpkit.model_selection import count_table
from tests.fleets import built, pipes, read

LOG, REGISTER = pipes()
DATA = read(LOG, REGISTER)


def test_each_row_is_a_system_as_it_stood_with_what_came_next():
    X, counts, _ = count_table(DATA, "365D", ["2024-06-01", "2020-01-01"])
    assert list(X) == ["system", "age", "origin", "failures", "material", "load", "bore", "lined"]
    failed = LOG.query("event == 1")
    dates = failed["origin"] + pd.to_timedelta(failed["time"], "D")
    for origin, rows in X.groupby("origin"):
        then = DATA.until(origin).systems
        assert_array_equal(rows["system"], then.index)
        assert_allclose(rows[["age", "failures"]], then[["end", "failures"]])
        ahead = failed["system"][(dates > origin) & (dates <= origin + pd.Timedelta("365D"))]
        assert_array_equal(counts[rows.index], ahead.value_counts().reindex(then.index).fillna(0))
    listed = REGISTER.set_index("system").loc[X["system"]].reset_index(drop=True)
    pd.testing.assert_frame_equal(X.iloc[:, 4:], listed)


def test_folds_train_only_on_windows_that_had_ended():
    X, _, folds = count_table(DATA, "365D", pd.date_range("2022", "2024", freq="6MS"))
    seen = [[X["origin"][rows].astype(str).unique().tolist() for rows in fold] for fold in folds]
    assert seen == [
        [["2022-01-01"], ["2023-01-01"]],
        [["2022-01-01", "2022-07-01"], ["2023-07-01"]],
        [["2022-01-01", "2022-07-01", "2023-01-01"], ["2024-01-01"]],
    ]


def test_a_number_of_origins_ends_with_the_log():
    X, counts, folds = count_table(DATA, 100, 3)
    assert (X["origin"].max(), len(folds)) == (pd.Timestamp("2025-09-23"), 2)
    assert counts.sum() == DATA.n_failures - DATA.until(X["origin"].min()).n_failures


def test_without_dates_a_window_must_be_observed_to_its_end():
    data = built(LOG, REGISTER, origin=None)
    X = count_table(data, 500, [1500])[0]
    assert_array_equal(X["system"], data.systems.query("end >= 2000").index)


def test_a_failure_at_the_origin_is_in_the_past():
    X, counts, _ = count_table(FailureData.from_times([1, 2, 2, 4, 5], end=9), 2, [2])
    assert (X["failures"].item(), counts.item()) == (3, 1)
    grouped = FailureData.from_counts([2, 4, 6], [5, 3, 1])
    assert count_table(grouped, 2, 3)[1].tolist() == [5, 3, 1]
    with pytest.raises(ValueError, match="inside an interval of counts"):
        count_table(grouped, 3, [2])


@pytest.mark.parametrize(
    ("origins", "message"),
    [(["2025-06-01"], "past the log's end"), (["1999-01-01"], "No system"), ([], "empty")],
)
def test_refusals(origins, message):
    with pytest.raises(ValueError, match=message):
        count_table(DATA, "365D", origins)
