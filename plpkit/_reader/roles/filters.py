"""Find the rows that `where` or `preventive` picks."""

import re
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from plpkit._reader.account import Account
from plpkit._reader.cells import ERROR, clean
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.options import Options
from plpkit._reader.roles.roles import columns_called, named_column
from plpkit._reader.table.column import Column
from plpkit._reader.values.systems import system_keys
from plpkit._utils.text import listed, quoted
from plpkit._utils.typing import BoolArray


class Filter(NamedTuple):
    """A column of the log or of the register, and the rows in which it has a wanted value."""

    column: Column
    is_kept: BoolArray

    def cells(self) -> list[str]:
        """Return the distinct cells that are kept."""
        return [self.column.distinct[code] for code in np.unique(self.column.codes[self.is_kept])]


def find_filters(
    option: str, log: list[Column], register: list[Column], options: Options, account: Account
) -> list[Filter]:
    """Return a filter for each column that the option names."""
    filters = []
    for name, values in options.conditions(option).items():
        column = named_column(name, option, log, register)
        # A column that both tables have, such as the site, is a property of the system.
        for twin in columns_called(name, register):
            column = twin if _matches(twin, values)[0].any() else column
        is_kept, absent = _matches(column, values)
        for cell in filter(ERROR.fullmatch, column.distinct):
            raise column.refuse(column.codes == column.distinct.index(cell), ". Correct it.")
        if absent:
            cause = f"No row of {column} has {listed(absent)}; it has {column.list_cells()}."
            remedy = Remedy(option, {column.name: ...}, "with the values that it has")
            if not is_kept.any():
                raise ReadError(cause, remedy)
            account.warn(cause, remedy)
        filters.append(Filter(column, is_kept))
    return filters


def kept_by(filters: list[Filter], n_rows: int) -> BoolArray:
    """Mark the rows that all the filters keep."""
    return reduce(np.logical_and, (one.is_kept for one in filters), np.ones(n_rows, np.bool_))


def picked_by(filters: list[Filter], n_rows: int) -> BoolArray:
    """Mark the rows that all the filters keep, and none if there is no filter."""
    return kept_by(filters, n_rows) if filters else np.zeros(n_rows, np.bool_)


def _matches(column: Column, values: list[Any]) -> tuple[BoolArray, list[str]]:
    """Mark the rows that have one of the values, and list the values that none has."""
    # A cell may list several labels, as in "bug, urgent", and so may a value.
    cells = [{*system_keys([cell]), *_items(cell)} for cell in column.distinct]
    present, wanted = set().union(*cells), []
    for value in map(clean, map(str, values)):
        [key] = system_keys([value])
        wanted += [key] if key in present else system_keys(re.split(r" ?, ?", value))
    is_kept = column.spread([not keys.isdisjoint(wanted) for keys in cells])
    return is_kept, [quoted(key) for key in wanted if key not in present]


def _items(text: str) -> list[str]:
    # A comma between digits alone is a decimal mark.
    items = [] if re.fullmatch(r"\d+,\d+", text) else re.split(r"[,;|]", text)
    return system_keys([item.strip(" []'") for item in items if item.strip()])
