"""Find the row that names the columns, below any titles."""

import re
from collections import Counter

import numpy as np

from plpkit._reader.account import Account, Fate
from plpkit._reader.cells import ERROR, MONTH, is_value, value_positions
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.options import Options, as_list
from plpkit._reader.sheets.sheet import Sheet
from plpkit._reader.vocabulary import TIME_KINDS, UNITS, meaning, topic, words
from plpkit._utils.text import numbered, quoted
from plpkit._utils.typing import IntArray

_MISSING = ("nan", "na", "n a", "inf", "infinity", "null", "none", "value", "ref", "name", "")
_FORMS = ("yyyy", "yy", "dd", "hh", "jjjj")
_PERIOD = re.compile(rf"(?i){MONTH}(?:[-/ ']+\d+)?|\d{{4}}[-/]\d\d(?:[-/]\d\d)?|\d\d?/\d{{4}}")
_LINKS = ("in", "of", "per", "since", "the", "between", "at")


def read_top(sheet: Sheet, options: Options, account: Account) -> tuple[list[str], int]:
    """Return the names of the columns, if they have any, and the index of the row below them."""
    if options.time is None:
        _check_no_chart(sheet)
    if sheet.first_number < 1:
        account.mark(Fate.HEADER, [sheet.first_number])
        return sheet.row(0), 1  # a DataFrame, or records
    names: list[str] = []
    if (header := _find_header(sheet, options)) is None:
        account.note("The table has no header.")
        first = _skip_prose(sheet.top)
    elif _is_title(sheet, header, options):
        account.note(f"The table has no header, and starts below row {header + 1}.")
        first = header + 1
    else:
        account.note(f"Row {header + 1} is the header.")
        names, first = sheet.row(header), header + 1
        if sheet.delimiter == " " and options.header is None:
            _check_header_splits(names, header)
    account.mark(Fate.ABOVE, np.arange(first) + 1)
    account.mark(Fate.HEADER, [first] if names else [])
    if titles := (np.flatnonzero(sheet.widths[: first - bool(names)]) + 1).tolist():
        what = "header" if names else "table"
        account.note(f"Skipped above the {what}: {numbered('row', titles)}.")
    return names, first


def _check_no_chart(sheet: Sheet) -> None:
    """Refuse a triangle of counts, with a row for each cohort and a column for each period."""
    for index, row in enumerate(sheet.top[:20]):
        below = [each[1:] for each in sheet.top[index + 1 : index + 6]]
        below = [[cell for cell in each if re.fullmatch(r"[\d,. ]+", cell)] for each in below]
        steps = np.diff([len(each) for each in below if each])
        is_sales = re.search(r"(?i)ship|sold|sales|cohort|produced", " ".join(row))
        n_periods = sum(bool(_PERIOD.fullmatch(cell)) for cell in row[1:])
        is_named = n_periods > 3 or (is_sales and len(row) > 5)
        if is_named and len(steps) > 1 and (steps == -1).all():
            raise ReadError(
                f"Row {index + sheet.first_number} heads a Nevada chart, with a row for each "
                "period's shipments and a column for each period's returns. That cannot be read: "
                "give each return a row with its age, and the rest end rows with their frequency."
            )


def has_units(sheet: Sheet, body: IntArray) -> bool:
    """Tell whether the first row gives the units, among which may be 'day and time'."""
    if _is_units_row(row := sheet.row(body[0])):
        return True
    below = sheet.row(body[min(1, len(body) - 1)])
    over_values = [cell for cell, under in zip(row, below, strict=False) if is_value(under)]
    return _names_units(row) and _names_units(over_values)


def _find_header(sheet: Sheet, options: Options) -> int | None:
    """Return the index of the header among the rows, or None if there is no header."""
    if options.header is False:
        return None
    if options.header is not None:
        if options.header > len(sheet) or not sheet.row(options.header - 1):
            remedy = Remedy("header", ..., "with the number of the row that names the columns")
            raise ReadError(f"Row {options.header} is empty.", remedy)
        return options.header - 1
    rows = sheet.top
    # In a table of words alone, such as a register, any row may hold one that names a time.
    has_values = any(is_value(cell) for row in rows for cell in row)
    known, named = _row_of_known_words(rows), find_named_header(rows, options)
    if named is None or (known is not None and not has_values):
        return _words_above_values(rows) if known is None else known
    if named and _only_gives_units(rows[named], rows[named - 1]):
        return named - 1
    for index, row in enumerate(rows[named + 1 :], named + 1):
        if not (any(map(is_value, row)) or _is_units_row(row)) and _score(row, options) > 1:
            cause = f"Rows {named + 1} and {index + 1} both look like headers. Keep one table to a"
            remedy = Remedy("header", index + 1, "to skip all above the second")
            raise ReadError(f"{cause} sheet, with one header.", remedy)
    return named


def find_named_header(rows: list[list[str]], options: Options) -> int | None:
    """Return the first header that names a column of times, if any does."""
    best, best_score = None, 0
    for index, row in enumerate(rows):
        if any(map(is_value, row)):
            if best is not None and _has_time(row, rows[best], options):
                break
        elif best is None or not _is_units_row(row):
            # A title, or a row of group names, may use the same words as the header below it.
            score = _score(row, options)
            if score >= max(best_score, 1):
                best, best_score = index, score
    return best


def _is_units_row(row: list[str]) -> bool:
    """Tell whether a row holds nothing but units, or dashes in their place."""
    has_dashes = any(re.fullmatch(r":?[-=]+:?", cell) for cell in row)
    names = [name for name in map(words, row) if name]
    return all(name in UNITS for name in names) and (bool(names) or has_dashes)


