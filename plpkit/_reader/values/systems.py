"""Read the names of systems, however they are spelled."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plpkit._reader.account import Account
from plpkit._reader.cells import MISSING
from plpkit._reader.table.column import Column
from plpkit._utils.text import listed, quoted
from plpkit._utils.typing import BoolArray, IntArray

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
    return (
        column.spread([cell in missing for cell in column.distinct]) if missing else ~column.filled
    )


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
    names = cells
    if len(keys) < len(cells):
        ranks = [np.argsort(-np.bincount(column.codes), kind="stable") for column in columns]
        order = np.concatenate(
            [rank + at for rank, at in zip(ranks, _offsets(columns), strict=True)]
        )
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
    return names[order], [
        positions[at:][c.codes] for c, at in zip(columns, _offsets(columns), strict=True)
    ]


def _offsets(columns: Sequence[Column]) -> IntArray:
    return np.cumsum([0, *(len(column.distinct) for column in columns[:-1])])


def _as_whole(match: re.Match[str]) -> str:
    number = float(match[0].replace(",", "."))
    return f"\n{int(number)}" if number.is_integer() else match[0]
