"""The failures that a whole fleet will have."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plpkit._base.forecasts import Forecast
from plpkit._base.inputs import read_log
from plpkit._base.wrappers import unwrap
from plpkit._data import FailureData
from plpkit._data.calendar import Date
from plpkit._data.facts import BySystem, check_split, groupings, require_log, systems_of
from plpkit._data.marks import modes_of
from plpkit._data.periods import as_shown, period_edges
from plpkit._inference.queries import find_tails
from plpkit._utils.frames import as_pandas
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
    prediction intervals allow for the uncertainty of the parameters, which all the systems share.
    If the log's outages take up time, the horizon includes those to come, planned ones too.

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
        The least probability that each count is in its prediction interval, ends included.
    by : str, or mapping or array-like by system, optional
        Split the total: by "mode", by a covariate or a column of the register, or by a label for
        each system. Each mode has its own trend.
    every : {"week", "month", "quarter", "year"} or float, optional
        Split the total by periods of the calendar, or of this length. The first and the last may be
        part periods, and weeks start on Monday, unless the log is counted by its own. Expected
        counts add up, and prediction bounds do not.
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
    spells, fleet = read_log(inner, data), Schedule(data, horizon, schedule)
    windows, n_known = fleet.windows(inner, spells), len(fleet.known)
    outlook = Outlook(inner, data, windows, fleet.waits, map(fleet.labels, groupings(data)), tails)
    failures = np.pad(systems_of(data)[2], (0, len(fleet.index) - n_known))
    columns = {"age": fleet.ages, "failures": failures, **outlook.by_system()}
    groups = periods = None
    if isinstance(by, str) and by == "mode":
        groups = _by_size(outlook.by_mode().set_axis(modes_of(data)[1]))
    elif by is not None:
        codes, names = pd.factorize(fleet.labels(as_pandas(by)), use_na_sentinel=False)
        title = by if isinstance(by, str) else "group"
        groups = _by_size(outlook.by_label(codes).set_axis(pd.Index(names, name=title)))
    if every is not None:
        shown = as_shown(data, edges := period_edges(data, every, 0.0, fleet.stops.max()))
        periods = pd.DataFrame({"start": shown[:-1], "end": shown[1:]})
        periods = periods.join(outlook.by_period(edges))
    systems, totals = _by_size(pd.DataFrame(columns, fleet.index)), outlook.totals()
    retired = tuple(fleet.known[fleet.stops[:n_known] == 0])
    return FleetForecast(systems=systems, groups=groups, retired=retired, periods=periods, **totals)


def _by_size(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values("expected", ascending=False, kind="stable")
