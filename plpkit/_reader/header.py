"""Find the row that names the columns, below any titles."""

import re

from plpkit._reader.cells import TOP_ROWS, clean, is_blank, is_value
from plpkit._reader.errors import ReadError, Remedy, quoted
from plpkit._reader.options import Options
from plpkit._reader.vocabulary import TIME_KINDS, UNITS, meaning, words

_MISSING = ("nan", "na", "n a", "inf", "infinity", "null", "none", "value", "ref", "name", "")


def find_header(rows: list[list[str]], options: Options) -> int | None:
    """Return the index of the header among the rows, or None if there is no header."""
    if options.header is False:
        return None
    if options.header is not None:
        if options.header > len(rows) or is_blank(rows[options.header - 1]):
            raise ReadError(
                f"Row {options.header} is empty.",
                Remedy("header", ..., "with the number of the row that names the columns"),
            )
        return options.header - 1
    named = find_named_header(rows, options)
    return _words_above_values(rows) if named is None else named


def find_named_header(rows: list[list[str]], options: Options) -> int | None:
    """Return the first header that names a column of times, if any does."""
    best, best_score = None, 0
    for index, row in enumerate(rows[:TOP_ROWS]):
        if any(map(is_value, row)):
            if best is not None:
                break
        elif best is None or not is_units_row(row):
            # A title, or a row of group names, may use the same words as the header below it.
            score = _score(row, options)
            if score >= max(best_score, 1):
                best, best_score = index, score
    return best


def is_units_row(row: list[str]) -> bool:
    """Tell a row that holds nothing but units, or the rule under a header."""
    is_rule = any(re.fullmatch(r"\s*:?[-=]{3,}:?\s*", cell) for cell in row)
    names = [name for name in map(words, row) if name]
    return all(name in UNITS for name in names) and (bool(names) or is_rule)


def _score(row: list[str], options: Options) -> int:
    """Count the known headers of a row that names a column of times; else 0."""
    kinds = [meaning(cell).kind for cell in row if cell]
    if isinstance(options.time, str) and words(options.time) in map(words, filter(None, row)):
        kinds.append("time")
    return sum(map(bool, kinds)) if set(kinds) & set(TIME_KINDS) else 0


def _words_above_values(rows: list[list[str]]) -> int | None:
    above = None
    for index, row in enumerate(rows[:TOP_ROWS]):
        if any(map(is_value, row)):
            break
        if not is_blank(row):
            above = index
    if above is None:
        return None
    cells = [cell for cell in map(clean, rows[above]) if cell]
    is_comment = cells[0].startswith("# ")
    if not is_comment and any(
        re.search(r"\b\d", cell) or words(cell) in _MISSING for cell in cells
    ):
        raise ReadError(
            f"Row {above + 1}, {quoted(' '.join(cells))}, could be a header or a mistyped value. "
            "Correct it if it is a value.",
            Remedy("header", above + 1, "if it is a header or a title"),
        )
    return above
