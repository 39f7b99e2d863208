"""Files as programs write them: footers, tags, dates in parts, durations, Parquet."""

import datetime
import decimal
import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose

from plpkit._reader.account import Fate
from tests.reader.helpers import cautions, history, reading, refusal, rows
from tests.reader.test_workbook import formatted_xls, formatted_xlsx

DAYS = np.arange(24) ** 2 + 14
DATES = pd.Timestamp("2023-01-01") + pd.to_timedelta(DAYS, "D")
SPAN = {"origin": "2023-01-01", "end": "2024-12-31"}
LOG = pd.DataFrame({"Asset": np.resize(["P-1", "P-2", "P-3", "P-2"], 24), "Date": DATES})
TEXT = LOG.to_csv(index=False)


@pytest.mark.parametrize(
    "footer",
    [
        "\nPrinted:,2024-12-20",
        "\n(24 rows affected)\n\nCompletion time: 2024-12-20T10:00:00",
        "24 rows selected.",
        "Page 1 of 1\n*** End of report ***",
        "\nStand:,2024-12-20",
        "Total,24\n\nAll times are local to the plant",
        "-----\nExported by the planning office,2024-12-20",
    ],
)
def test_a_footer_is_skipped(footer):
    assert rows(f"{TEXT}{footer}\n", **SPAN) == rows(TEXT, **SPAN)
    assert Fate.FOOTER in reading(f"{TEXT}{footer}\n", **SPAN).fates
    assert not cautions(f"{TEXT}{footer}\n", **SPAN)


def test_a_last_row_that_stands_apart_is_kept_and_doubted_if_its_name_is_new():
    assert "Row 27, 'Stand 2024-12-20'" in cautions(f"{TEXT}\nStand,2024-12-20\n", **SPAN)
    assert not cautions(f"{TEXT}\nP-1,2024-12-20\n", **SPAN)
    assert history("Hours,Note\n5,x\n9,Printed board cracked\n")[0] == [5, 9]
    assert history("Note,Hours\nx,5\nPrinted board cracked,9\n")[0] == [5, 9]


@pytest.mark.parametrize("names", [("10-PMP-101", "20-FAN-201"), ("Line 1 pump", "Line 2 fan")])
def test_a_tag_is_no_date(names):
    table = pd.DataFrame({"Asset": np.resize(names, 24), "Hours": DAYS % 97 + DAYS})
    assert reading(table.to_csv(index=False), layout="ages").data.n_systems == 2
    unknown = LOG.drop(columns="Asset").assign(Zq=table["Asset"])
    assert "system='Zq'" in cautions(unknown, **SPAN)
    assert len(reading(unknown, covariates="Zq", **SPAN).data.covariate_names) == 1


def test_names_keep_their_spelling():
    names = ["Насос №1", "ปั๊มน้ำ 2", "泵（3）", "ＡＢ"]
    table = LOG.assign(Asset=np.resize(names, 24), Mode=np.resize(names, 24))
    data = reading(table.to_csv(index=False), mode="Mode", **SPAN).data
    assert set(data.systems.index) == set(data.modes) - {None} == set(names)
    assert reading("Unit,Hours\nＡＢ,5\nab,7\nＡＢ,9\n").data.systems.index.tolist() == ["ＡＢ"]


def test_model_numbers_are_categories_and_a_mistyped_number_is_not():
    table = pd.DataFrame({"Unit": [*"ABC"], "Hours": [5, 7, 9], "Model": ["320", "330", "336F"]})
    assert len(reading(table, covariates="Model").data.covariate_names) == 2
    load = table.rename(columns={"Model": "Load"})
    assert "if these are categories, put 'type' in" in refusal(load, covariates="Load")
    typed = table.rename(columns={"Model": "Load type"})
    assert len(reading(typed, covariates="Load type").data.covariate_names) == 2


def test_lakhs_and_whole_euros():
    assert history('KM\n"9,500"\n"1,25,000"\n"12,34,567.5"\n')[0] == [9500, 125_000, 1_234_567.5]
    found = reading("Hours,Cost\n5,450 €\n7.5,1.200 €\n", cost="Cost").data.to_frame()
    assert found["cost"].tolist() == [450, 1200]


