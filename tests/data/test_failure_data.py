import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from plpkit import FailureData, datasets
from tests.support import published, published_frame


def assert_same(left, right):
    for name in ("X", "y", "groups"):
        assert_array_equal(getattr(left, name), getattr(right, name))


def test_failure_terminated_history_has_plain_gaps():
    data = FailureData.from_times([3, 9, 20])
    assert_array_equal(data.X, [[0], [3], [9]])
    assert data.y.dtype == np.float64
    assert_array_equal(data.y, [3, 6, 11])
    assert_array_equal(data.times, [3, 9, 20])


def test_an_end_at_the_last_failure_adds_no_spell():
    assert_same(FailureData.from_times([3, 9], end=9), FailureData.from_times([3, 9]))


def test_counts_become_zero_gaps():
    data = FailureData.from_times([2, 5], counts=[3, 1])
    assert_array_equal(data.X[:, 0], [0, 2, 2, 2])
    assert_array_equal(data.y, [2, 0, 0, 3])


def test_fleet_with_late_entry_and_a_failure_free_system():
    data = FailureData.from_times(
        [4, 2, 6], system=["B", "A", "B"], start={"B": 1}, end={"B": 8, "C": 5}
    )
    assert_array_equal(data.groups, ["A", "B", "B", "B", "C"])
    assert_array_equal(data.X[:, 0], [0, 1, 4, 6, 0])
    assert_array_equal(data.y["gap"], [2, 3, 2, 2, 5])
    assert_array_equal(data.y["failures"], [1, 1, 1, 0, 0])
    assert (data.n_failures, data.n_systems, data.end, len(data)) == (3, 3, 8, 5)


def test_gaps_come_back_unrounded():
    data = FailureData.from_gaps([0.1, 0.2, 0.0, 0.7], tail=0.3)
    assert_array_equal(data.y["gap"], [0.1, 0.2, 0.0, 0.7, 0.3])
    assert_array_equal(data.y["failures"], [1, 1, 1, 1, 0])


def test_grouped_counts():
    data = FailureData.from_counts([20, 40, 70], [3, 0, 2], start=5)
    assert_array_equal(data.X[:, 0], [5, 20, 40])
    assert data.y.tolist() == [(15, 3, True), (20, 0, True), (30, 2, True)]
    with pytest.raises(ValueError, match="no exact failure times"):
        _ = data.times


def test_covariates_hold_over_the_spell_that_the_row_ends():
    frame = pd.DataFrame({"time": [9, 4, 12], "event": [1, 1, 0], "load": [2.0, 1.0, -3.0]})
    data = FailureData.from_frame(frame, covariates=["load"])
    assert_array_equal(data.X, [[0, 1], [4, 2], [9, -3]])
    assert data.covariate_names == ("load",)


@given(st.integers(0, 2**32 - 1))
def test_the_order_of_rows_in_a_frame_is_irrelevant(seed):
    frame = datasets.load_three_systems().to_frame()
    later = pd.DataFrame({"system": 1, "time": [15, 20, 20], "event": [1, 1, 0], "start": 12.0})
    frame = pd.concat([frame, later], ignore_index=True)
    shuffled = frame.sample(frac=1, random_state=seed)
    assert_same(FailureData.from_frame(shuffled), FailureData.from_frame(frame))


@pytest.mark.parametrize(
    "data",
    [
        datasets.load_crow(),
        datasets.load_three_systems(),
        FailureData.from_counts([20, 40, 70], [3, 2, 0], start=5),
        FailureData.from_times([1, 2, 3], counts=[1, 0, 2], end=4),
    ],
    ids=repr,
)
def test_round_trips(data):
    assert_same(FailureData.from_frame(data.to_frame()), data)
    restored = pickle.loads(pickle.dumps(data))
    assert_same(restored, data)
    assert not restored.X.flags.writeable


def test_pauses_are_not_exposure():
    frame = published_frame("amsaa_windows")
    ends = frame[frame["event"] == 0]
    assert published("amsaa_windows").y["gap"].sum() == (ends["time"] - ends["start"]).sum()


