"""One column of a table: what its header says, what its cells hold, and the place of each."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plpkit._reader import vocabulary
from plpkit._reader.cells import MISSING, TOP_ROWS, UNCALCULATED, is_value, looks_like_date
from plpkit._reader.errors import BadRows, Remedy
from plpkit._reader.sheets.sheet import Cells, Rows
from plpkit._reader.table import parsing
from plpkit._reader.table.parsing import NumberFormat, match_days, split_unit
from plpkit._utils.text import listed, quoted
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

Marks: TypeAlias = "BoolArray | pd.Series[bool]"
# Numbers that stand for dates: their range, the number for 1970 and the seconds in one step.
SERIALS = {
    "spreadsheet day numbers": (20_000, 80_000, 25_569, parsing.DAY),
    "Unix seconds": (5e8, 4e9, 0, 1),
    "Unix milliseconds": (5e11, 4e12, 0, 1e-3),
}
_LONG = 200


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
    takes_years: bool = False  # whether a year alone is a date
    style: Style = field(default_factory=Style)
    format: NumberFormat = field(default_factory=NumberFormat)  # set once the roles are settled
    _parsed: dict[Any, Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, texts: list[str], place: str = "") -> "Column":
        """Return a column with these cells and no header."""
        return cls(Cells.of(texts), np.arange(1, len(texts) + 1), place=place)

    def __str__(self) -> str:
        header = f" ({quoted(self.header)})" if self.header else ""
        return f"column {self.number}{header}" + (f" of {self.place}" if self.place else "")

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Rows) -> "Column":
        """Return some of the rows."""
        return replace(self, cells=self.cells.take(rows), rows=self.rows[rows])

    def respelled(self, distinct: list[str], stored: Any = False) -> "Column":
        """Return the column with another text for each distinct cell, and more of them `stored`."""
        cells = Cells.of(distinct, stored).take(self.codes)
        return replace(self, cells=cells._replace(stored=cells.stored | self.cells.stored))

    @cached_property
    def words(self) -> str:
        """The header in lower-case words."""
        return vocabulary.words(self.header[:_LONG])

    @cached_property
    def topic(self) -> str | None:
        """What the header is about."""
        return vocabulary.topic(self.header)

    @cached_property
    def timing(self) -> str | None:
        """Whether the header dates something "at" a failure or "after" it."""
        return vocabulary.timing(self.header)

    @cached_property
    def filled(self) -> BoolArray:
        """For each row, whether its cell holds anything."""
        return np.array(self.cells.text != "")

    @cached_property
    def sample(self) -> list[str]:
        """The distinct cells among the first that are filled, to judge a long column by."""
        is_full = self.filled[:TOP_ROWS].all()
        first = slice(TOP_ROWS) if is_full else np.flatnonzero(self.filled)[:TOP_ROWS]
        cells = dict.fromkeys(self.cells.text.iloc[first].tolist())
        # The many patterns that judge a column need not go through a long text.
        return [cell if len(cell) <= _LONG else f"{cell[:_LONG]}…" for cell in cells]

    @cached_property
    def _factorized(self) -> tuple[IntArray, "pd.Index[str]"]:
        return pd.factorize(self.cells.text)

    @cached_property
    def distinct(self) -> list[str]:
        """Each cell once, in the order in which they appear."""
        return self._factorized[1].tolist()

    @property
    def codes(self) -> IntArray:
        """For each row, the position of its cell in `distinct`."""
        return self._factorized[0]

    @property
    def written(self) -> list[str]:
        """The `distinct` cells as they were first written."""
        is_first = np.diff(np.maximum.accumulate(self.codes), prepend=-1) > 0
        return self.cells.written.iloc[is_first].tolist()

    @property
    def is_unique(self) -> bool:
        """Whether no two rows have the same cell."""
        return len(self._factorized[1]) == len(self)

    def has_at_most(self, limit: int) -> bool:
        """Tell whether there are few distinct cells, without going through a column of many."""
        return len(self.sample) <= limit and len(self._factorized[1]) <= limit

    def spread(self, values: Any) -> NDArray[Any]:
        """Turn a value for each distinct cell into a value for each row."""
        return np.asarray(values)[self.codes]

    def cell(self, row: int | np.intp) -> str:
        """Return the cell at a position."""
        return self.cells.text.array[int(row)]

    def describe(self, where: "str | Marks") -> str:
        """Begin a message about the first row that has a cell, or a mark."""
        if isinstance(where, str):
            where = self.codes == self.distinct.index(where)
        at = int(pd.Series(where).index[int(where.argmax())])
        content = f"has {quoted(cell)}" if (cell := self.cell(at)) else "is empty"
        if cell.startswith(UNCALCULATED):
            place = f"in {cell[len(UNCALCULATED) : -1]}: open the workbook and save it"
            content = f"has a formula that was never calculated ({place})"
        return f"Row {self.rows[at]}, {self}, {content}"

    def refuse(self, bad: Marks, fault: str, *remedies: Remedy) -> None:
        """Refuse any marked rows, with a message in which `fault` follows the first one's cell."""
        if bad.any():
            rows = self.rows[pd.Series(bad).index[bad]]
            raise BadRows(rows, self.describe(bad) + fault, *remedies, place=self.place)

    def refuse_cells(self, pattern: re.Pattern[str], fault: str) -> None:
        """Refuse any rows whose cells match."""
        self.refuse(self.spread([bool(pattern.fullmatch(cell)) for cell in self.distinct]), fault)

    def list_cells(self) -> str:
        """Name the distinct cells in a message."""
        return listed([quoted(cell) for cell in self.distinct])

    def most(self, test: Any) -> bool:
        """Tell whether most of the first cells that are not missing pass a test."""
        cells = [cell for cell in self.sample if not MISSING.fullmatch(cell)]
        return 2 * len([*filter(test, cells)]) > len(cells)

    def all_match(self, pattern: str | re.Pattern[str]) -> bool:
        """Tell whether there are cells, and the first all match."""
        return bool(self.sample) and all(re.fullmatch(pattern, cell) for cell in self.sample)

    @cached_property
    def holds_dates(self) -> bool:
        """Whether most of the first cells are written as dates."""
        return self.most(looks_like_date)

    @cached_property
    def holds_months(self) -> bool:
        """Whether the first cells name months, as 'Jan 2024' does."""
        found = (match_days([cell.lower()], parsing.MONTH_FORMS)[0] for cell in self.sample)
        return bool(self.sample) and all("1900" < each.get("year", "") < "2200" for each in found)

    @cached_property
    def holds_values(self) -> bool:
        """Whether most of the first cells are numbers or dates."""
        return self.most(lambda cell: is_value(split_unit(cell)[0])) or self.holds_months

    @property
    def holds_decimal_years(self) -> bool:
        """Whether the first cells are years with a fraction, such as 1968.074."""
        return self.all_match(r"(?:18|19|20|21)\d\d(?:[.,]\d+)?") and not self.all_match(r"\d+")

    @property
    def holds_serials(self) -> bool:
        """Whether the numbers lie where those that stand for dates do."""
        values = self.numbers(NumberFormat(self.style.decimal))[self.filled]
        fits = (((low <= values) & (values <= high)).all() for low, high, *_ in SERIALS.values())
        return any(fits) or self.holds_decimal_years

    def numbers(self, style: NumberFormat | None = None, *, with_units: bool = False) -> FloatArray:
        """Return each row's number, or NaN. `with_units` allows cells such as '17 h'."""
        if (style := style or self.format) not in self._parsed:
            text, _, stored = self.cells
            values = self._parsed[style] = style.parse(text)
            if stored.any():
                values[stored] = NumberFormat().parse(text[stored])
        if not with_units or not (np.isnan(self._parsed[style]) & self.filled).any():
            return self._parsed[style]
        if "bare" not in self._parsed:
            self._parsed["bare"] = self.respelled([split_unit(cell)[0] for cell in self.distinct])
        return self._parsed["bare"].numbers(style)

    @cached_property
    def stamps(self) -> parsing.Stamps:
        """The cells as days and times of day."""
        return parsing.split_stamps(self.cells.text)

    @cached_property
    def days(self) -> list[dict[str, str]]:
        """The fields of each of the stamps' days."""
        forms = parsing.MONTH_FORMS * (self.holds_months or self.takes_years)
        forms += [parsing.YEAR_FORM] * self.takes_years
        return match_days(self.stamps.days, parsing.FORMS + forms)

    def dates(self, dayfirst: bool | None, latest: int = 2068) -> FloatArray:
        """Return the seconds since 1970, or NaN. A month or a year is its first day."""
        days = np.array([parsing.parse_day(day, dayfirst, latest) for day in self.days])
        return days[self.stamps.codes] + self.stamps.seconds

    @cached_property
    def is_dated(self) -> bool:
        """Whether the cells are dates or months."""
        return self.holds_dates or self.holds_months

    @cached_property
    def scale(self) -> FloatArray | None:
        """The likeliest numbers, or dates as seconds, with NaN for neither; None for words."""
        if not self.holds_values:
            return None
        decimal, dayfirst, _ = self.style
        if self.is_dated:
            readings = (self.dates(order) for order in (dayfirst, not dayfirst))
        else:
            marks = decimal, parsing.OTHER_MARK[decimal]
            readings = (self.numbers(NumberFormat(mark), with_units=True) for mark in marks)
        # The top of the table may have misled, or this column may have a style of its own.
        if (np.isnan(values := next(readings)) & self.filled).any():
            values = min(values, next(readings), key=lambda reading: np.isnan(reading).sum())
        is_usable = np.abs(values) < 1e150  # beyond this, sums and differences would overflow
        return np.where(is_usable, values, np.nan) if is_usable.any() else None
