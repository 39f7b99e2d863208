"""Read numbers: with either decimal mark, thousands separators, a unit or a currency."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from plpkit import _core
from plpkit._reader.account import Account
from plpkit._reader.cells import CLOCK, UNCALCULATED, looks_like_number
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.options import Options
from plpkit._reader.sheets.sheet import Cells
from plpkit._reader.table.column import CellShape, Column
from plpkit._reader.vocabulary import UNITS
from plpkit._utils.text import listed
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

_OTHER = {".": ",", ",": "."}
_SUFFIX = re.compile(r"(.*\d) *([a-zA-Z]+)")
_EXACT_DIGITS = 15  # a float holds so many, and one division then rounds as float() does
_CURRENCY = re.compile(r"\b[A-Z]{0,2}\$|[$€£¥₹]|(?<![A-Z])[A-Z]{3}(?![A-Z])")
_CREDIT = re.compile(r"\((.+)\)|(.+)-")
_NO_VALUE = re.compile(r"#?n/?a|nan|null|[-–]", re.IGNORECASE)
_PLAIN = re.compile(r"-?[\d.,]+")


class NumberFormat(NamedTuple):
    """How one file writes its numbers."""

    decimal: str = "."
    thousands: str | None = None  # None allows any

    def parse(self, column: Column, *, with_units: bool = False) -> FloatArray:
        """Return each row's number, or NaN. `with_units` allows cells such as '17 h'."""
        with_units = with_units and any(split_unit(shape.text)[1] for shape in column.shapes)
        if (self, with_units) not in column.parsed:
            divisors, long = np.full(len(column.shaped.firsts), np.nan), []
            for shape in column.shapes:
                text = split_unit(shape.text)[0] if with_units else shape.text
                style = NumberFormat() if shape.is_stored else self
                if not _pattern(*style).fullmatch(text):
                    continue
                if "e" in text.lower() or sum(map(str.isdecimal, text)) > _EXACT_DIGITS:
                    long.append((shape, text, style.decimal))
                else:
                    n_places = len(text.partition(style.decimal)[2])
                    divisors[shape.code] = (-1 if text[0] == "-" else 1) * 10**n_places
            # Each cell's digits make up a whole number, which its shape's divisor scales.
            values = _core.divide_digits(*column.shaped.cells[:3], column.shaped.codes, divisors)
            column.parsed[self, with_units] = values
            for shape, text, decimal in long:
                values[shape.rows] = _long_values(shape, text, decimal)
        return column.parsed[self, with_units]

    def read(
        self, column: Column, needed: BoolArray | bool = True, *, with_units: bool = False
    ) -> FloatArray:
        """Return each row's number, and refuse a needed row that has none."""
        values = self.parse(column, with_units=with_units)
        if not (bad := ~np.isfinite(values) & needed).any():
            return values
        cell, other = column.cell(int(bad.argmax())), _OTHER[self.decimal]
        if not cell:
            raise column.refuse(bad, ". Fill it in.")
        if cell.startswith(UNCALCULATED):
            raise ReadError(f"{column.describe(bad)}.")
        if CLOCK.fullmatch(cell):
            raise column.refuse(bad, ". Write a duration as a decimal number, 1.5 for 1:30.")
        if _pattern(other).fullmatch(cell) and not _pattern(*self).fullmatch(cell):
            # The other mark is a remedy only if it reads every row.
            is_cure = np.isfinite(NumberFormat(other).parse(column, with_units=with_units))
            remedy = Remedy("decimal", other, "if that is the mark throughout")
            raise ReadError(
                f"{column.describe(bad)}, but the decimal mark was taken to be {self.decimal!r}. "
                "Write all numbers in one style.",
                *[remedy] * bool((is_cure | ~(column.filled & needed)).all()),
            )
        raise column.refuse(bad, ", which is not a finite number. Correct it.")


def find_number_format(
    columns: Sequence[Column], delimiter: str | None, options: Options, account: Account
) -> NumberFormat:
    """Return the format that the options give, or that the columns of numbers show."""
    decimal = options.decimal or _OTHER.get(options.thousands or "")
    decimal = decimal or _find_decimal(columns, delimiter, account)
    if decimal == ",":
        account.note("Numbers were read with a decimal comma.")
    return NumberFormat(decimal, options.thousands)


def unit_in_cells(column: Column) -> str | None:
    """Return the unit of cells such as '17 h', and refuse a mix."""
    units = [split_unit(shape.text)[1] for shape in column.shapes]
    if not (found := sorted({unit for unit in units if unit})):
        return None
    if len(found) > 1 or column.unit not in (None, *found):
        mixed = listed(sorted({*found, column.unit or found[0]}))
        raise ReadError(f"The times in {column} mix {mixed}. Convert them to one unit.")
    if column.unit is None and None in units:
        place = column.describe(column.shapes[units.index(None)].rows[0])
        raise ReadError(f"{place}, where other rows have a number and its unit. Correct it.")
    return found[0]


