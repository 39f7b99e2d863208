"""Dates in a log: its systems, its past, and the date in y."""

import io
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from plpkit import PLPMLE, FailureData, read_failures
from plpkit.planning import forecast_fleet
from tests.support import shared_file

# B ends early on the day of a failure, and C's history merely stops at one.
LOG = pd.DataFrame(
    [
        ("A", 10, 1, 0, "2024-01-01", "seal"),
        ("A", 50, 1, 0, "2024-01-01", "motor"),
        ("A", 100, 0, 0, "2024-01-01", None),
        ("B", 20, 1, 5, "2024-01-21", "seal"),
        ("B", 20, 0, 5, "2024-01-21", None),
        ("C", 9, 1, 0, "2024-03-01", "belt"),
    ],
    columns=["system", "time", "event", "start", "origin", "mode"],
)
DATA = FailureData.from_frame(LOG, origin="origin", mode="mode")


def dates(*days):
    return np.array(days, "datetime64[ms]")


def test_the_table_of_systems():
    assert DATA.unit == "days"
    assert DATA.systems.drop(columns="origin").to_dict("index") == {
        "A": {"start": 0, "end": 100, "failures": 2, "retired": False},
        "B": {"start": 5, "end": 20, "failures": 1, "retired": True},
        "C": {"start": 0, "end": 9, "failures": 1, "retired": False},
    }
    assert_array_equal(DATA.systems["origin"], dates("2024-01-01", "2024-01-21", "2024-03-01"))
    assert pickle.loads(pickle.dumps(DATA)).systems.equals(DATA.systems)
    undated = FailureData.from_frame(LOG).systems
    assert undated["origin"].isna().all()
    assert not undated["retired"].any()


def test_y_has_the_date_only_where_the_log_does():
    stops = dates("2024-01-11", "2024-02-20", "2024-04-10", "2024-02-10", "2024-03-10")
    assert_array_equal(DATA.y_by_system["date"], stops)
    assert "date" not in FailureData.from_frame(LOG).y_by_system.dtype.names + DATA.y.dtype.names
    assert PLPMLE().fit(DATA.X, DATA.y_by_system).beta_ == PLPMLE().fit(DATA).beta_


@pytest.mark.parametrize(
    "convert",
    [
        lambda log: log.assign(origin=pd.to_datetime(log["origin"])),
        lambda log: log.assign(origin=pd.to_datetime(log["origin"]).dt.date),
        lambda log: log.assign(origin=log["origin"] + "T02:00+02:00"),
        lambda log: log.assign(origin=log["origin"].mask(log["system"].duplicated())),
        lambda log: pl.from_pandas(log).with_columns(pl.col("origin").str.to_date()),
        lambda log: log[::-1],
    ],
)
def test_every_form_of_origin(convert):
    assert FailureData.from_frame(convert(LOG), origin="origin").systems.equals(DATA.systems)


@pytest.mark.parametrize("unit", ["days", "hours"])
def test_dates_survive_a_frame_and_a_file(unit):
    data = FailureData.from_frame(LOG, origin="origin", unit=unit)
    frame = data.to_frame().join(data.systems["origin"], on="system")
    saved = read_failures(io.StringIO(frame.to_csv(index=False)), unit=unit)
    for again in (FailureData.from_frame(frame, origin="origin", unit=unit), saved):
        assert again.unit == unit
        assert_array_equal(again.y_by_system, data.y_by_system)


@pytest.mark.parametrize(
    ("origins", "options", "message"),
    [
        ("01/02/2024", {}, "01/02/2024 in row 0, which is not a date with one meaning"),
        (45000, {}, "not a date with one meaning"),
        (["2024-01-01"] * 5 + [None], {}, "no date for system C"),
        (["2023-01-01"] + ["2024-01-01"] * 5, {}, "several dates for system A"),
        ("2024-01-01", {"unit": "miles"}, "With dates, unit='miles' is unknown"),
    ],
)
def test_bad_origins(origins, options, message):
    with pytest.raises(ValueError, match=message):
        FailureData.from_frame(LOG.assign(origin=origins), origin="origin", **options)


