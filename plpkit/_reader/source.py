"""Take in the content of a file, up to the size limits."""

import os
from typing import IO, TypeAlias

from plpkit._reader.errors import ReadError

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

MAX_BYTES = 200_000_000
MAX_ROWS = 5_000_000
MAX_CELLS = 25_000_000


def load(source: Source) -> bytes | str:
    """Return what a path or a file object holds."""
    if isinstance(source, str) and "\n" in source:
        raise ReadError("This is text, not a path. Wrap it in io.StringIO to read it.")
    if isinstance(source, str | os.PathLike):
        path = os.path.expanduser(source)
        check_bytes(os.path.getsize(path), "The file")
        with open(path, "rb") as file:
            return load(file)
    if not hasattr(source, "read"):
        raise ReadError(f"Give a path or an open file, not a {type(source).__name__}.")
    # An upload is read once for its preview and again for its data.
    position = source.tell() if source.seekable() else None
    try:
        content = source.read(MAX_BYTES + 1)
    except UnicodeError as error:
        raise ReadError(f"The file cannot be decoded ({error}). Open it in binary mode.") from None
    if position is not None:
        source.seek(position)
    check_bytes(len(content), "The file")
    return content


def check_bytes(size: int, subject: str) -> None:
    """Refuse content past the limit."""
    if size > MAX_BYTES:
        raise ReadError(
            f"{subject} is larger than the limit of {MAX_BYTES / 1e6:g} MB. "
            "Save only the columns of the failure log, as CSV."
        )


def check_shape(n_rows: int, n_cells: int) -> None:
    """Refuse a table past the limits."""
    if n_rows > MAX_ROWS or n_cells > MAX_CELLS:
        raise ReadError(
            f"The table is larger than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. "
            "Save only the rows and columns of the failure log."
        )
