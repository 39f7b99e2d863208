"""One column of a table, with the place of every cell for messages.

Nothing is interpreted row by row. Words are read once for each *distinct* cell, and numbers and
dates once for each *shape*: 12.5 and 73.1 have the same, and differ only in their digits.
"""

import unicodedata
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plpkit._reader.cells import UNCALCULATED
from plpkit._reader.sheets.sheet import SHORT, Cells
from plpkit._utils.text import listed, quoted
from plpkit._utils.typing import BoolArray, IntArray

SAMPLE_ROWS = 200
_CHUNK = 2**13  # cells that stay in the processor's cache while they are turned around
_SIGNS = {"−": "-", "’": "'"}


class Style(NamedTuple):
    """How a table writes its values. The first two are guesses, to judge columns by."""

    decimal: str = "."
    dayfirst: bool | None = None
    counts_from_1904: bool = False


class Shape(NamedTuple):
    """The cells that differ only in their digits."""

    text: str  # with a 9 for each digit, except a 0 at the very start
    is_stored: bool
    rows: IntArray  # positions in the column
    digits: NDArray[np.uint8]  # a row for each place in the text, a column for each cell

    def number(self, start: int, stop: int) -> IntArray:
        """Return the whole number that the digits in a span of each cell make up."""
        positions = [at for at in range(start, stop) if self.text[at].isdecimal()]
        number: NDArray[Any] = np.zeros(len(self.rows), "i4" if len(positions) < 10 else "i8")
        for position in positions:
            number *= 10
            number += self.digits[position]
        return number.astype(np.int64)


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
        return list(dict.fromkeys(self.cells.take(first).strings()))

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
        return int(self._spellings.max()) + 1 == len(self)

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
        row = (
            where
            if isinstance(where, int | np.integer)
            else int(pd.Series(where).index[int(where.argmax())])
        )
        cell = self.cell(row)
        content = f"has {quoted(cell)}" if cell else "is empty"
        if cell.startswith(UNCALCULATED):
            content = (
                f"has a formula that was never calculated (in {cell[len(UNCALCULATED) : -1]}: open "
                "the workbook in a spreadsheet program and save it)"
            )
        return f"Row {self.rows[row]}, {self}, {content}"

    def describe_cell(self, cell: str) -> str:
        """Begin a message about the first row that holds `cell`."""
        return self.describe(self.codes == self.distinct.index(cell))

    def list_cells(self) -> str:
        """Name the distinct cells in a message."""
        return listed([quoted(cell) for cell in self.distinct])

    @cached_property
    def shapes(self) -> list[Shape]:
        """The filled cells by their shape, in the order in which those appear."""
        words = _words(self.cells)
        if words is None or words.view(np.uint8).max() > 127:
            words = _words(Column.of(list(map(_in_ascii, self.distinct))).cells)
            assert words is not None
            words = words[self.codes]
        characters = words.view(np.uint8)
        masked = np.maximum(characters, (characters >= ord("0")) * np.uint8(ord("9")))
        # 0.125 has a decimal mark, while 1.125 may have a thousands separator.
        np.copyto(masked[:, 0], ord("0"), where=characters[:, 0] == ord("0"))
        stored = self.cells.stored
        codes = _factorize([*masked.view("<u8").T, *([] if stored is None else [stored])])
        order = np.argsort(codes.astype(np.min_scalar_type(codes.max())), kind="stable")
        shapes = []
        for rows in np.split(order, np.cumsum(np.bincount(codes))[:-1]):
            if text := masked[rows[0]].tobytes().rstrip(b"\0").decode():
                is_stored = stored is not None and bool(stored[rows[0]])
                digits = np.empty((len(text), len(rows)), np.uint8)
                for at in range(0, len(rows), _CHUNK):
                    own = characters.take(rows[at : at + _CHUNK], axis=0)
                    digits[:, at : at + _CHUNK] = own[:, : len(text)].T
                digits &= 15
                shapes.append(Shape(text, is_stored, rows, digits))
        return shapes

    @cached_property
    def _spellings(self) -> IntArray:
        """For each row, a number that it shares with the rows that have the very same cell."""
        if (words := _words(self.cells)) is not None:
            return _factorize(list(words.T))
        return pd.factorize(np.array(self.cells.strings(), dtype=object))[0]

    @cached_property
    def _encoded(self) -> tuple[IntArray, list[str]]:
        codes = self._spellings
        examples = np.empty(codes.max() + 1, np.int64)
        examples[codes] = np.arange(len(codes))
        cells = self.cells.take(examples).strings()
        merged, distinct = pd.factorize(np.array(cells, dtype=object))
        return merged[codes] if len(distinct) < len(cells) else codes, distinct.tolist()


def _words(cells: Cells) -> NDArray[np.uint64] | None:
    """Return each cell as a row of 8-byte words, filled up with zeros; None if any is long."""
    lengths = cells.stops - cells.starts
    if (longest := int(lengths.max())) > SHORT:
        return None
    width = 8 * (-(-longest // 8) or 1)
    # Every byte of the text begins an item of this array, so one lookup copies whole cells.
    text = cells.text.ljust(width)
    items = np.ndarray(len(text) - width + 1, f"V{width}", text, strides=(1,))
    copies = items[np.minimum(cells.starts, len(items) - 1)]
    for row in np.flatnonzero(cells.starts >= len(items)).tolist():
        copies[row] = text[cells.starts[row] :].ljust(width)
    words = copies.view("<u8").reshape(len(lengths), -1)
    masks = (np.tri(width + 1, width, -1, np.uint8) * np.uint8(255)).view("<u8")
    words &= masks[longest] if lengths.min() == longest else masks.take(lengths, axis=0)
    return words


def _factorize(keys: list[NDArray[Any]]) -> IntArray:
    """Return a code for each distinct row of several arrays, in the order in which they appear."""
    size = len(keys[0])
    changes = [(key, key[1:] != key[:-1]) for key in keys]
    changes = [(key, differs) for key, differs in changes if differs.any()]
    if not changes:
        return np.zeros(size, np.int64)
    # A run of equal rows is looked up once.
    firsts = np.flatnonzero(np.append(True, np.logical_or.reduce([one for _, one in changes])))
    is_worth_it = 2 * len(firsts) < size
    codes = None
    for key, _ in changes:
        own, distinct = pd.factorize(key[firsts] if is_worth_it else key, size_hint=1024)
        codes = (
            own if codes is None else pd.factorize(codes * len(distinct) + own, size_hint=1024)[0]
        )
    assert codes is not None
    return np.repeat(codes, np.diff(firsts, append=size)) if is_worth_it else codes


def _in_ascii(cell: str) -> str:
    """Spell the digits and signs of any script in ASCII. No other letter is part of a number."""
    if not cell.isascii():
        cell = "".join(str(unicodedata.decimal(one, _SIGNS.get(one, one))) for one in cell)
    return cell if cell.isascii() and len(cell) <= SHORT and '"' not in cell else "?"
