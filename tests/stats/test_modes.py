import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from docs.studies.planner import failures_by_mode, with_ends
from plpkit import PLPMLE, FailureData
from plpkit.stats import mode_trends


def frame_of(betas, rates, ends=None):
    rng, ends = np.random.default_rng(0), np.linspace(0.5, 1.5, 10) if ends is None else ends
    return with_ends(failures_by_mode(rng, *map(np.array, (betas, rates)), 1 + 0 * ends), ends)


def trends(frame, **options):
    return mode_trends(FailureData.from_frame(frame, mode="mode"), **options)


@pytest.mark.parametrize("start", [0, 0.3])
def test_a_common_mode_has_the_beta_of_its_own_failures(start):
    frame = frame_of([0.7, 2.5], [300, 100]).query("time > @start").assign(start=start)
    table = trends(frame, level=0.9)
    assert list(table) == ["failures", "beta", "low", "high"]
    for mode, (failures, beta, low, high) in table.iterrows():
        alone = PLPMLE().fit(FailureData.from_frame(frame[frame["mode"].fillna(mode) == mode]))
        assert (failures, beta) == pytest.approx((alone.n_failures_, alone.beta_), rel=0.02)
        assert 0.95 < (high - low) / np.ptp(alone.interval("beta", level=0.9)) < 1.35


def test_a_rare_mode_borrows_from_the_rest():
    frame = frame_of([1.5] * 8, [10] * 8)
    rare = pd.DataFrame({"system": [0, 1], "time": [0.01, 0.3], "mode": "rare", "event": 1})
    row = trends(pd.concat([frame, rare])).loc["rare"]
    assert 0.8 < row["beta"] < 1.5 < row["high"]


def test_one_mode_can_stand_apart_from_many():
    table = trends(frame := frame_of([1] * 20 + [3], [5] * 21))
    assert table.index[table["low"] > 1].tolist() == [20]
    alone = FailureData.from_frame(frame[frame["mode"].fillna(20) == 20])
    assert table.loc[20, "beta"] == pytest.approx(PLPMLE().fit(alone).beta_, rel=0.1)


def test_one_burst_is_no_trend():
    frame = frame_of([1], [20], np.ones(10))
    burst = pd.DataFrame({"system": 3, "time": np.linspace(0.8, 0.81, 30), "mode": "x", "event": 1})
    assert trends(pd.concat([frame, burst])).loc["x", "low"] < 1


def test_the_unit_and_missing_modes():
    frame = frame_of([0.7, 2], [5, 5]).replace({"mode": {1: np.nan}})
    table = trends(frame)
    assert set(table.index) == {0, "(none)"}
    assert_allclose(trends(frame.assign(time=1e6 * frame["time"])), table, rtol=1e-6)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([3, 9, 20], "takes a FailureData"),
        (FailureData.from_times([3, 9, 20]), "mode= naming"),
        (FailureData.from_frame(pd.DataFrame({"time": [3], "m": "x"}), mode="m"), "Too few"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(ValueError, match=message):
        mode_trends(data)


def test_a_new_design_is_not_taken_for_ageing():
    """Old systems have only mode B, and young ones only mode A. Every rate is constant."""
    ends = np.repeat([2.0, 0.5], 15)
    frame = frame_of([1.0], [20], ends)
    frame["mode"] = np.where(frame["system"] < 15, "B", "A")
    table = mode_trends(FailureData.from_frame(frame, mode="mode"))
    assert table.eval("0.7 < low < 1 < high < 1.3").all()
