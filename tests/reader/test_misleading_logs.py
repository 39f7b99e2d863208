"""Logs that are not what they seem. Each is read rightly, or a remedy that works is named."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest

from plpkit import PLPMLE
from plpkit._cli.arguments import parse
from plpkit._reader import FLAGS, ReadError
from plpkit._report.checks import find_gaps
from plpkit._report.inputs import load_file
from plpkit._report.remarks import Remarks
from tests.reader.helpers import cautions, doubts, history, notes, reading, refusal, rows
from tests.support import shared_file

SPAN = {"origin": "2024-01-01", "end": "2025-01-01"}
RNG = np.random.default_rng(0)
MINUTES = np.arange(30) * 17_000 + RNG.integers(1500, 9000, 30)
TIMES = pd.Timestamp("2024-01-01") + pd.to_timedelta(MINUTES, "min")
LOG = pd.DataFrame({"Asset": RNG.choice(["P-1", "P-2", "P-3"], 30), "Failed": TIMES})
HOUR = pd.Timedelta(hours=1)


def followed(table, option, value=None, **options):
    """The data once the remedy that names an option is taken, with nothing left to doubt."""
    options = SPAN | options
    remedies = [
        x for doubt in doubts(table, **options) for x in doubt.remedies if x.option == option
    ]
    options[option] = (
        remedies[0].value if value is None else dict.fromkeys(remedies[0].value, value)
    )
    assert not doubts(table, **options)
    return reading(table, **options).data


def test_the_clean_log_is_not_doubted():
    assert not doubts(
        LOG.assign(Order=range(30), Team=["Maintenance", "Operations", "IT"] * 10), **SPAN
    )


@pytest.mark.parametrize("words", [("offline", "online"), ("firing", "cleared"), ("aus", "an")])
def test_an_outage_in_two_rows(words):
    table = pd.concat([LOG.assign(Zq=words[0]), LOG.assign(Zq=words[1], Failed=TIMES + HOUR)])
    assert followed(table, "where", words[0]).n_failures == 30


@pytest.mark.parametrize("header", ["Verdict", "Stage", "Severity", "Title"])
@pytest.mark.parametrize("other", ["PASSED", "Cancelled", "maintenance", "Planned DB maintenance"])
def test_rows_that_are_no_failures(header, other):
    table = LOG.assign(**{header: ["broken", "broken", other] * 10})
    assert followed(table, "where", "broken").n_failures == 20


ORDERS = LOG.assign(Ticket=np.arange(30) + 5000)
REPEATS = {
    "lines of an order": pd.concat([ORDERS.assign(Cost=1.5), ORDERS[::4].assign(Cost=2.5)]),
    "lines booked later": pd.concat([ORDERS, ORDERS[::4].assign(Failed=TIMES[::4] + 30 * HOUR)]),
    "an unnamed number": pd.concat([ORDERS, ORDERS[:1]]).rename(columns={"Ticket": "Zq"}),
    "exported twice": pd.concat([LOG, LOG[-3:]]),
    "jobs of one visit": pd.concat([LOG] * 3).assign(Failed=[*TIMES.date] * 3, Job=range(90)),
}


@pytest.mark.parametrize("table", REPEATS.values(), ids=REPEATS)
def test_one_failure_in_several_rows(table):
    assert followed(table, "merge").n_failures == 30
    assert not doubts(table, merge=False, **SPAN)


def test_ties_by_chance_are_not_doubted():
    days = pd.Timestamp("2024-01-02") + pd.to_timedelta(RNG.integers(0, 360, 400), "D")
    assert not doubts(pd.DataFrame({"Date": days, "Order": range(400)}), **SPAN)


@pytest.mark.parametrize("seam", ["0s", "1s", "1min"])
def test_an_outage_cut_at_midnight(seam):
    midnights = TIMES.ceil("D")
    firsts = LOG.assign(Restored=midnights - pd.Timedelta(seam))
    table = pd.concat([firsts, LOG.assign(Failed=midnights, Restored=midnights + HOUR)[::3]])
    assert followed(table, "merge", downtime="Restored").n_failures == 30


def test_an_outage_closed_months_late():
    table = LOG.assign(Restored=TIMES + HOUR * np.where(np.arange(30) == 4, 4800, 2))
    assert "row 4 lasts 200 days" in cautions(table, downtime="Restored", **SPAN)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("p 1", "'P-1' and 'p 1'"),
        ("P01", "'P-1' and 'P01'"),
        ("P-1/P-2", "'P-1/P-2' may name several"),
        ("P-2 and P-9", "may name several"),
        ("All pumps", "several systems or none"),
    ],
)
def test_a_cell_that_names_no_system_of_its_own(name, message):
    table = LOG.assign(Asset=[name, *LOG["Asset"][1:]])
    assert message in cautions(table, **SPAN)
    assert not cautions(table, assets=pd.DataFrame({"Asset": table["Asset"].unique()}), **SPAN)


def test_names_that_differ_are_not_doubted():
    names = ["1-11", "11-1", "A+", "A", "P-10", "P-100", "P-0", "P", "North/South", "Smith, J"]
    assert not cautions(LOG.assign(Asset=names * 3), **SPAN)


@pytest.mark.parametrize("header", ["Urządzenie", "Máquina", "Laite"])
def test_systems_under_a_foreign_header(header):
    names = LOG["Asset"].map({"P-1": "Kuivain", "P-2": "Iso kattila", "P-3": "Mylly"})
    assert followed(pd.DataFrame({header: names, "Date": TIMES}), "system").n_systems == 3


def test_a_backlog_typed_in_at_once_is_not_the_time():
    entered = TIMES.where(np.arange(30) > 9, TIMES[9])
    table = pd.DataFrame({"Asset": LOG["Asset"], "Logged": entered, "Went down": TIMES})
    assert rows(table, time="Went down", **SPAN) == rows(LOG, **SPAN)
    assert followed(table, "time").times.min() == MINUTES[0] / 1440


@pytest.mark.parametrize("header", ["Hours", "Service time"])
def test_the_length_of_a_repair_is_not_the_time(header):
    table = LOG.assign(Asset=range(30), Installed=pd.Timestamp("2024-01-01"))
    table = table.rename(columns={"Failed": "Failure date"})
    repairs = table.assign(**{header: np.resize([2.5, 6, 1.25, 4], 30)})
    assert followed(repairs, "time", origin=None, end="last").end == MINUTES[-1] / 1440
    assert not doubts(table.assign(**{header: MINUTES / 90}), end="last")


@pytest.mark.parametrize("order", ["Date", "Hours"])
def test_a_meter_that_was_replaced(order):
    table = pd.DataFrame({"Unit": "A", "Date": TIMES, "Hours": MINUTES // 100 % 3000})
    message = " ".join(doubt.cause for doubt in doubts(table.sort_values(order)))
    assert "as when a meter is replaced" in message
    assert not doubts(table.assign(Hours=MINUTES // 100).sort_values(order))


@pytest.mark.parametrize("header", ["Censor flag", "is_suspended", "Survived"])
def test_a_flag_of_censoring_is_asked_about(header):
    text = f"Unit,Hours,{header}\nA,5,0\nB,9,1\nC,7,1\n"
    assert "failure=0 if 0 is a failure" in refusal(text, event=header)
    assert reading(text, event=header, failure=0).data.times.tolist() == [5]


def test_an_end_row_with_a_frequency_stands_for_so_many_systems():
    data = reading("System,Time,Event,Qty\n1,5,F,1\n1,9,E,1\n2,8,E,3\n").data
    assert data.systems["end"].to_dict() == {"1": 9, "2": 8, "2 (2)": 8, "2 (3)": 8}
    assert "Row 3" in refusal("System,Time,Event,Qty\n1,5,F,1\n1,9,E,4\n")
    assert "larger than the limit" in refusal("System,Time,Event,Qty\n1,5,F,1\n2,9,E,1e12\n")


@pytest.mark.parametrize(
    "header",
    [
        "Lot,Size,Feb-24,Mar-24,Apr-24,May-24",
        "Sales,Units,1,2,3,4",
        "a,b,2024-02-01,2024-03,2024/04,5/2024",
    ],
)
def test_a_nevada_chart_is_named(header):
    assert "Nevada chart" in refusal(f"{header}\nJan,90,1,2,0,3\nFeb,80,,1,1,2\nMar,95,,,0,1\n")


def test_the_last_day_counts_in_full_if_it_has_a_failure():
    text = "Unit,Date\nA,2024-01-05 09:00\nB,2024-01-10 12:00\n"
    assert rows(text, origin="2024-01-01", end="2024-01-10")[1::2] == [
        ("A", 10, 0, 0),
        ("B", 10, 0, 0),
    ]
    assert rows(text, origin="2024-01-01", end="2024-01-11")[1] == ("A", 10, 0, 0)
    assert "has a later event" in refusal(text, origin="2024-01-01", end="2024-01-09")
    assert "has a later event" in refusal(text, origin="2024-01-01", end=9)
    register = io.StringIO("Unit,Installed,Retired\nA,2024-01-01,2024-01-05\nB,2024-01-01,\n")
    assert rows(text, assets=register, end="2024-01-20")[1] == ("A", 5, 0, 0)


GOOD = "Unit,Installed,Date,Event,Mode,Load,Down (h)\n" + "".join(
    f"A,2024-01-01,2024-01-{day},F,seal,{day},1\n" for day in (13, 15, 19)
)


@pytest.mark.parametrize(
    "bad",
    [
        "A,2024-01-01,2023-12-20,F,seal,1,1",
        "A,2024-01-01,2024-01-01,F,seal,1,1",
        "A,2024-01-01,2024-03-01,F,seal,1,1",
        "A,2024-01-01,2024-01-17T00:00Z,F,seal,1,1",
        "A,2024-01-02,2024-01-17,F,seal,1,1",
        "A,soon,2024-01-17,F,seal,1,1",
        "A,2024-01-01,2024-01-17,Falure,seal,1,1",
        "A,2024-01-01,2024-01-17,F,#REF!,1,1",
        "A,2024-01-01,2024-01-17,F,seal,#DIV/0!,1",
        "A,2024-01-01,2024-01-17,F,seal,high,1",
        "A,2024-01-01,2024-01-17,F,seal,1,-1",
        'A,2024-01-01,2024-01-17,F,"seal,1,1',
    ],
)
def test_any_fault_of_one_row_can_be_skipped(bad):
    options = {"mode": "Mode", "covariates": "Load", "downtime": "Down (h)", "end": "2024-02-01"}
    text = GOOD + bad + "\n"
    assert re.search("[Rr]ow 5", refusal(text, **options))
    assert rows(text, bad_rows="skip", **options) == rows(GOOD, **options)
    assert "Skipped as unreadable: row 5" in notes(text, bad_rows="skip", **options)


def test_faults_of_other_layouts_can_be_skipped():
    assert history("age,event\n5,F\n9,E\n12,F\n7,F", bad_rows="skip") == ([5, 7], 9)
    assert history("gap\n5\n-3\n7\n2", bad_rows="skip") == ([5, 12, 14], 14)
    assert reading("T,CFC\n1,4\n2,1\n3,6\n4,9", bad_rows="skip").data.n_failures == 9
    many = "\n".join(["age", *map(str, range(1, 30)), *["x"] * 12])
    assert "rows 31, 32, 33, 34, 35, 36, 37, 38, 39, 40, 41 and 42" in notes(many, bad_rows="skip")


def test_a_register_without_a_date():
    register = pd.DataFrame({"Asset": ["P-1", "P-2", "P-3", "P-4"], "Installed": "2024-01-01"})
    register.loc[3, "Installed"] = None
    options = {"assets": register, "end": "2025-01-01"}
    assert "origin=... with a date for all" in refusal(LOG, **options)
    assert reading(LOG, origin="2024-06-01", **options).data.n_systems == 4
    assert reading(LOG, bad_rows="skip", **options).data.n_systems == 3
    assert "row 3 of the register" in cautions(LOG, bad_rows="skip", **options)


def test_a_failure_on_the_day_of_the_origin():
    text = "Date\n2024-01-01\n2024-01-05\n2024-01-09\n"
    assert "origin=... with a day or an hour earlier" in refusal(text, origin="2024-01-01")
    assert history(text, origin="2023-12-31")[0] == [1, 5, 9]


def test_periods_that_are_not_filled_in_yet():
    text = "Month,Hours,Stops\nJan,300,2\nFeb,250,0\nMar,280,1\nApr,,\n"
    options = {"time": "Hours", "count": "Stops", "layout": "interval_lengths"}
    assert "bad_rows='skip'" in refusal(text, **options)
    assert reading(text, bad_rows="skip", **options).data.end == 830


@pytest.mark.parametrize("number", range(1, 24))
def test_the_shared_logs(number):
    folder = shared_file("inputs/logs")
    name, right = sorted(json.loads((folder / "expected.json").read_text()).items())[number - 1]
    try:
        log = load_file(folder / name, "", **parse(["analyze", name, *right["flags"]]).reading)
    except ReadError as error:
        log, said = None, [error.worded(FLAGS)]
    else:
        find_gaps(log, remarks := Remarks())
        said = [*log.doubts, *(note.text for note in remarks.notes)]
    if not (right["or_says"] and any(re.search(right["or_says"], each) for each in said)):
        assert (log.data.n_failures, log.data.n_systems) == (
            right["n_failures"],
            right["n_systems"],
        )
        assert PLPMLE().fit(log.data).beta_ == pytest.approx(right["beta"], abs=2e-3)
