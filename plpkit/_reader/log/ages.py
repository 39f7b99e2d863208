"""Read times that are ages or gaps already."""

from datetime import datetime
from typing import Any, Protocol

import numpy as np

from plpkit._data.calendar import SECONDS, DateArray, Zone
from plpkit._reader.account import Account
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import least
from plpkit._reader.log.fleet import Roster
from plpkit._reader.options import Options
from plpkit._reader.table.column import Column
from plpkit._reader.values.dates import find_dayfirst, parse_dates
from plpkit._reader.values.numbers import unit_in_cells
from plpkit._reader.vocabulary import UNITS, unit_in, words
from plpkit._utils.checks import check_positive
from plpkit._utils.text import listed
from plpkit._utils.typing import BoolArray, FloatArray, IntArray


class AgeClock(Protocol):
    """Puts the cells and the options that speak of time on one scale of ages."""

    unit: str | None
    origins: DateArray | None  # the date at which each system had age 0
    zone: Zone

    def read(self, column: Column, system: IntArray, needed: BoolArray) -> FloatArray:
        """Return the age in each row of a column, or NaN. Refuse a needed row that has none."""

    def given(self, option: str, value: Any) -> FloatArray:
        """Return the age that an option stands for, for each system."""


class Ages:
    """The clock of a log that gives numbers."""

    def __init__(self, fleet: Roster, options: Options, account: Account) -> None:
        self._fleet, self._factor = fleet, 1.0
        time = self._time = fleet.log.time
        in_cells = unit_in_cells(time) if time else None
        self._own_unit = in_cells or (time.unit if time else None)
        if stated := fleet.log.spare_of("unit"):
            units = sorted({UNITS[words(cell)] for cell in stated.distinct})
            if len(units) > 1:
                raise ReadError(
                    f"The times mix {listed(units)}, by {stated}. Convert them to one unit."
                )
            self._own_unit = self._own_unit or units[0]
        self.unit = options.unit or self._own_unit
        # Durations from a workbook or a DataFrame have no unit of their own, but come as hours.
        if time and in_cells and options.unit and all(shape.is_stored for shape in time.shapes):
            self._factor = SECONDS[in_cells] / SECONDS[convertible(options.unit, "Durations")]
        if self.unit:
            account.note(f"The unit of time is {self.unit}.")
        self.origins: DateArray | None = None
        self.zone: Zone = None
        if column := fleet.log.origin:
            self._date_ages(column, fleet, options, account)

    def _date_ages(self, column: Column, fleet: Roster, options: Options, account: Account) -> None:
        """Take the ages for time on the calendar, if each system has one date to count from."""
        # The ages can do without dates, so a doubt about those is no question.
        dayfirst = find_dayfirst([column], options, aside := Account())
        seconds = parse_dates(column, None if aside.questions else dayfirst).seconds
        zero = least(seconds, fleet.system, len(fleet))
        unit = UNITS.get(words(self.unit or "days"), "")
        if np.isnan(zero).any() or (seconds > zero[fleet.system]).any():
            account.warn(
                f"The data have no dates, since {column} does not give each system one. Give it "
                "the date of age 0, as year-month-day."
            )
        elif unit not in SECONDS:
            account.note(f"The data have no dates, since the ages are in {self.unit}.")
        elif not self.unit and self._time and self._runs_on(self._time, seconds):
            account.warn(
                f"The data have no dates: as days since {column}, the ages would run far into the "
                "future.",
                Remedy("unit", ..., "with that of the ages"),
            )
        else:
            account.note(f"The ages were taken as {unit} on the calendar since the date of age 0.")
            self.unit, self.origins = unit, np.rint(zero * 1e3).astype("datetime64[ms]")

    def _runs_on(self, days: Column, zero: FloatArray) -> bool:
        ends = zero + self._fleet.log.numbers.parse(days) * SECONDS["days"]
        return bool((ends > datetime.now().timestamp() + 10 * SECONDS["years"]).any())

    def read(self, column: Column, system: IntArray, needed: BoolArray) -> FloatArray:
        """Return the age in each row of a column, or NaN. Refuse a needed row that has none."""
        unit = unit_in_cells(column) or column.unit or unit_in(column.header)
        if column is not self._time and unit and self._own_unit not in (None, unit):
            raise ReadError(f"The {column} and {self._time} differ in unit. Convert them to one.")
        values = self._fleet.table_of(column).numbers.read(column, needed, with_units=True)
        return values if self._factor == 1 else values * self._factor

    def given(self, option: str, value: Any) -> FloatArray:
        """Return the age that an option stands for, for each system."""
        return np.full(len(self._fleet), given_age(option, value))


def given_age(option: str, value: Any) -> float:
    """Read an option that gives an age."""
    try:
        number = float(value) if isinstance(value, str) else value
        return check_positive(option, number, allow_zero=option != "end")
    except ValueError:
        nor = ", nor the header of a column" if option == "end" and isinstance(value, str) else ""
        wanted = "a length of time" if option == "merge" else "an age above 0"
        raise ReadError(
            f"{value!r} is not {wanted}{nor}.",
            Remedy(option, ..., "as a plain number, such as 1250.5, in the unit of the times"),
        ) from None


def in_unit_of(clock: AgeClock, unit: str | None, subject: str) -> float:
    """Return the length of a unit of time on the log's clock."""
    own = UNITS.get(words(clock.unit or ""))
    if unit in (None, own):
        return 1.0
    if unit not in SECONDS or own not in SECONDS:
        raise ReadError(
            f"The log's times are in {clock.unit or 'no known unit'}, and {subject} is in {unit}.",
            Remedy("unit", ..., "with the unit of time of the log"),
        )
    return SECONDS[unit] / SECONDS[own]


def convertible(unit: str, what: str) -> str:
    """Return the standard name of a unit of time that has a length in seconds."""
    if (name := UNITS.get(words(unit), "")) not in SECONDS:
        raise ReadError(
            f"{what} cannot be converted to {unit!r}.",
            Remedy("unit", ..., f"with one of {', '.join(SECONDS)}"),
        )
    return name
