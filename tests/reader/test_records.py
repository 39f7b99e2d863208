"""JSON, JSON Lines and Parquet give the same data as CSV."""

import io
import json
import sys

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from plpkit._reader import preview, source
from plpkit._reader.sheets import records
from tests.reader.helpers import history, reading, refusal, rows

TABLE = pd.DataFrame({"unit": [7, 7, 8], "time": [1.25, 9.0, 4.0], "event": [True, False, True]})
RECORDS = TABLE.to_dict("records")
FORMS = {
    "records": json.dumps(RECORDS, indent=2),
    "lines": TABLE.to_json(orient="records", lines=True),
    "an envelope": json.dumps({"total": 3, "result": {"items": RECORDS}}),
    "columns": json.dumps(TABLE.to_dict("list")),
    **{f"pandas' {x}": TABLE.to_json(orient=x) for x in ("columns", "index", "split")},
    "pandas' table": TABLE.to_json(orient="table", index=False),
    "UTF-16": json.dumps(RECORDS).encode("utf-16"),
    "Parquet": TABLE.to_parquet(),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_each_form(content):
    assert rows(content) == rows(TABLE.to_csv(index=False))
    file = io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)
    assert preview(file).table.index.tolist() == [1, 2, 3]


def test_inner_records_lists_and_missing_fields():
    issues = [
        {"fields": {"created": "2024-01-05T08:00:00Z", "labels": ["bug", "ui"]}},
        {"fields": {"created": "2024-01-07T08:00:00Z"}},
        {"fields": {"created": "2024-01-09T20:00:00Z", "labels": ["bug"]}},
    ]
    options = {"where": "fields.labels=bug", "origin": "2024-01-01T08:00Z"}
    assert history(json.dumps(issues), **options)[0] == [4, 8.5]
    assert history("[5, 9.5, 12]")[0] == [5, 9.5, 12]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[{"time": 5},\n {"time": }]', "faulty in line 2, column 11"),
        ('[{"time": 5}, {"time": "x"}, {"time": 9}]', "Row 2, column 1 ('time'), has 'x'"),
        ('[{"time": 5}, 7]', "mixes records"),
        ('{"a": [{"time": 5}], "b": [{"time": 9}]}', "several lists of records: 'a' and 'b'"),
        ('{"time": {"a": 5, "b": 9}}', "no list of records"),
        ('{"a":' * 100_000, "nested too deeply"),
        ("[]", "no rows of data"),
        (TABLE.to_parquet()[:-20], "cannot be opened as Parquet"),
    ],
    ids=range(8),
)
def test_refusals(content, message):
    assert message in refusal(content)


def test_the_limits(monkeypatch):
    monkeypatch.setattr(source, "MAX_CELLS", 1000)
    assert "larger than the limit" in refusal(json.dumps([{f"k{n}": n} for n in range(40)]))
    pq.write_table(pa.table({"time": [[1] * 2000]}), file := io.BytesIO())
    assert "larger than the limit" in refusal(file.getvalue())
    monkeypatch.setattr(records, "_MOST_JSON_BYTES", 50)
    assert "for JSON" in refusal(FORMS["records"])


def test_parquet_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ImportError, match=r"\[parquet\]"):
        reading(FORMS["Parquet"])
