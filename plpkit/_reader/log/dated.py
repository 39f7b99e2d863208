"""Turn dates into ages. Evenly spaced dates beside counts stand for weeks or months."""

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from plpkit._data.calendar import SECONDS, DateArray, Zone
from plpkit._reader.account import Account
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import RowTimes, greatest, least
from plpkit._reader.log.ages import convertible, given_age
from plpkit._reader.log.fleet import Roster
from plpkit._reader.options import Options
from plpkit._reader.table.column import Column
from plpkit._reader.values.dates import (
    DAY,
    Dates,
    find_dayfirst,
    has_short_years,
    holds_dates,
    holds_months,
    parse_clock,
    parse_dates,
    read_dates,
)
from plpkit._reader.values.events import OTHER, START
from plpkit._reader.vocabulary import words
from plpkit._utils.checks import is_number
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

_CLOCKS = ("time", "time of day", "failure time", "zeit", "uhrzeit")
_NEVER = 40  # years after the log, from which a date such as 9999-12-31 only fills its cell
_AGES = Remedy("layout", "ages", "if they are ages")
_ORIGIN = Remedy("origin", ..., "with the date at which operation began")
_STARTS = re.compile(r"start|begin|commenc|\bof$|\bfrom\b|^w c$")
_MONTH = SECONDS["months"]


