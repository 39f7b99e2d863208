"""Put a column on a scale without asking anything, to judge what it could be."""

from typing import NamedTuple

import numpy as np

from plpkit._reader.account import Account
from plpkit._reader.cells import MISSING, is_value
from plpkit._reader.options import Options
from plpkit._reader.sheets.sheet import Sheet
from plpkit._reader.table.column import SAMPLE_ROWS, Column, Style
from plpkit._reader.values.dates import find_dayfirst, holds_dates, holds_months, parse_dates
from plpkit._reader.values.numbers import NumberFormat, find_number_format, split_unit
from plpkit._utils.typing import FloatArray


class Scale(NamedTuple):
    """A column's numbers, or its dates as seconds. NaN stands where a row has neither."""

    values: FloatArray
    is_dated: bool


def holds_values(column: Column) -> bool:
    """Tell whether most of the first cells of a column are numbers or dates."""
    cells = [cell for cell in column.sample if not MISSING.fullmatch(cell)]
    n_values = sum(is_value(split_unit(cell)[0]) for cell in cells)
    return 2 * n_values > len(cells) or holds_months(column)


def guess_style(columns: list[Column], sheet: Sheet, options: Options) -> None:
    """Set each column's `style` to the likeliest decimal mark and order of day and month."""
    tops = [column.take(slice(SAMPLE_ROWS)) for column in columns if holds_values(column)]
    numbers = [top for top in tops if not holds_dates(top)]
    decimal = find_number_format(numbers, sheet.delimiter, options, account := Account()).decimal
    # Beside whole numbers in the hundreds, 1.000 is more likely a thousand than one.
    shapes = {shape.text for top in numbers for shape in top.shapes}
    if account.questions and "999" in shapes and "9.999" in shapes:
        decimal = ","
    dayfirst = find_dayfirst(tops, options, Account())
    for column in columns:
        column.style = Style(decimal, dayfirst, sheet.counts_from_1904)


def on_a_scale(column: Column) -> Scale | None:
    """Return the likeliest reading of a column, or None if it holds words."""
    if not holds_values(column):
        return None
    decimal, dayfirst, _ = column.style
    if is_dated := holds_dates(column) or holds_months(column):
        readings = (parse_dates(column, one).seconds for one in (dayfirst, not dayfirst))
    else:
        marks = (decimal, ".,".replace(decimal, ""))
        readings = (NumberFormat(mark).parse(column, with_units=True) for mark in marks)
    values = next(readings)
    # The top of the table may have misled, or this column may have a style of its own.
    if (np.isnan(values) & column.filled).any():
        values = min(values, next(readings), key=lambda reading: np.isnan(reading).sum())
    # Beyond this, sums and differences would overflow.
    is_usable = (values < 1e150) & (values > -1e150)
    if not is_usable.any():
        return None
    return Scale(values if is_usable.all() else np.where(is_usable, values, np.nan), is_dated)
