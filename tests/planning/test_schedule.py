"""Deliveries and retirements."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from plpkit import NHPP, PLPMLE, FailureData, PLPForecaster, PLPFrailty, analyze, read_failures
from plpkit.datasets import load_three_systems
from plpkit.planning import forecast_fleet
from tests.models.forecaster.logs import dated_fleet, summer

START = pd.Timestamp("2020-01-01")


def day(age):
    return str((START + pd.Timedelta(days=age)).date())


def pumps(register, **options):
    """Twenty pumps have run for 1,460 days. The odd ones are hot, and fail thrice as often."""
    rng = np.random.default_rng(0)
    whose = np.repeat(np.arange(20), rng.poisson([15, 45] * 10))
    dates = START + pd.to_timedelta(rng.uniform(0.1, 1460, len(whose)), "D")
    orders = pd.DataFrame({"Pump": [f"P{k}" for k in whose], "Date": dates.floor("min")})
    return orders, {"assets": register, "end": day(1460), **options}


def read(register, **options):
    orders, options = pumps(register, **options)
    return read_failures(orders, **options)


REGISTER = pd.DataFrame(
    {
        "Pump": [f"P{k}" for k in range(24)],
        "Installed": [day(0)] * 20 + [day(1560)] * 2 + [day(1660), day(9000)],
        "Retired": [day(1490)] * 5 + [None] * 17 + [day(1700), None],
        "Duty": ["cold", "hot"] * 12,
    }
)
DATA, PLAIN = read(REGISTER), read(REGISTER[:20].drop(columns="Retired"))
STEADY = NHPP().fit(DATA)
RATE = STEADY.intensity(1)


def test_the_registers_later_dates_are_the_default():
    found = forecast_fleet(STEADY, pickle.loads(pickle.dumps(DATA)), 365, every=100, by="Duty")
    days = found.systems["expected"][REGISTER["Pump"]] / RATE
    assert_allclose(days, [30] * 5 + [365] * 15 + [265, 265, 40, 0])
    assert_allclose(found.periods["expected"] / RATE, [1650, 1700, 1740, 17 * 65])
    assert_allclose(
        found.groups["expected"].sort_index(), RATE * days.to_numpy().reshape(-1, 2).sum(0)
    )
    assert found.systems.loc["P20", ["age", "failures"]].tolist() == [0, 0]
    assert found.retired == ()


def test_a_cut_log_a_horizon_for_each_and_an_empty_schedule_all_leave_them_out():
    wanted, past = 20 * 365 * RATE, DATA.until(day(1460))
    assert forecast_fleet(STEADY, past, 365).total.expected == pytest.approx(wanted)
    assert forecast_fleet(STEADY, DATA, [365] * 20).total.expected == pytest.approx(wanted)
    assert forecast_fleet(
        STEADY, DATA, 365, schedule=pd.DataFrame()
    ).total.expected == pytest.approx(wanted)


def test_labels_need_not_cover_the_new_systems():
    groups = forecast_fleet(STEADY, DATA, 365, by=["old"] * 20).groups["expected"] / RATE
    assert_allclose(groups, [5 * 30 + 15 * 365, 570])


@pytest.mark.parametrize(
    "enters",
    [100, "100", "100D", pd.Timedelta(days=100), day(1560), pd.Timestamp(day(1560))],
    ids=repr,
)
def test_a_time_may_be_a_number_a_duration_or_a_date(enters):
    schedule = pd.DataFrame({"system": ["P3", "Q"], "enters": [None, enters], "leaves": [50, ""]})
    found = forecast_fleet(STEADY, PLAIN, 365, schedule=schedule).systems["expected"] / RATE
    assert_allclose(found[["P3", "Q", "P4"]], [50, 265, 365])


@pytest.mark.parametrize("estimator", [PLPFrailty, PLPForecaster])
def test_a_new_system_has_its_attributes_or_else_the_average(estimator):
    data = read(REGISTER, covariates=["Duty"])
    model, new = estimator().fit(data), {"enters": 0, "Duty": ["cold", "HOT", None]}
    found = forecast_fleet(model, data, 365, schedule=pd.DataFrame(new, [*"XYZ"]), by="Duty")
    cold, hot, unknown = found.systems["expected"][[*"XYZ"]]
    assert (cold, hot) == pytest.approx((15 / 4, 45 / 4), rel=0.25)
    assert cold < unknown < hot
    assert found.groups.index[:2].tolist() == ["hot", "cold"]
    listed = forecast_fleet(model, data, 365).systems["expected"]
    assert listed["P21"] / listed["P20"] == pytest.approx(hot / cold, rel=0.02)


def test_a_new_system_starts_young():
    data = load_three_systems()
    model, schedule = PLPMLE().fit(data), pd.DataFrame({"enters": [4, -3]}, ["later", "since"])
    found = forecast_fleet(model, data, 10, schedule=schedule).systems
    assert_allclose(found["expected"][["later", "since"]], model.expected_failures([6, 13], [0, 3]))
    assert found.loc["since", "age"] == 3


def test_the_bend_is_not_carried_back_to_ages_that_nobody_watched():
    times = np.random.default_rng(0).uniform(50, 100, 8)
    rows = {"system": 0, "time": [*times, 100], "event": [1] * 8 + [0], "start": 50}
    data, schedule = FailureData.from_frame(pd.DataFrame(rows)), pd.DataFrame({"enters": [0]}, [1])
    with pytest.warns(UserWarning, match="No system in the log was watched before age 50"):
        found = forecast_fleet(PLPForecaster().fit(data), data, 25, schedule=schedule)
    assert 1 < found.systems.loc[1, "expected"] < 20  # a steady rate gives 4


def test_a_new_system_meets_the_season_in_which_it_enters():
    data = dated_fleet(n_systems=60, days=1461, level=summer)
    events = {"enters": ["2024-01-01", "2024-07-01"], "leaves": ["2024-02-01", "2024-08-01"]}
    found = forecast_fleet(
        PLPForecaster().fit(data), data, 365, schedule=pd.DataFrame(events, [*"WS"])
    )
    assert found.systems.loc["S", "expected"] > 4 * found.systems.loc["W", "expected"]


def test_many_new_systems_do_not_share_one_frailty():
    model, schedule = PLPFrailty().fit(PLAIN), pd.DataFrame({"enters": 0}, range(100))
    expected, low, high = forecast_fleet(model, PLAIN, 365, schedule=schedule).total
    assert high - low < 0.6 * expected


def test_the_report_follows_the_register_and_says_so():
    orders, options = pumps(REGISTER)
    report = analyze(orders, horizon=365, **options)
    assert report.to_dict()["fleet"]["total"]["estimate"] == pytest.approx(6195 * RATE, rel=0.15)
    assert "3 systems entering service and 6 leaving" in " ".join(str(report).split())


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        (pd.DataFrame({"leaves": [5]}, ["P99"]), "'P99', which is not in the log and never enters"),
        (pd.DataFrame({"enters": [9], "leaves": [5]}, ["Q"]), "'Q' leaves before it enters"),
        (pd.DataFrame({"leaves": [5, 6]}, ["P1", "p1"]), "twice"),
        (pd.DataFrame({"enters": [5, 6]}, ["Q", "Q"]), "'Q' twice"),
        (pd.DataFrame({"leave": [5]}, ["P1"]), r"\['leave'\]. Give .* 'enters' or 'leaves'"),
        (pd.DataFrame({"enters": [5]}, [None]), "names no system"),
        (pd.DataFrame({"leaves": ["soon"]}, ["P1"]), "leaves cannot be 'soon'"),
        ({"P1": 5}, "Give a DataFrame"),
    ],
)
def test_refusals(schedule, message):
    with pytest.raises(ValueError, match=message):
        forecast_fleet(STEADY, PLAIN, 365, schedule=schedule)


def test_a_date_needs_a_log_with_dates():
    data, schedule = load_three_systems(), pd.DataFrame({"enters": ["2030-01-01"]}, ["new"])
    with pytest.raises(ValueError, match="the log has no dates"):
        forecast_fleet(PLPMLE().fit(data), data, 10, schedule=schedule)


def test_the_registers_own_column_may_name_the_systems_and_a_stray_one_is_pointed_out():
    found = forecast_fleet(
        STEADY, PLAIN, 365, schedule=pd.DataFrame({"Pump": ["P3"], "leaves": 50})
    )
    assert found.systems.loc["P3", "expected"] == pytest.approx(50 * RATE)
    data, stray = (
        read(REGISTER, covariates=["Duty"]),
        pd.DataFrame({"enters": 0, "duty": "hot"}, ["Q"]),
    )
    with pytest.warns(UserWarning, match="no column 'duty', so that of schedule is not used"):
        forecast_fleet(PLPFrailty().fit(data), data, 365, schedule=stray)
