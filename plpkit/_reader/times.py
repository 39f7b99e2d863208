"""Read the column of times as numbers in one unit, turning dates into ages."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from plpkit._checks import check_positive, is_number
from plpkit._reader.cells import clean
from plpkit._reader.dates import (
    as_seconds,
    dates_from_serials,
    find_dayfirst,
    holds_dates,
    join_clock,
    parse_date,
    read_dates,
)
from plpkit._reader.errors import ReadError, Remedy, listed
from plpkit._reader.events import START
from plpkit._reader.numbers import NumberFormat, split_unit
from plpkit._reader.options import Options
from plpkit._reader.roles import Roles
from plpkit._reader.table import Column
from plpkit._reader.vocabulary import UNITS, words
from plpkit._typing import FloatArray

_DAY = 86_400.0
_SECONDS = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": _DAY,
    "weeks": 7 * _DAY,
    "months": 365.25 * _DAY / 12,
    "years": 365.25 * _DAY,
}


class Times(NamedTuple):
    """Each row's time, and how to put an `end` option on the same scale."""

    values: FloatArray
    entry: FloatArray | None  # from the start column
    unit: str | None
    age_of: Callable[[Any, Any], float]  # takes an age or a date, and a system


def move_unit_out_of_cells(column: Column) -> Column:
    """Turn cells such as '17 h' into numbers, and give the column their unit."""
    if not any(cell[-1:].isalpha() for cell in column.distinct):
        return column
    cells, units = zip(*map(split_unit, column.distinct), strict=True)
    found = sorted({unit for unit in units if unit})
    if not found:
        return column
    if len(found) > 1 or column.unit not in (None, *found):
        mixed = listed(sorted({*found, column.unit or found[0]}))
        raise ReadError(f"The times in {column} mix {mixed}. Convert them to one unit.")
    if column.unit is None and None in units:
        place = column.describe(column.spread([unit is None for unit in units]))
        raise ReadError(f"{place}, where other rows have a number and its unit. Correct it.")
    return replace(column, distinct=list(cells), unit=found[0])


def are_dates(column: Column, options: Options) -> bool:
    """Tell dates, in words or as serial numbers, from ages."""
    is_serial = column.kind == "date" and options.layout not in ("ages", "gaps")
    return holds_dates(column) or is_serial or options.origin is not None


def read_numbers(roles: Roles, numbers: NumberFormat, options: Options) -> Times:
    """Read times that are ages or gaps already."""
    unit = roles.time.unit
    if stated := roles.spare_of("unit"):
        units = sorted({UNITS[words(cell)] for cell in stated.distinct})
        if len(units) > 1:
            raise ReadError(
                f"The times mix {listed(units)}, by {stated}. Convert them to one unit."
            )
        unit = unit or units[0]
    if roles.start and unit and roles.start.unit not in (None, unit):
        raise ReadError(f"{roles.start} and {roles.time} differ in unit. Convert them to one.")
    entry = numbers.read(roles.start) if roles.start else None
    return Times(numbers.read(roles.time), entry, options.unit or unit, lambda end, _: _age(end))


def read_calendar(
    roles: Roles, log: pd.DataFrame, numbers: NumberFormat, options: Options, notes: list[str]
) -> Times:
    """Read dates as ages since the origin, or since each system's start."""
    unit = UNITS.get(words(options.unit or "days"))
    if unit is None or unit not in _SECONDS:
        raise ReadError(
            f"Dates cannot be converted to {options.unit!r}.",
            Remedy("unit", ..., f"with one of {', '.join(_SECONDS)}"),
        )
    clock = roles.spare_of("clock") if holds_dates(roles.time) else None
    if clock and words(clock.header) in ("time", "time of day", "failure time", "zeit", "uhrzeit"):
        notes.append(f"The times of day in {clock} were added to the dates.")
        roles.spare.remove(clock)
        columns = [join_clock(roles.time, clock)]
    else:
        columns = [roles.time]
    columns += [roles.start] if roles.start else []
    dayfirst = find_dayfirst(columns, notes) if options.dayfirst is None else options.dayfirst
    dates = [_dates_in(column, numbers, dayfirst, notes) for column in columns]
    is_zoned = _check_zones(columns, dates)
    moments, *starts = [c.spread(as_seconds(d)) for c, d in zip(columns, dates, strict=True)]

    if options.origin is not None:
        origin = _seconds("origin", options.origin, dayfirst, is_zoned)
        zero = np.full(len(moments), origin)
        notes.append(f"Ages are in {unit} since {options.origin}.")
    else:
        zero = _own_origins(roles, log, starts[0] if starts else moments, bool(starts))
        notes.append(f"Ages are in {unit} since each system's start.")
    if (early := moments < zero).any():
        raise ReadError(f"{roles.time.describe(early)}, before the date of age 0. Correct either.")
    zero_of = pd.Series(zero).groupby(log["system"]).first().to_dict()
    step = _SECONDS[unit]

    def age_of(end: Any, system: Any) -> float:
        if is_number(end) or (isinstance(end, str) and _is_age(end)):
            return _age(end)
        if options.origin is None and system not in zero_of:
            raise ReadError(f"System {system} has no start in the file. Give its end as an age.")
        age = (_seconds("end", end, dayfirst, is_zoned) - zero_of.get(system, zero[0])) / step
        if age < 0:
            raise ReadError(f"The end, {end}, is before the date of age 0. Correct either.")
        return age

    entry = (starts[0] - zero) / step if starts else None
    return Times((moments - zero) / step, entry, unit, age_of)


