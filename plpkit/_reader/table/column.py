"""One column of a table, with the place of every cell for messages.

Nothing is interpreted row by row. Words are read once for each *distinct* cell, and numbers and
dates once for each *shape*: 12.5 and 73.1 have the same, since they differ only in their digits.
"""

import unicodedata
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plpkit import _core
from plpkit._reader.cells import UNCALCULATED
from plpkit._reader.errors import BadRows, ReadError, Remedy
from plpkit._reader.sheets.sheet import Cells
from plpkit._utils.text import listed, quoted
from plpkit._utils.typing import BoolArray, IntArray

_SHORT = 64  # no number or date has more bytes
_NINES = bytes.maketrans(b"012345678", b"9" * 9)
_SIGNS = {"−": "-", "’": "'"}
SAMPLE_ROWS = 200
_LONG = 200


@dataclass(frozen=True, eq=False)
class Shaped:
    """Cells with a code for each one's shape, and the first row of each code."""

    cells: Cells
    codes: IntArray
    firsts: IntArray

    @classmethod
    def of(cls, cells: Cells) -> Self:
        """Find the shapes. A stored number and a text never share one."""
        codes, firsts = _core.group_cells(*cells[:3], True)
        if cells.stored is not None:
            codes = pd.factorize(2 * codes + cells.stored)[0]
            firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
        return cls(cells, codes, firsts)

    @cached_property
    def parts(self) -> list[tuple[IntArray, Cells]]:
        """For each code, its rows and their cells. Plain numbers are read without this sort."""
        order = np.argsort(self.codes.astype(np.min_scalar_type(self.codes.max())), kind="stable")
        rows = np.split(order, np.cumsum(np.bincount(self.codes))[:-1])
        return [(each, self.cells.take(each)) for each in rows]


class CellShape(NamedTuple):
    """The cells that differ only in their digits."""

    text: str  # with a 9 for each digit, except a 0 at the very start
    is_stored: bool
    code: int
    shaped: Shaped

    @property
    def rows(self) -> IntArray:
        """Their positions in the column."""
        return self.shaped.parts[self.code][0]

    @property
    def cells(self) -> Cells:
        """The cells themselves."""
        return self.shaped.parts[self.code][1]

    def number(self, start: int, stop: int) -> IntArray:
        """Return the whole number that the digits in a span of each cell make up."""
        places = [at for at in range(start, stop) if self.text[at].isdecimal()]
        return _core.read_digits(*self.cells[:2], np.array(places, np.int64))


def _in_ascii(cell: str) -> str:
    """Spell the digits and signs of any script in ASCII. No other letter is part of a number."""
    if not cell.isascii():
        cell = "".join(str(unicodedata.decimal(one, _SIGNS.get(one, one))) for one in cell)
    return cell if cell.isascii() and len(cell) <= _SHORT else "?"


class Style(NamedTuple):
    """How a table writes its values. The first two are guesses, to judge columns by."""

    decimal: str = "."
    dayfirst: bool | None = None
    counts_from_1904: bool = False


