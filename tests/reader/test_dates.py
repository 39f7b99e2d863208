from datetime import date

import pytest

from tests.reader.helpers import history, reading, refusal, rows


def log(start, failure, end):
    return f"Date;Event\n{start};start\n{failure};failure\n{end};end\n"


@pytest.mark.parametrize(
    "dates",
    [
        ("2024-01-01", "2024-01-06", "2024-03-21"),
        ("2024/1/1", "2024/1/6", "2024/3/21"),
        ("20240101", "20240106", "20240321"),
        ("01/01/2024", "06/01/2024", "21/03/2024"),
        ("1/1/2024", "1/6/2024", "3/21/2024"),
        ("01.01.24", "06.01.24", "21.03.24"),
        ("1 Jan 2024", "06-JAN-24", "Thursday, March 21, 2024"),
        ("1/1/2024 12:00 AM", "1/6/2024 0:00", "3/21/2024 12:00:00 am"),
        ("2024-01-01T00:00Z", "2024-01-05T19:00-05:00", "2024-03-21 05:30+0530"),
        (45292, 45297, 45372),
        (1704067200, 1704499200, 1710979200),
    ],
)
def test_dates_become_days_since_the_start(dates):
    assert history(log(*dates)) == ([5], 80)
    assert reading(log(*dates)).data.unit == "days"


def test_day_or_month_first_is_asked():
    text = log("01/01/2024", "01/02/2024", "01/03/2024")
    assert "Row 3, column 1 ('Date'), has '01/02/2024'" in refusal(text)
    assert history(text, dayfirst=True) == ([31], 60)
    assert history(text, dayfirst=False) == ([1], 2)


def test_a_short_year_that_could_come_first_is_asked_about():
    assert "dayfirst=" in refusal(log("24/01/01", "24/01/06", "24/03/21"))


def test_origin_end_and_unit_can_be_given():
    text = "Reported,Remark\n2024-01-03,motor\n2024-01-02,seal\n"
    assert "origin=" in refusal(text)
    options = {"origin": date(2024, 1, 1), "end": "2024-01-05", "unit": "h"}
    assert history(text, **options) == ([24, 48], 96)
    assert history(text, origin="2024-01-01", end=7) == ([1, 2], 7)


def test_each_system_ages_from_its_own_start():
    text = "Asset,Install date,Failure date\nA,2024-01-01,2024-01-11\nB,2024-01-06,2024-01-08\n"
    expected = [("A", 10, 1, 0), ("A", 20, 0, 0), ("B", 2, 1, 0), ("B", 15, 0, 0)]
    assert rows(text, end="2024-01-21") == expected


def test_a_column_of_clock_times_is_added_to_the_dates():
    text = "Date,Time,Event\n2024-01-01,8:00 AM,start\n2024-01-02,8:00 PM,failure\n"
    assert history(text) == ([1.5], 1.5)


def test_unix_times_are_not_taken_for_ages():
    assert history("time,event\n1704067200,start\n1704499200,F\n") == ([5], 5)


@pytest.mark.parametrize(
    ("dates", "options", "message"),
    [
        (("2024-01-01", "2024-02-30", "2024-03-21"), {}, "Row 3, column 1 ('Date'), has"),
        (("1/1/2024", "13/1/2024", "3/21/2024"), {}, "a date with the day first is needed"),
        (("2024-01-09", "2024-01-06", "2024-03-21"), {}, "before the date of age 0"),
        (("2024-01-01", "2024-01-06T00:00Z", "2024-03-21"), {}, "a time zone, or none"),
        (("2024-01-01", "2024-01-06", "2024-03-21"), {"unit": "km"}, "cannot be converted"),
        (("2024-01-01", "2024-01-06", "2024-03-21"), {"origin": "1/2/2023"}, "in one way only"),
        ((0, 5, 80), {}, "layout='ages'"),
    ],
)
def test_faulty_dates_are_refused(dates, options, message):
    assert message in refusal(log(*dates), **options)
