"""Encodings, delimiters, headers and numbers."""

import pytest

from tests.reader.helpers import cautions, history, notes, reading, refusal, rows

CLEAN = "time,event\n5.5,F\n1200,F\n2400,E\n"
EXPECTED = ([5.5, 1200], 2400)

ORDINARY = {
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " "),
    "aligned columns": "Failure time  Event\n   5.5   F\n  1200   F\n  2400   End of test\n",
    "markdown": "```\n| time | event |\n|---|---|\n| 5.5 | F |\n| 1200 | F |\n| 2400 | E |\n```",
    "decimal comma": "time;event\n5,5;F\n1.200;F\n2.400,0;E\n",
    "thousands commas": 'time,event\n5.5,F\n"1,200",F\n"2,400",E\n',
    "thousands spaces": "time;event\n5,5;F\n1\u00a0200;F\n2\u202f400;E\n",
    "thousands apostrophes": "time;event\n5.5;F\n1'200;F\n2’400;E\n",
    "exponents": "time,event\n5.5E+00,F\n1.2e3,F\n2.4E+03,E\n",
    "full-width text": "ｔｉｍｅ,event\n５.５,Ｆ\n1200,F\n2400,E\n",
    "case and stray spaces": ' TIME , Event \n 5.5 , f. \n1200, "FAILURE" \n2400,end\u200b\n',
    "declared separator": "sep=:\n" + CLEAN.replace(",", ":"),
    "titles": "Failure times\nExported,2024-01-31\n\n" + CLEAN,
    "group names": "Time,\n" + CLEAN,
    "row of units": CLEAN.replace("event\n", "event\n(h),\n"),
    "row of dashes": CLEAN.replace("event\n", "event\n-,-\n"),
    "units in cells": "time,event\n5.5 h,F\n1200 h,F\n2400h,E\n",
    "empty rows": "time,event,\n\n5.5,F,\n  \n1200,F,\n2400,E,\n,,\n",
    "total": CLEAN + "Total,2\n",
    "rows numbered in advance": "No,time,event\n1,5.5,F\n2,1200,F\n3,2400,E\n4,,\n5,,\n",
    "newest first": "time,event\n2400,E\n1200,F\n5.5,F\n",
    "line break in a remark": 'time,event,remark\n5.5,F,"seal,\nagain"\n1200,F,\n2400,E,\n',
}


@pytest.mark.parametrize("text", ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_file_gives_the_clean_result(text):
    assert history(text) == EXPECTED


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_common_encodings_are_recognised(encoding):
    assert rows("unit,time\nPrüfstand,5\n".encode(encoding)) == [("Prüfstand", 5, 1, 0)]


def fleet_of(names, encoding):
    return "".join(["unit,time\n", *(f"{names[n % 3]},{n + 1}\n" for n in range(24))]).encode(
        encoding
    )


@pytest.mark.parametrize(
    "names", [("Señal", "Bomba nú 2", "à gaz"), ("Kjøler", "Værk", "5 m³"), ("Pièce", "80 °C", "£")]
)
def test_western_names_bring_no_caution(names):
    found = reading(fleet_of(names, "cp1252"))
    assert (set(found.data.systems.index), found.cautions) == (set(names), [])


@pytest.mark.parametrize(
    ("names", "encoding", "is_read"),
    [
        (("Sprężarka", "Młyn", "Pompa"), "cp1250", True),
        (("Soğutucu", "Değirmen", "Kırıcı"), "cp1254", True),
        (("Насос 1", "Компрессор", "Дробилка"), "cp1251", True),
        (("Čerpadlo", "Drtič", "Řezačka"), "cp1250", False),
    ],
)
def test_another_code_page_is_never_taken_in_silence(names, encoding, is_read):
    content = fleet_of(names, encoding)
    assert "encoding=" in cautions(content)
    assert set(reading(content, **{} if is_read else {"encoding": encoding}).data.groups) == {
        *names
    }


@pytest.mark.parametrize(("name", "encoding"), [("Насос", "cp1251"), ("水泵一号", "gbk")])
def test_other_code_pages_are_asked_for(name, encoding):
    content = f"unit,time\n{name},5\n".encode(encoding)
    assert "Line 2" in refusal(content)
    assert "encoding=" in refusal(content)
    assert rows(content, encoding=encoding) == [(name, 5, 1, 0)]


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("Zeit\n5,5\n17,25\n", [5.5, 17.25]),
        ("5\n17,5\n20\n", [5, 17.5, 20]),
        ("Failure time\n1 200\n2 400\n", [1200, 2400]),
        ('hours\n950\n"1,200"\n', [950, 1200]),
        ("time\n5 h\n9 h\n", [5, 9]),
        ("# pump 3\n5\n9\n", [5, 9]),
        ("x\n5\n9\n", [5, 9]),
    ],
)
def test_one_column_is_not_split(text, times):
    assert history(text)[0] == times