def test_until_a_date():
    past = DATA.until("2024-02-20")
    assert past.systems[["end", "failures", "retired"]].to_numpy().tolist() == [
        [50, 2, False],
        [20, 1, True],
    ]
    earlier = DATA.until(pd.Timestamp("2024-02-01"))
    assert earlier.systems[["end", "failures", "retired"]].to_numpy().tolist() == [
        [31, 1, False],
        [11, 0, False],
    ]
    assert (past.modes.tolist(), earlier.modes.tolist()) == (["seal", "motor", "seal"], ["seal"])
    assert DATA.until("2030-01-01").to_frame().equals(DATA.to_frame())
    assert past.until("2024-02-01").to_frame().equals(earlier.to_frame())


def test_until_an_age_keeps_intervals_whole():
    assert DATA.until(15).systems["end"].tolist() == [15, 15, 9]
    counts = FailureData.from_counts([7, 14, 21], [3, 1, 4]).until(20)
    assert (counts.end, counts.n_failures) == (14, 4)


def test_until_the_date_of_a_failure_keeps_it():
    times = np.sort(np.random.default_rng(0).uniform(0, 3, 20))
    log = pd.DataFrame({"time": times, "origin": "2020-01-01"})
    data = FailureData.from_frame(log, origin="origin", unit="years")
    for n, date in enumerate(data.y_by_system["date"], 1):
        assert_array_equal(data.until(date).X, data.X[:n])
        assert data.until(date).n_failures == n


@pytest.mark.parametrize(
    ("data", "when", "message"),
    [
        (DATA, "2023-12-31", "Nothing had been observed"),
        (DATA, "1/2/2024", "a date such as"),
        (DATA, -1, "above 0"),
        (FailureData.from_times([1, 2]), "2024-01-01", "has no dates"),
    ],
)
def test_bad_moments(data, when, message):
    with pytest.raises(ValueError, match=message):
        data.until(when)


@pytest.mark.parametrize("retired", ["2024-05-10", "2024-12-31"])
def test_a_unit_that_the_register_retires_is_not_forecast(retired):
    """Whether that is on the day of its last failure, or on the log's last."""
    log = pd.DataFrame({"Pump": [*"AABBC"], "Date": [f"2024-0{month}-10" for month in "24357"]})
    register = pd.DataFrame(
        {"Pump": [*"ABC"], "Installed": "2024-01-01", "Retired": [None, retired, None]}
    )
    data = read_failures(log, assets=register, end="2024-12-31")
    assert forecast_fleet(PLPMLE().fit(data), data, 100).retired == ("B",)


def test_a_log_stored_without_its_retirements_works_them_out():
    state = DATA.until(15)
    data = FailureData.__new__(FailureData)
    data.__setstate__({k: v for k, v in state.__getstate__().items() if k != "retired"})
    assert data.systems["retired"].tolist() == [True, True, False]


@pytest.mark.parametrize("name", ["fleet/toronto_streetcars_new", "single/lanl_machine22"])
def test_the_reader_takes_the_dates_of_real_logs(name):
    path = shared_file(f"data/field/{name}.csv")
    data, frame = read_failures(path), pd.read_csv(path).query("event == 1")
    failed = pd.to_datetime(frame["origin"]) + pd.to_timedelta(frame["time"], "D")
    found = data.y_by_system["date"][data.y_by_system["failures"] > 0]
    assert_allclose((found - failed.to_numpy()) / np.timedelta64(1, "s"), 0, atol=1e-3)


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (LOG.assign(origin="01/02/2024"), "does not give each system one"),
        (LOG.assign(origin=45292), "as year-month-day"),
        (LOG.assign(time=LOG["time"] * 500), "far into the future"),
    ],
)
def test_the_reader_says_why_it_has_no_dates(log, message):
    with pytest.warns(UserWarning, match=message):
        assert read_failures(log).systems["origin"].isna().all()
