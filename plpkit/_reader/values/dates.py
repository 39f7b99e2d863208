"""Read dates as seconds since 1970, never guessing whether the day or the month comes first."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plpkit._reader.account import Account
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.options import Options
from plpkit._reader.table.column import SERIALS, Column
from plpkit._utils.text import listed
from plpkit._utils.typing import BoolArray, FloatArray

_DAYS_FROM_1900_TO_1904 = 1462
_ORDERS = {None: "", True: " with the day first", False: " with the month first"}


class Dates(NamedTuple):
    """For each row, the seconds since 1970 or NaN, and those by which its zone is ahead of UTC."""

    seconds: FloatArray  # in UTC where there is a zone
    offsets: FloatArray  # NaN where there is none


def find_dayfirst(columns: Sequence[Column], options: Options, account: Account) -> bool | None:
    """Tell whether the day comes first, by the option or the dates; None if it does not matter."""
    if options.dayfirst is not None:
        return options.dayfirst
    doubtful = None
    for column in [column for column in columns if column.holds_dates]:
        if not any(orders := [_order(day) for day in column.days]):
            continue
        found = np.array([("", "either", "day", "month").index(x) for x in orders], np.int8)
        if (tells := (found := found[column.stamps.codes]) > 1).any():
            order = orders[column.stamps.codes[tells.argmax()]]
            account.note(f"Dates were read {order} first: {column.cell(tells.argmax())}.")
            return order == "day"
        doubtful = doubtful or column.describe(found == 1)
    if doubtful:
        cause = f"{doubtful}, and no date shows whether the day or the month comes first."
        remedy = Remedy("dayfirst", True, "for day/month/year")
        account.ask(cause, remedy, Remedy("dayfirst", False, "for month/day/year"))
    return True if doubtful else None


def _order(day: dict[str, str]) -> str:
    """Say which comes first, if that matters."""
    if (one := int(day.get("one", 0))) == (two := int(day.get("two", 0))):
        return ""
    # No country writes the month first with dots. 24/01/05 may begin with its year.
    is_day_first = "." in day["mark"] or (one > 12 and len(day["year"]) == 4)
    return "month" if two > 12 else "day" if is_day_first else "either"


def read_dates(
    column: Column, needed: BoolArray, dayfirst: bool | None, account: Account, latest: int = 2068
) -> Dates:
    """Return the dates in a column, in words or as numbers. Refuse a needed row with none."""
    stamps = column.stamps
    dates = Dates(column.dates(dayfirst, latest=latest), stamps.offsets)
    if column.holds_decimal_years:
        account.note(f"The dates in {column} were read as years with a fraction.")
        dates = dates._replace(seconds=_from_years(column.numbers()))
    elif np.isnan(dates.seconds).all() and column.holds_values and not column.holds_dates:
        dates = _from_serials(column, account)
    elif any(day.keys() == {"year"} for day in column.days):
        account.note(f"A year in {column} was read as its 1 January.")
    fault = f", where a date{_ORDERS[dayfirst]} is needed. Write it as year-month-day"
    column.refuse(np.isnan(dates.seconds) & needed, f"{fault}, such as 2024-01-31.")
    is_zoned = ~np.isnan(dates.offsets)
    is_odd = is_zoned != (2 * (is_zoned & needed).sum() > needed.sum())
    column.refuse(is_odd & needed, ". Give every date a time zone, or none.")
    if zones := sorted(stamps.zones):
        # A zone's names for summer and winter begin alike.
        say = account.warn if len({zone[0] for zone in zones}) > 1 else account.note
        say(f"The times in {column} were read as on one clock, whatever their {listed(zones)}.")
    return dates


def _from_serials(column: Column, account: Account) -> Dates:
    values = column.numbers()
    for name, (low, high, zero, step) in SERIALS.items():
        if low <= np.nanmin(values) and np.nanmax(values) <= high:
            account.note(f"The dates in {column} were read as {name}.")
            shift = _DAYS_FROM_1900_TO_1904 if zero and column.style.counts_from_1904 else 0
            seconds = np.round((values + shift - zero) * step, 3)
            return Dates(seconds, np.full(len(column), np.nan if zero else 0.0))
    cause = f"The numbers in {column} stand for no dates, and ages go with no date and no origin."
    remedy = Remedy("layout", "ages", "and no origin, if they are ages")
    raise ReadError(cause, *[remedy] * (not column.takes_years and column.kind == "date"))


def _from_years(values: FloatArray) -> FloatArray:
    is_year = (values >= 1800) & (values <= 2200)
    years = np.floor(np.where(is_year, values, 1970)).astype(np.int64) - 1970
    first, after = (each.astype("M8[Y]").astype("M8[s]").astype(int) for each in (years, years + 1))
    return np.where(is_year, np.round(first + (values - 1970 - years) * (after - first)), np.nan)
