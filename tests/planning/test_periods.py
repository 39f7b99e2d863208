import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from plpkit import NHPP, PLPMLE, PLPForecaster, PLPFrailty
from plpkit.datasets import load_crow
from plpkit.planning import forecast_fleet
from tests.models.forecaster.logs import dated_fleet

CROW, FLEET = load_crow(), dated_fleet(sigma=0.4)  # it ends on Sunday, 19 June 2022
STEADY = NHPP().fit(FLEET)


@pytest.mark.parametrize(
    "horizon",
    ["2022-07-19", datetime.date(2022, 7, 19), np.datetime64("2022-07-19"), "30"],
    ids=repr,
)
def test_a_date_is_the_time_until_it(horizon):
    assert forecast_fleet(STEADY, FLEET, horizon).total == forecast_fleet(STEADY, FLEET, 30).total


@pytest.mark.parametrize(
    ("every", "days"),
    [
        ("week", [1, *[7] * 32, 1]),
        ("month", [12, 31, 31, 30, 31, 30, 31, 30]),
        ("quarter", [12, 92, 92, 30]),
        ("year", [196, 30]),
        (100, [100, 100, 26]),
    ],
)
def test_periods_follow_the_calendar(every, days):
    periods = forecast_fleet(STEADY, FLEET, "2023-01-31", every=every).periods
    assert list(periods) == ["start", "end", "expected", "low", "high"]
    assert periods["start"].iloc[0] == pd.Timestamp("2022-06-19")
    assert (periods["end"] - periods["start"]).dt.days.tolist() == days
    assert_allclose(periods["expected"], 20 * STEADY.intensity(1) * np.array(days))


@pytest.mark.parametrize("estimator", [PLPMLE(), PLPForecaster()], ids=repr)
def test_each_period_of_one_system_is_its_own_forecast(estimator):
    model = estimator.fit(CROW)
    periods = forecast_fleet(model, CROW, 1000, every=400).periods
    assert periods["end"].tolist() == [400, 800, 1000]
    for start, end, *forecast in periods.itertuples(index=False):
        assert forecast == pytest.approx(model.forecast(CROW.end + end, start=CROW.end + start))


def test_a_system_adds_nothing_beyond_its_own_horizon():
    model, lengths = PLPFrailty().fit(FLEET), np.repeat([0, 50, 150, 200], 5)
    found = forecast_fleet(model, FLEET, lengths, every=100)
    first = forecast_fleet(model, FLEET, np.minimum(lengths, 100)).total
    assert found.periods.iloc[0, 2:].tolist() == pytest.approx(first)
    assert found.periods["expected"].sum() == pytest.approx(found.total.expected)
    assert forecast_fleet(model, FLEET, 100).periods is None


@pytest.mark.parametrize(
    ("data", "horizon", "every", "message"),
    [
        (CROW, "2030-01-01", None, "the log has no dates. Give a length"),
        (CROW, 100, "month", "the log has no dates. Give a length"),
        (FLEET, "2021-01-01", None, "not after the log's end, 2022-06-19"),
        (FLEET, "soon", None, "Give a number, or a date"),
        (FLEET, 100, "fortnight", "'week', 'month', 'quarter', 'year'"),
        (FLEET, 100, 0, "every must"),
        (FLEET, 100, 0.001, "Take longer ones"),
    ],
)
def test_refusals(data, horizon, every, message):
    with pytest.raises(ValueError, match=message):
        forecast_fleet(NHPP().fit(data), data, horizon, every=every)