@dataclass(eq=False)
class Column:
    """A header and the cells below it."""

    cells: Cells
    rows: IntArray  # what messages call each row
    number: int = 1  # counted from 1
    header: str = ""
    name: str | int = 1  # what an option calls it: its header, or its number if that is no help
    kind: str | None = None
    unit: str | None = None
    place: str = ""  # the table, unless it is the log
    style: Style = field(default_factory=Style)
    parsed: dict[Any, Any] = field(default_factory=dict, init=False)  # a cache for the parsers

    @classmethod
    def of(cls, texts: list[str]) -> Self:
        """Return a column with these cells and no header."""
        return cls(Cells.of(texts), np.arange(1, len(texts) + 1))

    def __str__(self) -> str:
        header = f" ({quoted(self.header)})" if self.header else ""
        return f"column {self.number}{header}" + (f" of {self.place}" if self.place else "")

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def label(self) -> str:
        """The shortest name."""
        return quoted(self.name) if isinstance(self.name, str) else f"column {self.number}"

    def take(self, rows: IntArray | BoolArray | slice) -> "Column":
        """Return some of the rows."""
        return replace(self, cells=self.cells.take(rows), rows=self.rows[rows])

    @cached_property
    def filled(self) -> BoolArray:
        """For each row, whether its cell holds anything."""
        return self.cells.stops > self.cells.starts

    @property
    def is_empty(self) -> bool:
        """Whether the column has nothing but its header."""
        return not self.filled.any()

    @cached_property
    def sample(self) -> list[str]:
        """The distinct cells among the first that are filled, to judge a long column by."""
        is_full = self.filled[:SAMPLE_ROWS].all()
        first = slice(SAMPLE_ROWS) if is_full else np.flatnonzero(self.filled)[:SAMPLE_ROWS]
        cells = dict.fromkeys(self.cells.take(first).strings())
        # The many patterns that judge a column need not go through a long text.
        return [cell if len(cell) <= _LONG else f"{cell[:_LONG]}…" for cell in cells]

    @property
    def distinct(self) -> list[str]:
        """Each clean cell once, in the order in which they appear."""
        return self._encoded[1]

    @property
    def codes(self) -> IntArray:
        """For each row, the position of its cell in `distinct`."""
        return self._encoded[0]

    @property
    def is_unique(self) -> bool:
        """Whether no two rows have the same cell."""
        return len(self._spellings[1]) == len(self)

    def has_at_most(self, limit: int) -> bool:
        """Tell whether there are few distinct cells, without going through a column of many."""
        return len(self.sample) <= limit and len(self.distinct) <= limit

    def spread(self, values: Any) -> NDArray[Any]:
        """Turn a value for each distinct cell into a value for each row."""
        return np.asarray(values)[self.codes]

    def cell(self, row: int) -> str:
        """Return the cell at a position."""
        return self.cells.take(slice(row, row + 1)).strings()[0]

    def describe(self, where: "int | BoolArray | pd.Series[bool]") -> str:
        """Begin a message about the row at a position, or the first of the marked rows."""
        if not isinstance(where, int | np.integer):
            where = int(pd.Series(where).index[int(where.argmax())])
        cell = self.cell(where)
        content = f"has {quoted(cell)}" if cell else "is empty"
        if cell.startswith(UNCALCULATED):
            content = (
                f"has a formula that was never calculated (in {cell[len(UNCALCULATED) : -1]}: open "
                "the workbook in a spreadsheet program and save it)"
            )
        return f"Row {self.rows[where]}, {self}, {content}"

    def refuse(
        self, bad: "BoolArray | pd.Series[bool]", fault: str, *remedies: Remedy
    ) -> ReadError:
        """Return the error for the marked rows, in which `fault` follows the first one's cell."""
        cause, marks = self.describe(bad) + fault, pd.Series(bad)
        if self.place:
            return ReadError(cause, *remedies)
        return BadRows.at(self.rows[marks.index[marks]], cause, *remedies)

    def describe_cell(self, cell: str) -> str:
        """Begin a message about the first row that holds `cell`."""
        return self.describe(self.codes == self.distinct.index(cell))

    def list_cells(self) -> str:
        """Name the distinct cells in a message."""
        return listed([quoted(cell) for cell in self.distinct])

    @cached_property
    def shapes(self) -> list[CellShape]:
        """The filled cells by their shape, in the order in which those appear."""
        examples, shapes = self.shaped.cells.take(self.shaped.firsts), []
        for code, cell in enumerate(examples.raw()):
            text = b"0" + cell[1:].translate(_NINES) if cell[:1] == b"0" else cell.translate(_NINES)
            is_stored = examples.stored is not None and bool(examples.stored[code])
            shapes += [CellShape(text.decode(), is_stored, code, self.shaped)] if cell else []
        return shapes

    @cached_property
    def shaped(self) -> Shaped:
        """The cells, spelled in ASCII and sorted into shapes."""
        shaped = Shaped.of(self.cells)
        if not all(len(x) <= _SHORT and x.isascii() for x in self.cells.take(shaped.firsts).raw()):
            plain = Cells.of(list(map(_in_ascii, self.distinct))).take(self.codes)
            shaped = Shaped.of(plain._replace(stored=self.cells.stored))
        return shaped

    @cached_property
    def _spellings(self) -> tuple[IntArray, IntArray]:
        """A number that each row shares with those of the very same cell, and the first of each."""
        return _core.group_cells(*self.cells[:3], False)

    @cached_property
    def _encoded(self) -> tuple[IntArray, list[str]]:
        codes, firsts = self._spellings
        cells = self.cells.take(firsts).strings()
        merged, distinct = pd.factorize(np.array(cells, dtype=object))
        return merged[codes] if len(distinct) < len(cells) else codes, distinct.tolist()
