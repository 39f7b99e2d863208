"""A log with a time zone gives the answers of the same local times without one."""

import pickle

import numpy as np
import pandas as pd
import pytest

from plpkit import PLPMLE, FailureData, analyze, read_failures, stats
from plpkit.planning import forecast_fleet

DAYS = np.sort(np.random.default_rng(0).uniform(0, 1, 90) ** 2 * 31)
DATES = (pd.Timestamp("2020-01-01") + pd.to_timedelta(DAYS, "D")).ceil("s")


def read(zone):
    log = pd.DataFrame({"Date": DATES.tz_localize(zone)})
    return read_failures(log, origin="2020-01-01", end="2020-02-01")


def built(zone, end=31):
    log = pd.DataFrame({"time": [*DAYS, end], "event": [1] * 90 + [0]})
    return FailureData.from_frame(
        log.assign(born=pd.Timestamp("2020-01-01", tz=zone)), origin="born"
    )


@pytest.mark.parametrize("make", [read, built])
@pytest.mark.parametrize("zone", ["+10:00", "America/Lima", "UTC"])
def test_a_plain_date_is_in_the_zone_of_the_log(make, zone):
    zoned, plain = pickle.loads(pickle.dumps(make(zone))), make(None)
    assert zoned.until("2020-01-21").end == pytest.approx(20)
    assert zoned.until(pd.Timestamp("2020-01-21", tz=zone).tz_convert("Asia/Tokyo")).end == 20
    ratios = [stats.change_test(x, "2020-01-11").rate_ratio for x in (zoned, plain)]
    assert ratios[0] == pytest.approx(ratios[1])
    months = [
        forecast_fleet(PLPMLE().fit(x), x, "2020-03-01", every="month") for x in (zoned, plain)
    ]
    assert len(months[0].periods) == 1
    pd.testing.assert_frame_equal(months[0].periods, months[1].periods)


def test_the_report_gives_local_dates():
    zoned, plain = (analyze(read(zone)).to_dict() for zone in ("+10:00", None))
    assert zoned["data"] == plain["data"]


def test_months_follow_summer_time():
    data = built("Europe/Berlin", end=60)
    model = PLPMLE().fit(data)
    periods = forecast_fleet(model, data, "2020-05-01", every="month").periods
    assert periods["end"].tolist() == [pd.Timestamp("2020-04-01"), pd.Timestamp("2020-05-01")]
    assert periods["expected"][0] == pytest.approx(model.expected_failures(91 - 1 / 24, 60))


def test_in_a_log_without_a_zone_a_date_keeps_its_time_of_day():
    assert read(None).until(pd.Timestamp("2020-01-21T00:00+10:00")).end == 20
