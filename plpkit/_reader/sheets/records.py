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
_COMMENT = rb"(?:\xef\xbb\xbf)?(?:(?://|/\*|```).*\n)?"
JSON = re.compile(_COMMENT + rb'\s*(?:\[\s*(?:[{\]]|[-\d.]+\s*,)|\{\s*["}])')
PARQUET = re.compile(rb"PAR1[^\0]*\0")
_MOST_JSON_BYTES = 50_000_000  # as Python's objects, it takes ten times that


def read_parquet(content: bytes) -> pd.DataFrame:
    """Return the table, once its own description shows it to be within the limits."""
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    try:
        about = parquet.read_metadata(io.BytesIO(content))
        groups = [about.row_group(index) for index in range(about.num_row_groups)]
        paths = [about.schema.column(index).path for index in range(about.num_columns)]
        n_cells = sum(each.column(i).num_values for each in groups for i in range(len(paths)))
        check_shape(about.num_rows, n_cells / max(about.num_rows, 1))
        check_bytes(sum(each.total_byte_size for each in groups), "The unpacked table")
        # A text that many rows share is kept once, and Spark's year 9999 does not overflow.
        settings = {"read_dictionary": paths, "coerce_int96_timestamp_unit": "us"}
        table = parquet.ParquetFile(io.BytesIO(content), **settings).read()
        while any(map(arrow.types.is_struct, table.schema.types)):
            table = table.flatten()
        # Dates stay in Arrow, since one that nothing uses may lie beyond those of pandas.
        kept = {arrow.date32(): pd.ArrowDtype(arrow.date32())}
        return table.to_pandas(integer_object_nulls=True, types_mapper=kept.get)
    except (arrow.ArrowException, OSError) as error:
        raise ReadError(f"The file cannot be opened as Parquet ({error}). Save it again.") from None


def read_json(text: bytes) -> pd.DataFrame:
    """Return the table in a JSON text, or the record on each of its lines."""
    check_bytes(len(text), "The file", _MOST_JSON_BYTES, " for JSON")
    try:
        values = list(_documents(text.decode("utf-8-sig")))
        records = _records_in(values[0]) if len(values) == 1 else values
        if not any(isinstance(record, dict | list) for record in records):
            return pd.DataFrame(records, dtype=object)
        if not all(isinstance(record, dict) for record in records):
            raise ReadError("The JSON mixes records with other values. Give one for each row.")
        rows = [dict(_fields(record)) for record in records]
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno} ({error.msg})"
        raise ReadError(f"The JSON is faulty in {place}. Correct it, or export it again.") from None
    except RecursionError:
        raise ReadError("The JSON is nested too deeply. Export flat records.") from None
    check_shape(len(rows), len(set().union(*rows)))
    return pd.DataFrame(rows, dtype=object)


def _documents(text: str) -> Iterator[Any]:
    decoder, at, filled = json.JSONDecoder(parse_int=str), 0, re.compile(r"\S")
    while found := filled.search(text, at):
        value, at = decoder.raw_decode(text, found.start())
        yield value


def _records_in(value: Any) -> list[Any]:
    """Return a list, the one such list in an object, or the rows of a table as pandas writes it."""
    if isinstance(value, list):
        return value
    lists = {name: each for name, each in _fields(value) if isinstance(each, list) and each}
    tables = [x for x in lists if isinstance(lists[x][0], dict) and x != "schema.fields"]
    if len(tables) > 1:
        names = listed([*map(quoted, tables)])
        raise ReadError(f"The JSON has several lists of records: {names}. Save the log's alone.")
    if tables:
        return lists[tables[0]]
    columns, rows = lists.get("columns", []), lists.get("data", [None])
    if all(isinstance(row, list) and len(row) == len(columns) for row in rows):
        return [dict(zip(map(str, columns), row, strict=True)) for row in rows]
    if len(lists) == len(value) and len(set(map(len, lists.values()))) == 1:
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    if value and all(isinstance(each, dict) for each in value.values()):
        if all(map(str.isdecimal, value)):
            return list(value.values())
        keys = dict.fromkeys(key for each in value.values() for key in each)
        if all(map(str.isdecimal, keys)):
            check_shape(len(keys), len(value))
            return [{name: each.get(key) for name, each in value.items()} for key in keys]
    if any(isinstance(each, dict | list) for each in value.values()):
        raise ReadError("The JSON holds no list of records. Export one, as orient='records' does.")
    return [value]


def _fields(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the fields, with those of inner records named as 'asset.id'.

    `json_normalize` would put those last, and so change the columns' numbers.
    """
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
