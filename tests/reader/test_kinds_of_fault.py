"""Kinds of file that were once misread, or refused without a remedy."""

import io
import json

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xlsxwriter
import xlwt

from plpkit import PLPMLE
from plpkit._cli.arguments import parse
from tests.reader.helpers import cautions, history, reading, refusal, rows
from tests.support import shared_file

LOG = "Pump,Date\nA,2024-01-15\nB,2024-02-20\nA,2024-05-20\n"
YEAR = {"since": "2024-01-01", "end": "2024-12-31"}
# What the messages about three of the exports ask for.
FOLLOWED = {9: {"bad_rows": "skip"}, 14: {"layout": "gaps"}, 15: {"origin": "2023-02-01"}}


@pytest.mark.parametrize("number", range(1, 17))
def test_the_exports(number, monkeypatch):
    monkeypatch.chdir(folder := shared_file("inputs/exports"))
    name, expected = sorted(json.loads((folder / "expected.json").read_text()).items())[number - 1]
    options = parse(["analyze", name, *expected["flags"]]).reading
    for option in FOLLOWED.get(number, ()):
        said = (
            reading(folder / name).data.reading[1]
            if number == 14
            else refusal(folder / name, **options)
        )
        assert f"{option}=" in said
    data = reading(folder / name, **options | FOLLOWED.get(number, {})).data
    assert (data.n_failures, data.n_systems) == (expected["n_failures"], expected["n_systems"])
    # The figure for the decimal years takes all years as equally long, and we allow for leap days.
    slack = 2e-4 if number == 5 else 5e-5
    assert PLPMLE().fit(data).beta_ == pytest.approx(expected["beta"], abs=slack)


def systems(register, log=LOG, **options):
    return reading(log, assets=io.StringIO(register), **options).data.systems


def test_intervals_of_another_class_take_their_time_with_them():
    text = "Class,Miles,Failures\nX,10,2\nY,500,9\nX,0,0\nX,30,1\n"
    data = reading(text, layout="interval_lengths", where="Class=X").data
    assert (data.end, data.n_failures) == (40, 3)
    gaps = "Class,Gap\nX,10\nY,500\nX,30\n"
    assert "system='Class' if they are other systems'" in cautions(gaps, where="Class=X")


def test_rows_that_deny_a_failure():
    text = "Hours,Result\n5,Power Failure\n7,No Failure\n9,Tool wear\n12,no failure\n"
    assert history(text) == ([5, 9], 12)
    assert "Such rows were left out" in cautions(text)
    assert len(history(text, event=False)[0]) == 4
    doubtful = text.replace("No Failure", "No fault found")
    assert (len(history(doubtful)[0]), "count as failures" in cautions(doubtful)) == (4, True)


def test_decimal_years_are_dates():
    for header in ("Date", "Year", "Time"):
        times = history(f"{header}\n2000.5\n2001\n2001.2\n", origin="2000-01-01")[0]
        assert times == pytest.approx([183, 366, 439])
    assert "origin=" in refusal("Year\n2000.5\n2001.2\n")
    assert "could be years of the calendar" in cautions("Time\n2000.5\n2001.2\n")
    origins = systems("Pump,Installed\nA,2020.5\nB,2021\n", **YEAR)["origin"]
    assert origins.astype(str).tolist() == ["2020-07-02", "2021-01-01"]


def test_a_registers_day_numbers_are_dates():
    found = systems("Pump,Installed,Retired\nA,45000,\nB,45100,\nC,45150,45300\n", **YEAR)
    assert (found["end"].tolist(), found["retired"].sum()) == ([657, 557, 150], 1)
    power = systems("Pump,Installed power\nA,45000\nB,45100\n", origin="2024-01-01", end=400)
    assert power["origin"].nunique() == 1


def test_a_year_of_two_digits_is_not_far_past_the_log():
    register = "Pump,Installed,Retired\nA,01/15/99,\nB,06/20/68,06/20/45\nC,06/20/35,\n"
    assert systems(register, **YEAR)["origin"].dt.year.tolist() == [1999, 1968, 1935]
    assert history("Date\n12/30/68\n01/02/69\n", origin="1968-12-01")[0] == [29, 32]
    late = io.StringIO(register.replace("/35", "/26"))
    assert "write the year in full" in cautions(LOG, assets=late, **YEAR)


def test_a_retirement_in_9999_is_none():
    register = "Pump,Installed,Retired\nA,2024-01-01,9999-12-31\nB,2024-01-01,2024-05-01\n"
    assert systems(register, **YEAR)["retired"].tolist() == [False, True]
    assert "until when the records of system A" in refusal(LOG, assets=io.StringIO(register))
    assert "only fills its cell" in refusal(LOG + "A,9999-12-31\n", origin="2024-01-01")


