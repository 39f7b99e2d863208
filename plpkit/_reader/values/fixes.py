"""Read what is done about each failure mode: its class, and the effectiveness of its fix."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plpkit._data.context import Fixes
from plpkit._reader.account import Account
from plpkit._reader.cells import MISSING
from plpkit._reader.table.column import Column
from plpkit._reader.values.labels import read_labels
from plpkit._reader.vocabulary import words
from plpkit._utils.typing import FloatArray

_CLASS = re.compile(r"(?:(?:type|class) )?(a|b ?[cd]|b)(?: modes?)?")
_CODED = re.compile(r"(a|b[cd])(?: ?\d+\b.*)?")
_SHARE = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?) ?(%?)")


def is_blank(cell: str) -> bool:
    """Tell whether a cell stands for no value, such as a dash."""
    return not words(cell) or bool(MISSING.fullmatch(cell))


def class_word(cell: str) -> str | None:
    """Return "A", "BC", "BD", or the older "B", if the cell is one of them."""
    match = _CLASS.fullmatch(words(cell))
    return match[1].replace(" ", "").upper() if match else None


def class_in_name(cell: str) -> str | None:
    """Return the class that a mode such as 'BD3' is named for."""
    match = _CODED.fullmatch(words(cell))
    return match[1].upper() if match else None


def read_fixes(
    mode: Column, classification: Column | None, effectiveness: Column | None, account: Account
) -> tuple[NDArray[Any], Fixes | None]:
    """Return each failure's mode, and the fixes if there are any. The rows are all failures."""
    modes = read_labels(mode, account)
    if (classes := _classes(mode, classification, effectiveness)) is None:
        return modes, None
    is_nameless = mode.spread([is_blank(cell) for cell in mode.distinct])
    mode.refuse(is_nameless & (classes == "BD"), ", but its class is BD. Name the mode.")
    modes[is_nameless] = None
    modes[is_nameless & (classes == "BC")] = "BC"
    source = classification or mode
    advice = "A mode has one class: correct it, or give modes that differ their own names."
    classes = _by_mode(pd.Series(classes), modes, source, advice)
    is_lacking = pd.isna(classes) & (classification is not None)
    source.refuse(is_lacking, ". Give each failure the class A, BC or BD.")

    is_delayed = classes == "BD"
    shares = np.full(is_delayed.sum(), math.nan)
    if effectiveness and is_delayed.any():
        column, advice = effectiveness.take(is_delayed), "Give each mode one effectiveness."
        shares = _by_mode(pd.Series(_shares(column, account)), modes[is_delayed], column, advice)
    ratings = dict(zip(modes[is_delayed], shares.tolist(), strict=True))
    fixes = Fixes(ratings, corrected=tuple(dict.fromkeys(modes[classes == "BC"])))
    during, after = len(fixes.corrected), len(fixes.effectiveness)
    account.note(f"Modes fixed during the test (BC): {during}; after it (BD): {after}.")
    return modes, fixes


def _classes(
    mode: Column, classification: Column | None, effectiveness: Column | None
) -> NDArray[Any] | None:
    """Return each row's class or None: as it is given, in the mode's name, or by a rated fix."""
    if classification:
        found = [class_word(cell) or class_in_name(cell) for cell in classification.distinct]
        is_bad = pd.isna(np.array(found)) & [not is_blank(x) for x in classification.distinct]
        fault = ", which is no class. Write A for a mode that is never fixed, BC for one fixed"
        fault += " during the test, or BD for after it."
        classification.refuse(classification.spread(is_bad), fault)
        return classification.spread(np.array(["BD" if n == "B" else n for n in found], object))
    found = [class_in_name(cell) for cell in mode.distinct]
    is_coded = all(name or is_blank(cell) for name, cell in zip(found, mode.distinct, strict=True))
    if is_coded and "BD" in found:
        return mode.spread(np.array(found, object))
    if effectiveness:
        rated = [None if is_blank(cell) else "BD" for cell in effectiveness.distinct]
        return effectiveness.spread(np.array(rated, object))
    return None


def _by_mode(values: Any, modes: NDArray[Any], column: Column, advice: str) -> NDArray[Any]:
    """Fill in each mode's value where it is left out, and refuse a mode that has two."""
    first = values.groupby(modes).transform("first").where(pd.notna(modes), values)
    if (differs := values.notna() & (values != first)).any():
        row = int(differs.argmax())
        fault = f", but an earlier row gives mode {modes[row]!r} another value, {first[row]}."
        column.refuse(differs, f"{fault} {advice}")
    return first.to_numpy()


def _shares(column: Column, account: Account) -> FloatArray:
    """Return each row's effectiveness, or NaN. In so small a number any mark is a decimal one."""
    matches = [_SHARE.fullmatch(cell) for cell in column.distinct]
    values = np.array([float(m[1].replace(",", ".")) if m else math.nan for m in matches])
    is_percent = np.array([bool(match and match[2]) for match in matches])
    if re.search("%|percent|pct", column.header.casefold()) and (values[~is_percent] > 1).any():
        is_percent[:] = True
        account.note(f"The numbers in {column} were read as percentages.")
    values[is_percent] /= 100
    is_good = ((values >= 0) & (values <= 1)) | [is_blank(cell) for cell in column.distinct]
    fault = ", but an effectiveness must lie between 0 and 1. Write 70% as 0.7, or with its % sign."
    column.refuse(column.spread(~is_good), fault)
    return column.spread(values)
