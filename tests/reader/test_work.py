"""Preventive work, costs, downtime, repeats, and histories that stop at their last rows."""

import io
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from plpkit import PLPMLE, analyze, read_failures
from tests.reader.helpers import cautions, history, notes, reading, refusal, rows
from tests.support import printed, shared_file

JANUARY = {"origin": "2024-01-01", "end": "2024-01-31"}
ORDERS = "Date,Type,Cost\n2024-01-05,CM,100\n2024-01-11,PM,7\n2024-01-15,Audit,1\n2024-01-21,CM,\n"


def frame(content, **options):
    return reading(content, **options).data.to_frame()


def outages(*pairs):
    lines = (f"2024-01-{down:02},{back and f'2024-01-{back:02}'}" for down, back in pairs)
    return "\n".join(["Failed,Restored", *lines])


def test_preventive_work_ends_a_spell_and_has_its_cost():
    found = frame(ORDERS, where="Type=CM", preventive="Type=PM", cost="Cost", **JANUARY)
    assert found[["time", "event", "preventive"]].to_numpy().tolist() == [
        [4, 1, False],
        [10, 0, True],
        [20, 1, False],
        [30, 0, False],
    ]
    assert_allclose(found["cost"], [100, 7, np.nan, np.nan])


def test_other_types_are_still_doubted_beside_preventive_work():
    text = ORDERS.replace("Audit", "Inspection")
    assert "where={'Type': ...}" in refusal(text, preventive="Type=PM", **JANUARY)
    assert not cautions(text, preventive="Type=PM,Inspection", **JANUARY)


def test_work_that_is_planned_for_after_the_end_is_left_out():
    found = reading(ORDERS + "2024-06-01,PM,7\n", where="Type=CM", preventive="Type=PM", **JANUARY)
    assert (found.data.end, found.data.y_by_system["preventive"].sum()) == (30, 1)
    assert "1 outside the time observed" in found.opening[0].cause


def test_a_gap_that_ends_in_preventive_work():
    text = "Gap,Event\n5,1\n7,0\n2,1\n"
    assert history(text) == history(text, preventive="Event=0") == ([5, 14], 14)
    assert frame(text, preventive="Event=0")["preventive"].tolist() == [False, True, False]


@pytest.mark.parametrize(
    "cells",
    [
        ["1200.5", "-30", "0", ""],
        ["$1,200.50", "($30.00)", "$0", "n/a"],
        ["1.200,50 €", "30,00-", "0,00 €", "-"],
        ["USD 1200.50", "-USD 30", "0", "NaN"],
    ],
)
def test_costs_as_accounts_write_them(cells):
    text = pd.DataFrame({"Time": [1, 4, 9, 15], "Paid": cells}).to_csv(sep=";", index=False)
    assert_allclose(frame(text, cost="Paid")["cost"], [1200.5, -30, 0, np.nan])
    assert not cautions(text, cost="Paid")


def test_overlapping_outages_are_one_and_their_time_is_not_observed():
    text = outages((3, 8), (5, 11), (6, 7), (21, 22), (28, ""))
    found = frame(text, downtime="Restored", **JANUARY)
    assert_allclose(
        found[["start", "time", "event", "downtime"]],
        [[0, 2, 1, 8], [10, 20, 1, 1], [21, 27, 1, 3], [30, 30, 0, np.nan]],
    )
    assert (
        "3 counted as failures and 2 joined" in reading(text, downtime=2, **JANUARY).opening[0][0]
    )
    assert not cautions(text, downtime="Restored", **JANUARY)


@pytest.mark.parametrize(
    ("header", "cells"), [("Down (h)", [48, 12]), ("Down", ["2880 min", "720 min"])]
)
def test_durations_are_converted(header, cells):
    table = pd.DataFrame({"Date": ["2024-01-03", "2024-01-21"], header: cells})
    expected = frame(outages((3, 5)) + "\n2024-01-21,2024-01-21 12:00", downtime=2, **JANUARY)
    assert_frame_equal(frame(table, downtime=header, **JANUARY), expected)


def test_doubts_about_downtime():
    text = "Date,Down\n2024-01-03,2\n2024-01-21,\n"
    assert "taken to be days. Pass unit=" in cautions(text, downtime="Down", **JANUARY)
    assert not cautions(text, downtime="Down", unit="hours", **JANUARY)
    lost = outages((3, ""), (9, 10))
    assert "no return in row 2, though the system ran" in cautions(lost, downtime=2, **JANUARY)
    assert "far longer" in cautions(outages((3, 4), (9, "")), downtime=2, **JANUARY)


@pytest.mark.parametrize(
    ("header", "observed"), [("Hours", 23), ("Engine hours", 30), ("km", 30), ("Gap", 52)]
)
def test_time_down_is_cut_only_from_a_clock_that_runs_on(header, observed):
    data = reading(f"{header},Repair\n10,4\n12,5\n30,1\n", downtime="Repair").data
    assert data.y_by_system["gap"].sum() == observed


