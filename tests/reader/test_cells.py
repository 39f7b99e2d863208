"""The splitting of text and the reading of values, against the standard library."""

import csv
import io
import os
import re
import threading
import tracemalloc
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from plpkit._reader import read, source
from plpkit._reader.account import Account
from plpkit._reader.cells import clean
from plpkit._reader.options import Options
from plpkit._reader.sheets import delimited
from plpkit._reader.sheets.delimited import is_aligned
from plpkit._reader.table.column import Column
from plpkit._reader.table.parsing import NumberFormat
from tests.reader.helpers import cautions, history, reading, refusal


def split(text, delimiter):
    sheet = delimited.split_text(text.encode(), Options(delimiter=delimiter), Account())
    return [sheet.row(index) for index in range(len(sheet))]


def by_csv(text, delimiter, strict):
    # Spaces at the end of a line are dropped first.
    lines = [line.rstrip(" ") + "\n" for line in re.split("\r\n|\r|\n", text)]
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    return ["\0".join(map(clean, row)).rstrip("\0") for row in rows]


@settings(max_examples=1000)
@given(st.text('ab ,;"\n\réè', max_size=24), st.sampled_from(",; é"))
def test_text_is_split_as_the_csv_module_splits_it(text, delimiter):
    assume(not is_aligned(text.splitlines()) and not text.endswith("\r"))
    try:
        expected = by_csv(text, delimiter, strict=True)
    except csv.Error:
        # Text may follow a closing mark, but a mark must be closed.
        assume(by_csv(text + "\nz", delimiter, strict=False)[-1] != "z")
        with pytest.raises(ValueError, match="cannot be split"):
            split(text + "\n", delimiter)
    else:
        assert ["\0".join(row) for row in split(text + "\n", delimiter)] == expected


@given(
    st.lists(st.lists(st.text('ab,;"\n é', max_size=5), min_size=1, max_size=4), min_size=1),
    st.sampled_from(",;\té"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_is_read_back(rows, delimiter, quoting):
    csv.writer(file := io.StringIO(), delimiter=delimiter, quoting=quoting).writerows(rows)
    expected = ["\0".join(map(clean, row)).rstrip("\0") for row in rows]
    assert ["\0".join(row) for row in split(file.getvalue(), delimiter)] == expected


def test_a_space_may_follow_a_closing_mark():
    assert split('"a" ,"b"  \n', ",") == [["a", "b"]]


@given(st.lists(st.floats(-1e20, 1e20), min_size=1, max_size=9), st.integers(0, 12))
def test_numbers_are_rounded_as_float_rounds_them(values, places):
    for style in (f",.{places}f", f".{places}e", ""):
        texts = [format(value, style) for value in values]
        expected = [float(text.replace(",", "")) for text in texts]
        assert Column.of(texts).numbers(NumberFormat(".")).tolist() == expected
        swapped = [text.translate(str.maketrans(".,", ",.")) for text in texts]
        assert Column.of(swapped).numbers(NumberFormat(",")).tolist() == expected


@pytest.mark.parametrize(
    "style",
    [
        "%Y-%m-%d %H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S%z",
        "%d/%m/%Y %I:%M %p",
        "%d/%b/%y %I:%M %p",
        "%A, %B %d, %Y",
        "%d.%m.%y",
        "%Y%m%d",
        "%Y%m%dT%H%M%S%z",
        "%d%b%Y",
        "%d%b%Y:%H:%M:%S",
        "%d/%b/%Y:%H:%M:%S %z",
        "%d. %m. %Y %H:%M",
        "%a, %d %b %Y %H:%M:%S %z",
        "%a %b %d %H:%M:%S %Y",
        "%a %b %d %H:%M:%S %Y %z",
        "%Y年%m月%d日 %H:%M",
    ],
)
def test_dates_are_read_as_strptime_reads_them(style):
    random = np.random.default_rng(0)
    zones = [timezone(timedelta(minutes=30 * step)) for step in range(-20, 20)]
    moments = [datetime.fromtimestamp(at, random.choice(zones)) for at in random.random(300) * 3e9]
    texts = [moment.strftime(style) for moment in moments]
    parsed = [datetime.strptime(text, style) for text in texts]
    expected = [moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() for moment in parsed]
    assert Column.of(texts).dates(True) == pytest.approx(expected, abs=1e-6, rel=0)


def test_dates_that_do_not_exist_are_not_read():
    texts = ["2023-02-29", "2024-13-01", "2024-04-31", "2024-01-00", "2024-01-01 24:00", "0/1/24"]
    assert np.isnan(Column.of(texts).dates(True)).all()


def test_digits_of_any_script_are_read_but_no_exponents():
    assert history("time\n٥\n１２\n") == ([5, 12], 12)
    assert "has '10³', which is not a finite number" in refusal("time\n5\n10³\n")


@pytest.mark.parametrize("remark", ["seal\nchecked, 2024-01-05", "seal,\n2024-01-05, again"])
def test_a_remark_may_have_a_second_line_with_a_date(remark):
    assert history(f'time,event,remark\n5,F,"{remark}"\n9,F,\n') == ([5, 9], 9)
    assert history(f'remark,time\n"{remark[:4]}\nchecked on 2024-01-05, fine",5\nx,9\n')[1] == 9


def test_a_second_line_is_doubted_only_if_it_has_the_form_of_a_row():
    assert not cautions('time,remark\n5,"seal\n2024-01-05, again"\n9,x\n')
    assert "looks like a row" in cautions('time,remark\n5,"seal\n7,motor"\n9,x\n')


def test_a_pipe_is_read_to_its_end():
    reader, writer = os.pipe()

    def write():
        with open(writer, "w") as file:
            file.writelines(f"{age}\n" for age in range(1, 50_001))

    threading.Thread(target=write).start()
    with open(reader, "rb", buffering=0) as file:
        assert read(file).data.n_failures == 50_000


def test_the_limit_counts_real_cells(monkeypatch):
    monkeypatch.setattr(source, "MAX_CELLS", 100)
    monkeypatch.setattr(source, "MAX_ROWS", 50)
    assert reading("time,remark\n" + '5,",,,,,,,,,"\n' * 40).data.n_failures == 40
    assert reading("time,,,,,,,,,\n" + "5,,,,,,,,,\n" * 40).data.n_failures == 40
    assert reading("time      cost\n" + "5         7\n" * 40).data.n_failures == 40
    assert reading("time,a,b\n5,,\n" + ",,\n" * 50_000).data.n_failures == 1
    for row in ("5;7;9\n", "5 7 x\n", '5;7" pipe;9\n'):
        assert "larger than the limit" in refusal(row * 40)


@pytest.mark.parametrize("row", [b"12,1,2,3,4,x\n", b"1 2 3 4 5 x\r\n"])
def test_a_text_past_the_limit_is_refused_without_a_copy_of_it(row, tmp_path):
    (path := tmp_path / "large.csv").write_bytes(row * 4_900_000)
    tracemalloc.start()
    try:
        assert "larger than the limit" in refusal(path)
        assert tracemalloc.get_traced_memory()[1] < 1.2 * path.stat().st_size
    finally:
        tracemalloc.stop()


def test_a_row_wider_than_a_spreadsheet_is_refused():
    assert "16,384 columns" in refusal("time\n" + "5;" * 20_000)
