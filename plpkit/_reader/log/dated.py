"""Turn dates into ages. Evenly spaced dates beside counts stand for weeks or months."""

import re
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from plpkit._data.calendar import SECONDS
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import RowTimes, greatest, least
from plpkit._reader.log.ages import AgeClock, convertible
from plpkit._reader.log.fleet import Roster
from plpkit._reader.table.column import Column
from plpkit._reader.table.parsing import DAY
from plpkit._reader.values.dates import Dates, find_dayfirst, read_dates
from plpkit._reader.values.events import OTHER, START
from plpkit._utils.checks import is_number
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

_NEVER = 40  # years after the log, from which a date such as 9999-12-31 only fills its cell
_ORIGIN = Remedy("origin", ..., "with the date at which operation began")
_STARTS = re.compile(r"start|begin|commenc|\bof$|\bfrom\b|^w c$")
_MONTH = SECONDS["months"]


class DateClock(AgeClock):
    """The clock of a log that gives dates. Each system ages from its own origin."""

    def __init__(self, fleet: Roster, log: pd.DataFrame) -> None:
        assert fleet.log.time is not None
        self.fleet, self._time, self._account = fleet, fleet.log.time, fleet.account
        self.unit = convertible(fleet.options.unit or "days", "Dates")
        self._step, self._last_year, self._dayfirst = SECONDS[self.unit], date.today().year, {}
        for roles in (fleet.log, fleet.register):
            if columns := [c for c in (roles.time, roles.start, roles.end, roles.downtime) if c]:
                dayfirst = find_dayfirst(columns, fleet.options, fleet.account)
                self._dayfirst[columns[0].place] = dayfirst

        needed = log["event"].to_numpy() != OTHER
        seconds, offsets = self._dates(self._time, needed)
        is_far = seconds > self._after(_NEVER + 10)
        self._time.refuse(is_far & needed, ", which only fills its cell. Give the date.")
        self._moments, offset = np.where(is_far, np.nan, seconds), offsets[needed.argmax()]
        self.zone = None if np.isnan(offset) else int(offset)
        if needed.any():
            self._last_year = 1970 + int(seconds[needed].max() // SECONDS["years"])
        given, opening = fleet.options.origin, None
        origin = None if given is None else self._moment("origin", given)
        self._is_own = origin is None or bool(fleet.register.start)
        # Periods are those of the local calendar, whatever summer time does.
        is_by_row = fleet.log.event or fleet.log.start or fleet.options.layout == "ages"
        if fleet.log.count and not is_by_row:
            offset = self.zone or 0
            local = self._moments + (0.0 if self.zone is None else np.nan_to_num(offsets))
            if periods := self._periods(log, local, None if origin is None else origin + offset):
                opening, self._moments = (each - offset for each in periods)
        self._zero = self._origins(log, origin, opening)
        since = "each system's start" if self._is_own else given
        fleet.account.note(f"Ages are in {self.unit} since {since}.")
        self.origins = np.rint(self._zero * 1e3).astype("datetime64[ms]")

    def read(self, column: Column, system: IntArray, needed: BoolArray) -> FloatArray:
        """Return the age in each row of a column, or NaN. Refuse a needed row that has none."""
        moments = self._moments if column is self._time else self._seconds(column, needed)
        is_early = (moments < self._zero[system]) & needed
        column.refuse(is_early, ", before the date of age 0. Correct either.")
        if column is not self._time and (is_open := moments > self._after(_NEVER)).any():
            self._account.note(f"{column.describe(is_open)}, which was taken to mean not yet.")
            moments = np.where(is_open, np.nan, moments)
        return (moments - self._zero[system]) / self._step

    def given(self, option: str, value: Any) -> FloatArray:
        """Return the age that an option stands for, for each system. It may be below 0."""
        is_digits = str(value).replace(".", "", 1).isdecimal()
        is_age = is_number(value) or (is_digits and np.isnan(self._parse(value).seconds[0]))
        if is_age or option == "merge":
            return super().given(option, value)
        return (self._moment(option, value) - self._zero) / self._step

    def doubt_early_years(self, log: pd.DataFrame) -> None:
        """Warn if much of the time observed lies before the first record of any system."""
        first = np.fmin.reduce(self._moments)
        starts = least(log["start"], log["system"], len(self._zero))
        ends = greatest(log["time"], log["system"], len(self._zero))
        empty = np.clip((first - self._zero) / self._step, starts, ends) - starts
        share = np.nansum(empty) / (np.nansum(ends - starts) or 1.0)
        # The chance, at a steady rate, that so long a time passes without a record.
        chance = (1 - share) ** len(self._moments)
        # Wear leaves the early years empty too, and an origin is the user's own word.
        much = 0.25 if self._is_own else 0.5
        is_unlikely = (share > much and chance < 0.01) or (share > much / 3 and chance < 1e-9)
        if is_unlikely and np.nanmax(empty) * self._step > 180 * DAY:
            day = np.datetime64(int(first // DAY), "D")
            cause = f"Systems were installed long before the first record, of {day}: {share:.0%} of"
            remedy = Remedy("since", ..., "with the date at which the records begin")
            cause += " the time observed lies before it, and counts as free of failures."
            self._account.warn(cause, remedy)

    def _periods(self, log: pd.DataFrame, moments: FloatArray, origin: Any) -> list[FloatArray]:
        """Return the start and the end of each row's period, if the rows count by period."""
        fleet, by_name = self.fleet, self._time.holds_months
        history = RowTimes(np.where(fleet.is_kept, moments, np.nan), fleet.system, is_dated=True)
        if not (history.is_even or by_name):
            return []
        step = float(np.median(history.steps)) if history.is_even else _MONTH
        n_months = round(step / _MONTH) * (abs(step - round(step / _MONTH) * _MONTH) < 2 * DAY)
        first = int(np.nanargmin(moments))
        if origin is None:
            opens = bool(n_months) and pd.Timestamp(moments[first], unit="s").day == 1
        else:
            opens = origin == moments[first] and log["count"].iloc[first] > 0
        opens = opens or by_name or bool(_STARTS.search(self._time.words))
        edge = "start" if opens else "end"
        self._account.note(f"Each date was read as the {edge} of its period.")
        moved = moments + (sign := 1 if opens else -1) * step
        if n_months:
            # Counted from the day after, the ends of months stay ends of months.
            dates = pd.to_datetime(moments, unit="s")
            day = pd.Timedelta(days=int(dates.dropna().is_month_end.all()))
            shifted = dates + day + pd.DateOffset(months=sign * n_months) - day
            moved = ((shifted - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy()
        return [moments, moved][::sign]

    def _origins(self, log: pd.DataFrame, origin: Any, opening: FloatArray | None) -> FloatArray:
        """Take each system's origin from the register, the option or the log, in that order."""
        fleet, start, system = self.fleet, self.fleet.log.start, self.fleet.system
        zero = np.full(len(fleet), np.nan if origin is None else origin)
        if origin is None and start:
            starts = self._seconds(start, log["event"].to_numpy() != OTHER)
            zero = least(starts, system, len(fleet))
            # A system has one start, unless each is the time of the row before.
            differs = (starts > zero[system]) & (fleet.log.count is None)
            if differs.any() and not RowTimes(self._moments, system).is_chained(starts):
                remedy = Remedy("start", False, "if this column is not the start of observation")
                start.refuse(differs, ", though that system has an earlier start.", remedy, _ORIGIN)
        elif origin is None:
            starts = np.where(log["event"] == START, self._moments, np.nan)
            zero = least(starts if opening is None else opening, system, len(fleet))
        remedy = Remedy("origin", ..., "with a date for all that it lacks")
        if column := fleet.register.start:
            column.refuse(~column.filled & (origin is None), ". Fill in the date.", remedy)
            installed = fleet.from_register(self._seconds(column, column.filled))
            zero = np.where(np.isnan(installed), zero, installed)
            is_short = any(len(day.get("year", "")) == 2 for day in column.days)
            if is_short and (is_late := installed > self._after(1)).any():
                cause = f"By {column}, {fleet.named(is_late)} came after the last record."
                self._account.warn(f"{cause} If that is a century late, write the year in full.")
        if not (missing := np.isnan(zero[system]) & (log["event"] != OTHER)).any():
            return zero
        if column:
            cause = f"The register lacks {fleet.named(fleet.entry < 0)}, for which the log has no"
            self._account.ask(f"{cause} date of installation. Add each to it.", remedy)
        else:
            cause = f"{self._time.describe(missing)}, but nothing says when that system had age 0."
            more = [Remedy("assets", ..., "with a register of the systems' install dates")]
            more *= bool(fleet.log.system and not fleet.register.system)
            self._account.ask(f"{cause} A row with the event 'start' would.", _ORIGIN, *more)
        return np.where(np.isnan(zero), np.nanmin(self._moments) - DAY, zero)

    def _dates(self, column: Column, needed: BoolArray) -> Dates:
        # A year of two digits lies not far past the log's end, unless it is that of a plan.
        is_plan = column in (self.fleet.log.end, self.fleet.register.end)
        latest = self._last_year + (_NEVER + 10 if is_plan else 5)
        # Only a time of failure needs its day: a year will do for an installation.
        column = column if column is self._time else replace(column, takes_years=True)
        return read_dates(column, needed, self._dayfirst[column.place], self._account, latest)

    def _after(self, years: int) -> float:
        """Return about the start of a year, counted from the log's last."""
        return (self._last_year + years - 1970) * SECONDS["years"]

    def _seconds(self, column: Column, needed: BoolArray) -> FloatArray:
        return self._in_zone(self._dates(column, needed), str(column))

    def _parse(self, value: Any) -> Dates:
        column = Column.of([value.isoformat() if isinstance(value, date) else str(value)])
        return Dates(column.dates(self._dayfirst[""]), column.stamps.offsets)

    def _moment(self, option: str, value: Any) -> float:
        """Read a date given as an option."""
        if np.isnan((dates := self._parse(value)).seconds[0]):
            nor = ", nor the header of a column" * (option == "end")
            cause = f"{str(value)!r} is not a date that can be read in one way only{nor}."
            raise ReadError(cause, Remedy(option, ..., "as year-month-day, such as 2024-01-31"))
        return float(self._in_zone(dates, repr(str(value)), Remedy(option, ..., "without one"))[0])

    def _in_zone(self, dates: Dates, subject: str, *remedies: Remedy) -> FloatArray:
        """Return seconds that compare with those of the log."""
        is_zoned = ~np.isnan(dates.offsets)
        if self.zone is None and is_zoned.any():
            raise ReadError(f"There is a time zone in {subject}, but not {self._time}.", *remedies)
        if self.zone is not None and not is_zoned.any():
            self._account.note("Dates with no time zone were taken in that of the log's first row.")
        return dates.seconds - np.where(is_zoned, 0.0, self.zone or 0)
