"""Read times that are ages or gaps already."""

from datetime import datetime
from typing import Any

import numpy as np

from plpkit._data.calendar import SECONDS, Calendar, DateArray, Zone
from plpkit._reader.account import Account
from plpkit._reader.cells import looks_like_date
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import least
from plpkit._reader.log.fleet import Roster
from plpkit._reader.table.column import Column
from plpkit._reader.values.dates import find_dayfirst
from plpkit._reader.values.numbers import read_numbers, unit_in_cells
from plpkit._reader.vocabulary import UNITS, unit_in, words
from plpkit._utils.checks import check_positive
from plpkit._utils.text import listed
from plpkit._utils.typing import BoolArray, FloatArray, IntArray


class AgeClock:
    """Puts the cells and the options that speak of time on one scale of ages."""

    origins: DateArray | None = None  # the date at which each system had age 0
    zone: Zone = None

    def __init__(self, fleet: Roster) -> None:
        self.fleet, self._factor, time, asked = fleet, 1.0, fleet.log.time, fleet.options.unit
        in_cells = unit_in_cells(time) if time else None
        self._own_unit = in_cells or (time.unit if time else None)
        if stated := fleet.log.spare_of("unit"):
            if len(units := sorted({UNITS[words(cell)] for cell in stated.distinct})) > 1:
                raise ReadError(f"The times mix {listed(units)}, by {stated}. Convert them to one.")
            self._own_unit = self._own_unit or units[0]
        self.unit: str | None = asked or self._own_unit
        # Durations from a workbook or a DataFrame have no unit of their own, but come as hours.
        if time and in_cells and asked and time.cells.stored[time.filled].all():
            self._factor = SECONDS[in_cells] / SECONDS[convertible(asked, "Durations")]
        if self.unit:
            fleet.account.note(f"The unit of time is {self.unit}.")
        if fleet.log.origin:
            self._date_ages(fleet.log.origin, fleet, fleet.account)

    def _date_ages(self, column: Column, fleet: Roster, account: Account) -> None:
        """Take the ages for time on the calendar, if each system has one date to count from."""
        # The ages can do without dates, so a doubt about those is no question.
        dayfirst = find_dayfirst([column], fleet.options, aside := Account())
        seconds = column.dates(None if aside.questions else dayfirst)
        zero = least(seconds, fleet.system, len(fleet))
        unit, time = UNITS.get(words(self.unit or "days"), ""), fleet.log.time
        far = datetime.now().timestamp() + 10 * SECONDS["years"]
        if np.isnan(zero).any() or (seconds > zero[fleet.system]).any():
            cause = f"The data have no dates, since {column} does not give each system one."
            account.warn(f"{cause} Give it the date of age 0, as year-month-day.")
        elif unit not in SECONDS:
            account.note(f"The data have no dates, since the ages are in {self.unit}.")
        elif not self.unit and time and (seconds + time.numbers() * SECONDS["days"] > far).any():
            cause = f"The data have no dates: as days since {column}, the ages would run far into"
            account.warn(f"{cause} the future.", Remedy("unit", ..., "with that of the ages"))
        else:
            account.note(f"The ages were taken as {unit} on the calendar since the date of age 0.")
            self.unit, self.origins = unit, np.rint(zero * 1e3).astype("datetime64[ms]")

    def read(self, column: Column, system: IntArray, needed: BoolArray) -> FloatArray:
        """Return the age in each row of a column, or NaN. Refuse a needed row that has none."""
        time = self.fleet.log.time
        unit = unit_in_cells(column) or column.unit or unit_in(column.header)
        if column is not time and unit and self._own_unit not in (None, unit):
            raise ReadError(f"The {column} and {time} differ in unit. Convert them to one.")
        return read_numbers(column, needed, with_units=True) * self._factor

    def given(self, option: str, value: Any) -> FloatArray:
        """Return the age that an option stands for, for each system."""
        if self.origins is not None and looks_like_date(str(value)) and option != "merge":
            calendar = Calendar(self.origins, SECONDS[str(self.unit)])
            return calendar.ages(calendar.read(option, value), slice(None))
        try:
            number = float(value) if isinstance(value, str) else value
            age = check_positive(option, number, allow_zero=option != "end")
            return np.full(len(self.fleet), age)
        except ValueError:
            nor = ", nor the header of a column" * (option == "end" and isinstance(value, str))
            wanted = "a length of time" if option == "merge" else "an age above 0"
            remedy = Remedy(option, ..., "as a plain number, such as 1250.5, in the times' unit")
            raise ReadError(f"{value!r} is not {wanted}{nor}.", remedy) from None

    def length_of(self, unit: str | None, subject: str = "") -> float:
        """Return the length of a unit of time on this clock."""
        if unit in (None, own := UNITS.get(words(self.unit or ""))):
            return 1.0
        if unit not in SECONDS or own not in SECONDS:
            cause = f"The log's times are in {self.unit or 'no known unit'}, and {subject} is in"
            raise ReadError(f"{cause} {unit}.", Remedy("unit", ..., "with that of the log"))
        return SECONDS[unit] / SECONDS[own]


def convertible(unit: str, what: str) -> str:
    """Return the standard name of a unit of time that has a length in seconds."""
    if (name := UNITS.get(words(unit), "")) not in SECONDS:
        remedy = Remedy("unit", ..., f"with one of {', '.join(SECONDS)}")
        raise ReadError(f"{what} cannot be converted to {unit!r}.", remedy)
    return name
