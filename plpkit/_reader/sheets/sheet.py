"""A sheet of cells, kept as one run of text and the span of each cell in it.

A million rows then cost a few arrays, where they would cost millions of strings. The values of a
workbook or a DataFrame are written as such cells too, so that one reader serves all.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from plpkit._reader.cells import TOP_ROWS, clean
from plpkit._reader.errors import ReadError
from plpkit._reader.source import MAX_COLUMNS, check_shape
from plpkit._utils.typing import BoolArray, IntArray, Positions

_BETWEEN, _BLANKS = "\x1f", "".join(map(chr, range(33)))
# In UTF-8, Unicode's spaces and invisible characters begin with one of these.
_MAY_BE_BLANK = np.isin(np.arange(256), [0xC2, 0xE2, 0xE3, 0xEF])


class Cells(NamedTuple):
    """Cell i is `text[starts[i]:stops[i]]`, in UTF-8, without its quotation marks and padding."""

    text: bytes
    starts: Positions
    stops: Positions
    # Cells that a workbook or a DataFrame held as numbers: their decimal mark is not in doubt.
    stored: BoolArray | None = None

    @classmethod
    def of(cls, texts: Sequence[str], stored: BoolArray | None = None) -> "Cells":
        """Return the cells that hold these texts, of which there is at least one."""
        joined = _BETWEEN.join([*(text.strip(_BLANKS) for text in texts), ""])
        if joined.count(_BETWEEN) > len(texts):
            return cls.of([text.replace(_BETWEEN, " ") for text in texts], stored)
        text = joined.encode(errors="replace")
        stops = np.flatnonzero(np.frombuffer(text, np.uint8) == ord(_BETWEEN)).astype(np.int32)
        return cls(text, np.insert(stops[:-1] + 1, 0, 0), stops, stored).without_blanks()

    def take(self, index: IntArray | BoolArray | slice) -> "Cells":
        """Return some of the cells."""
        stored = None if self.stored is None else self.stored[index]
        return Cells(self.text, self.starts[index], self.stops[index], stored)

    def raw(self) -> list[bytes]:
        """Return the cells as they stand."""
        spans = zip(self.starts.tolist(), self.stops.tolist(), strict=True)
        return [self.text[start:stop] for start, stop in spans]

    def strings(self) -> list[str]:
        """Return the cells as clean text."""
        cells = list(map(bytes.decode, self.raw()))
        joined = "|".join(cells)
        if joined.isascii() and joined.isprintable() and "  " not in joined:
            return cells
        return list(map(clean, cells))

    def without_blanks(self) -> "Cells":
        """Empty the cells that hold only Unicode's spaces and invisible characters."""
        if self.text.isascii():
            return self
        leads = np.frombuffer(self.text, np.uint8).take(self.starts, mode="clip")
        doubtful = np.flatnonzero(_MAY_BE_BLANK[leads] & (self.starts < self.stops))
        blank = doubtful[[not cell for cell in self.take(doubtful).strings()]]
        stops = self.stops.copy()
        stops[blank] = self.starts[blank]
        return self._replace(stops=stops)