def test_a_zones_name_is_no_offset():
    text = 'Date\n"Jan 02, 2023 06:00 CST"\n"Jul 01, 2023 6:00 PM CDT"\n'
    assert history(text, origin="2023-01-01")[0] == [1.25, 181.75]
    assert not cautions(text, origin="2023-01-01")
    assert "CST and PDT" in cautions(text.replace("CDT", "PDT"), origin="2023-01-01")
    assert "where a date is needed" in refusal(text.replace("CDT", "ish"), origin="2023-01-01")


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("Year,Month,Day,Hour\n2024,1,2,6\n2024,2,1,18", None),
        ("Tag,Monat,Jahr,Uhrzeit\n2,1,2024,06:00\n1,2,2024,18:00", None),
        ("Failure day,Failure month,Failure year,Hour,Min\n2,Jan,2024,6,0\n1,Feb,2024,18,0", None),
        ("Date,Start Time,End Time\n2024-01-02,6:00,7:00\n2024-02-01,18:00,19:00", None),
        ("Date,Repair time,Time reported\n2024-01-02,1:00,6:00 AM\n2024-02-01,2:00,6:00 PM", None),
        ("a,b\n6:00,2024-01-02\n18:00,2024-02-01", ["a", "b"]),
        ("a,b,c,d\n2024,1,2,6:00\n2024,2,1,18:00", [1, 2, 3, 4]),
    ],
)
def test_a_date_in_several_columns(text, time):
    assert history(text, time=time, origin="2024-01-01")[0] == [1.25, 31.75]


def test_the_parts_of_another_date_are_not_the_time():
    assert history("Install year,Install month,Install day,Hours\n2020,1,2,5\n2020,1,2,9")[1] == 9
    assert "time could be in" in refusal("Year,Month,Day,Hours\n2024,1,2,5\n2024,2,1,3\n2024,3,9,4")
    text = "Tag,Year,Month,Day\n4711,2024,1,2\n4711,2024,2,1"
    assert history(text, origin="2024-01-01")[0] == [1, 31]


def test_doubts_about_the_time_of_day():
    text = "Date,Zq\n2024-01-02,6:00\n2024-02-01,18:00\n2024-02-03,\n"
    assert "time=['Date', 'Zq']" in cautions(text, origin="2024-01-01")
    assert "taken as midnight" in cautions(text.replace("Zq", "Start"), origin="2024-01-01")
    assert "dayfirst=" in refusal("a,b,c\n1,2,2024\n3,4,2024", time=[1, 2, 3], origin="2023-12-01")


def hours_down(cells, header="Downtime", **columns):
    table = pd.DataFrame({"Date": DATES[8:11] + pd.Timedelta(hours=22), header: cells, **columns})
    found = reading(table.to_csv(index=False), downtime=header, **SPAN)
    assert not found.cautions
    return 24 * found.data.to_frame()["downtime"].dropna()


@pytest.mark.parametrize(
    "cells",
    [
        ["1h 30m", "20m", "2d 3h"],
        ["01:30:00", "00:20:00", "51:00:00"],
        ["1:30", "0:20", "2 days, 3:00:00"],
        ["1 hour and 30 minutes", "20 mins", "2 days 3 hrs"],
        ["PT1H30M", "PT1200S", "P2DT3H"],
        ["1,5 h", "20 min", "51 h"],
        ["1h30", "0 days 00:20:00", "2.125 days"],
    ],
)
def test_durations_in_words(cells):
    assert_allclose(hours_down(cells), [1.5, 1 / 3, 51])


def test_durations_with_their_unit_elsewhere():
    assert_allclose(hours_down([5.4e6, 1.2e6, 36_000], "Duration (ms)"), [1.5, 1 / 3, 0.01])
    for header in ("Unit", "UoM", "Downtime unit"):
        assert_allclose(
            hours_down([1.5, 20, 2], **{header: ["Hrs", "min.", "d"]}), [1.5, 1 / 3, 48]
        )
    assert_allclose(hours_down([30_000, 40_000, 72_000], "Down (s)"), [25 / 3, 100 / 9, 20])


