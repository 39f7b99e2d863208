"""The failures that a whole fleet will have."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from plpkit._base.forecasts import Forecast, new_systems, windows_after
from plpkit._base.inputs import read_log
from plpkit._base.wrappers import unwrap
from plpkit._data import FailureData
from plpkit._data.calendar import Date
from plpkit._data.covariates import match
from plpkit._data.facts import (
    BySystem,
    by_system,
    check_split,
    groupings,
    is_dated,
    labels_of,
    require_log,
    systems_of,
    table_of,
    time_until,
)
from plpkit._data.marks import modes_of
from plpkit._data.periods import as_shown, period_edges
from plpkit._data.raw import raw_columns
from plpkit._inference.queries import find_tails
from plpkit._utils.checks import check_ages, warn
from plpkit._utils.frames import as_pandas
from plpkit._utils.typing import BoolArray
from plpkit.planning._outlook import Outlook
from plpkit.planning._schedule import Schedule


@dataclass(frozen=True, eq=False)
class FleetForecast:
    """The failures to come in a fleet.

    Attributes
    ----------
    total : named tuple of expected, low, high
        For the whole fleet.
    systems : DataFrame
        By system, new ones too, with the most expected first: `age` and `failures` so far,
        `expected`, `low`, `high`, and the `probability` of at least one failure.
    groups : DataFrame or None
        `expected`, `low` and `high` for each value of `by`.
    retired : tuple
        The systems that add nothing.
    periods : DataFrame or None
        `start`, `end`, `expected`, `low` and `high` for each period of `every`. The first two are
        dates or, if the log has none, times from now.
    cost, downtime : named tuple of expected, low, high; or None
        Of those failures, if the log has such a column. Preventive work is left out. `groups` and
        `periods` then have `cost`, `cost_low` and `cost_high` too, and likewise for downtime.
    """

    total: Forecast
    systems: pd.DataFrame
    groups: pd.DataFrame | None
    retired: tuple[Any, ...]
    periods: pd.DataFrame | None = None
    cost: Forecast | None = None
    downtime: Forecast | None = None


def forecast_fleet(
    model: Any,
    data: FailureData,
    horizon: "float | Date | BySystem",
    *,
    level: float = 0.9,
    by: "str | BySystem | None" = None,
    every: str | float | None = None,
    schedule: pd.DataFrame | None = None,
) -> FleetForecast:
    """Forecast each system from its own age and history, and the fleet's total.

    Every figure is a sum or a share of one table of expected failures, by system and time. The
    total's bounds allow for the doubt about the parameters, which all the systems share. If the
    log's outages take up time, the horizon includes those to come, planned ones too.

    Parameters
    ----------
    model : estimator
        Fitted: one of plpkit's, alone or in a pipeline or search. A model with a memory must have
        been fitted to these systems' whole histories.
    data : FailureData
        The fleet, or one system. Each goes on from its last age, with its last covariates.
    horizon : float, date, or mapping or array-like by system
        How much longer each system will run, in the unit of age; or the date to forecast to, from
        the log's end. One number for each system gives it its own rate of use, and 0 retires it.
        Otherwise the systems that `data.systems` marks as retired add nothing.
    level : float, default=0.9
        The least probability that each count is between its bounds, both included.
    by : str, or mapping or array-like by system, optional
        Split the total: by "mode", by a covariate or a column of the register, or by a label for
        each system. Each mode has its own trend.
    every : {"week", "month", "quarter", "year"} or float, optional
        Split the total by periods of the calendar, or of this length. The first and the last may be
        part periods, and weeks start on Monday, unless the log is counted by its own. Expected
        counts add up, and bounds do not.
    schedule : DataFrame, optional
        By system, as the index or in a column "system": when it `enters` or `leaves` service, as a
        date or a time from the log's end. One that is not in the log enters new, with any
        attributes that its row has. The default is the register's dates after the log's end, unless
        each system has its own horizon.

    Returns
    -------
    result
        With `total`, `systems`, `groups`, `retired`, `periods`, `cost` and `downtime`.

    Examples
    --------
    >>> from plpkit import PLPMLE
    >>> from plpkit.datasets import load_three_systems
    >>> data = load_three_systems()
    >>> expected, low, high = forecast_fleet(PLPMLE().fit(data), data, horizon=10).total
    >>> round(expected, 1), low, high
    (9.3, 2, 23)
    """
    inner, tails = unwrap(model, "forecast_fleet"), find_tails(level)
    check_split(by, require_log(data, "forecast_fleet"))
    spells = read_log(inner, data)
    (codes, offsets, n_failures), table = systems_of(data), table_of(data)
    lasts, known = offsets[1:] - 1, pd.Index(table.labels[codes], name="system")
    # A number given as text is a length.
    if isinstance(horizon, Date) and pd.isna(pd.to_numeric(str(horizon), errors="coerce")):
        horizon = time_until(data, "horizon", horizon)
    is_common = np.ndim(horizon := as_pandas(horizon)) == 0 and not isinstance(horizon, Mapping)
    schedule = pd.DataFrame() if schedule is None and not is_common else schedule
    index, enters, leaves, new = Schedule.of(schedule, data, known)
    after = 0, len(index) - len(known)
    if is_common:
        stops = check_ages("horizon", horizon) * (
            np.pad(_in_service(data), after) | ~np.isnan(enters)
        )
    else:
        stops = check_ages("horizon", by_system("horizon", horizon, index))
    stops, entered = np.fmin(stops, leaves).clip(0), enters[len(known) :]
    waits = np.nan_to_num(enters).clip(0, stops)
    ages = np.append(table.stop[lasts], (-entered).clip(0))
    # On the calendar, a system that waits grows older.
    starts = ages + np.pad(waits[: len(known)], after) * is_dated(data)
    ages_now = -np.minimum(entered, stops[len(known) :])
    conditions = None if new is None else new_systems(inner, new, ages_now)
    windows = windows_after(inner, spells, starts, stops - waits, conditions)
    labels = partial(_labels, data, new)
    outlook = Outlook(inner, data, windows, waits, map(labels, groupings(data)), tails)
    columns = {"age": ages, "failures": np.pad(n_failures, after), **outlook.by_system()}
    groups = periods = None
    if isinstance(by, str) and by == "mode":
        groups = _by_size(outlook.by_mode().set_axis(modes_of(data)[1]))
    elif by is not None:
        given = labels(by) if isinstance(by, str) else _given_labels(as_pandas(by), known, index)
        codes, names = pd.factorize(given, use_na_sentinel=False)
        title = by if isinstance(by, str) else "group"
        groups = _by_size(outlook.by_label(codes).set_axis(pd.Index(names, name=title)))
    if every is not None:
        shown = as_shown(data, edges := period_edges(data, every, 0.0, stops.max()))
        periods = pd.DataFrame({"start": shown[:-1], "end": shown[1:]})
        periods = periods.join(outlook.by_period(edges))
    retired = tuple(known[stops[: len(known)] == 0])
    systems = _by_size(pd.DataFrame(columns, index))
    return FleetForecast(
        systems=systems, groups=groups, retired=retired, periods=periods, **outlook.totals()
    )


def _in_service(data: FailureData) -> BoolArray:
    is_retired = data.systems["retired"].to_numpy()
    if is_retired.mean() > 0.5:
        warn(
            f"{is_retired.sum()} of {len(is_retired)} systems count as retired, since their "
            "observation ended before the log did. If they still run, give a horizon for each."
        )
    return ~is_retired


def _labels(data: FailureData, new: FailureData | None, name: str) -> "pd.Series[Any]":
    """Return each system's value in a column. A new one's is spelled as the log's are."""
    labels = labels_of(data, name)
    if new is None:
        return labels
    values, seen = raw_columns(new, [name])[name].tolist(), labels.unique().tolist()
    values = [x if k < 0 else seen[k] for x, k in zip(values, match(values, seen), strict=True)]
    return pd.Series([*labels, *values])


def _given_labels(by: Any, known: "pd.Index[Any]", index: "pd.Index[Any]") -> "pd.Series[Any]":
    """Return a label for each system. A new one may lack it."""
    if not isinstance(by, Mapping | pd.Series):
        return by_system("by", by, index if np.shape(by) == index.shape else known).reindex(index)
    by_system("by", by, known)
    return pd.Series(by).reindex(index)


def _by_size(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values("expected", ascending=False, kind="stable")