@dataclass(frozen=True, eq=False)
class Sheet:
    """Rows of cells, which may differ in length: row i has `cells[offsets[i]:offsets[i + 1]]`."""

    cells: Cells
    offsets: IntArray
    delimiter: str | None = None
    first_number: int = 1  # what messages call the first row
    counts_from_1904: bool = False  # whether a workbook's day numbers do
    merged: Sequence[tuple[int, int, int]] = ()  # the top row, bottom row and first column of each

    def __post_init__(self) -> None:
        if (lengths := self.lengths).max() > MAX_COLUMNS:
            raise ReadError(
                f"Row {lengths.argmax() + self.first_number} has more than the limit of "
                f"{MAX_COLUMNS:,} cells. Put each event on a line of its own."
            )

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def row(self, index: int) -> list[str]:
        """Return the clean cells of a row, up to the last that shows anything."""
        first = self.offsets[index]
        return self.cells.take(slice(first, first + self.widths[index])).strings()

    @cached_property
    def top(self) -> list[list[str]]:
        """The first rows."""
        return [self.row(index) for index in range(min(len(self), TOP_ROWS))]

    @cached_property
    def lengths(self) -> IntArray:
        """For each row, the number of its cells."""
        return np.diff(self.offsets)

    @cached_property
    def widths(self) -> IntArray:
        """For each row, the number of cells up to the last that shows anything; 0 if none does."""
        is_filled = self.cells.stops > self.cells.starts
        if is_filled[self.offsets[1:] - 1].all():
            return self.lengths
        numbers = np.arange(1, len(is_filled) + 1, dtype=np.int32) * is_filled
        return (np.maximum.reduceat(numbers, self.offsets[:-1]) - self.offsets[:-1]).clip(0)

    @cached_property
    def _length(self) -> int:
        """The number of cells in a row, or 0 if the rows differ in that."""
        return int(self.offsets[1]) if np.ptp(self.lengths) == 0 else 0

    def column(self, index: int, rows: IntArray) -> Cells:
        """Return one cell of each of the rows."""
        if index < self._length and rows[-1] - rows[0] == len(rows) - 1:
            first = self.offsets[rows[0]] + index
            return self.cells.take(slice(first, first + len(rows) * self._length, self._length))
        is_present = self.widths[rows] > index
        cells = self.cells.take(self.offsets[rows] + index * is_present)
        return cells._replace(stops=np.where(is_present, cells.stops, cells.starts))

    def filled_columns(self, rows: IntArray) -> list[int]:
        """Return the columns in which any of the rows shows anything."""
        lengths, is_chosen = self.lengths, np.zeros(len(self), np.bool_)
        is_chosen[rows] = True
        is_filled = (self.cells.stops > self.cells.starts) & np.repeat(is_chosen, lengths)
        firsts = np.repeat(self.offsets[:-1].astype(np.int32), lengths)[is_filled]
        return np.flatnonzero(np.bincount(np.flatnonzero(is_filled) - firsts)).tolist()


def sheet_of_values(rows: Sequence[Sequence[Any]]) -> Sheet:
    """Return the sheet of rows of strings, numbers, dates and durations."""
    rows = [row or [""] for row in rows or [[]]]
    offsets = np.cumsum([0, *map(len, rows)])
    check_shape(len(rows), offsets[-1])
    return Sheet(_cells(list(chain.from_iterable(rows))), offsets)


def sheet_of_frame(frame: pd.DataFrame) -> Sheet:
    """Return a DataFrame's labels and rows. Messages number the rows from 0, as `iloc` does."""
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        frame = frame.reset_index(allow_duplicates=True)
    if frame.empty:
        raise ReadError("The table has no rows of data.")
    check_shape(len(frame), frame.size)
    has_labels = not isinstance(frame.columns, pd.RangeIndex)
    # The first stands for what is missing. In one column, an empty cell would pass for spacing.
    values: list[Any] = ["NaN" if frame.shape[1] == 1 else ""]
    positions = np.empty((len(frame) + 1, frame.shape[1]), np.int64)
    for index, (label, column) in enumerate(frame.items()):
        if column.dtype == object:  # it may hold lists, or both 1 and True
            codes, distinct = np.where(column.isna(), -1, range(len(column))), column.tolist()
        else:
            codes, uniques = pd.factorize(column)
            distinct = uniques.tolist()
        positions[0, index] = len(values)
        positions[1:, index] = np.where(codes < 0, 0, codes + len(values) + 1)
        values += [str(label) if has_labels else "", *distinct]
    offsets = np.arange(0, positions.size + 1, frame.shape[1])
    return Sheet(_cells(values).take(positions.ravel()), offsets, first_number=-1)


def _cells(values: list[Any]) -> Cells:
    texts = [value if type(value) is str else _as_text(value) for value in values]
    return Cells.of(texts, np.array([not isinstance(value, str) for value in values]))


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, timedelta):
        return f"{_as_text(value / timedelta(hours=1))} h"
    return str(value)