@pytest.mark.parametrize("merge", [2, "2", "120 min", timedelta(hours=2)], ids=repr)
def test_repeats_are_merged_from_one_to_the_next(merge):
    text = "Unit,Hours,Cost\nA,10,1\nA,12,2\nA,13.5,4\nB,11,8\nA,20,16\nA,20,32\n"
    found = frame(text, merge=merge, cost="Cost", end=30)
    failed = found[found["event"] == 1]
    assert failed[["time", "cost"]].to_numpy().tolist() == [[10, 7], [20, 48], [11, 8]]


def test_a_last_repeat_still_shows_how_long_the_system_ran():
    assert history("Hours\n10\n20\n21\n", merge=2) == ([10, 20], 21)


def test_a_run_of_polls_is_one_outage():
    states = np.repeat(["up", "down"] * 3, [9, 4, 12, 3, 8, 5])
    polls = pd.DataFrame({"Time": np.arange(1, 42) * 5, "State": states})
    assert history(polls, where="State=down")[0] == [50, 130, 185]
    assert "merge=7.5 if a run is one outage" in cautions(polls, where="State=down")
    for option in ({"merge": False}, {"guess": False}):
        assert len(history(polls, where="State=down", **option)[0]) == 12
    scattered = polls.assign(State=np.resize(["up", "up", "down"], 41))
    assert not cautions(scattered, where="State=down")


def test_each_history_may_stop_at_its_last_row():
    text = "Unit,Hours,Type\nA,5,CM\nA,9,PM\nB,4,CM\nB,12,CM\nC,7,CM\n"
    assert "end='last'" in cautions(text, where="Type=CM")
    assert not cautions(text, where="Type=CM", end="last")
    assert rows(text, where="Type=CM", end="last") == rows(text, where="Type=CM")
    findings = [
        analyze(io.StringIO(text), where="Type=CM", **end).to_dict()["findings"]
        for end in ({}, {"end": "last"})
    ]
    assert findings == [[{"kind": "no_ends", "count": 2}], []]
    assert history("Hours,last\n5,20\n9,20\n", end="last") == ([5, 9], 20)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (outages((9, 3), (12, 14)), {"downtime": 2, **JANUARY}, "Row 2.*before that outage began"),
        ("Hours,Down\n5,-1\n9,2\n", {"downtime": 2}, "no outage is negative"),
        ("Hours,Back\n5,2024-01-05\n", {"downtime": 2}, "need a log of dates"),
        ("Time,Down (h)\n5,1\n", {"downtime": 2}, "no known unit.*unit="),
        ("Hours,Cost\n5,$4\n9,€2\n", {"cost": 2}, r"mix \$ and €"),
        ("Hours,Cost\n5,dear\n9,2\n", {"cost": 2}, "has 'dear'"),
        ("Hours,Cost\n5,#DIV/0!\n9,2\n", {"cost": 2}, "has '#DIV/0!'"),
        ("Hours\n5\n9\n", {"merge": -1}, "not a length of time"),
        ("Hours\n5\n9\n", {"merge": "3 km"}, "not in km"),
        ("T,FC\n5,1\n10,3\n", {"merge": 1}, "counted per interval"),
        (ORDERS, {"preventive": "Type=Service", **JANUARY}, "No row .* has 'service'"),
    ],
)
def test_refusals(text, options, message):
    refusal(text, **options)
    with pytest.raises(ValueError, match=message):
        read_failures(io.StringIO(text), **options)


def job(name):
    return shared_file(f"data/field/jobs/{name}.csv")


def test_the_engines():
    data = read_failures(job("engines"), preventive={"Work": "Overhaul"}, end="last")
    model = PLPMLE().fit(data.X, data.y)
    assert (data.n_failures, data.y_by_system["preventive"].sum()) == (208, 52)
    assert (model.beta_, model.log_likelihood_) == (printed("1.900963"), printed("-2143.57672"))


def test_the_excavators():
    options = {"assets": job("excavator_register"), "cost": "Cost", "end": "last"}
    costs = read_failures(job("excavator_orders"), **options).to_frame().query("event == 1")["cost"]
    assert (len(costs), (costs <= 0).sum()) == (2996, 464)
    assert (costs.sum(), costs.max()) == (printed("13169607"), printed("1026684"))
    assert "13,169,60" in notes(job("excavator_orders"), **options)


def test_the_servers():
    options = {"assets": job("server_register"), "downtime": "Restored", "end": "2025-03-13"}
    data = read_failures(job("server_outages"), **options)
    assert (data.n_failures, data.n_systems, set(data.systems["end"])) == (297, 400, {348})
    raw = pd.read_csv(job("server_outages"), parse_dates=["Down", "Restored"])
    minutes = (raw[["Down", "Restored"]] - pd.Timestamp("2024-03-30")) // pd.Timedelta(minutes=1)
    down = set()
    for server, (first, last) in zip(raw["Server"], minutes.to_numpy(), strict=True):
        down.update((server, step) for step in range(first // 30, min(last, 348 * 1440) // 30))
    assert 400 * 348 - data.y["gap"].sum() == pytest.approx(len(down) / 48, abs=0.5)
