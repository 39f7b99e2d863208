"""What the reader says it counted, its rivals and questions, bad rows, and guess=False."""

import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import load_workbook

from plpkit import analyze, read_failures
from plpkit._reader import ReadError
from plpkit._reader.account import Fate
from plpkit._reader.errors import KEYWORDS
from tests.reader.helpers import cautions, doubts, history, reading, refusal

LOG = """\
Pumps of line 3
Pump,Hours,Type,Shift,Order
A,5,CM,day,W1
A,9,PM,night,W2

B,14,CM,day,W3
B,20,CM,day,W4
Total,48
"""
OPENING = [
    "6 rows below 1 row of titles and the header: 3 counted as failures, 1 left out as no "
    "failures, 1 skipped as totals and 1 empty.",
    "Time: 'Hours', as ages. System: 'Pump'. Rows picked by: 'Type'. Not used: 'Shift' ('day' 3, "
    "'night' 1) and 'Order'. Pass layout='gaps' if the times are gaps between failures.",
]


def test_every_face_opens_with_the_rows_and_the_columns(tmp_path):
    data = read_failures(io.StringIO(LOG), where="Type=CM", end=30)
    assert list(data.reading[:2]) == OPENING
    for report in (analyze(io.StringIO(LOG), where="Type=CM", end=30), analyze(data)):
        assert " ".join(report.to_text().split()).startswith(" ".join(["Failure log", *OPENING]))
        assert report.to_text().count("rows below") == 1
        assert 0 < report.to_html().index(OPENING[0]) < report.to_html().index("<h1>")
        report.to_excel(tmp_path / "report.xlsx")
        assert [row[0] for row in load_workbook(tmp_path / "report.xlsx").active.values][
            1:3
        ] == OPENING
        assert set(OPENING) < set(report.to_dict()["reading"])


KINDS = {
    Fate.FAILURE: "A,{},CM",
    Fate.PREVENTIVE: "A,{},PM",
    Fate.OTHER_WORK: "A,{},Audit",
    Fate.OTHER_SYSTEM: "B,{},CM",
    Fate.UNREADABLE: "A,soon,CM",
    Fate.OUTSIDE: "A,1,CM",
    Fate.JOINED: "A,10,CM",
    Fate.EMPTY: "",
}


@given(st.lists(st.sampled_from(list(KINDS)), max_size=12), st.integers(0, 2), st.booleans())
def test_every_row_is_accounted_for(fates, n_titles, has_total):
    fates = [Fate.PREVENTIVE, *[Fate.FAILURE] * 12, *fates]
    lines = ["Plant report"] * n_titles + ["Pump,Age,Type", "A,10,CM"]
    lines += [KINDS[fate].format(20 + row**2) for row, fate in enumerate(fates)]
    lines += ["Total,9,"] * has_total
    options = {"where": ["Pump=A", "Type=CM"], "preventive": ["Type=PM", "Pump=A"], "since": 2}
    found = reading("\n".join([*lines, ""]), **options, merge=0, bad_rows="skip", end=900)
    fates += [Fate.FAILURE, Fate.HEADER, *[Fate.ABOVE] * n_titles, *[Fate.TOTAL] * has_total]
    assert found.fates == {fate: fates.count(fate) for fate in fates}
    assert sum(found.fates.values()) == len(lines)
    assert found.fates[Fate.FAILURE] == found.data.n_failures


def dated(**columns):
    days = pd.Timestamp("2024-02-01") + pd.to_timedelta([0, 9, 22, 41, 47, 70], "D")
    return pd.DataFrame({name: days + pd.Timedelta(days=lag) for name, lag in columns.items()})


def test_an_earlier_date_is_offered_as_the_time():
    assert "time='Noticed' if it does" in cautions(dated(Date=0, Noticed=-5), origin="2024-01-01")
    assert not cautions(dated(Date=0, Invoiced=5), origin="2024-01-01")
    assert not cautions(dated(Date=0, Noticed=-5), time="Date", origin="2024-01-01")


