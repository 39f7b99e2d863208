"""Time that was not observed."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.reader.helpers import cautions, reading, refusal, rows

LOG = "time\n2\n4\n9\n12\n"
CUT = [(0, 2, 1, 0), (0, 4, 1, 0), (0, 5, 0, 0), (0, 9, 1, 8), (0, 12, 1, 8), (0, 15, 0, 8)]


@pytest.mark.parametrize("pauses", [[(5, 8)], (5, 8), "5..8", ["5 .. 7", "6..8"]], ids=repr)
def test_a_pause_closes_one_window_and_opens_another(pauses):
    assert rows(LOG, pauses=pauses, end=15) == CUT


def test_failures_inside_are_left_out_and_those_at_the_edges_stay():
    found = reading(LOG, pauses="2..9", end=15)
    assert (found.data.times.tolist(), found.data.y["gap"].sum()) == ([2, 9, 12], 8)
    assert "during the pause were left out: row 3" in cautions(LOG, pauses="2..9", end=15)


def test_dates_pause_each_system_at_its_own_age():
    text = "Unit,Installed,Date\nA,2024-01-01,2024-01-05\nB,2024-01-06,2024-01-25\n"
    expected = [("A", 4, 1, 0), ("A", 10, 0, 0), ("A", 30, 0, 20)]
    expected += [("B", 5, 0, 0), ("B", 19, 1, 15), ("B", 25, 0, 15)]
    assert rows(text, pauses=[("2024-01-11", "2024-01-21")], end="2024-01-31") == expected
    ages = "system,time,event,origin\nA,4,1,2024-01-01\nA,30,0,2024-01-01\n"
    assert rows(ages, pauses="2024-01-11..2024-01-21") == expected[:3]


def test_counts_and_gaps_can_be_paused():
    counts = "T,FC\n10,3\n20,0\n30,0\n40,5\n"
    assert reading(counts, pauses="10..30").data.y.tolist() == [(10, 3, True), (10, 5, True)]
    assert "inside the interval of row 3" in refusal(counts, pauses="15..30")
    assert rows("gap\n2\n2\n5\n3\n", pauses="5..8", end=15) == CUT


@given(st.lists(st.lists(st.integers(0, 20), min_size=2, max_size=2, unique=True), max_size=3))
def test_the_time_observed_is_all_that_no_pause_covers(pauses):
    pauses = [sorted(pair) for pair in pauses]
    data = reading(LOG + "25\n", pauses=pauses).data
    covered = {step for first, last in pauses for step in range(first, last)}
    assert data.y_by_system["gap"].sum() == 25 - len(covered)
    assert {*data.times} >= {x for x in (2, 4, 9, 12, 25) if not {x - 1, x} & covered}


@pytest.mark.parametrize(
    ("pauses", "message"),
    [
        ("5", "FROM..TO"),
        ("8..5", "no length"),
        ("a..b", "not an age"),
        ("0..99", "Observation ends"),
    ],
)
def test_a_faulty_pause_is_refused(pauses, message):
    assert message in refusal(LOG, pauses=pauses)
