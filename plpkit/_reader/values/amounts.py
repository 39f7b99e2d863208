"""Spell costs and durations as plain numbers."""

import re
from dataclasses import replace

from plpkit._reader.cells import looks_like_number
from plpkit._reader.errors import ReadError
from plpkit._reader.sheets.sheet import Cells
from plpkit._reader.table.column import Column
from plpkit._utils.text import listed

_CURRENCY = re.compile(r"\b[A-Z]{0,2}\$|[$€£¥₹]|(?<![A-Z])[A-Z]{3}(?![A-Z])")
_CREDIT = re.compile(r"\((.+)\)|(.+)-")
_NO_VALUE = re.compile(r"#?n/?a|nan|null|[-–]", re.IGNORECASE)
_PLAIN = re.compile(r"-?[\d.,]+")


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