def split_unit(text: str) -> tuple[str, str | None]:
    """Split a cell such as '17 h' into its number and its unit."""
    match = _SUFFIX.fullmatch(text)
    unit = UNITS.get(match[2].lower()) if match else None
    return (match[1], unit) if match and unit else (text, None)


@cache
def _pattern(decimal: str, thousands: str | None = None) -> re.Pattern[str]:
    separators = f"{_OTHER[decimal]} '" if thousands is None else thousands
    grouped = rf"|[1-9]\d{{0,2}}(?:[{separators}]\d{{3}})+" if separators else ""
    return re.compile(
        rf"[-+]?(?:(?:\d+{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    )


def _long_values(shape: CellShape, text: str, decimal: str) -> FloatArray:
    """Return the numbers in the cells of a shape that begins with the well-formed `text`."""
    point, sign = len(text.partition(decimal)[0]), -1.0 if text[0] == "-" else 1.0
    n_whole, n_places = sum(map(str.isdecimal, text[:point])), len(text[point + 1 :])
    if "e" in text.lower() or max(n_whole, n_places) > _EXACT_DIGITS:
        return _converted(shape, text, decimal, np.arange(len(shape.rows)))
    whole, fraction = shape.number(0, point), shape.number(point, len(text)) / 10**n_places
    values = whole + fraction
    # The sum is rounded rightly unless the fraction's own rounding could have tipped it.
    residue = fraction - (values - whole)
    doubtful = np.flatnonzero(values + (residue + np.copysign(2.0**-53, residue)) != values)
    values *= sign
    values[doubtful] = _converted(shape, text, decimal, doubtful)
    return values


def _converted(shape: CellShape, text: str, decimal: str, cells: IntArray) -> FloatArray:
    """Spell some cells as plain numbers, for NumPy's exact but slower conversion."""
    kept = [index for index, one in enumerate(text) if one not in f"{_OTHER[decimal]} '"]
    spelled = np.frombuffer(shape.cells.text, np.uint8)[shape.cells.starts[cells, None] + kept]
    spelled[spelled == ord(",")] = ord(".")
    with np.errstate(over="ignore"):
        return np.frombuffer(spelled.tobytes(), f"S{len(kept)}").astype(np.float64)


def _find_decimal(columns: Sequence[Column], delimiter: str | None, account: Account) -> str:
    doubtful = None
    for column in columns:
        for shape in column.shapes:
            text = split_unit(shape.text)[0]
            if ("." in text or "," in text) and not shape.is_stored:
                fitting = [mark for mark in _OTHER if _pattern(mark).fullmatch(text)]
                # A sign hides from the shape that -0.125 begins with a zero.
                if fitting and text[0] in "+-" and (shape.number(1, 2) == 0).any():
                    return "." if "." in text else ","
                if len(fitting) == 1:
                    return fitting[0]
                if fitting and doubtful is None:
                    doubtful = column, int(shape.rows[0])
    if doubtful is None:
        return "."
    column, row = doubtful
    cell = column.cell(row)
    mark = "." if "." in cell else ","
    if delimiter == ",":
        role = "the decimal mark" if mark == "." else "a thousands separator"
        account.note(f"As commas separate the cells, the {mark!r} in {cell} was read as {role}.")
        return "."
    account.ask(
        f"{column.describe(row)}, and no other number shows what the {mark!r} means.",
        Remedy("decimal", mark, "if it is the decimal mark"),
        Remedy("thousands", mark, "if it separates thousands"),
    )
    return "."


def as_plain(column: Column, *, is_money: bool) -> Column:
    """Empty the cells that say they have no value. Money loses its currency, and gains its sign."""
    if all(_PLAIN.fullmatch(shape.text) for shape in column.shapes):
        return column
    cells = ["" if _NO_VALUE.fullmatch(cell) else cell for cell in column.distinct]
    if is_money:
        numbers = list(map(_as_number, cells))
        priced = [cell for cell, number in zip(cells, numbers, strict=True) if cell != number]
        if len(found := sorted(set(_CURRENCY.findall("\n".join(priced))))) > 1:
            raise ReadError(f"The costs in {column} mix {listed(found)}. Convert them to one.")
        cells = numbers
    plain = Cells.of(cells).take(column.codes)._replace(stored=column.cells.stored)
    return replace(column, cells=plain)


def _as_number(cell: str) -> str:
    bare = _CURRENCY.sub("", cell).strip()
    if bare == "-":
        return ""
    credit = _CREDIT.fullmatch(bare)
    number = f"-{(credit[1] or credit[2]).strip()}" if credit else re.sub("^- ", "-", bare)
    return number if looks_like_number(number) else cell
