"""A sheet of cells, all as text, so that one reader serves files, workbooks and DataFrames."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import chain, zip_longest
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from plpkit._reader.cells import TOP_ROWS, clean, tidy
from plpkit._reader.errors import ReadError
from plpkit._reader.source import check_shape
from plpkit._utils.typing import BoolArray, IntArray

Texts: TypeAlias = "pd.Series[str]"
Rows: TypeAlias = IntArray | BoolArray | slice
_BEYOND = "#OUT OF RANGE!"  # such as a date past the year 9999; it is refused only if it is used
_BLANKS = "".join(map(chr, range(33)))


class Cells(NamedTuple):
    """Cells as they are read, and as they were written, which a name keeps."""

    text: Texts
    written: Texts
    # Cells that a workbook or a DataFrame held as numbers: their decimal mark is not in doubt.
    stored: BoolArray

    @classmethod
    def of(cls, texts: Any, stored: Any = False, *, are_clean: bool = False) -> "Cells":
        """Return the cells that hold these texts."""
        text = written = pd.Series(texts) if are_clean else pd.Series(texts).str.strip(_BLANKS)
        if not are_clean and (is_odd := text.str.contains("[^ -~]|  ")).any():
            text, written = (_respelled(text, is_odd, spell) for spell in (clean, tidy))
        return cls(text, written, np.broadcast_to(stored, len(text)))

    def take(self, rows: Rows) -> "Cells":
        """Return some of the cells."""
        text = self.text.iloc[rows]
        written = text if self.written is self.text else self.written.iloc[rows]
        return Cells(text, written, self.stored[rows])


def _respelled(text: Texts, is_odd: "pd.Series[bool]", spell: Callable[[str], str]) -> Texts:
    codes, distinct = pd.factorize(text[is_odd])
    spelled = pd.Series(map(spell, distinct)).take(codes)
    return text.mask(is_odd, spelled.set_axis(text.index[is_odd]))


@dataclass(frozen=True, eq=False)
class Sheet:
    """A rectangle of cells, one column after another."""

    cells: Cells
    filled: BoolArray  # by column and row
    delimiter: str | None = None
    lengths: Sequence[int] = ()  # in a text, the number of cells in each of the first rows
    first_number: int = 1  # what messages call the first row
    counts_from_1904: bool = False  # whether a workbook's day numbers do
    merged: Sequence[tuple[int, int, int]] = ()  # the top row, bottom row and first column of each

    @classmethod
    def of(cls, cells: Cells, n_columns: int, **about: Any) -> "Sheet":
        """Return the sheet with these cells."""
        return cls(cells, np.array(cells.text != "").reshape(n_columns, -1), **about)

    def __len__(self) -> int:
        return self.filled.shape[1]

    def row(self, index: int) -> list[str]:
        """Return the cells of a row, up to the last that shows anything."""
        return [self.cells.text.array[index + at * len(self)] for at in range(self.widths[index])]

    @cached_property
    def top(self) -> list[list[str]]:
        """The first rows."""
        rows = np.arange(min(len(self), TOP_ROWS))
        columns = [self.column(at, rows).text.tolist() for at in range(self.widths[rows].max())]
        return [[column[row] for column in columns[: self.widths[row]]] for row in rows]

    @cached_property
    def widths(self) -> IntArray:
        """For each row, the number of cells up to the last that shows anything; 0 if none does."""
        return (np.arange(1, len(self.filled) + 1, dtype=np.int16)[:, None] * self.filled).max(0)

    def length(self, index: int) -> int:
        """Return the number of cells in a row, with any empty ones at its end."""
        return max([self.widths[index], *self.lengths[index : index + 1]])

    def column(self, index: int, rows: IntArray) -> Cells:
        """Return one cell of each of the rows."""
        cells = self.cells.take(slice(*(index * len(self) + rows[[0, -1]] + [0, 1])))
        return cells if len(cells.text) == len(rows) else cells.take(rows - rows[0])


def sheet_of_values(rows: Sequence[Sequence[Any]]) -> Sheet:
    """Return the sheet of rows of strings, numbers, dates and durations."""
    check_shape(len(rows), max(map(len, rows), default=0))
    columns = list(zip_longest(*rows, fillvalue="")) or [("",)]
    return Sheet.of(_cells(list(chain.from_iterable(columns))), len(columns))


def sheet_of_frame(frame: pd.DataFrame) -> Sheet:
    """Return a DataFrame's labels and rows. Messages number the rows from 0, as `iloc` does."""
    if any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        frame = frame.reset_index(allow_duplicates=True)
    if frame.empty:
        raise ReadError("The table has no rows of data.")
    check_shape(*frame.shape)
    # The first stands for what is missing. In one column, an empty cell would pass for spacing.
    values: list[Any] = ["NaN" if frame.shape[1] == 1 else ""]
    positions: list[Any] = []
    for label, column in frame.items():
        codes, distinct = _factorize(column)
        positions += [[len(values)], np.where(codes < 0, 0, codes + len(values) + 1)]
        values += ["" if isinstance(frame.columns, pd.RangeIndex) else str(label), *distinct]
    return Sheet.of(_cells(values).take(np.concatenate(positions)), frame.shape[1], first_number=-1)


def _factorize(column: "pd.Series[Any]") -> tuple[IntArray, list[Any]]:
    try:
        if column.dtype.kind == "O" and column.dtype.name not in ("category", "str", "string"):
            # It may hold lists, or both 1 and True.
            return np.where(column.isna(), -1, range(len(column))), column.tolist()
        codes, distinct = pd.factorize(column)
        return codes, distinct.tolist()
    except (ValueError, OverflowError, NotImplementedError):
        return np.where(column.isna(), -1, 0), [_BEYOND]


def _cells(values: list[Any]) -> Cells:
    texts = [value if type(value) is str else _as_text(value) for value in values]
    if not "".join(texts).isascii():  # half of a surrogate pair is no text
        texts = [text.encode(errors="replace").decode() for text in texts]
    return Cells.of(texts, [not isinstance(value, str | bytes) for value in values])


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00") if 0 < value.year < 10_000 else _BEYOND
    if isinstance(value, timedelta):
        return f"{_as_text(value / timedelta(hours=1))} h"
    if isinstance(value, Decimal) and "." in (text := f"{value:f}"):
        return text.rstrip("0").removesuffix(".")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
