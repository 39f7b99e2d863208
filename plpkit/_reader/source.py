"""Take in the content of a file, up to the size limits."""

import os
from typing import IO, Any, TypeAlias

import pandas as pd

from plpkit._reader.errors import ReadError
from plpkit._utils.frames import as_pandas

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str] | pd.DataFrame
Content: TypeAlias = bytes | str | pd.DataFrame

MAX_BYTES = 200_000_000
MAX_ROWS = 5_000_000
MAX_CELLS = 25_000_000
MAX_COLUMNS = 16_384  # as in a spreadsheet


def load(source: Source) -> Content:
    """Return what a path or a file object holds, or a table of any library as a DataFrame."""
    if isinstance(source, str) and "\n" in source:
        raise ReadError("This is text, not a path. Wrap it in io.StringIO to read it.")
    if isinstance(source, str | os.PathLike):
        path = os.path.expanduser(source)
        check_bytes(os.path.getsize(path), "The file")
        with open(path, "rb") as file:
            return _read_whole(file)
    if isinstance(table := as_pandas(source), pd.DataFrame | pd.Series):
        return pd.DataFrame(table)
    if not hasattr(source, "read"):
        raise ReadError(f"Give a path, an open file or a DataFrame, not a {type(source).__name__}.")
    return _read_whole(source)


def check_bytes(size: int, subject: str) -> None:
    """Refuse content past the limit."""
    if size > MAX_BYTES:
        raise ReadError(
            f"{subject} is larger than the limit of {MAX_BYTES / 1e6:g} MB. "
            "Save only the columns of the failure log, as CSV."
        )


def fits(n_rows: int, n_cells: int) -> bool:
    """Tell whether a table is within the limits."""
    return n_rows <= MAX_ROWS and n_cells <= MAX_CELLS


def check_shape(n_rows: int, n_cells: int) -> None:
    """Refuse a table past the limits."""
    if not fits(n_rows, n_cells):
        raise ReadError(
            f"The table is larger than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
            "Save only the rows and columns of the failure log."
        )


def _read_whole(file: Any) -> bytes | str:
    # An upload is read once for its preview and again for its data.
    position = file.tell() if file.seekable() else None
    parts: list[Any] = []
    size, wanted = 0, 2**22
    if position is not None:
        # Read at once, the content is in memory only once.
        wanted = min(max(file.seek(0, os.SEEK_END) - position, wanted), MAX_BYTES + 1)
        file.seek(position)
    try:
        # A pipe hands over only what it holds at the moment.
        while part := file.read(2**22 if parts else wanted):
            parts.append(part)
            check_bytes(size := size + len(part), "The file")
    except UnicodeError as error:
        raise ReadError(f"The file cannot be decoded ({error}). Open it in binary mode.") from None
    if part is None:
        raise ReadError("The stream has not sent all of its data yet. Open it in blocking mode.")
    if position is not None:
        file.seek(position)
    return part.join(parts)