def _is_rule(row: list[str]) -> bool:
    """Tell whether a row is a line of dashes or the like."""
    return all(re.fullmatch(r"[-=_*]{2,}", cell) for cell in row)


def _names_units(row: list[str]) -> bool:
    """Tell whether a row has no digit in it, and has a unit or the form of a date."""
    text = " ".join(row)
    has_unit = any(name in UNITS or name in _FORMS for name in words(text).split())
    return not re.search(r"\d", text) and (has_unit or bool(re.search("[$€£¥%]", text)))


def _check_header_splits(names: list[str], index: int) -> None:
    """Refuse a header that was split at spaces, if its words belong together."""
    is_torn = any(name.count("(") != name.count(")") or words(name) in _LINKS for name in names)
    is_phrase = meaning(" ".join(names)).kind and not all(meaning(name).kind for name in names)
    if is_torn or is_phrase:
        cause = f"Row {index + 1}, {quoted(' '.join(names))}, reads as a phrase, not as headers."
        remedy = Remedy("header", False, "and name the columns by their numbers")
        raise ReadError(cause, remedy, Remedy("header", index + 1, "if each word names a column"))


def _skip_prose(rows: list[list[str]]) -> int:
    """Return the index of the first row of a table that has no header, below any text."""
    patterns = Counter(filter(None, map(value_positions, rows)))
    usual = patterns.most_common(1)[0][0] if patterns else frozenset()
    first = next((index for index, row in enumerate(rows) if value_positions(row) >= usual), 0)
    # A row that touches the table, and has a digit or a sign of a missing value, may be part of it.
    while first and rows[first - 1] and _may_be_data(rows[first - 1], len(rows[first])):
        first -= 1
    return first


def _only_gives_units(row: list[str], above: list[str]) -> bool:
    """Tell whether a row such as 'day and time, mins, MW' gives the units of the row above."""
    is_full = len(above) >= len(row) > 1 and all(above) and not any(map(is_value, above))
    known = [cell for cell in row if meaning(cell).kind]
    return is_full and _n_known(above) > len(known) and all(words(cell) in UNITS for cell in known)


def _may_be_data(row: list[str], width: int) -> bool:
    is_like = len(row) == width and not _is_rule(row) and _is_mistyped(row)
    return is_like or any(map(is_value, row))


def _is_mistyped(row: list[str]) -> bool:
    return any(re.search(r"\b\d", x) or words(x) in _MISSING or ERROR.match(x) for x in row if x)


def _names_times(name: str, options: Options) -> bool:
    is_chosen = any(isinstance(x, str) and words(x) == words(name) for x in as_list(options.time))
    return bool(name) and (is_chosen or meaning(name).kind in TIME_KINDS)


def _has_time(row: list[str], header: list[str], options: Options) -> bool:
    """Tell whether a row has a digit under a header of times, as a row of the table would."""
    pairs = zip(header, row, strict=False)
    return any(re.search(r"\d", cell) and _names_times(name, options) for name, cell in pairs)


def _score(row: list[str], options: Options) -> int:
    """Count the known headers of a row that names a column of times; else 0."""
    names = [cell for cell in row if cell]
    n_times = sum(_names_times(name, options) for name in names)
    return n_times and sum(bool(meaning(x).kind) or _names_times(x, options) for x in names)


def _row_of_known_words(rows: list[list[str]]) -> int | None:
    """Return the header of an export or a register: the first wide row with a known word."""
    widths = [sum(map(bool, row)) for row in rows]
    for index, row in enumerate(rows):
        has_values = any(map(is_value, row))
        is_wide = widths[index] > 1 and 2 * widths[index] > max(widths)
        if is_wide and not has_values and _n_known(row):
            # A title can be as wide, but then the header follows it.
            below = next((other for other in rows[index + 1 :] if other), [])
            if any(map(is_value, below)) or _n_known(below) < _n_known(row):
                return index
        elif is_wide and has_values:
            break
    return None


def _n_known(row: list[str]) -> int:
    return sum(bool(meaning(cell).kind or topic(cell)) for cell in row if cell)


def _words_above_values(rows: list[list[str]]) -> int | None:
    first = next((index for index, row in enumerate(rows) if any(map(is_value, row))), None)
    if not (filled := [index for index, row in enumerate(rows[:first]) if row]):
        return None
    above = filled[0] if first is None else filled[-1]
    if _is_rule(rows[above]):
        # It underlines a header that is as wide as the table, and otherwise ends some text.
        is_wide = first is not None and above > 0 and len(rows[above - 1]) == len(rows[first]) > 1
        return above - 1 if is_wide and len(rows[above]) > 1 else None
    cells = list(filter(None, rows[above]))
    if not cells[0].startswith("# ") and _is_mistyped(cells):
        cause = f"Row {above + 1}, {quoted(' '.join(cells))}, could be a header or a mistyped"
        remedies = [Remedy("header", above + 1, "if it is a header or a title")]
        remedies += [Remedy("header", False, "if it is text above a table without one")]
        raise ReadError(f"{cause} value. Correct it if it is a value.", *remedies)
    return above


def _is_title(sheet: Sheet, index: int, options: Options) -> bool:
    """Tell whether the row given as the header is one line of text above a wider table."""
    below = sheet.widths[index + 1 :]
    is_alone = sheet.delimiter is not None and sheet.length(index) == 1
    return bool(options.header and is_alone and below.any() and not (below == 1).any())