def test_a_time_of_day_of_the_return_is_no_duration():
    assert_allclose(hours_down(["23:30", "22:20", "03:00"], "End Time"), [1.5, 1 / 3, 5])
    for header in ("Resolution time", "Time to restore", "Elapsed"):
        assert_allclose(hours_down(["1:30", "0:20", "5:00"], header), [1.5, 1 / 3, 5])
    text = "Date,End Time\n2024-01-02,6:00\n"
    assert "need the failures' times of day" in refusal(text, downtime=2, origin="2024-01-01")


@pytest.mark.parametrize("cell", ["1h 30x", "1,200 min and more", "5"])
def test_a_duration_that_is_unclear_is_refused(cell):
    text = pd.DataFrame({"Date": DATES[:3], "Down": ["1h 30m", "2h", cell]}).to_csv(index=False)
    assert "Row 4, column 2 ('Down')" in refusal(text, downtime="Down", **SPAN)


@pytest.mark.parametrize("header", ["Down (min)", "Down (mm:ss)"])
def test_what_could_be_minutes_and_seconds_is_refused(header):
    assert "as a decimal number" in refusal(f"Hours,{header}\n5,1:30\n9,2:15", downtime=header)


def test_a_register_shares_the_logs_encoding():
    log, register = (
        x.encode("cp1255") for x in ("Unit,Hours\nמשאבה,5", "Unit,Age\nמשאבה,9\nמדחס,7")
    )
    data = reading(log, assets=io.BytesIO(register), encoding="cp1255").data
    assert data.systems["end"].to_dict() == {"משאבה": 9, "מדחס": 7}


@pytest.mark.parametrize("workbook", [formatted_xlsx, formatted_xls])
def test_a_spreadsheets_short_and_long_durations_mix(workbook):
    cells = [(hours / 24, "h:mm" if hours < 24 else "[h]:mm:ss") for hours in (1.5, 12, 30, 100)]
    assert history(workbook([[("Age", "General")], *zip(cells)]))[0] == [1.5, 12, 30, 100]


def parquet(columns, **options):
    pq.write_table(pa.table(columns), file := io.BytesIO(), **options)
    return io.BytesIO(file.getvalue())


def test_parquet_as_spark_writes_it():
    days = [pa.array([datetime.datetime(*x)] * 3) for x in [(2023, 1, 1), (9999, 12, 31)]]
    register = {"unit": [1, 2, 3], "installed": days[0], "retired": days[1]}
    assets = parquet(register, use_deprecated_int96_timestamps=True, store_schema=False)
    numbers = pa.array(map(decimal.Decimal, [1, 20] * 12), pa.decimal128(38, 10))
    log = parquet({"order": pa.StructArray.from_arrays([numbers], ["unit"]), "date": DATES})
    systems = reading(log, assets=assets, system="order.unit", **SPAN).data.systems
    assert (systems.index.tolist(), systems["retired"].any()) == ([1, 2, 3, 20], False)
    inner = parquet({"a": [{"b": {"c": x}} for x in (b"A", b"B")], "hours": [5, 9]})
    assert reading(inner, system="a.b.c").data.systems.index.tolist() == ["A", "B"]


@pytest.mark.parametrize(
    "unused",
    [
        pa.array([{"x": 1, "y": [2]}] * 2),
        pa.array([["a", "b"], None]),
        pa.array([datetime.datetime(9999, 12, 31, 23, 59)] * 2, pa.timestamp("us", "Asia/Tokyo")),
        pa.array([2**31 - 1, 5], pa.date32()),
        pa.array([2**62, 5], pa.timestamp("us")),
        pa.array([2**62, 5], pa.duration("us")),
        pa.array([b"\xff\x00", b""]),
        pa.array([[("k", 1)], []], pa.map_(pa.string(), pa.int8())),
        pa.nulls(2),
    ],
    ids=lambda array: str(array.type),
)
def test_a_column_that_nothing_uses_does_not_stop_the_read(unused):
    table = pa.table({"hours": [5, 9], "other": unused})
    frames = table, table.to_pandas(types_mapper=pd.ArrowDtype), pl.from_arrow(table)
    for source in (parquet(table), *frames):
        assert history(source) == ([5, 9], 9)