def test_immutable_and_detached_from_its_input():
    times = np.array([1.0, 2.0, 4.0])
    frame = pd.DataFrame({"time": times}, copy=False)
    built = [
        FailureData.from_times(times),
        FailureData.from_frame(frame),
        FailureData.from_counts(times, [1, 1, 1]),
    ]
    times[:] = 9
    for data in built:
        assert_array_equal(data.to_frame()["time"], [1, 2, 4])
        for array in (data.X, data.y, data.groups):
            assert not array.flags.writeable
        with pytest.raises(AttributeError, match="immutable"):
            data.y = None


def from_columns(**columns):
    return FailureData.from_frame(pd.DataFrame(columns))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: FailureData.from_times([]), "empty"),
        (lambda: FailureData.from_times([], end=0), "empty"),
        (lambda: FailureData.from_times([1, np.nan]), "NaN at position 1"),
        (lambda: FailureData.from_times([1, np.inf]), "infinity"),
        (lambda: FailureData.from_times([-1, 2]), "negative"),
        (lambda: FailureData.from_times([0, 2]), "failure at time 0"),
        (lambda: FailureData.from_times([5, 2]), "from_gaps.*sort"),
        (lambda: FailureData.from_times([5, 1, 2], system=list("aba")), "of system a decrease"),
        (lambda: FailureData.from_times([1, 5], end=4), "end at 4, before its failure at 5"),
        (lambda: FailureData.from_times([1, 5], start=2), "before its start"),
        (lambda: FailureData.from_times([1, 5], end={"A": 9}), "pass system="),
        (lambda: FailureData.from_times([1], system=[1], end={"1": 9}), "different types"),
        (lambda: FailureData.from_times([1], system=["A"], start={"a": 0.5}), "system 'a'"),
        (lambda: FailureData.from_times([1, 5], system=["A"]), "one label for each"),
        (lambda: FailureData.from_times([1, 5], counts=[1, 1.5]), "whole numbers"),
        (lambda: FailureData.from_times([1, 5], counts=[1, 10**12]), "from_counts"),
        (lambda: FailureData.from_times([[1, 2], [3, 4]]), "one column"),
        (lambda: FailureData.from_times(["soon"]), "numbers only"),
        (lambda: FailureData.from_times(pd.to_datetime(["2024-01-01"])), "dates"),
        (lambda: FailureData.from_gaps([]), "empty"),
        (lambda: FailureData.from_gaps([1, -2]), "negative"),
        (lambda: FailureData.from_gaps([1], tail=-2), "tail"),
        (lambda: FailureData.from_counts([20, 20], [1, 2]), "must increase"),
        (lambda: FailureData.from_counts([20, 40], [1]), "one count for each"),
        (lambda: from_columns(age=[1]), "no column 'time'.*time="),
        (lambda: from_columns(time=[]), "empty"),
        (lambda: from_columns(time=[1, None]), "NaN in row 1"),
        (lambda: from_columns(time=[1, 2], event=[1, 2]), "has 2 in row 1"),
        (lambda: from_columns(time=[1, 2], event=["F", "E"]), "has F in row 0"),
        (lambda: from_columns(time=[1, 2], system=["A", None]), "missing in row 1"),
        (lambda: from_columns(time=[1, 2], event=[1, 0], count=[1, 3]), "count above 1"),
        (lambda: from_columns(time=[5, 7], start=[0, 3]), "overlapping"),
        (
            lambda: from_columns(time=[94, 12, 37], event=[0, 1, 0], system="A"),
            r"System A \(rows 2 and 0\) has two ends",
        ),
        (
            lambda: FailureData.from_frame(pd.DataFrame({"time": [1]}), system="unit"),
            "no column 'unit'",
        ),
    ],
)
def test_bad_input_names_the_cause(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_windows_that_touch_are_one_stretch_of_observation():
    data = from_columns(start=[0, 4, 6, 12], time=[4, 6, 9, 15], event=[1, 0, 1, 0])
    assert_array_equal(data.to_frame()["start"], [0, 0, 0, 12])
    assert_same(FailureData.from_frame(data.to_frame()), data)
