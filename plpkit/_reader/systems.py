"""Read the column that names the systems."""

import re

import numpy as np
import pandas as pd

from plpkit._reader.cells import clean
from plpkit._reader.errors import ReadError, quoted
from plpkit._reader.table import Column

_WHOLE = re.compile(r"(0|[1-9][0-9]{0,14})(?:[.,]0{1,2})?")


def system_key(name: object) -> str:
    """Give one spelling to 'Pump A' and 'pump a', or to 1 and '1.0'."""
    text = clean(str(name)).casefold()
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def read_systems(column: Column, notes: list[str]) -> "pd.Series[str] | pd.Series[int]":
    """Return each row's system: a number if all are whole numbers, else its first spelling."""
    spellings: dict[str, str] = {}
    labels = []
    for cell in column.distinct:
        if not cell or cell.upper() in ("#N/A", "#REF!", "N/A", "NAN", "NULL"):
            raise ReadError(f"{column.describe_cell(cell)}. Name the system in every row.")
        labels.append(spellings.setdefault(system_key(cell), cell))
        if labels[-1] != cell:
            notes.append(f"{quoted(cell)} and {quoted(labels[-1])} were read as one system.")
    if all(_WHOLE.fullmatch(key) for key in spellings):
        return pd.Series(column.spread([int(system_key(label)) for label in labels]))
    return pd.Series(column.spread(np.array(labels, dtype=object)), dtype=object)
