"""Cut time into weeks, months, quarters, years or equal lengths."""

from typing import Any

import numpy as np
import pandas as pd

from plpkit._data import FailureData
from plpkit._data.facts import from_end, is_dated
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
        inner = calendar.ages(calendar.from_local(days))
    else:
        inner = length * np.arange(np.ceil(first / length), last / length)
    slack = 1e-9 * length
    is_inside = (inner > first + slack) & (inner < last - slack)
    return np.concatenate([[first], inner[is_inside], [last]])


def as_shown(data: FailureData, times: FloatArray) -> Any:
    """Return times from the log's end as local dates, if it has any."""
    if not is_dated(data):
        return times
    return (calendar := from_end(data)).to_local(calendar.dates(times))
