"""Take in the content of a file, up to the size limits."""

import os
from typing import IO, Any, TypeAlias

import pandas as pd

from plpkit._reader.errors import ReadError
from plpkit._utils.frames import as_pandas

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str] | pd.DataFrame

MAX_BYTES = 200_000_000
MAX_ROWS = 5_000_000
MAX_CELLS = 25_000_000
MAX_COLUMNS = 16_384  # as in a spreadsheet


def load(source: Source) -> bytes | str | pd.DataFrame:
    """Return what a path or a file object holds, or a table of any library as a DataFrame."""
    if isinstance(source, str) and "\n" in source:
        raise ReadError("This is text, not a path. Wrap it in io.StringIO to read it.")
    if isinstance(source, str | os.PathLike):
        check_bytes(size := os.path.getsize(path := os.path.expanduser(source)), "The file")
        with open(path, "rb") as file:
            return _read_whole(file, size)
    if isinstance(table := as_pandas(source), pd.DataFrame | pd.Series):
        return pd.DataFrame(table)
    if not hasattr(source, "read"):
        raise ReadError(f"Give a path, an open file or a DataFrame, not a {type(source).__name__}.")
    return _read_whole(source)


def check_bytes(size: int, subject: str, limit: int | None = None, whose: str = "") -> None:
    """Refuse content past the limit."""
    if size > (limit := limit or MAX_BYTES):
        cause = f"{subject} is larger than the limit of {limit / 1e6:g} MB{whose}."
        raise ReadError(f"{cause} Save only the columns of the failure log, as CSV.")


def room(n_rows: int) -> int:
    """Return the most columns that a table of so many rows may have."""
    return min(MAX_CELLS // max(n_rows, 1), MAX_COLUMNS)


def check_shape(n_rows: int, n_columns: float) -> None:
    """Refuse a table past the limits."""
    if n_rows > MAX_ROWS or n_columns > room(n_rows):
        limit = f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells"
        raise ReadError(f"The table is larger than the limit of {limit}. Save the log alone.")


def _read_whole(file: Any, size: int = 0) -> bytes | str:
    # An upload is read once for its preview and again for its data.
    position = file.tell() if file.seekable() else None
    parts: list[Any] = []
    try:
        # A pipe hands over only what it holds at the moment.
        while part := file.read(2**22 if parts else max(size, 2**22)):
            parts.append(part)
            check_bytes(sum(map(len, parts)), "The file")
    except UnicodeError as error:
        raise ReadError(f"The file cannot be decoded ({error}). Open it in binary mode.") from None
    if part is None:
        raise ReadError("The stream has not sent all of its data yet. Open it in blocking mode.")
    if position is not None:
        file.seek(position)
    return part.join(parts)
