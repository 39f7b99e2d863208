"""Read columns that describe a failure or a system: modes and covariates."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plpkit._reader.account import Account
from plpkit._reader.cells import ERROR, MISSING, is_value
from plpkit._reader.errors import ReadError
from plpkit._reader.table.column import Column
from plpkit._reader.values.dates import holds_dates
from plpkit._reader.values.numbers import NumberFormat
from plpkit._utils.text import quoted
from plpkit._utils.typing import FloatArray

_MAX_CATEGORIES = 50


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