def test_a_register_of_words_with_a_stray_semicolon():
    register = "Stop,Pump,Place\nStop D,A,hall;\nStop H,B,gate\nStop E,C,ramp\n"
    assert len(systems(register, origin="2024-01-01", end=400)) == 3


def test_other_libraries_tables_mean_what_pandas_does():
    kinds = pa.array(["PM", "CM", None, None, "CM"]).dictionary_encode()
    table = pa.table({"time": [1.0, 2, 3, 4, 5], "Type": kinds})
    for each in (table, pl.from_arrow(table)):
        assert history(each, where="Type=CM")[0] == [2, 5]
    dates = pd.to_datetime(["2024-01-05 12:00", "2024-02-10 06:00"])
    local = pd.DataFrame({"Date": dates.tz_localize("Australia/Sydney")})
    for each in (local, pl.from_pandas(local), pa.Table.from_pandas(local)):
        assert history(each, origin="2024-01-01")[0] == [4.5, 40.25]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Denver"])
def test_periods_are_those_of_the_local_calendar(zone):
    def months(zone):
        dates = pd.date_range("2024-03-01", periods=9, freq="MS", tz=zone)
        return rows(pd.DataFrame({"Date": dates, "Failures": [9, 7, 6, 5, 3, 4, 2, 1, 3]}))

    assert months(zone) == months(None)


@pytest.mark.parametrize("is_old", [False, True])
def test_a_merged_cell_fills_its_rows(is_old):
    file, cells = io.BytesIO(), [(1, 3, "Repair"), (4, 5, "Service")]
    book = xlwt.Workbook() if is_old else xlsxwriter.Workbook(file, {"in_memory": True})
    sheet = book.add_sheet("Log") if is_old else book.add_worksheet()
    for row, value in enumerate(["Time", 1, 4, 9, 13, 18]):
        sheet.write(row, 0, value)
    sheet.write(0, 1, "Type")
    for top, bottom, value in cells:
        if is_old:
            sheet.write_merge(top, bottom, 1, 1, value)
        else:
            sheet.merge_range(top, 1, bottom, 1, value)
    book.save(file) if is_old else book.close()
    assert history(file.getvalue(), where="Type=Repair") == ([1, 4, 9], 18)


def test_a_full_stop_makes_no_new_category():
    text = "Unit,Time,Site\nA,5,East\nB,7,East.\nC,9,West\nD,4,East\n"
    assert reading(text, covariates="Site").data.covariate_names == ("Site=West vs East",)


@pytest.mark.parametrize("units", [",day and time,mins", ",(dd.mm.yyyy),", ",,$"])
def test_a_row_of_units_is_skipped_and_one_that_lacks_its_time_is_not(units):
    text = f"No,Trip date,Duration\n{units}\n1,2024-01-05,30\n2,2024-01-09,45\n"
    assert history(text, origin="2024-01-01")[0] == [4, 8]
    assert "Row 2" in refusal(text.replace(units, ",unknown,"), origin="2024-01-01")


def test_the_starts_of_jobs_are_no_starts_of_observation():
    text = "Time,State\n2,error\n3,start\n4,success\n6,error\n7,start\n"
    assert history(text, where="State=error") == ([2, 6], 7)
    windows = "Time,State\n1,start\n2,error\n3,success\n4,end\n5,start\n6,error\n9,end\n"
    assert [row[3] for row in rows(windows, where="State=error")] == [1, 1, 5, 5]


def test_a_blank_count_is_0_only_where_no_row_says_0():
    text = "Unit,Days,Failures\nA,30,2\nB,20,\nC,50,1\n"
    data = reading(text, layout="counts").data
    assert (data.n_systems, data.n_failures) == (3, 3)
    assert "read as no failure, in row 3" in cautions(text, layout="counts")
    assert "with 0 if there was no failure" in refusal(text + "D,10,0\n", layout="counts")


def test_a_weekday_is_not_the_time():
    text = "Date,Day\n2024-01-05,Friday\n2024-01-09,Tuesday\n"
    assert history(text, origin="2024-01-01")[0] == [4, 8]


@pytest.mark.parametrize("header", [None, 3, False])
def test_text_and_a_rule_above_a_bare_table(header):
    text = "Rig trial\nSecond run\n---------\n1\t5\n2\t9\n3\t12\n"
    assert history(text, header=header, time=2)[0] == [5, 9, 12]