class Dated:
    """The clock of a log that gives dates. Each system ages from its own origin."""

    def __init__(
        self, fleet: Roster, log: pd.DataFrame, options: Options, account: Account
    ) -> None:
        assert fleet.log.time is not None
        self._fleet, self._time, self._account = fleet, fleet.log.time, account
        self.unit: str | None = convertible(options.unit or "days", "Dates")
        self._step = SECONDS[self.unit]
        self._dayfirst = {}
        for roles in filter(None, (fleet.log, fleet.register)):
            if columns := [c for c in (roles.time, roles.start, roles.end, roles.downtime) if c]:
                self._dayfirst[columns[0].place] = find_dayfirst(columns, options, account)

        self._has_origin = options.origin is not None
        self._last_year = date.today().year
        needed = log["event"].to_numpy() != OTHER
        dates = self._dates(self._time, needed)
        if (is_far := dates.seconds > self._after(_NEVER + 10)).any():
            if (bad := is_far & needed).any():
                raise self._time.refuse(bad, ", which only fills its cell. Give the date.")
            dates = dates._replace(seconds=np.where(is_far, np.nan, dates.seconds))
        self._offset = float(dates.offsets[needed.argmax()])
        self.zone: Zone = None if np.isnan(self._offset) else int(self._offset)
        self._moments = dates.seconds + self._times_of_day(needed)
        last = np.max(self._moments, initial=-np.inf, where=needed)
        self._last_year = 1970 + int(last // SECONDS["years"]) if needed.any() else self._last_year
        origin = None if options.origin is None else self._moment("origin", options.origin)
        self._is_own = origin is None or bool(fleet.register and fleet.register.start)
        opening = None
        # Periods are those of the local calendar, whatever summer time does.
        offset = float(np.nan_to_num(self._offset))
        local = self._moments + (0.0 if np.isnan(self._offset) else np.nan_to_num(dates.offsets))
        zero = None if origin is None else origin + offset
        if periods := self._as_periods(log, local, zero, options):
            opening, self._moments = (each - offset for each in periods)
        self._zero = self._origins(log, needed, origin, opening)
        since = "each system's start" if self._is_own else options.origin
        account.note(f"Ages are in {self.unit} since {since}.")
        self.origins: DateArray | None = np.rint(self._zero * 1e3).astype("datetime64[ms]")

    def read(self, column: Column, system: IntArray, needed: BoolArray) -> FloatArray:
        """Return the age in each row of a column, or NaN. Refuse a needed row that has none."""
        moments = self._moments if column is self._time else self._seconds(column, needed)
        if (early := (moments < self._zero[system]) & needed).any():
            raise ReadError(f"{column.describe(early)}, before the date of age 0. Correct either.")
        if column is not self._time and (is_open := moments > self._after(_NEVER)).any():
            self._account.note(f"{column.describe(is_open)}, which was taken to mean not yet.")
            moments = np.where(is_open, np.nan, moments)
        return (moments - self._zero[system]) / self._step

    def given(self, option: str, value: Any) -> FloatArray:
        """Return the age that an option stands for, for each system. It may be below 0."""
        text = str(value).replace(".", "", 1)
        is_age = is_number(value) or (text.isdecimal() and np.isnan(self._parse(value).seconds[0]))
        if is_age:
            return np.full(len(self._zero), given_age(option, value))
        return (self._moment(option, value) - self._zero) / self._step

    def doubt_early_years(self, log: pd.DataFrame) -> None:
        """Warn if much of the time observed lies before the first record of any system."""
        if np.isnan(self._moments).all():
            return
        first = np.nanmin(self._moments)
        starts = least(log["start"], log["system"], len(self._zero))
        ends = greatest(log["time"], log["system"], len(self._zero))
        empty = np.clip((first - self._zero) / self._step, starts, ends) - starts
        share = np.nansum(empty) / (np.nansum(ends - starts) or 1.0)
        # The chance, at a steady rate, that so long a time passes without a record.
        chance = (1 - share) ** len(self._moments)
        # Wear leaves the early years empty too, and an origin is the user's own word.
        much = 0.25 if self._is_own else 0.5
        is_unlikely = (share > much and chance < 0.01) or (share > much / 3 and chance < 1e-9)
        is_long = np.nanmax(empty) * self._step > 180 * DAY
        if is_unlikely and is_long:
            day = np.datetime64(int(first // DAY), "D")
            self._account.warn(
                f"Systems were installed long before the first record, of {day}: {share:.0%} of "
                "the time observed lies before it, and counts as free of failures.",
                Remedy("since", ..., "with the date at which the records begin"),
            )

    def _as_periods(
        self, log: pd.DataFrame, moments: FloatArray, origin: float | None, options: Options
    ) -> tuple[FloatArray, FloatArray] | None:
        """Return the start and the end of each row's period, if the rows count by period."""
        fleet, roles = self._fleet, self._fleet.log
        if not roles.count or roles.event or roles.start or options.layout == "ages":
            return None
        history = RowTimes(np.where(fleet.is_kept, moments, np.nan), fleet.system, is_dated=True)
        by_name = holds_months(self._time)
        if not (history.is_even or by_name):
            return None
        step = _MONTH if by_name and not history.is_even else float(np.median(history.steps))
        n_months = (
            round(step / _MONTH) if abs(step - round(step / _MONTH) * _MONTH) < 2 * DAY else 0
        )

        def moved(direction: int) -> FloatArray:
            if not n_months:
                return moments + direction * step
            # Counted from the day after, the ends of months stay ends of months.
            dates = pd.to_datetime(moments, unit="s")
            day = pd.Timedelta(days=int(dates.dropna().is_month_end.all()))
            shifted = dates + day + pd.DateOffset(months=direction * n_months) - day
            return ((shifted - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy()

        first = int(np.nanargmin(moments))
        if origin is None:
            opens = bool(n_months) and pd.Timestamp(moments[first], unit="s").day == 1
        else:
            opens = origin == moments[first] and log["count"].iloc[first] > 0
        opens = opens or by_name or bool(_STARTS.search(words(self._time.header)))
        self._account.note(
            f"Each date was read as the {'start' if opens else 'end'} of its period."
        )
        return (moments, moved(1)) if opens else (moved(-1), moments)

    def _origins(
        self, log: pd.DataFrame, needed: BoolArray, origin: float | None, opening: FloatArray | None
    ) -> FloatArray:
        """Take each system's origin from the register, the option or the log, in that order."""
        fleet, roles = self._fleet, self._fleet.log
        zero = np.full(len(fleet), np.nan if origin is None else origin)
        if origin is None and roles.start:
            starts = self._seconds(roles.start, needed)
            zero = least(starts, fleet.system, len(fleet))
            if roles.count is None:
                self._check_one_start(roles.start, starts, zero)
        elif origin is None:
            starts = np.where(log["event"] == START, self._moments, np.nan)
            zero = least(starts if opening is None else opening, fleet.system, len(fleet))
        if fleet.register and (column := fleet.register.start):
            installed = fleet.from_register(self._seconds(column, column.filled | (origin is None)))
            zero = np.where(np.isnan(installed), zero, installed)
            if has_short_years(column) and (is_late := installed > self._after(1)).any():
                self._account.warn(
                    f"By {column}, {fleet.named(is_late)} came after the last record. If that was "
                    "a century earlier, write the year in full."
                )

        if (missing := np.isnan(zero[fleet.system]) & needed).any():
            self._ask_for_origin(missing)
            return np.where(np.isnan(zero), np.nanmin(self._moments) - DAY, zero)
        return zero

    def _ask_for_origin(self, missing: BoolArray) -> None:
        fleet = self._fleet
        if fleet.register and fleet.register.start:
            self._account.ask(
                f"The register lacks {fleet.named(fleet.entry < 0)}, for which the log has no date "
                "of installation. Add each to it.",
                Remedy("origin", ..., "with a date for all that it lacks"),
            )
            return
        remedies = [_ORIGIN]
        if fleet.log.system and not fleet.register:
            remedies.append(Remedy("assets", ..., "with a register of the systems' install dates"))
        self._account.ask(
            f"{self._time.describe(missing)}, but nothing says when that system had age 0. "
            "A row with the event 'start' would.",
            *remedies,
        )

    def _check_one_start(self, column: Column, starts: FloatArray, zero: FloatArray) -> None:
        """Refuse several starts of one system, unless each is the time of the row before."""
        system = self._fleet.system
        differs = starts > zero[system]
        if differs.any() and not RowTimes(self._moments, system).is_chained(starts):
            raise ReadError(
                f"{column.describe(differs)}, though that system has an earlier start.",
                Remedy("start", False, "if this column is not the start of observation"),
                _ORIGIN,
            )

    def _times_of_day(self, needed: BoolArray) -> FloatArray | float:
        roles = self._fleet.log
        clock = next((c for c in roles.of_kind("clock") if words(c.header) in _CLOCKS), None)
        if clock is None or not holds_dates(self._time):
            return 0.0
        if any(":" in shape.text for shape in self._time.shapes):
            return 0.0
        if (missing := np.isnan(seconds := parse_clock(clock)) & needed).any():
            raise clock.refuse(missing, ". Fill in the time of day.")
        self._account.note(f"The times of day in {clock} were added to the dates.")
        roles.spare.remove(clock)
        return seconds

    def _dates(self, column: Column, needed: BoolArray) -> Dates:
        table, with_years = self._fleet.table_of(column), column is not self._time
        arguments = self._dayfirst[column.place], table.numbers, self._account
        # A year of two digits lies not far past the log's end, unless it is that of a plan.
        latest = self._last_year + (_NEVER + 10 if column is table.end else 5)
        remedies = [] if with_years or self._has_origin else [_AGES]
        return read_dates(
            column, needed, *arguments, with_years=with_years, latest=latest, if_numbers=remedies
        )

    def _after(self, years: int) -> float:
        """Return about the start of a year, counted from the log's last."""
        return (self._last_year + years - 1970) * SECONDS["years"]

    def _seconds(self, column: Column, needed: BoolArray) -> FloatArray:
        return self._in_zone(self._dates(column, needed), str(column))

    def _parse(self, value: Any) -> Dates:
        text = value.isoformat() if isinstance(value, date) else str(value)
        return parse_dates(Column.of([text]), self._dayfirst[""])

    def _moment(self, option: str, value: Any) -> float:
        """Read a date given as an option."""
        if np.isnan((dates := self._parse(value)).seconds[0]):
            nor = ", nor the header of a column" if option == "end" else ""
            raise ReadError(
                f"{str(value)!r} is not a date that can be read in one way only{nor}.",
                Remedy(option, ..., "as year-month-day, such as 2024-01-31"),
            )
        remedy = Remedy(option, ..., "without one")
        return float(self._in_zone(dates, repr(str(value)), remedy)[0])

    def _in_zone(self, dates: Dates, subject: str, *remedies: Remedy) -> FloatArray:
        """Return seconds that compare with those of the log."""
        is_zoned = ~np.isnan(dates.offsets)
        if np.isnan(self._offset):
            if is_zoned.any():
                cause = f"There is a time zone in {subject}, but none in {self._time}."
                raise ReadError(cause, *remedies)
            return dates.seconds
        if not is_zoned.any():
            self._account.note(
                "Dates without a time zone were taken in that of the log's first row."
            )
        return dates.seconds - np.where(is_zoned, 0.0, self._offset)
