"""Read numbers: with either decimal mark, thousands separators, a unit or a currency."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from plpkit._reader.account import Account
from plpkit._reader.cells import CLOCK, TOP_ROWS, UNCALCULATED, looks_like_number
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.options import Options
from plpkit._reader.table.column import Column
from plpkit._reader.table.parsing import OTHER_MARK, NumberFormat, parse_hours, split_unit
from plpkit._utils.text import listed
from plpkit._utils.typing import BoolArray, FloatArray

_CURRENCY = re.compile(r"\b[A-Z]{0,2}\$|[$€£¥₹]|(?<![A-Z])[A-Z]{3}(?![A-Z])")
_CREDIT = re.compile(r"\((.+)\)|(.+)-")
_NO_VALUE = re.compile(r"#?n/?a|nan|null|[-–]", re.IGNORECASE)
_WHOLE = re.compile(r"-?(?:\d{1,3}|[1-9]\d{0,2}(?:\.\d{3})+)?")
_EITHER = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}(?: *[a-zA-Z]+)?"


def read_numbers(column: Column, needed: BoolArray, *, with_units: bool = False) -> FloatArray:
    """Return each row's number, and refuse a needed row that has none."""
    values, decimal = column.numbers(with_units=with_units), column.format.decimal
    if not (bad := ~np.isfinite(values) & needed).any():
        return values
    cell, remedies = column.cell(at := bad.argmax()), []
    other = column.numbers(NumberFormat(OTHER_MARK[decimal]), with_units=with_units)
    fault = ", which is not a finite number. Correct it."
    if not cell or cell.startswith(UNCALCULATED):
        fault = "." if cell else ". Fill it in."
    elif CLOCK.fullmatch(cell):
        fault = ". Write a duration as a decimal number, 1.5 for 1:30."
    elif np.isfinite(other[at]):
        fault = f", but the decimal mark was taken to be {decimal!r}. Write all in one style."
        # The other mark is a remedy only if it reads every row.
        if np.isfinite(other[column.filled & needed]).all():
            remedies = [Remedy("decimal", OTHER_MARK[decimal], "if that is the mark throughout")]
    column.refuse(bad, fault, *remedies)
    return values


def find_number_format(
    columns: Sequence[Column], delimiter: str | None, options: Options, account: Account
) -> NumberFormat:
    """Return the format that the options give, or that the columns of numbers show."""
    decimal = options.decimal or OTHER_MARK.get(options.thousands or "")
    decimal = decimal or _find_decimal([c for c in columns if not c.is_dated], delimiter, account)
    if decimal == ",":
        account.note("Numbers were read with a decimal comma.")
    return NumberFormat(decimal, options.thousands)


def _find_decimal(columns: Sequence[Column], delimiter: str | None, account: Account) -> str:
    """Return the mark of the first number that can be read in one way only, or else ask."""
    patterns = {mark: re.compile(NumberFormat(mark).pattern) for mark in OTHER_MARK}
    doubtful = None
    for column in columns:
        for cell in _marked_cells(column):
            fitting = [mark for mark in patterns if patterns[mark].fullmatch(split_unit(cell)[0])]
            if len(fitting) == 1:
                return fitting[0]
            doubtful = doubtful or (fitting and (column, cell))
    if doubtful:
        column, cell = doubtful
        mark = "." if "." in cell else ","
        if delimiter == ",":
            role = "the decimal mark" if mark == "." else "a thousands separator"
            account.note(f"With commas between cells, the {mark!r} in {cell} was read as {role}.")
        else:
            cause = f"{column.describe(cell)}, and no other number shows what the {mark!r} means."
            remedy = Remedy("decimal", mark, "if it is the decimal mark")
            account.ask(cause, remedy, Remedy("thousands", mark, "if it separates thousands"))
    return "."


def _marked_cells(column: Column) -> Iterator[str]:
    """Yield the typed cells with a point or a comma, but only the first of many such as 1.200."""
    text, _, stored = column.cells
    top = zip(text.iloc[:TOP_ROWS].tolist(), stored, strict=False)
    yield from (cell for cell, is_stored in top if not is_stored and re.search("[.,]", cell))
    if len(text) > TOP_ROWS:
        has_point, has_comma = (text.str.contains(mark, regex=False) for mark in OTHER_MARK)
        text = text[~stored & (has_point | has_comma)]
        yield from text[~(is_either := text.str.fullmatch(_EITHER)) | ~is_either.duplicated()]


def unit_in_cells(column: Column) -> str | None:
    """Return the unit of cells such as '17 h', and refuse a mix."""
    if not (np.isnan(column.numbers()) & column.filled).any():
        return None
    units = [split_unit(cell)[1] for cell in column.distinct]
    if not (found := sorted({unit for unit in units if unit})):
        return None
    if len(found) > 1 or column.unit not in (None, *found):
        mixed = listed(sorted({*found, column.unit or found[0]}))
        raise ReadError(f"The times in {column} mix {mixed}. Convert them to one unit.")
    is_bare = column.spread([unit is None for unit in units]) & column.filled & (not column.unit)
    column.refuse(is_bare, ", where other rows have a number and its unit. Correct it.")
    return found[0]


def as_hours(column: Column) -> Column:
    """Turn durations such as '1h 30m' into hours, as a workbook's are, unless all have one unit."""
    if not column.cells.text.str.contains("[:a-zA-Z]").any() or column.holds_dates:
        return column
    hours, units = parse_hours(column.distinct), [split_unit(cell)[1] for cell in column.distinct]
    # What could be minutes and seconds, or thousands, is left to be refused.
    is_short = column.unit in ("minutes", "seconds") or re.search(r"(?<!h )\bmm ss", column.words)
    unclear = [r"\d+:\d\d"] * bool(is_short) + [_EITHER] * (column.style.decimal == ",")
    hours[[bool(re.fullmatch("|".join(unclear), cell)) for cell in column.distinct]] = np.nan
    found = {unit for unit, length in zip(units, hours, strict=True) if length >= 0}
    if len(found) < 2 and None not in found:
        return column
    pairs = zip(column.distinct, hours.tolist(), strict=True)
    cells = [f"{length!r} h" if length >= 0 else cell for cell, length in pairs]
    column = column.respelled(cells, hours >= 0)
    column.unit = column.unit if column.unit == "hours" else None
    return column


def as_plain(column: Column, *, is_money: bool) -> Column:
    """Empty the cells that say they have no value. Money loses its currency, and gains its sign."""
    if column.cells.text.str.fullmatch("(?:-?[0-9.,]+)?").all():
        return column
    cells = ["" if _NO_VALUE.fullmatch(cell) else cell for cell in column.distinct]
    if is_money:
        numbers = list(map(_as_number, cells))
        priced = [cell for cell, number in zip(cells, numbers, strict=True) if cell != number]
        if len(found := sorted(set(_CURRENCY.findall("\n".join(priced))))) > 1:
            raise ReadError(f"The costs in {column} mix {listed(found)}. Convert them to one.")
        # No price in these currencies has three decimals.
        is_whole = found in (["€"], ["EUR"], ["R$"]) and all(map(_WHOLE.fullmatch, numbers))
        cells = [number.replace(".", "") for number in numbers] if is_whole else numbers
    return column.respelled(cells)


def _as_number(cell: str) -> str:
    if (bare := _CURRENCY.sub("", cell).strip()) == "-":
        return ""
    credit = _CREDIT.fullmatch(bare)
    number = f"-{(credit[1] or credit[2]).strip()}" if credit else re.sub("^- ", "-", bare)
    return number if looks_like_number(number) else cell
