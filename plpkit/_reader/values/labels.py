"""Read names and categories, however they are spelled: systems, modes and covariates."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plpkit._data.covariates import MAX_CATEGORIES
from plpkit._reader.account import Account
from plpkit._reader.cells import BROKEN, ERROR, MISSING, TOP_ROWS, is_value
from plpkit._reader.errors import ReadError
from plpkit._reader.table.column import Column
from plpkit._reader.values.numbers import read_numbers
from plpkit._utils.text import listed, numbered, quoted
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

_MISSING_LINE = re.compile(rf"\n({MISSING.pattern})(?=\n)", re.IGNORECASE)
_WHOLE = re.compile(r"0|[1-9][0-9]{0,14}")
# What a number format makes of a system's number. "007" and "1E5" are names, and stay as they are.
_FORMATTED = re.compile(r"\n(?:0|[1-9][0-9]{0,14}+)(?:[.,]00?|(?:[.,][0-9]+)?e\+[0-9][0-9]?)(?=\n)")


def system_keys(cells: Sequence[str]) -> list[str]:
    """Give one spelling to 'Pump A' and 'pump a.', or to 1 and '1.0'."""
    # One pass over all the names at once is several times faster than one for each.
    keys = "\n".join(["", *cells, ""]).casefold().replace(".\n", "\n")
    return _FORMATTED.sub(_as_whole, keys).split("\n")[1:-1]


def lacks_name(column: Column) -> BoolArray:
    """Mark the rows that have no name, or a sign for a missing one."""
    missing = set(_MISSING_LINE.findall("\n".join(["", *column.distinct, ""])))
    return column.spread([c in missing for c in column.distinct]) if missing else ~column.filled


def name_systems(columns: list[Column], account: Account) -> tuple[NDArray[Any], list[IntArray]]:
    """Return the sorted names, and for each column the position of each row's name among them.

    A name is a number if all are whole numbers, else its usual spelling in the first column that
    has it.
    """
    for column in columns:
        column.refuse(lacks_name(column), ". Name the system in every row.")
    spellings = system_keys([cell for column in columns for cell in column.distinct])
    codes, keys = pd.factorize(np.array(spellings, object))
    names = cells = np.array([cell for column in columns for cell in column.written], object)
    offsets = np.cumsum([0, *(len(column.distinct) for column in columns[:-1])])
    if len(keys) < len(cells):
        ranks = [np.argsort(-np.bincount(column.codes), kind="stable") for column in columns]
        order = np.concatenate([rank + at for rank, at in zip(ranks, offsets, strict=True)])
        names = cells[order[np.unique(codes[order], return_index=True)[1]]]
        pairs = zip(cells, names[codes], strict=True)
        if merged := [f"{quoted(cell)} as {quoted(name)}" for cell, name in pairs if cell != name]:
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
    column.refuse_cells(ERROR, ". Correct it.")
    usual: dict[str, str] = {"": ""}
    keys, cells = [cell.casefold().rstrip(". ") for cell in column.distinct], column.written
    for index in np.argsort(-np.bincount(column.codes), kind="stable").tolist():
        if (name := usual.setdefault(keys[index], cell := cells[index])) != cell:
            account.note(f"In {column}, {quoted(cell)} was read as {quoted(name)}.")
    return column.spread(np.array([usual[key] or None for key in keys], object))


def read_covariate(column: Column, account: Account) -> NDArray[Any]:
    """Return a column's numbers or categories, with NaN where it has none."""
    if column.holds_dates:
        raise ReadError(f"The dates in {column} cannot be a covariate. Give it as a number.")
    # Only a cell that is no number can be broken or missing, so the numbers are not spelled out.
    is_missing = np.isnan(column.numbers())
    if is_missing.any():
        words = column.take(is_missing)
        words.refuse_cells(BROKEN, ". Correct it, or leave it empty.")
        is_missing[is_missing] = lacks_name(words)
    if is_missing.all():
        raise ReadError(f"The covariate in {column} has no values. Choose another.")
    if is_missing.any():
        rows = numbered("row", np.unique(column.rows[is_missing]).tolist())
        account.note(f"There is no value in {rows} of {column}, which gets the average effect.")
    known = (filled := column.take(~is_missing) if is_missing.any() else column).sample
    # Numbers with a stray word among them are no categories, unless the header says so.
    is_word = np.isnan(column.numbers()) & ~is_missing
    is_named = is_word.any() and re.search("model|type|make|series|class|categ|code", column.words)
    if 2 * sum(map(is_value, known)) >= len(known) and not is_named:
        advice = "Correct it, or if these are categories, put 'type' in the header."
        column.refuse(is_word, f", which is not a finite number. {advice}")
        return _narrowed(read_numbers(column, ~is_missing))
    values = np.full(len(column), np.nan, object)
    values[~is_missing] = labels = read_labels(filled, account)
    baseline, *others = sorted(set(labels), key=str.casefold)
    if not 0 < len(others) < MAX_CATEGORIES:
        cause = f"A covariate needs 2 to {MAX_CATEGORIES:,} categories, but {column} has"
        raise ReadError(f"{cause} {column.list_cells()}. Choose another.")
    account.note(f"The categories in {column} are compared with the baseline {quoted(baseline)}.")
    return values


def are_codes(values: NDArray[Any]) -> bool:
    """Tell whether categories look like numbers, as the models 320, 330 and 336F do."""
    return values.dtype == object and any(is_value(str(value)) for value in values[:TOP_ROWS])


def read_attribute(column: Column, is_text: bool) -> NDArray[Any]:
    """Return a column as numbers or truth values if all of it is, else as text; NaN for none."""
    is_missing, style = lacks_name(column), column.format._replace(decimal=column.style.decimal)
    if not is_text and np.isfinite(values := column.numbers(style))[~is_missing].all():
        return _narrowed(values)
    cells: list[Any] = [cell.casefold() for cell in column.distinct]
    is_flag = not is_text and all(x in ("true", "false") or MISSING.fullmatch(x) for x in cells)
    cells = [cell == "true" for cell in cells] if is_flag else column.written
    values = column.spread(np.array(cells, bool if is_flag and not is_missing.any() else object))
    return np.where(is_missing, np.nan, values) if is_missing.any() else values


def _narrowed(values: FloatArray) -> NDArray[Any]:
    is_whole = (values == np.rint(values)).all() and np.abs(values).max() < 2**53
    return values.astype(np.int64) if is_whole else values
