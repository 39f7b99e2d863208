"""Failure modes, and what else a FailureData holds beside its spells."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from plpkit import FailureData
from plpkit._data.calendar import Calendar
from plpkit._data.context import Context
from plpkit._data.facts import register_of

LOG = pd.DataFrame(
    [
        ("B", 7, 1, 1, None, 2.0),
        ("A", 9, 0, 1, "ignored", 1.0),
        ("A", 5, 1, 2, "seal", 1.0),
        ("B", 4, 1, 1, "motor", 2.0),
        ("A", 2, 1, 1, "bearing", 1.0),
    ],
    columns=["system", "time", "event", "count", "cause", "load"],
)


def test_modes_follow_their_failures_through_sorting_and_ties():
    data = FailureData.from_frame(LOG, mode="cause", covariates=["load"])
    assert data.times.tolist() == [2, 5, 5, 4, 7]
    assert data.modes.tolist() == ["bearing", "seal", "seal", "motor", None]
    assert_array_equal(data.X, FailureData.from_frame(LOG, covariates=["load"]).X)
    assert not data.modes.flags.writeable


def test_modes_survive_a_frame_and_a_pickle():
    data = FailureData.from_frame(LOG, mode="cause")
    again = FailureData.from_frame(data.to_frame(), mode="mode")
    assert_array_equal(again.modes, data.modes)
    assert_array_equal(pickle.loads(pickle.dumps(data)).modes, data.modes)


def test_modes_are_kept_only_on_request():
    assert FailureData.from_frame(LOG.rename(columns={"cause": "mode"})).modes is None
    with pytest.raises(ValueError, match="no column 'mode'"):
        FailureData.from_frame(LOG, mode="mode")


def test_counts_per_interval_have_no_modes():
    with pytest.raises(ValueError, match="cannot each have a mode"):
        FailureData.from_frame(LOG.assign(grouped=LOG["event"]), mode="cause")


def test_a_pickle_without_a_context_opens():
    state = FailureData.from_times([3, 9]).__getstate__()
    data = FailureData.__new__(FailureData)
    data.__setstate__({key: state[key] for key in state.keys() - Context._fields})
    assert (data.modes, data.reading, data._calendar) == (None, (), None)
    assert register_of(data).empty
    assert data.times.tolist() == [3, 9]


def test_a_calendar_turns_ages_into_dates_and_back():
    calendar = Calendar(np.array(["2024-01-01", "2024-02-28"], "datetime64[ms]"), 3600.0)
    dates = calendar.dates([36, 48], [0, 1])
    assert_array_equal(dates, np.array(["2024-01-02T12", "2024-03-01"], "datetime64[ms]"))
    assert calendar.ages("2024-03-01", [0, 1]).tolist() == [1440, 48]
