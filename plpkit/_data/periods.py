"""Cut time into weeks, months, quarters, years or equal lengths."""

import math
from typing import Any

import numpy as np
import pandas as pd

from plpkit._data import FailureData
from plpkit._data.facts import dates_observed, from_end, is_dated, table_of
from plpkit._data.spells import spells_of
from plpkit._data.timeline import Timeline
from plpkit._utils.checks import check_option, check_positive
from plpkit._utils.typing import FloatArray

#: Pandas' name for the first day of each, and its length in days.
CALENDAR_PERIODS = {
    "week": ("W-MON", 7.0),
    "month": ("MS", 365.25 / 12),
    "quarter": ("QS", 365.25 / 4),
    "year": ("YS", 365.25),
}
_MOST_PERIODS = 2000
# In usual lengths: the least that counts as a whole period, and the longest that a calendar has.
NEARLY_WHOLE, _LONGEST = 0.85, 1.03


def length_of(every: str | float, data: FailureData) -> float:
    """Return the usual length of a period, in the unit of age."""
    if not isinstance(every, str):
        return check_positive("every", every)
    days = CALENDAR_PERIODS[check_option("every", every, CALENDAR_PERIODS)][1]
    return days * from_end(data, f"every is {every!r}").day


def period_edges(data: FailureData, every: str | float, first: float, last: float) -> FloatArray:
    """Return two times from the log's end, with the edges of the periods between them."""
    length = length_of(every, data)
    if (last - first) / length > _MOST_PERIODS:
        raise ValueError(
            f"every={every!r} makes {(last - first) / length:.3g} periods, and {_MOST_PERIODS} is "
            "the most. Take longer ones, or a shorter horizon."
        )
    if isinstance(every, str):
        calendar = from_end(data, f"every is {every!r}")
        start, end = calendar.to_local(calendar.dates([first, last]))
        days = pd.date_range(start, end, freq=CALENDAR_PERIODS[every][0], normalize=True, unit="ms")
        if own_period(data) == every:  # they start when the log's own periods do
            now = pd.Timestamp(dates_observed(data)[1])
            steps = range(math.floor(first / length) - 1, math.ceil(last / length) + 2)
            days = pd.DatetimeIndex([_step(now, every, k) for k in steps]).as_unit("ms")
        inner = calendar.ages(calendar.from_local(days))
    else:
        inner = length * np.arange(np.ceil(first / length), last / length)
    slack = 1e-9 * length
    is_inside = (inner > first + slack) & (inner < last - slack)
    return np.concatenate([[first], inner[is_inside], [last]])


def _step(moment: pd.Timestamp, every: str, n: int) -> pd.Timestamp:
    """Go on by whole periods, from the last day of a month to the last of another."""
    if every == "week":
        return moment + pd.DateOffset(weeks=n)
    day = pd.Timedelta(days=int(moment.is_month_end))
    return moment + day + pd.DateOffset(months=n * round(CALENDAR_PERIODS[every][1] / 30.4)) - day


def own_period(data: FailureData) -> str | float | None:
    """Return the period by which a log is counted, if it is even and not under a week."""
    gaps = table_of(data).gap[table_of(data).grouped]
    if not len(gaps) or abs(gaps[-1] / (usual := float(np.median(gaps))) - 1) > 0.11:
        return None
    if not is_dated(data):
        return usual
    names = [x for x in CALENDAR_PERIODS if abs(usual / length_of(x, data) - 1) < 0.03]
    return names[0] if names else usual if usual > length_of("week", data) else None


def from_now(data: FailureData) -> Timeline:
    """Return the spells on a clock that reads 0 at the log's end.

    A fleet without dates has each system's own end there, less any failure that ends its record.
    """
    spells, starts, stops = Timeline.of(spells_of(data))
    now = stops.max()
    if spells.calendar is None and data.n_systems > 1:
        now = pd.Series(stops).groupby(data.groups, sort=False).transform("max").to_numpy()
        spells = spells._replace(failures=spells.counts * ((stops < now) | spells.is_interval))
    return Timeline(spells, starts - now, stops - now)


def failures_lately(data: FailureData, time: float) -> FloatArray | None:
    """Return each spell's failures within the last `time`, or None if the log is shorter."""
    spells, starts, stops = from_now(data)
    if -starts.min() < time * (1 - 1e-9):
        return None
    # A failure that is dated at midnight belongs to the day that then starts. If the last such day
    # is in, the first is not.
    has_edge = is_dated(data) and not spells.counts[stops > -1e-9 * time].any()
    is_within = stops > -time * (1 + 1e-9 if has_edge else 1 - 1e-9)
    share = np.clip((stops + time) / np.maximum(stops - starts, 1e-100), 0, 1)
    return np.where(spells.is_grouped, share, is_within) * spells.counts


def last_period(data: FailureData, every: str | float | None) -> tuple[float, float] | None:
    """Return the length of a log's last period, and the share of the log that lies before it.

    By default that is its own period, or else a month, or a week if the log is short. It is that of
    the calendar if one ends with the log. A log of under four periods has none.
    """
    spells, starts, _ = from_now(data)
    span, every = -starts.min(), every or own_period(data)
    if is_dated(data):
        every = every or ("month" if span >= 4 * length_of("month", data) else "week")
    elif every is None or data.n_systems > 1:
        return None
    if span < 4 * (length := length_of(every, data)):
        return None
    early = 0.0
    if data.is_grouped:
        length = -starts[np.abs(starts + length).argmin()]
    elif isinstance(every, str):
        edge, day = -period_edges(data, every, -_LONGEST * length, 0.0)[1], from_end(data).day
        # A failure that is dated at midnight belongs to the period that then starts.
        is_whole = edge >= NEARLY_WHOLE * length
        length, early = (edge, 1e-8) if is_whole else (round(length / day) * day, 0)
    if data.n_systems > 1:
        return float(length), 1 - length / span - early
    return float(length), np.clip(-length - starts, 0, spells.gap).sum() / spells.gap.sum() - early


def as_shown(data: FailureData, times: FloatArray) -> Any:
    """Return times from the log's end as local dates, if it has any."""
    if not is_dated(data):
        return times
    return (calendar := from_end(data)).to_local(calendar.dates(times))
