"""Describe a log, and cut it down to what a part needs."""

import math

import numpy as np

from plpkit._data import FailureData
from plpkit._data.calendar import SECONDS, Date
from plpkit._estimators import PLPMLE
from plpkit._report.result import Data
from plpkit._utils.typing import FloatArray


def summarize(data: FailureData) -> Data:
    """Return what was observed."""
    calendar = data._calendar
    last = None if calendar is None else data._dates_observed("")[1]
    origin = None
    if calendar is not None and data.n_systems == 1:
        origin = str(calendar.dates(0.0, data._table.system[0]))
    return Data(
        n_failures=data.n_failures,
        n_systems=data.n_systems,
        end=data.end,
        unit=data.unit,
        grouped=data.is_grouped,
        from_age_zero=is_from_age_zero(data),
        ends_at_failure=bool(data._windows.ends_in_failure.all()) and not data.is_grouped,
        covariates=list(data.covariate_names),
        origin=origin,
        last_date=None if last is None else str(last),
    )


def length_of(horizon: float | Date, data: FailureData) -> float:
    """Return a horizon in the unit of the log."""
    return data._time_until("The horizon", horizon) if isinstance(horizon, Date) else float(horizon)


def usual_horizon(data: FailureData) -> float:
    """Return a year for a dated log of two or more, and else about a fifth of the longest watch."""
    watched = float((data._windows.end - data._windows.start).max())
    if data._calendar is not None and watched >= 2 * (
        year := 365 * 86_400 / SECONDS[str(data.unit)]
    ):
        return float(f"{year:.2g}") if year < 100 else year
    return round(watched / 5, -math.floor(math.log10(watched / 5)))


def expected_by_spell(data: FailureData, model: PLPMLE) -> FloatArray:
    """Return the failures that a fit expects in each spell."""
    return np.asarray(model.expected_failures(data._table.stop, data.X[:, 0]))


def is_from_age_zero(data: FailureData) -> bool:
    """Tell whether every system was observed from new, without a pause."""
    return not data._windows.start.any()


def without_covariates(data: FailureData) -> FailureData:
    """Return the same spells, with all systems taken as alike."""
    if not data.covariate_names:
        return data
    table = data._table._replace(X=data.X[:, :1])
    return FailureData._wrap(table, (), data.unit, data._context)


def after(data: FailureData, age: float) -> FailureData:
    """Return the log as if observation had begun at `age`."""
    frame = data.to_frame()
    # A break is a failure's start plus its gap, which can round to just below that failure.
    later = frame[frame["time"] > age * (1 + 1e-12)]
    return FailureData.from_frame(later.assign(start=later["start"].clip(age)), unit=data.unit)


def require_exact_times(data: FailureData) -> None:
    """Refuse grouped counts."""
    if data.is_grouped:
        raise ValueError("It needs the time of each failure, and these are counts per interval.")
