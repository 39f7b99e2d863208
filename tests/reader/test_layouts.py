"""Columns, events, systems, gaps, counts and ends of observation."""

import pytest

from tests.reader.helpers import history, notes, reading, refusal, rows

FLEET = [("A", 2, 1, 0), ("A", 2, 1, 0), ("A", 9, 0, 0), ("B", 8, 0, 0)]


@pytest.mark.parametrize(
    "text",
    [
        "Time,Retirement,Frequency,System\n2,1,2,A\n9,0,1,A\n8,0,1,B",
        "System ID,Event,Time to Event\nA,S,0\nB,S,0\nA,E,9\nA,F,2\nA,F,2\nB,E,8",
        "Number in State,State F or S,Time,Unit\n2,F,2,A\n1,S,9,A\n1,S,8,B",
        "AssetID,operating_hours,Type\nA,2,failure\na,2,failure\nB,8,end\nA.,9,end",
        "id,age,censored\nA,2,no\nA,2,no\nA,9,yes\nB,8,yes",
        "unit,tbf,failed\nA,2,TRUE\nB,8,FALSE\nA,0,TRUE\nA,7,FALSE",
        "unit,gap\nA,2\nA,0\nA,-7\nB,-8",
    ],
)
def test_fleet_layouts_agree_and_keep_the_failure_free_system(text):
    assert rows(text) == FLEET


@pytest.mark.parametrize(
    "text",
    [
        "FN,IF,FT\n1,5,5\n2,12,17\n3,7,24",
        "FT,FN\n5,1\n17,2\n24,3",
        "IF\n5\n12\n7",
        "FN,IF,FT\n1,5,\n2,12,\n3,7,",
        "FN,IF\n3,7\n2,12\n1,5",
        "Date,TBF\n2024-03-01,7\n2024-02-01,12\n2024-01-01,5",
        "Cumulative time\n17\n5\n24",
        "Failure,Time\n1,5\n2,17\n3,24",
        "Time,Cumulative failures\n5,1\n17,2\n24,3",
        "Date,Repair time,Hours\n2024-01-01,3,5\n2024-02-01,1,17\n2024-03-01,2,24",
        "Install date,Hours\n2020-01-01,5\n2020-01-01,17\n2020-01-01,24",
    ],
)
def test_layouts_of_one_system_agree(text):
    assert history(text) == ([5, 17, 24], 24)


@pytest.mark.parametrize("text", ["5\n12\n−60", "FN,IF,FT\n1,5,5\n2,12,17\n3,-60,77"])
def test_a_negative_last_gap_is_failure_free_time(text):
    assert history(text) == ([5, 17], 77)


@pytest.mark.parametrize(
    "text",
    [
        "T,FC\n10,1\n20,3\n30,2",
        "CFC,T\n6,30\n4,20\n1,10",
        "T,FC,CFC\n10,1,1\n20,3,4\n30,2,6",
        "end,count\n10,1\n20,3\n30,2",
        "Hours,Failures\n10,1\n20,3\n30,2",
        "from,to,failures\n0,10,1\n10,20,3\n20,30,2",
    ],
)
def test_layouts_of_counts_agree(text):
    y = reading(text).data.y
    assert y.tolist() == [(10, 1, True), (10, 3, True), (10, 2, True)]


@pytest.mark.parametrize(
    ("text", "option", "n_failures", "end"),
    [
        ("5\n12\n7", {"layout": "gaps"}, 3, 24),
        ("time\n5\n12\n7", {"layout": "ages"}, 3, 12),
        ("No,time\n1,9\n2,5", {"layout": "gaps"}, 2, 14),
        ("time,censored\n5,0\n9,1", {"failure": 0}, 1, 9),
        ("time,censored\n5,1\n9,0", {"failure": 1}, 1, 9),
        ("time,retired\n5,0\n9,1", {"failure": 0}, 1, 9),
        ("time,x\n5,1\n9,0", {"event": "x"}, 1, 9),
        ("time,remark\n5,seal\n9,end of test", {"event": False}, 2, 9),
        ("time,status\n5,open\n9,closed", {"event": False}, 2, 9),
        ("time,event\n5,\n9,", {"event": False}, 2, 9),
        ("T,CFC\n5,\n9,", {"count": False}, 2, 9),
        ("time,failures\n5,2\n9,3", {"layout": "counts"}, 5, 9),
        ("week,failures\n1,2\n2,3\n3,7", {"layout": "cumulative_counts"}, 7, 3),
        ("IF,FT\n5,5\n12,19", {"time": "IF"}, 2, 17),
        ("T,FC,CFC\n1,2,2\n2,3,6", {"count": "CFC"}, 6, 2),
        ("from,to,count\n0,10,2\n11,20,3", {"start": False}, 5, 20),
        ("id,time\nA,5\nB,9", {"system": "id"}, 2, 9),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(text, option, n_failures, end):
    [(name, value)] = option.items()
    assert f"{name}={value!r}" in refusal(text)
    data = reading(text, **option).data
    assert (data.n_failures, data.end) == (n_failures, end)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("MTBF\n5\n9", "No header says which column holds the times"),
        ("Time,Time 2\n5,3\n9,4", "column 1 ('Time') and column 2 ('Time 2')"),
        ("unit,time,event\nA,3,0\nA,9,0", "System A (rows 2 and 3) has two ends"),
        ("time,event\n3,0\n9,1", "failure=... if column 2 ('event') was read the wrong way"),
        ("time,event\n3,F\n5,PM\n9,F", "Row 3, column 2 ('event'), has 'PM'"),
        ("time,event\n3,failure\n4,repair", "has 'repair', which is no known word"),
        ("time,work\n3,Corrective\n5,Preventive", "may tell failures from other events"),
        ("time,event\n3,F\n5,\n9,F", "Row 3, column 2 ('event'), is empty"),
        ("unit,time\nA,3\n,9", "Row 3, column 1 ('unit'), is empty"),
        ("unit,time\nA,3\n#REF!,9", "Name the system in every row"),
        ("unit,time,event\nA,0,S\nB,0,S\nA,5,F", "System B starts in row 3"),
        ("time,event\n0,start\n2,start\n5,F", "several starts, in rows 2 and 3"),
        ("time\n0\n5", "(row 2) has a failure at time 0"),
        ("age\n-1\n5", "no age is negative"),
        ("gap\n5\n-3\n7", "only the last gap can be negative"),
        ("FN,IF\n1,5\n3,7\n2,12", "Row 4, column 1 ('FN'), has '2', which is out of order"),
        ("T,FC\n10,1\n10,3", "Row 3, column 1 ('T'), has '10', which repeats"),
        ("T,FC\n10,1.5", "no number of failures"),
        ("T,CFC\n10,4\n20,3", "Row 3, column 2 ('CFC'), has '3', less than"),
    ],
)
def test_a_faulty_log_is_refused_with_its_cause(text, message):
    assert message in refusal(text)