def _dates_in(
    column: Column, numbers: NumberFormat, dayfirst: bool | None, notes: list[str]
) -> list[datetime]:
    if holds_dates(column) or parse_date(column.distinct[0], dayfirst):
        return read_dates(column, dayfirst)
    values = np.array([numbers.parse(cell) for cell in column.distinct])
    if np.isnan(values).any():
        cell = column.distinct[int(np.isnan(values).argmax())]
        raise ReadError(f"{column.describe_cell(cell)}, where a date such as 2024-01-31 is needed.")
    if (dates := dates_from_serials(values, notes)) is None:
        raise ReadError(
            f"The numbers in {column} stand for no dates.",
            Remedy("layout", "ages", "and no origin if they are ages"),
        )
    return dates


def _check_zones(columns: list[Column], dates: list[list[datetime]]) -> bool:
    """Tell whether the dates carry time zones; all must, or none."""
    is_zoned = dates[0][0].tzinfo is not None
    for column, own in zip(columns, dates, strict=True):
        if (odd := column.spread([(one.tzinfo is not None) != is_zoned for one in own])).any():
            raise ReadError(f"{column.describe(odd)}. Give every date a time zone, or none.")
    return is_zoned


def _own_origins(
    roles: Roles, log: pd.DataFrame, starts: FloatArray, from_column: bool
) -> FloatArray:
    """Return, for each row, the date at which its system started."""
    by_system = (
        pd.Series(starts).where((log["event"] == START) | from_column).groupby(log["system"])
    )
    zero = by_system.transform("min").to_numpy()
    remedy = Remedy("origin", ..., "with the date at which operation began")
    if (missing := np.isnan(zero)).any():
        raise ReadError(
            f"{roles.time.describe(missing)}, but nothing says when that system had age 0. "
            "A row with the event 'start' would.",
            remedy,
        )
    if roles.start and roles.count is None and (differs := starts != zero).any():
        raise ReadError(
            f"{roles.start.describe(differs)}, though that system has an earlier start.",
            Remedy("start", False, "if this column is not the start of observation"),
            remedy,
        )
    return zero


def _seconds(option: str, value: Any, dayfirst: bool | None, is_zoned: bool) -> float:
    """Read a date given as an option."""
    text = value.isoformat() if isinstance(value, date) else clean(str(value))
    if (moment := parse_date(text, dayfirst)) is None:
        raise ReadError(
            f"{text!r} is not a date that can be read in one way only.",
            Remedy(option, ..., "as year-month-day, such as 2024-01-31"),
        )
    if (moment.tzinfo is not None) != is_zoned:
        raise ReadError(
            f"Only one of {text!r} and the dates in the file has a time zone.",
            Remedy(option, ..., "as in 2024-01-31T00:00+00:00" if is_zoned else "without one"),
        )
    return float(as_seconds([moment])[0])


def _is_age(text: str) -> bool:
    return text.replace(".", "", 1).isdecimal() and parse_date(text, None) is None


def _age(end: Any) -> float:
    try:
        return check_positive("end", float(end) if isinstance(end, str) else end)
    except ValueError:
        raise ReadError(
            f"The end, {end!r}, is not an age above 0.",
            Remedy("end", ..., "as a plain number, such as 1250.5, in the unit of the times"),
        ) from None