def test_a_quoted_first_cell_does_not_hide_the_delimiter():
    data = reading('T,FC\n"1,000",3\n"2,000",1\n').data
    assert (data.end, data.n_failures) == (2000, 4)


def test_a_lone_point_or_comma_is_asked_about():
    text = "time;event\n1.200;F\n2.400;E\n"
    assert "Row 2, column 1 ('time'), has '1.200'" in refusal(text)
    assert history(text, decimal=".") == ([1.2], 2.4)
    assert history(text, thousands=".") == ([1200], 2400)


def test_one_number_or_two_columns_is_asked_about():
    text = "5,1\n17,1\n60,0\n"
    assert "decimal=',' if it is one, or delimiter=','" in refusal(text)
    assert history(text, decimal=",") == ([5.1, 17.1, 60], 60)
    assert history(text, delimiter=",", time=1, event=2) == ([5, 17], 60)


@pytest.mark.parametrize("cell", ["", "NaN", "inf", "1e999", "#DIV/0!", "ca. 7", "1_0", "1:30"])
def test_a_bad_number_is_placed_by_row_and_column(cell):
    text = f"Pump 3\n\nevent,time\nF,5\n\nF,{cell}\nE,9\n"
    assert refusal(text).startswith("Row 6, column 2 ('time'), ")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of data"),
        ("time,event\n", "no rows of data"),
        (b"\x89PNG\r\n\x1a\n\x02\x03", "neither text nor"),
        ('gap\n""\n12\n', "Row 2, column 1 ('gap'), is empty"),
        ("gap\nn/a\n12\n", "Row 2, column 1 ('gap'), has 'n/a'"),
        ("ca. 5\n12\n17\n", "header or a mistyped value"),
        ("NaN\n12\n17\n", "header or a mistyped value"),
        ("5, 12, 17", "in one row"),
        ("time,event\n1,200,F\n", "Row 2 has 3 cells"),
        ("time;event\n5,5;F\n7.5;F\n", "Row 3, column 1 ('time'), has '7.5', but the decimal"),
        ('time,remark\n5,"seal\n7,motor\n', "Row 2 cannot be split"),
        ('time,remark\n5,"\n7,"\n9,x\n', "quotation mark in row 2"),
        (CLEAN + CLEAN, "Rows 1 and 5 both look like headers"),
        ("time\n5 h\n9 d\n", "mix days and hours"),
        ("time,unit\n5,hours\n9,days\n", "mix days and hours"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(content, message):
    assert message in refusal(content)


def test_the_header_can_be_given():
    assert history("Pump 3\n5\n9\n", header=1) == ([5, 9], 9)
    assert history("5;a\n9;b\n", header=False, time=1) == ([5, 9], 9)


def test_notes_tell_what_was_left_out():
    text = notes("Pump 3\ntime,cost\n5,10\n\n9,20\nTotal,30\n")
    assert "above the header: row 1" in text
    assert "as empty: row 4" in text
    assert "summary of the rows above it: row 6" in text
    assert "Not part of the data: column 2 ('cost')" in text
