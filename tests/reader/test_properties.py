"""Whatever the file holds, the reader returns sound data or raises ValueError."""

import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from plpkit._reader import ReadError, preview, read
from tests.reader.helpers import check_remedies, rows

NUMBERS = ["0", "1", "2", "7", "30", "2.5", "2,5", "1.200", "-4", "1e308", "5 h", "45300"]
DATES = ["2024-01-05", "2024-03-01", "1/2/2024", "31.12.23", "2024-01-07T08:00Z", "8:30"]
WORDS = ["F", "E", "S", "end", "yes", "A", "B", "Total", "hours", "-", "", '"', "\x00", "²"]
HEADERS = ["time", "IF", "age", "date", "unit", "id", "event", "FC", "CFC", "count", "start", "FN"]
HEADERS += ["x", "", "bugs", "type", "truncation time", "entry age"]
OPTIONS = {
    "layout": st.sampled_from(["ages", "gaps", "counts", "cumulative_counts", "interval_lengths"]),
    "end": st.sampled_from([50, "2024-06-01", "last", {"A": 50, "Z": 9}]),
    "origin": st.just("2023-12-01"),
    "time": st.integers(1, 2),
    "since": st.sampled_from([2, "2024-01-06"]),
    "where": st.sampled_from([{1: ["A", "F", 1]}, "2=1,2,F"]),
    "mode": st.integers(1, 3),
    "covariates": st.integers(1, 3),
    "preventive": st.sampled_from([{1: ["B", "S", 2]}, "2=0,7,E"]),
    "cost": st.integers(2, 4),
    "downtime": st.integers(2, 4),
    "merge": st.sampled_from([0, 5, "2 h"]),
    "bad_rows": st.just("skip"),
    "guess": st.just(False),
    "assets": st.just(pd.DataFrame({"tag": ["A", "1", "F"], "installed": "2023-01-01", "end": 60})),
}


@st.composite
def tables(draw):
    headers = draw(st.lists(st.sampled_from(HEADERS), min_size=1, max_size=4, unique=True))
    n_rows = draw(st.integers(1, 4))
    pools = st.sampled_from([NUMBERS[:5], NUMBERS, DATES, WORDS[:4], NUMBERS + DATES + WORDS])
    columns = [
        [header, *draw(st.lists(st.sampled_from(draw(pools)), min_size=n_rows, max_size=n_rows))]
        for header in headers
    ]
    delimiter = draw(st.sampled_from(",;\t "))
    return "\n".join(delimiter.join(row) for row in zip(*columns, strict=True))


def check(file, **options):
    check_remedies(file, **options)
    try:
        assert len(preview(file, **options).table) > 0
        data = read(file, **options).data
    except ReadError as error:
        message = str(error)
    else:
        assert np.isfinite(data.X).all()
        assert 0 < data.end < np.inf
        return
    assert message.endswith(".")


@settings(max_examples=150)
@given(st.text() | st.text('0123456789.,;-e/: \t\n"'))
def test_any_text(text):
    check(io.StringIO(text))


@given(st.sampled_from([b"", b"\xff\xfe", b"PK\x03\x04", b"time\n5"]), st.binary())
def test_any_bytes(opening, rest):
    check(io.BytesIO(opening + rest))


@settings(max_examples=150)
@given(tables(), st.lists(st.sampled_from(list(OPTIONS)), max_size=3, unique=True), st.data())
def test_any_table(text, names, data):
    options = {name: data.draw(OPTIONS[name]) for name in names}
    check(io.StringIO(text), **options)


@given(
    st.lists(st.tuples(st.sampled_from("ABC"), st.floats(1e-6, 1e9)), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
)
def test_a_saved_log_is_read_back_exactly(failures, style):
    frame = pd.DataFrame(failures, columns=["unit", "age"])
    text = frame.to_csv(sep=style[0], decimal=style[1], index=False, float_format="%.17e")
    assert rows(text) == [(system, age, 1, 0) for system, age in sorted(failures)]
