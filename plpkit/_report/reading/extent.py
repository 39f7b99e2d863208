"""What a log covers, and how far to look ahead of it."""

import math

from plpkit._data import FailureData, facts
from plpkit._data.calendar import SECONDS, Date
from plpkit._report.schema import Data


def summarize(data: FailureData) -> Data:
    """Return what was observed."""
    calendar = facts.own_calendar(data)
    return Data(
        n_failures=data.n_failures,
        n_systems=data.n_systems,
        end=data.end,
        unit=data.unit,
        grouped=data.is_grouped,
        from_age_zero=facts.is_from_age_zero(data),
        ends_at_failure=bool(facts.stops_at_failure(data).all()),
        covariates=list(data.covariate_names),
        origin=None if calendar is None else str(calendar.dates(0.0)),
        last_date=str(facts.dates_observed(data)[1]) if facts.is_dated(data) else None,
    )


def length_of(horizon: float | Date, data: FailureData) -> float:
    """Return a horizon in the unit of the log."""
    if isinstance(horizon, Date):
        return facts.time_until(data, "The horizon", horizon)
    return float(horizon)


def usual_horizon(data: FailureData) -> float:
    """Return a year for a dated log of two or more, and else about a fifth of the longest watch."""
    systems = data.systems
    watched = float((systems["end"] - systems["start"]).max())
    if facts.is_dated(data) and watched >= 2 * (year := 365 * 86_400 / SECONDS[str(data.unit)]):
        return float(f"{year:.2g}") if year < 100 else year
    return round(watched / 5, -math.floor(math.log10(watched / 5)))


def require_exact_times(data: FailureData) -> None:
    """Refuse grouped counts."""
    if data.is_grouped:
        raise ValueError("It needs the time of each failure, and these are counts per interval.")
