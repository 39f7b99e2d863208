"""Read names and categories, however they are spelled: systems, modes and covariates."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plpkit._reader.account import Account
from plpkit._reader.cells import ERROR, MISSING, is_value
from plpkit._reader.errors import ReadError
from plpkit._reader.table.column import Column
from plpkit._reader.values.dates import holds_dates
from plpkit._reader.values.numbers import NumberFormat
from plpkit._utils.text import listed, quoted
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

_MISSING_LINE = re.compile(rf"\n({MISSING.pattern})(?=\n)", re.IGNORECASE)
_WHOLE = re.compile(r"0|[1-9][0-9]{0,14}")
# What a number format makes of a system's number. "007" and "1E5" are names, and stay as they are.
_FORMATTED = re.compile(r"\n(?:0|[1-9][0-9]{0,14}+)(?:[.,]00?|(?:[.,][0-9]+)?e\+[0-9][0-9]?)(?=\n)")
_MAX_CATEGORIES = 50


def system_keys(cells: Sequence[str]) -> list[str]:
    """Give one spelling to 'Pump A' and 'pump a.', or to 1 and '1.0'."""
    # One pass over all the names at once is several times faster than one for each.
    keys = "\n".join(["", *cells, ""]).casefold().replace(".\n", "\n")
    return _FORMATTED.sub(_as_whole, keys).split("\n")[1:-1]


def lacks_name(column: Column) -> BoolArray:
    """Mark the rows that have no name, or a sign for a missing one."""
    missing = set(_MISSING_LINE.findall("\n".join(["", *column.distinct, ""])))
    return column.spread([c in missing for c in column.distinct]) if missing else ~column.filled


def name_systems(
    columns: Sequence[Column], account: Account
) -> tuple[NDArray[Any], list[IntArray]]:
    """Return the sorted names, and for each column the position of each row's name among them.

    A name is a number if all are whole numbers, else its usual spelling in the first column that
    has it.
    """
    for column in columns:
        if (missing := lacks_name(column)).any():
            raise column.refuse(missing, ". Name the system in every row.")
    cells = np.array([cell for column in columns for cell in column.distinct], object)
    codes, keys = pd.factorize(np.array(system_keys(cells.tolist()), object))
    offsets = np.cumsum([0, *(len(column.distinct) for column in columns[:-1])])
    names = cells
    if len(keys) < len(cells):
        ranks = [np.argsort(-np.bincount(column.codes), kind="stable") for column in columns]
        order = np.concatenate([rank + at for rank, at in zip(ranks, offsets, strict=True)])
        names = cells[order[np.unique(codes[order], return_index=True)[1]]]
        if merged := [
            f"{quoted(cells[i])} as {quoted(names[codes[i]])}"
            for i in np.flatnonzero(cells != names[codes])
        ]:
            account.note(f"Spellings of one system were merged, by reading {listed(merged)}.")
    if all(map(_WHOLE.fullmatch, keys)):
        names = keys.astype(np.int64)
    order = np.array(sorted(range(len(names)), key=names.tolist().__getitem__))
    positions = np.argsort(order)[codes]
    return names[order], [positions[at:][c.codes] for c, at in zip(columns, offsets, strict=True)]


def _as_whole(match: re.Match[str]) -> str:
    number = float(match[0].replace(",", "."))
    return f"\n{int(number)}" if number.is_integer() else match[0]


def read_labels(column: Column, account: Account) -> NDArray[Any]:
    """Return each row's text, in its usual spelling, or None where it has none."""
    for cell in filter(ERROR.fullmatch, column.distinct):
        raise ReadError(f"{column.describe_cell(cell)}. Correct it.")
    usual: dict[str, str] = {"": ""}
    keys = [cell.casefold().rstrip(". ") for cell in column.distinct]
    for index in np.argsort(-np.bincount(column.codes), kind="stable").tolist():
        cell = column.distinct[index]
        if (name := usual.setdefault(keys[index], cell)) != cell:
            account.note(f"In {column}, {quoted(cell)} was read as {quoted(name)}.")
    return column.spread(np.array([usual[key] or None for key in keys], object))


def read_covariate(
    column: Column, numbers: NumberFormat, account: Account
) -> dict[str, FloatArray]:
    """Return a column's numbers by its name, or an indicator for each category but the first."""
    name = column.header or f"column {column.number}"
    known = [cell for cell in column.sample if not MISSING.fullmatch(cell)]
    if holds_dates(column):
        raise ReadError(f"The dates in {column} cannot be a covariate. Give it as a number.")
    # Numbers with a stray word among them are no categories.
    if 2 * sum(map(is_value, known)) >= len(known):
        return {name: numbers.read(column)}
    for cell in filter(MISSING.fullmatch, column.distinct):
        raise ReadError(f"{column.describe_cell(cell)}. Give the covariate a category there.")
    labels = read_labels(column, account)
    baseline, *others = sorted(set(labels), key=str.casefold)
    if not 0 < len(others) < _MAX_CATEGORIES:
        raise ReadError(
            f"A covariate needs 2 to {_MAX_CATEGORIES} categories, but {column} has "
            f"{column.list_cells()}. Choose another."
        )
    account.note(f"The categories in {column} are compared with the baseline {quoted(baseline)}.")
    return {f"{name}={other} vs {baseline}": (labels == other) * 1.0 for other in others}