@pytest.mark.parametrize(
    "text", ["time,event\n3,start\n5,F\n9,end", "start,stop,event\n3,5,1\n5,9,0"]
)
def test_a_late_start_is_kept(text):
    assert rows(text) == [(0, 5, 1, 3), (0, 9, 0, 3)]


def test_number_formats_do_not_split_a_system():
    assert rows("unit,time\n1,5\n1.0,7\n1E+00,9") == [(1, 5, 1, 0), (1, 7, 1, 0), (1, 9, 1, 0)]
    assert reading("unit,time\n007,5\n7,7").data.groups.tolist() == ["007", "7"]


def test_the_end_option_ends_each_system_that_has_no_end():
    text = "unit,time,event\nA,2,F\nB,8,E\nC,0,S"
    assert rows(text, end=9) == [("A", 2, 1, 0), ("A", 9, 0, 0), ("B", 8, 0, 0), ("C", 9, 0, 0)]
    assert history("gap\n0.1\n0.2", end=0.3)[1] == pytest.approx(0.3)
    assert history("5\n12\n7", layout="gaps", end="30") == ([5, 17, 24], 30)
    assert reading("T,FC\n10,3", end=25).data.y.tolist() == [(10, 3, True), (15, 0, False)]


def test_an_end_by_system_can_add_a_failure_free_one():
    text, end = "unit,time\nA,2\nA,2", {"a": 9, "B": 8}
    assert rows(text, end=end) == FLEET
    assert "without failure: system B" in notes(text, end=end)


def test_an_end_that_contradicts_the_file_is_refused():
    assert "row 3 already ends observation" in refusal("time,event\n5,F\n9,E", end=12)
    assert "row 3 has a later event" in refusal("time\n5\n9", end=7)
    assert "not an age" in refusal("time\n5\n9", end="1,200")


def test_a_system_without_an_end_is_noted():
    assert "last failure for system A" in notes("unit,time,event\nA,2,F\nB,8,E")


def test_covariates_are_kept_and_carried_to_the_end():
    text = "system,time,age,load\n1,5,12,-0.5\n1,7,12,2"
    data = reading(text, covariates=["age", 4], end=9).data
    assert data.covariate_names == ("age", "load")
    assert data.X.tolist() == [[0, 12, -0.5], [5, 12, 2], [7, 12, 2]]
    taken = "The data take the time from column 2 ('time') and the system from column 1 ('system')."
    assert taken in notes(text)


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Time (h)", "hours"),
        ("age_days", "days"),
        ("Cycles to failure", "cycles"),
        ("Time in minutes", "minutes"),
        ("Time [1000 h]", "1000 h"),
        ("time", None),
    ],
)
def test_the_unit_comes_from_the_header(header, unit):
    assert reading(f"{header}\n5\n9").data.unit == unit
    assert reading(f"{header}\n5\n9", unit="km").data.unit == "km"


@pytest.mark.parametrize("time", ["Hours", "TBF"])
@pytest.mark.parametrize("tag", ["K{}", "C-10{}", "Line {}"])
def test_a_fleet_under_an_unknown_header_is_not_taken_for_one_system(tag, time):
    one, two = tag.format(1), tag.format(2)
    text = f"Compressor,{time}\n{one},10\n{two},14\n{one},30"
    assert "system='Compressor' if they do" in refusal(text)
    assert reading(text, system="Compressor").data.n_systems == 2
    assert reading(text, system=False).data.n_systems == 1


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Failure mode", ["BD1", "BD2", "BD1"]),
        ("Priority", ["P1", "P2", "P1"]),
        ("Found in", ["seal", "motor", "seal"]),
        ("Compressor", ["K1", "K1", "K1"]),
        ("Ref", ["WO1", "", "", "WO2"]),
    ],
)
def test_other_labels_leave_one_system(header, cells):
    ages = list(range(1, len(cells) + 1))
    text = "\n".join([f"Hours,{header}", *map("{},{}".format, ages, cells)])
    assert history(text) == (ages, ages[-1])