@pytest.mark.parametrize("headers", [("Out of service", "Expected return"), ("Down", "Restored")])
def test_an_outage_is_dated_by_its_start(headers):
    table = dated(**dict(zip(headers, (0, 4), strict=True)))
    for each in (table, table.assign(Unit=[*"ABABAB"]), table.iloc[:, ::-1]):
        assert reading(each, origin="2024-01-01").data.times.min() == 31


def test_equal_claims_are_each_offered():
    message = refusal(dated(Alpha=0, Omega=4), origin="2024-01-01")
    assert "time='Alpha' for the first, or time='Omega' for the second" in message


def test_a_finer_name_is_offered_as_the_system():
    table = pd.DataFrame({"Unit": "U1", "Tag": ["P-1", "P-2"] * 3, "Hours": [3, 8, 9, 20, 26, 40]})
    assert "system='Tag' if it does" in cautions(table)
    assert not cautions(table.assign(Unit=["U1", "U2"] * 3))


def test_a_refusal_asks_the_few_things_that_matter_first():
    table = dated(Date=0).assign(**{f"f{k}x{k}": [0, 1, 1, 0, 1, 0] for k in range(30)}, Type="CM")
    with pytest.raises(ReadError, match=r"^\d+ things are unclear. These 4 come first") as caught:
        reading(table.assign(Type=["CM", "PM"] * 3, Z=["K1", "K2", "K2"] * 2), event=None)
    options = [doubt.remedies[0].option for doubt in caught.value.doubts]
    assert len(set(options)) == 4
    assert options[0] == "system"


@pytest.mark.parametrize(
    "bad", ["A,,F", "A,soon,F", "A,-4,F", ",7,F", "A,1,200,F"], ids=lambda row: row
)
def test_a_bad_row_may_be_skipped(bad):
    text = f"Unit,Age,Event\nA,5,F\n{bad}\nA,9,F\nA,20,E\n"
    assert "Row 3" in refusal(text)
    assert "bad_rows='skip'" in refusal(text)
    assert history(text, bad_rows="skip") == ([5, 9], 20)
    assert "Left out as unreadable, with any failures in them: row 3" in cautions(
        text, bad_rows="skip"
    )


@pytest.mark.parametrize(
    "text",
    [
        "Age,Event\n5,F\n9,F\nlater,E\n",
        "Gap\n5\nlong\n9\n",
        "T,FC\n1,5\n2,many\n3,0\n",
        "Unit,Age\nA,5\nA,9\nB,old\n",
    ],
)
def test_nobody_is_advised_to_drop_time_observed(text):
    assert not {"skip", "delete"} & set(refusal(text).replace("'", " ").split())
    assert "and any time observed" in cautions(text, bad_rows="skip")


def test_the_wrong_column_is_not_skipped_away():
    text = "Age,Fault\n5,seal\nb,seal\nc,seal\nd,motor\n"
    assert refusal(text, bad_rows="skip") == refusal(text)


@pytest.mark.parametrize(
    ("text", "option", "guessed", "plain"),
    [
        ("Week,Zq\n1,4\n2,0\n3,7\n4,2\n5,3\n", {"count": "Zq"}, 16, 5),
        ("Hours,Result\n5,Failure\n9,No failure\n12,Failure\n", {"where": "Result=Failure"}, 2, 3),
    ],
)
def test_without_guessing_no_column_is_taken_by_its_values(text, option, guessed, plain):
    assert reading(text).data.n_failures == guessed
    assert reading(text, guess=False).data.n_failures == plain
    assert next(iter(option)) + "=" in cautions(text, guess=False)
    assert reading(text, guess=False, **option).data.n_failures == guessed
    assert not doubts(text, guess=False, **option)


def test_without_guessing_the_time_needs_a_name():
    text = "Zq\n5\n9\n"
    assert "guessing is off. Pass time='Zq'" in refusal(text, guess=False)
    assert history(text, guess=False, time="Zq") == history(text)
    standard = "System,Hours,Event,Start\nA,5,F,1\nA,9,E,1\n"
    assert reading(standard, guess=False).data.to_frame().equals(reading(standard).data.to_frame())
    assert [doubt.worded(KEYWORDS) for doubt in doubts(standard, guess=False)] == []
