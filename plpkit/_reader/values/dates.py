"""Read dates as seconds since 1970, never guessing whether the day or the month comes first."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plpkit._reader.account import Account
from plpkit._reader.cells import MISSING, looks_like_date
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.options import Options
from plpkit._reader.table.column import CellShape, Column
from plpkit._reader.values.numbers import NumberFormat
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

DAY = 86_400
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for length in (3, 4, len(name))
}
_MONTH = "|".join(_MONTH_NUMBERS)
_CLOCK = (
    r"(?P<hour>\d\d?)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?)?"
    r" *(?P<half>[ap]m)? *(?P<zone>z|utc|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_TIME = rf"(?:(?:t|,? +(?=\d\d?:)){_CLOCK})?"
# "one" and "two" are the day and the month, in an order that the cell may not show.
_FORMS = [
    re.compile(_WEEKDAY + form + _TIME)
    for form in (
        rf"(?P<year>\d{{4}})[-/., ]+(?P<month>\d\d?|{_MONTH})[-/., ]+(?P<day>\d\d?)",
        r"(?P<one>\d\d?)(?P<mark>[-/., ]+)(?P<two>\d\d?)[-/., ]+(?P<year>\d{4}|\d\d)",
        rf"(?P<day>\d\d?)[-/., ]+(?P<month>{_MONTH})[-/., ]+(?P<year>\d{{4}}|\d\d)",
        rf"(?P<month>{_MONTH})[-/., ]+(?P<day>\d\d?)[-/., ]+(?P<year>\d{{4}}|\d\d)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    )
]
_MONTH_FORMS = [
    re.compile(r"(?P<year>\d{4})[-/](?P<month>\d\d)"),
    re.compile(rf"(?P<month>{_MONTH}|\d\d(?=/))[-/ ](?P<year>\d{{4}})"),
]
_YEAR_FORM = re.compile(r"(?P<year>\d{4})")
_DECIMAL_YEAR = re.compile(r"(?:18|19|20|21)\d\d(?:[.,]\d+)?")
# Numbers that stand for dates: their range, the number for 1970 and the seconds in one step.
_SERIALS = {
    "spreadsheet day numbers": (20_000, 80_000, 25_569, DAY),
    "Unix seconds": (5e8, 4e9, 0, 1),
    "Unix milliseconds": (5e11, 4e12, 0, 1e-3),
}
_DAYS_FROM_1900_TO_1904 = 1462


class Dates(NamedTuple):
    """For each row, the seconds since 1970 or NaN, and those by which its zone is ahead of UTC."""

    seconds: FloatArray  # in UTC where there is a zone
    offsets: FloatArray  # NaN where there is none


def holds_dates(column: Column) -> bool:
    """Tell whether most of the first cells of a column are written as dates."""
    cells = [cell for cell in column.sample if not MISSING.fullmatch(cell)]
    return 2 * sum(map(looks_like_date, cells)) > len(cells)


def holds_months(column: Column) -> bool:
    """Tell whether the first cells of a column name months, as 'Jan 2024' does."""
    matches = [_match(cell, _MONTH_FORMS) for cell in column.sample]
    return bool(matches) and all(match and "1900" < match["year"] < "2200" for match in matches)


def holds_years(column: Column) -> bool:
    """Tell whether the first cells of a column could be years."""
    cells = column.sample
    return bool(cells) and all(_YEAR_FORM.fullmatch(c) and "1800" <= c <= "2200" for c in cells)


def holds_serials(column: Column) -> bool:
    """Tell whether the numbers in a column lie where those that stand for dates do."""
    values = NumberFormat(column.style.decimal).parse(column)[column.filled]
    is_within = (((low <= values) & (values <= high)).all() for low, high, *_ in _SERIALS.values())
    return any(is_within) or holds_decimal_years(column)


def holds_decimal_years(column: Column) -> bool:
    """Tell whether the first cells of a column are years with a fraction, such as 1968.074."""
    cells = column.sample
    return all(map(_DECIMAL_YEAR.fullmatch, cells)) and not all(map(str.isdecimal, cells))


def has_short_years(column: Column) -> bool:
    """Tell whether any date gives only two digits of its year."""
    matches = (_match(shape.text, _FORMS) for shape in column.shapes)
    return any(match and len(match["year"]) == 2 for match in matches)


def parse_dates(
    column: Column, dayfirst: bool | None, *, with_years: bool = False, latest: int = 2068
) -> Dates:
    """Return the dates that are certain. A month, or on request a year, is its first day.

    A year of two digits lies in the century that ends with the `latest`.
    """
    key = ("dates", dayfirst, with_years, latest if has_short_years(column) else None)
    if key not in column.parsed:
        dates = column.parsed[key] = Dates(*np.full((2, len(column)), np.nan))
        forms = _FORMS + _MONTH_FORMS * (with_years or holds_months(column))
        for shape in column.shapes:
            if match := _match(shape.text, forms + [_YEAR_FORM] * with_years):
                seconds, offsets = _clock(shape, match)
                dates.seconds[shape.rows] = _days(shape, match, dayfirst, latest) * DAY + seconds
                dates.offsets[shape.rows] = offsets
    return column.parsed[key]


def parse_clock(column: Column) -> FloatArray:
    """Return the seconds since midnight in a column of times of day, or NaN."""
    seconds = np.full(len(column), np.nan)
    for shape in column.shapes:
        if match := re.fullmatch(_CLOCK, shape.text.lower()):
            seconds[shape.rows] = _clock(shape, match)[0]
    return seconds


def find_dayfirst(columns: Sequence[Column], options: Options, account: Account) -> bool | None:
    """Tell whether the day comes first, by the option or the dates; None if it does not matter."""
    if options.dayfirst is not None:
        return options.dayfirst
    doubtful = None
    for column in filter(holds_dates, columns):
        evidence = []
        for shape in column.shapes:
            if (match := _match(shape.text, _FORMS)) and "one" in match.groupdict():
                one, two = _field(shape, match, "one"), _field(shape, match, "two")
                # No country writes the month first with dots. 24/01/05 may begin with its year.
                is_day_first = ("." in match["mark"]) | ((one > 12) & (len(match["year"]) == 4))
                if (tells := (is_day_first | (two > 12)) & (one != two)).any():
                    evidence.append((shape.rows[tells.argmax()], bool(two[tells.argmax()] <= 12)))
                elif (one != two).any():
                    doubtful = doubtful or column.describe(shape.rows[(one != two).argmax()])
        if evidence:
            row, dayfirst = min(evidence)
            account.note(
                f"Dates were read {'day' if dayfirst else 'month'} first: {column.cell(row)}."
            )
            return dayfirst
    if doubtful is None:
        return None
    account.ask(
        f"{doubtful}, and no date shows whether the day or the month comes first.",
        Remedy("dayfirst", True, "for day/month/year"),
        Remedy("dayfirst", False, "for month/day/year"),
    )
    return True


def read_dates(
    column: Column,
    needed: BoolArray,
    dayfirst: bool | None,
    numbers: NumberFormat,
    account: Account,
    *,
    with_years: bool = False,
    latest: int = 2068,
    if_numbers: Sequence[Remedy] = (),
) -> Dates:
    """Return the dates in a column, in words or as numbers. Refuse a needed row with none."""
    dates = parse_dates(column, dayfirst, with_years=with_years, latest=latest)
    if holds_decimal_years(column):
        account.note(f"The dates in {column} were read as years with a fraction.")
        dates = _from_years(numbers.parse(column))
    elif np.isnan(dates.seconds).all() and not holds_dates(column) and not column.is_empty:
        dates = _from_serials(column, numbers.parse(column), if_numbers, account) or dates
    elif with_years and any(_YEAR_FORM.fullmatch(shape.text) for shape in column.shapes):
        account.note(f"A year in {column} was read as its 1 January.")
    if (bad := np.isnan(dates.seconds) & needed).any():
        order = {None: "", True: " with the day first", False: " with the month first"}
        raise column.refuse(
            bad,
            f", where a date{order[dayfirst]} is needed. Write it as year-month-day, such as "
            "2024-01-31.",
        )
    is_zoned = ~np.isnan(dates.offsets)
    if (odd := (is_zoned != is_zoned[needed.argmax()]) & needed).any():
        raise ReadError(f"{column.describe(odd)}. Give every date a time zone, or none.")
    return dates


def _from_serials(
    column: Column, values: FloatArray, remedies: Sequence[Remedy], account: Account
) -> Dates | None:
    if not len(known := values[~np.isnan(values)]):
        return None
    for name, (low, high, zero, step) in _SERIALS.items():
        if low <= known.min() and known.max() <= high:
            account.note(f"The dates in {column} were read as {name}.")
            shift = _DAYS_FROM_1900_TO_1904 if zero and column.style.counts_from_1904 else 0
            seconds = np.round((values + shift - zero) * step, 3)
            return Dates(seconds, np.full(len(column), np.nan if zero else 0.0))
    raise ReadError(
        f"The numbers in {column} stand for no dates, and ages go with no date and no origin.",
        *remedies,
    )


def _from_years(values: FloatArray) -> Dates:
    is_year = (values >= 1800) & (values <= 2200)
    years = np.floor(np.where(is_year, values, 1970)).astype(np.int64) - 1970
    first, after = (each.astype("M8[Y]").astype("M8[s]").astype(int) for each in (years, years + 1))
    seconds = np.where(is_year, np.round(first + (values - 1970 - years) * (after - first)), np.nan)
    return Dates(seconds, np.full(len(values), np.nan))


def _match(text: str, forms: list[re.Pattern[str]]) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(text.lower()) for form in forms)), None)


def _field(shape: CellShape, match: re.Match[str], name: str, default: int = 0) -> IntArray:
    text = match.groupdict().get(name) or ""
    if text.isdecimal():
        return shape.number(*match.span(name))
    return np.full(1, _MONTH_NUMBERS.get(text, default))


def _days(shape: CellShape, match: re.Match[str], dayfirst: bool | None, latest: int) -> FloatArray:
    """Return the days since 1970, or NaN for a date that does not exist or is not certain."""
    year, is_valid = _field(shape, match, "year"), np.ones(1, np.bool_)
    if len(match["year"]) == 2:
        year = latest - (latest - year) % 100
    if "one" in match.groupdict():
        one, two = _field(shape, match, "one"), _field(shape, match, "two")
        day, month = (one, two) if dayfirst else (two, one)
        is_valid = (day == month) | (dayfirst is not None)
    else:
        day, month = _field(shape, match, "day", 1), _field(shape, match, "month", 1)
    if "month" not in match.groupdict() and "one" not in match.groupdict():
        is_valid = (year >= 1800) & (year <= 2200)
    months = (year - 1970) * 12 + month - 1
    earliest = months.min()
    firsts = np.arange(earliest, months.max() + 2).astype("M8[M]").astype("M8[D]").astype(int)
    months -= earliest
    first, length = firsts.take(months), np.diff(firsts).take(months)
    is_valid = is_valid & (year > 0) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= length)
    return np.where(is_valid, first + day - 1, np.nan)


def _clock(shape: CellShape, match: re.Match[str]) -> tuple[FloatArray, FloatArray]:
    """Return the seconds since midnight in UTC, or NaN, and those by which the zone is ahead."""
    groups = match.groupdict()
    hour, minute, second, fraction, hours, minutes = (
        _field(shape, match, name)
        for name in ("hour", "minute", "second", "fraction", "hours", "minutes")
    )
    if groups.get("half"):
        hour = hour % 12 + 12 * (groups["half"] == "pm")
    offset = (hours * 3600 + minutes * 60) * (-1.0 if groups.get("sign") == "-" else 1.0)
    seconds = hour * 3600 + minute * 60 + second - offset
    if groups.get("fraction"):
        seconds = seconds + fraction / 10 ** len(groups["fraction"])
    is_valid = (hour < 24) & (minute < 60) & (second < 60)
    return np.where(is_valid, seconds, np.nan), offset if groups.get("zone") else offset * np.nan
