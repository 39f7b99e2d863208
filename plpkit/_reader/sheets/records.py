"""Read JSON records, JSON Lines and Parquet into a DataFrame."""

import io
import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from plpkit._reader.errors import ReadError
from plpkit._reader.source import check_bytes, check_shape
from plpkit._utils.extras import require
from plpkit._utils.text import listed, quoted

# A comment above it is a fault of the JSON, and is then named as one.
_JSON = re.compile(
    rb"""(?:\xef\xbb\xbf)?(?:(?://|/\*|```).*\n)?\s*(?:\[\s*(?:[{\]]|[-\d.]+\s*,)|\{\s*["}])"""
)
_MOST_JSON_BYTES = 50_000_000  # as Python's objects, it takes ten times that


def is_parquet(content: bytes) -> bool:
    """Tell whether the content begins as Parquet does."""
    return content.startswith(b"PAR1") and b"\0" in content


def is_json(text: bytes) -> bool:
    """Tell whether the text begins as JSON does."""
    return bool(_JSON.match(text))


def read_parquet(content: bytes) -> pd.DataFrame:
    """Return the table, once its own description shows it to be within the limits."""
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    try:
        about = parquet.read_metadata(io.BytesIO(content))
        groups = [about.row_group(index) for index in range(about.num_row_groups)]
        paths = [about.schema.column(index).path for index in range(about.num_columns)]
        n_cells = sum(each.column(i).num_values for each in groups for i in range(len(paths)))
        check_shape(about.num_rows, n_cells)
        check_bytes(sum(each.total_byte_size for each in groups), "The unpacked table")
        # A text that many rows share is then kept once.
        file = parquet.ParquetFile(io.BytesIO(content), read_dictionary=paths)
        return file.read().flatten().to_pandas(integer_object_nulls=True)
    except (arrow.ArrowException, OSError) as error:
        raise ReadError(f"The file cannot be opened as Parquet ({error}). Save it again.") from None


def read_json(text: bytes) -> pd.DataFrame:
    """Return a list of records, the one such list in an object, or the record on each line."""
    if len(text) > _MOST_JSON_BYTES:
        raise ReadError(
            f"The file is larger than the limit of {_MOST_JSON_BYTES / 1e6:g} MB for JSON. Save it "
            "as CSV or Parquet."
        )
    try:
        values = list(_documents(text.decode("utf-8-sig")))
        records = _records_in(values[0]) if len(values) == 1 else values
        if not any(isinstance(record, dict | list) for record in records):
            return pd.DataFrame(records, dtype=object)
        if not all(isinstance(record, dict) for record in records):
            raise ReadError("The JSON mixes records with other values. Give one for each row.")
        rows = [dict(_fields(record)) for record in records]
    except json.JSONDecodeError as error:
        raise ReadError(
            f"The JSON is faulty in line {error.lineno}, column {error.colno} ({error.msg}). "
            "Correct it, or export it again."
        ) from None
    except RecursionError:
        raise ReadError("The JSON is nested too deeply. Export flat records.") from None
    check_shape(len(rows), len(rows) * len(set().union(*rows)))
    return pd.DataFrame(rows, dtype=object)


def _documents(text: str) -> Iterator[Any]:
    decoder, at, filled = json.JSONDecoder(parse_int=_whole), 0, re.compile(r"\S")
    while found := filled.search(text, at):
        value, at = decoder.raw_decode(text, found.start())
        yield value


def _whole(digits: str) -> int | str:
    return int(digits) if len(digits) < 100 else digits


def _records_in(value: Any) -> list[Any]:
    if isinstance(value, list):
        return value
    lists = {name: each for name, each in _fields(value) if isinstance(each, list) and each}
    tables = [name for name, each in lists.items() if isinstance(each[0], dict)]
    if len(tables) == 1:
        return lists[tables[0]]
    if tables:
        raise ReadError(
            f"The JSON has several lists of records: {listed([*map(quoted, tables)])}. Save the "
            "log's alone."
        )
    if len(lists) == len(value) and len(set(map(len, lists.values()))) == 1:
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    if any(isinstance(each, dict | list) for each in value.values()):
        raise ReadError("The JSON holds no list of records. Export it with one for each row.")
    return [value]


def _fields(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the fields, with those of inner records named as 'asset.id'."""
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
