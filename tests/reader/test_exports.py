"""Exports of work orders and issues, with a register of the systems, and DataFrames."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from plpkit import FailureData, read_failures
from plpkit._data.facts import register_of
from tests.reader.helpers import cautions, history, notes, reading, refusal, rows

ORDERS = """\
Order,Tag,Job type,Status,Raised,Finished,Cause,Cost
71,K-1,CM,Closed,2024-01-21,2024-01-22,Seal,120
72,K-2,PM,Closed,2024-01-25,2024-01-25,,40
73,,PM,Open,,,,
74,k-1,EM,Closed,2024-02-10,2024-02-15,seal,900
75,K-3,CM,Open,2024-02-20,,Motor,75
"""
REGISTER = """\
Asset,Site,Load,Commissioned,Scrapped on
K-1,North,1.5,2024-01-01,
K-2,South,2,2024-01-16,2024-02-05
K-3,South,3,2024-02-01,
K-4,West,4,2024-02-21,
K-5,West,5,2023-01-01,2023-06-01
K-6,West,6,2025-01-01,
"""
OPTIONS = {"where": {"Job type": ["CM", "EM"]}, "since": "2024-01-11", "end": "2024-03-01"}
EXPECTED = [
    *[("K-1", 20, 1, 10), ("K-1", 40, 1, 10), ("K-1", 60, 0, 10), ("K-2", 20, 0, 0)],
    *[("K-3", 19, 1, 0), ("K-3", 29, 0, 0), ("K-4", 9, 0, 0)],
]


def given(register=REGISTER, **options):
    return OPTIONS | {"assets": io.StringIO(register)} | options


def test_every_system_in_service_adds_its_exposure():
    assert rows(ORDERS, **given()) == EXPECTED
    assert not cautions(ORDERS, **given())
    assert "Not in service while the records ran: systems K-5 and K-6" in notes(ORDERS, **given())


@pytest.mark.parametrize(
    "where",
    ["Job type=CM,EM", ["job type=cm", "job type=EM"], {3: ("CM", "EM")}, "Cause=Seal,Motor"],
)
def test_the_forms_of_where(where):
    assert rows(ORDERS, **given(where=where)) == EXPECTED


def test_the_data_keep_modes_calendar_and_register_through_a_pickle():
    data = read_failures(io.StringIO(ORDERS), **given(mode="Cause"))
    for it in (data, pickle.loads(pickle.dumps(data))):
        assert it.modes.tolist() == ["Seal", "Seal", "Motor"]
        assert register_of(it)["Site"].to_dict() == {
            "K-1": "North",
            "K-2": "South",
            "K-3": "South",
            "K-4": "West",
        }
        dates = it._calendar.dates(it.times, it._table.system[it.y["failures"] > 0])
        assert_array_equal(dates, np.array(["2024-01-21", "2024-02-10", "2024-02-20"], "M8[ms]"))
        assert "Ages are in days since each system's start." in it.reading
    assert_array_equal(read_failures(data.to_frame()).modes, data.modes)


def test_text_covariates_become_indicators_against_a_named_baseline():
    data = reading(ORDERS, **given(covariates=["Site", "Load"])).data
    assert data.covariate_names == ("Site=South vs North", "Site=West vs North", "Load")
    assert data.X[2:, 1:].tolist() == [[0, 0, 1.5], [1, 0, 2], [1, 0, 3], [1, 0, 3], [0, 1, 4]]
    assert reading("time,oil\n1,old\n2,New\n3,new", covariates="oil").data.X[:, 1].tolist() == [
        1,
        0,
        0,
    ]


def test_a_condition_on_the_register_or_the_names_leaves_systems_out():
    where = OPTIONS["where"]
    assert rows(ORDERS, **given(where=where | {"Site": "South"})) == EXPECTED[3:6]
    assert rows(ORDERS, **given(where=where | {"Tag": ["K-2", "K-3"]})) == EXPECTED[3:6]


def test_a_register_with_unknown_headers():
    register = REGISTER.replace("Asset", "Zq").replace("Commissioned,Scrapped on", "Xv,Wb")
    assert "end='Wb' as well" in cautions(ORDERS, **given(register))
    assert rows(ORDERS, **given(register, end=["Wb", "2024-03-01"])) == EXPECTED


@pytest.mark.parametrize("assets", ["fleet", 1])
def test_the_register_can_be_a_second_sheet(assets):
    with pd.ExcelWriter(book := io.BytesIO()) as writer:
        for name, text, dates in [("Fleet", REGISTER, [3, 4]), ("Orders", ORDERS, [4, 5])]:
            frame = pd.read_csv(io.StringIO(text), parse_dates=dates)
            frame.to_excel(writer, sheet_name=name, index=False)
    assert rows(book.getvalue(), **given(assets=assets)) == EXPECTED
    assert rows(book.getvalue(), **given(assets=io.BytesIO(book.getvalue()))) == EXPECTED
    assert "assets=" in refusal(book.getvalue())
    assert "no file and no sheet" in refusal(book.getvalue(), assets="Plants")


def test_a_register_beside_a_log_of_ages():
    register = "Truck,Miles at entry,Current mileage\nA,100,900\nB,0,700"
    text = "Truck,Miles\nA,250"
    expected = [("A", 250, 1, 100), ("A", 900, 0, 100), ("B", 700, 0, 0)]
    assert rows(text, assets=io.StringIO(register)) == expected
    assert "register lacks system Z" in cautions(
        text + "\nZ,5", assets=io.StringIO(register), end=900
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (given(REGISTER.replace("K-3", "K-9")), "register lacks system K-3"),
        (given(REGISTER.replace("K-6", "K-1")), "has 'K-1', as an earlier row does"),
        (given(REGISTER.replace("K-", "P-")), "No column of the register has any of"),
        (given(REGISTER.replace("2024-02-01", "")), "('Commissioned') of the register, is empty"),
        (given(REGISTER.replace("2024-02-01", "2024-02-25")), "before the date of age 0"),
        (given(REGISTER.replace("02-01,", "02-01,2024-02-10")), "end of system K-3 is at age 9"),
        (given(REGISTER.replace("West", "#REF!"), covariates="Site"), "or leave it empty"),
        (given(""), "The register cannot be read"),
        (given(end=None), "Pass end="),
        (given(since="2030-01-01"), "ends before the records begin"),
        (given(where="Job type=XM"), "has 'xm'; it has 'CM', 'PM' and 'EM'"),
        (given(where="Job type"), "does not name a column and a value"),
        (given(where=["Job type=EM", "Status=Open"]), "No row meets all"),
        (given(covariates="Scrapped on"), "cannot be a covariate"),
    ],
)
def test_a_faulty_job_is_refused_with_its_cause(options, message):
    assert message in refusal(ORDERS, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (given(since="2024-01-31"), "before the records begin were left out: row 2"),
        (given(where="Job type=CM,EM,XM"), "has 'xm'"),
        (given(REGISTER.replace("K-2", "K-9")), "no failure of system K-2"),
        (
            {"where": OPTIONS["where"], "origin": "2024-01-01", "system": 2},
            "until its last row of any type",
        ),
    ],
)
def test_a_doubtful_job_is_warned_about(options, message):
    assert message in cautions(ORDERS, **options)


def test_years_before_the_first_record_are_warned_about():
    text = "unit,year built,date\n" + "".join(
        f"A,1990,{year}-05-01\n" for year in range(2019, 2025)
    )
    assert "installed long before the first record, of 2019-05-01" in cautions(text)
    assert not cautions(text, since="2019-01-01")
    assert not cautions(text.replace("1990", "2019"))


def test_other_work_is_skipped_but_ends_and_exposure_are_not():
    text = "unit,time,event,mode\nA,2,F,x\nA,3,PM,\nA,4,F,y\nA,9,End,\nB,1,F,y\nB,8,End,"
    assert rows(text, where="mode=x") == [("A", 2, 1, 0), ("A", 9, 0, 0), ("B", 8, 0, 0)]
    assert reading(text, where="event=F").data.times.tolist() == [2, 4, 1]
    assert history("gap,type\n2,x\n3,y\n4,x\n1,y", where="type=x") == ([2, 9], 10)
    assert history("gap,type\n2,x\n3,y\n-4,", where="type=x") == ([2], 9)
    assert history("time,status\n2,C\n3,P\n4,E\n50,P", where="status=C,E", end=9) == ([2, 4], 9)


def test_counts_of_other_types_are_skipped():
    text = "T,type,FC\n1,x,2\n1,y,7\n2,x,3\n2,y,1"
    assert reading(text, where="type=x").data.y.tolist() == [(1, 2, True), (1, 3, True)]


def test_a_filter_that_is_meant_to_choose_systems_is_warned_about():
    lines = [f"{unit},{site},{age}" for unit, site in ("AN", "BS") for age in (3, 7, 8, 20)]
    text = "\n".join(["unit,site,time", *lines])
    assert "still count, as running without failure" in cautions(text, where="site=N", end=30)


ISSUES = """\
number,title,state,labels,created_at,closed_at
3,Crash,closed,"bug, ui",2025-01-05T12:00:00+02:00,2025-01-07T10:00:00+02:00
4,Dark mode,open,enhancement,2025-01-09T00:00:00+02:00,
9,Leak,open,bug,2025-02-01T00:00:00+02:00,
"""


def test_an_export_of_issues():
    assert "several types" in cautions(ISSUES, origin="2025-01-01")
    assert history(ISSUES, origin="2025-01-01", where="labels=bug") == ([4.5, 31], 31)
    assert not cautions(ISSUES, origin="2025-01-01", where="labels=bug")


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_a_table_of_any_library_reads_as_its_file_does(library):
    def convert(text, dates):
        frame = pd.read_csv(io.StringIO(text), parse_dates=dates)
        module = pytest.importorskip(library)
        return getattr(
            module, {"polars": "from_pandas", "pyarrow": "table"}.get(library, "DataFrame")
        )(frame)

    assert rows(convert(ORDERS, [4, 5]), **given(assets=convert(REGISTER, [3, 4]))) == EXPECTED


def test_a_frames_numbers_durations_and_index():
    ages = np.random.default_rng(0).random(50).cumsum()
    assert_array_equal(read_failures(pd.DataFrame({"time": ages})).times, ages)
    assert history(pd.DataFrame({"time": [1.234, 2.345]})) == ([1.234, 2.345], 2.345)
    assert history(pd.DataFrame({"age": pd.to_timedelta([1, 2.5], "D")}), unit="days")[0] == [
        1,
        2.5,
    ]
    weekly = pd.Series([3, 5, 1], pd.date_range("2025-01-05", periods=3, freq="W"), name="bugs")
    assert_array_equal(read_failures(weekly).y, FailureData.from_counts([7, 14, 21], [3, 5, 1]).y)
    assert refusal(pd.DataFrame({"time": [1, None, 3]})).startswith("Row 1, column 1 ('time')")


def test_a_frame_may_list_each_rows_labels():
    frame = pd.DataFrame({"age": [2, 5, 9], "labels": [["bug", "ui"], None, ["bug"]]})
    assert history(frame, where={"labels": "bug"}) == ([2, 9], 9)
    assert "no rows of data" in refusal(frame[:0])


def test_saved_counts_read_back_as_counts():
    data = FailureData.from_counts([100, 200, 300, 400], [9, 5, 3, 2])
    assert_array_equal(reading(data.to_frame().to_csv()).data.y, data.y)
