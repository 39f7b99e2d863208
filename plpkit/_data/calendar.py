"""The dates behind the ages."""

import datetime
import re
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from plpkit._utils.checks import check_positive
from plpkit._utils.typing import FloatArray, IntArray

Date: TypeAlias = str | datetime.date | np.datetime64
DateArray: TypeAlias = NDArray[np.datetime64]
#: A time zone's name, or the seconds by which it is ahead of UTC; None for dates that have none.
Zone: TypeAlias = str | int | None

_USE = re.compile(
    r"(?<![a-z])(?:km|mi\b|mile|cycle|round|landing|op\b|operat|run|flight|engine|usage|cpu"
    r"|betrieb)|meter|metre",
    re.IGNORECASE,
)

_DAY = 86_400.0
# The units that dates can be converted to.
SECONDS = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": _DAY,
    "weeks": 7 * _DAY,
    "months": 365.25 * _DAY / 12,
    "years": 365.25 * _DAY,
}


class Calendar(NamedTuple):
    """Turns ages into dates and back. A system is given by its position among the origins."""

    origins: DateArray  # in UTC if the log's dates had time zones
    seconds: float  # in one unit of age
    zone: Zone = None

    @classmethod
    def through(
        cls, dates: DateArray, ages: FloatArray, system: IntArray, seconds: float | None
    ) -> Self:
        """Return the calendar, with an origin for each row, on which these ages have these dates.

        `seconds` is needed only where no system has two rows to tell the unit by.
        """
        _, firsts, which = np.unique(system, return_index=True, return_inverse=True)
        marks = firsts[which]
        older, later = ages - ages[marks], (dates - dates[marks]) / np.timedelta64(1, "s")
        if older[far := np.abs(older).argmax()]:
            found = later[far] / older[far]
            seconds = min(SECONDS.values(), key=lambda known: abs(found / known - 1))
        if seconds is None:
            raise ValueError(
                "No system has two rows, so y['date'] does not show the unit of the ages. Pass the "
                "FailureData in place of X and y."
            )
        # Ages may have been kept to seven digits.
        if (np.abs(later - older * seconds) > 1 + 1e-6 * seconds * ages.max()).any():
            raise ValueError(
                "The dates in y['date'] do not keep step with the ages. Each must be the date at "
                "which its spell ends, and X[:, 0] unscaled. If ages are in use, drop that field."
            )
        return cls(cls(dates, seconds).dates(-ages[marks], marks), seconds)

    @property
    def day(self) -> float:
        """The length of a day, in the unit of age."""
        return _DAY / self.seconds

    def take(self, systems: Any) -> "Calendar":
        """Return the calendar of the systems that an index or a slice selects."""
        return Calendar(self.origins[systems], self.seconds, self.zone)

    def dates(self, ages: ArrayLike, system: Any = 0) -> DateArray:
        """Return the dates at which the systems have these ages."""
        elapsed = np.rint(np.asarray(ages) * self.seconds * 1e3).astype("timedelta64[ms]")
        return self.origins[system] + elapsed

    def ages(self, dates: Any, system: Any = 0) -> FloatArray:
        """Return the ages of the systems at these dates."""
        elapsed = np.asarray(dates, "datetime64[ms]") - self.origins[system]
        return elapsed / np.timedelta64(1, "s") / self.seconds

    def from_latest(self, ages: ArrayLike, system: Any) -> "Calendar":
        """Return the calendar that starts when the last of the systems reaches its age."""
        return self._replace(origins=self.dates(ages, system).max(keepdims=True))

    def read(self, name: str, value: Date) -> np.datetime64:
        """Return a user's date as the origins are kept. Without a time, it is the day's start.

        A date with no zone is in the log's. In a log with no zone, a date's own is ignored.
        """
        value = value.strip() if isinstance(value, str) else value
        if np.isnat(date := as_dates([value])[0]):
            raise ValueError(
                f"{name} cannot be {value!r}. Give a number, or a date such as 2030-12-31."
            )
        if (own := zone_of(value)) is None:
            return self.from_local([date])[0]
        return date if self.zone is not None else self._replace(zone=own).to_local([date])[0]

    def from_local(self, dates: Any) -> DateArray:
        """Return the dates on a clock in the log's zone as the origins are kept."""
        local = pd.DatetimeIndex(dates)
        return as_dates(local.tz_localize(self.zone, np.ones(len(local), bool), "shift_forward"))

    def to_local(self, dates: Any) -> DateArray:
        """Undo `from_local`."""
        if self.zone is None:
            return np.asarray(dates)
        return as_dates(pd.DatetimeIndex(dates, tz="UTC").tz_convert(self.zone).tz_localize(None))


def length_in(unit: str | None, name: str, value: Any) -> float:
    """Return a number, or a duration such as "365D", as a length in the unit of age."""
    if not isinstance(value, str | datetime.timedelta | np.timedelta64):
        return check_positive(name, value)
    # pandas would take a bare number for nanoseconds.
    is_plain = str(value).replace(".", "").strip().isdecimal()
    if pd.isna(duration := pd.to_timedelta([value], errors="coerce")[0]) or is_plain:
        raise ValueError(
            f"{name} cannot be {value!r}. Give a number, or a duration such as '365D'."
        )
    if (key := f"{str(unit).casefold().removesuffix('s')}s") not in SECONDS:
        raise ValueError(
            f"{name} is {value!r}, but the ages are in {unit or 'no known unit'}. Give it as a "
            "number in their unit."
        )
    return check_positive(name, duration.total_seconds() / SECONDS[key])


def zone_of(date: Date) -> Zone:
    """Return the time zone of a valid date."""
    if (offset := (stamp := pd.Timestamp(date)).utcoffset()) is None:
        return None
    return getattr(stamp.tz, "key", getattr(stamp.tz, "zone", None)) or int(offset.total_seconds())


def as_dates(values: Any) -> DateArray:
    """Return dates, with NaT for all but date objects and year-month-day text."""
    column = pd.Series(values)
    if column.dtype.kind != "M":
        column = column.astype(object).where(np.array([isinstance(x, Date) for x in column], bool))
    dates = pd.to_datetime(column, errors="coerce", utc=True, format="ISO8601")
    return dates.dt.tz_localize(None).dt.round("ms").to_numpy("datetime64[ms]")


def counts_time(unit: str | None) -> bool:
    """Tell a unit such as "days" or "engine hours" from one such as "km"."""
    return any(name[:-1] in (unit or "").lower() for name in SECONDS)


def counts_use(unit: str | None) -> bool:
    """Tell a unit such as "km" or "operating hours", which stands still while a system is down."""
    return bool(_USE.search(unit or ""))
