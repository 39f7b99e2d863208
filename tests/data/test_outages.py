"""Preventive work, costs and downtime in a FailureData."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from plpkit import (
    NHPP,
    PLPMLE,
    FailureData,
    PLPDrift,
    PLPForecaster,
    PLPFrailty,
    PLPImperfectRepair,
    analyze,
)
from plpkit.simulation import simulate

ALL = {name: name for name in ("preventive", "cost", "downtime")}
NAN = np.nan
LOG = pd.DataFrame(
    [
        ("A", 10, 1, False, 100, 5),
        ("A", 12, 1, False, 30, 8),  # within the outage before
        ("A", 30, 1, True, 7, 1),
        ("A", 40, 1, False, NAN, NAN),
        ("A", 40, 0, True, 9, 0),
        ("A", 50, 0, False, NAN, NAN),
        ("B", 44, 1, False, -20, np.inf),
        ("B", 50, 0, False, NAN, NAN),
    ],
    columns=["system", "time", "event", *ALL],
)
DATA = FailureData.from_frame(LOG, **ALL)


def test_the_frame():
    expected = [
        ("A", 10, 1, 0, False, 130, 10),
        ("A", 30, 0, 20, True, 7, 1),
        ("A", 40, 1, 31, False, NAN, NAN),
        ("A", 40, 0, 31, True, 9, 0),
        ("A", 50, 0, 40, False, NAN, NAN),
        ("B", 44, 1, 0, False, -20, 6),
        ("B", 50, 0, 50, False, NAN, NAN),
    ]
    columns = ["system", "time", "event", "start", *ALL]
    assert_frame_equal(DATA.to_frame(), pd.DataFrame(expected, columns=columns), check_dtype=False)
    assert DATA.y.dtype.names == ("gap", "failures", "grouped")
    assert np.flatnonzero(DATA.y_by_system["preventive"]).tolist() == [1, 3]
    assert NHPP().fit(DATA.X, DATA.y).intensity(1) == pytest.approx(3 / (100 - 17))
    assert DATA.systems["end"].tolist() == [50, 50]


def test_the_pickle_and_the_past():
    assert_frame_equal(pickle.loads(pickle.dumps(DATA)).to_frame(), DATA.to_frame())
    past = DATA.until(15).to_frame()
    assert_allclose(past[["time", "cost", "downtime"]], [[10, 130, 5], [15, NAN, NAN]])
    assert list(DATA.pooled().to_frame()) == ["system", "time", "event", "start"]


def test_a_meter_stands_still_during_an_outage():
    data = FailureData.from_frame(LOG, downtime="downtime", preventive="preventive", unit="km")
    assert (data.n_failures, data.y["gap"].sum()) == (4, 100)


def test_tied_failures_cost_once():
    frame = pd.DataFrame({"time": [5, 9], "count": [3, 1], "cost": [60, None], "downtime": [1, 0]})
    data = FailureData.from_frame(frame, cost="cost", downtime="downtime")
    assert (data.n_failures, *data.to_frame()[["cost", "downtime"]].sum()) == (4, 60, 1)


@given(
    st.lists(
        st.tuples(
            st.sampled_from("AB"),
            st.integers(1, 19),
            st.booleans(),
            st.integers(-5, 50),
            st.integers(0, 7),
        ),
        min_size=1,
        max_size=9,
    )
)
def test_against_marking_each_day(rows):
    frame = pd.DataFrame(rows, columns=["system", "time", *ALL]).assign(event=1)
    assume(not frame[frame["preventive"]].duplicated(["system", "time"]).any())
    ends = pd.DataFrame({"system": [*"AB"], "time": 20, "event": 0, "preventive": False})
    data = FailureData.from_frame(pd.concat([frame, ends]), **ALL)
    down, broken, n_failures = set(), set(), 0
    for system, time, is_planned, _, length in sorted(rows, key=lambda row: (row[1], -row[4])):
        days = {(system, day) for day in range(time, min(time + length, 20))}
        down |= days
        if not is_planned:
            n_failures += (system, time) not in broken
            broken |= days
    assert (data.n_failures, data.y["gap"].sum()) == (n_failures, 40 - len(down))
    saved = data.to_frame()
    assert saved["cost"].sum() == frame["cost"].sum()
    assert saved["preventive"].sum() == frame["preventive"].sum()
    assert_frame_equal(FailureData.from_frame(saved, **ALL).to_frame(), saved)
    bare = FailureData.from_frame(saved)
    assert (bare.n_failures, bare.y_by_system["gap"].sum()) == (n_failures, 40 - len(down))


def serviced(n_systems):
    """A log, and the same with preventive work, some of it at the time of a failure."""
    plain = simulate(1.5, 10, end=100 / n_systems**0.5, n_systems=n_systems, random_state=0)
    frame = plain.to_frame().assign(preventive=False)
    work = frame[frame["event"] == 1].iloc[::3].assign(preventive=True)
    work["time"] *= np.resize([1, 0.9], len(work))
    return plain, FailureData.from_frame(pd.concat([frame, work]), preventive="preventive")


@pytest.mark.parametrize(
    ("estimator", "n_systems"),
    [
        (PLPMLE(), 1),
        (PLPMLE(unbiased=True), 4),
        (PLPDrift(), 1),
        (PLPImperfectRepair(2, q_preventive=1), 4),
        (PLPFrailty(), 4),
        (PLPForecaster(), 4),
    ],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore:.* ignores the preventive work")
def test_preventive_work_is_no_failure_and_no_end(estimator, n_systems):
    plain, data = serviced(n_systems)
    expected = estimator.fit(plain).interval("mtbf")
    assert_allclose(estimator.fit(data.X, data.y_by_system).interval("mtbf"), expected, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:(?!PLPMLE).* ignores the preventive work")
@pytest.mark.parametrize("n_systems", [1, 4])
def test_a_report_on_systems_that_are_down_at_the_end(n_systems):
    frame = serviced(n_systems)[1].to_frame().assign(downtime=0.01)
    last = frame[frame["event"] == 1].groupby("system").tail(1).index
    frame.loc[last, "downtime"] = np.inf
    data = FailureData.from_frame(frame, preventive="preventive", downtime="downtime")
    report = analyze(data, horizon=10)
    assert report.to_dict()["beta"] == pytest.approx(PLPMLE().fit(data.X, data.y).beta_)
    assert report.to_dict()["recommended"]["mtbf"]["low"] > 0
    assert "nan" not in report.to_text().split()
    assert report.to_html().count("<img") >= 4
    for estimator in (PLPForecaster(), NHPP("log_linear")):
        assert np.isfinite(estimator.fit(data).score(data))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"downtime": -1}, "'downtime' has .* in row 0. Correct it, or leave it missing"),
        ({"cost": np.inf}, "'cost' has .* in row 0"),
        ({"cost": "dear"}, "must hold numbers"),
        ({"preventive": "PM"}, "Use 1 for preventive work"),
        ({"grouped": True}, "counted per interval"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(ValueError, match=message):
        FailureData.from_frame(LOG.assign(**change), **ALL)
