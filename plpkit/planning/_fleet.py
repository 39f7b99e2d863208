"""The failures that a whole fleet will have: sums and shares of one table, with their bounds."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from plpkit._base.estimator import SpellRegressor
from plpkit._base.forecasts import Forecast, include_expected, whole_counts
from plpkit._base.inputs import read_log
from plpkit._base.wrappers import unwrap
from plpkit._data import FailureData, facts
from plpkit._data.calendar import Date
from plpkit._data.facts import BySystem, Outages, check_split, groupings, modes_of, repair_costs
from plpkit._data.periods import as_shown, period_edges
from plpkit._data.spells import spells_of
from plpkit._data.timeline import Timeline, is_first_row
from plpkit._inference.counts import CountDistribution
from plpkit._inference.queries import CurveQuery, Tail, find_tails
from plpkit._models.marks.amounts import Amounts
from plpkit._models.marks.levels import MarkSetting
from plpkit._models.marks.shares import Entries, Shares
from plpkit._models.marks.strata import LEAST_KNOWN, N_DRAWS, Bill
from plpkit._models.marks.table import Downtime, ExpectedTable, Stretch
from plpkit._utils.checks import warn
from plpkit._utils.frames import as_pandas
from plpkit._utils.typing import FloatArray, IntArray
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
    check_split(by, facts.require_log(data, "forecast_fleet"))
    spells, fleet = read_log(inner, data), Schedule(data, horizon, schedule)
    windows, n_known = fleet.windows(inner, spells), len(fleet.known)
    outlook = Outlook(inner, data, windows, fleet.waits, map(fleet.labels, groupings(data)), tails)
    failures = np.pad(facts.systems_of(data)[2], (0, len(fleet.index) - n_known))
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


class Part(NamedTuple):
    """Some of the failures to come."""

    expected: float
    counts: CountDistribution
    bills: Sequence[Bill]


class Outlook:
    """A window and a wait for each of a log's systems, and then for each new one."""

    def __init__(
        self,
        model: SpellRegressor,
        data: FailureData,
        windows: CurveQuery,
        waits: FloatArray,
        groups: "Iterable[pd.Series[Any]]",
        tails: tuple[Tail, Tail],
    ) -> None:
        # Systems of one age share their integrals, if they are side by side.
        order = np.argsort(windows.age, kind="stable")
        self._rows, self._mixture, self._tails = np.argsort(order), model._mixture(), tails
        outages, downtime = Outages.of(data), Downtime.of(data)
        records = _with_enough(cost=repair_costs(data), downtime=outages and outages.repairs)
        has_modes = data.modes is not None and data.n_failures > 1
        past = Timeline.of(spells_of(data)) if records or has_modes or downtime else None
        self._span = span = past and float(past.stops.max())
        arguments = windows.take(order), waits[order], span, downtime and downtime.take(order)
        self._table = ExpectedTable(model, *arguments)
        self._shares, self._amounts = None, {}
        if past:
            systems = is_first_row(past.spells).cumsum() - 1
            setting = MarkSetting.of(past, self._rows[systems], self._table.middles)
            kinds = modes_of(data)[0] if has_modes else 0 * systems
            self._shares = Shares(kinds, setting) if has_modes else None
            codes = [pd.factorize(x, use_na_sentinel=False)[0][order] for x in groups if records]
            for name, values in records.items():
                self._amounts[name] = Amounts(values, kinds, setting, codes, self._shares)
        self._whole = self._table.stretch()
        self._total = self._part(self._whole, None)

    def totals(self) -> dict[str, Forecast]:
        """Return the whole: `total`, and any `cost` and `downtime`."""
        (row,) = self._frame([self._total]).itertuples(index=False)
        names = enumerate(["total", *self._amounts])
        return {name: Forecast(*row[3 * index : 3 * index + 3]) for index, name in names}

    def by_system(self) -> dict[str, Any]:
        """Return the columns `expected`, `low`, `high` and `probability`."""
        expected, bounds = self._whole.cells.sum(axis=1), []
        uptimes = _ratio(expected, self._whole.running)
        for counts in self._mixture.by_window(self._whole.windows):
            own, uptimes = np.split(uptimes, [len(counts.means)])
            bounds.append(counts.bounds(self._tails, own))
        low, high = whole_counts(include_expected(np.vstack(bounds), expected, self._tails)).T
        columns = {"expected": expected, "low": low, "high": high}
        columns["probability"] = self._table.probabilities()
        return {name: values[self._rows] for name, values in columns.items()}

    def by_period(self, edges: FloatArray) -> pd.DataFrame:
        """Split the whole at these times from now."""
        stretches = itertools.starmap(self._table.stretch, itertools.pairwise(edges))
        return self._frame(self._part(each, None) for each in stretches)

    def by_label(self, codes: IntArray) -> pd.DataFrame:
        """Split the whole by a label for each system, numbered from 0."""
        groups = (np.sort(self._rows[codes == code]) for code in range(codes.max() + 1))
        return self._frame(self._part(self._whole.take(rows), rows) for rows in groups)

    def by_mode(self) -> pd.DataFrame:
        """Split the whole by failure mode."""
        if self._shares is None:  # one failure has one mode
            return self._frame([self._total])
        entries, rng = self._entries(self._whole, None), np.random.default_rng(0)
        totals = np.minimum(self._total.counts.sample(N_DRAWS, rng), 1e15).astype(np.int64)
        totals, expected = rng.permutation(totals), self._shares.split(entries)
        shares = (np.resize(each, (1, N_DRAWS)) for each in self._shares.draws(entries, expected))
        drawn = (rng.binomial(totals, each).astype(float) for each in shares)
        bills = [each.by_mode(entries, expected) for each in self._amounts.values()]
        rows = zip(expected, map(CountDistribution.simulated, drawn), *bills, strict=True)
        return self._frame(Part(mean, own, others) for mean, own, *others in rows)

    def _part(self, stretch: Stretch, rows: IntArray | None) -> Part:
        expected, counts = stretch.cells.sum(), self._mixture.total(stretch.windows)
        bills = [each.of_all(self._entries(stretch, rows)) for each in self._amounts.values()]
        return Part(float(expected), counts.times(_ratio(expected, stretch.running.sum())), bills)

    def _entries(self, stretch: Stretch, rows: IntArray | None) -> Entries:
        length = np.average(stretch.windows.length, weights=stretch.running + 1e-300)
        rows = np.arange(len(self._rows)) if rows is None else rows
        return Entries(rows, stretch.cells, max(length / (self._span or 1), 1e-9))

    def _frame(self, parts: Iterable[Part]) -> pd.DataFrame:
        rows: list[list[Any]] = []
        for expected, counts, bills in parts:
            bounds = include_expected(counts.bounds(self._tails), expected, self._tails)
            rows.append([expected, *whole_counts(bounds)[0]])
            for bill in bills:
                drawn = counts.sample(N_DRAWS, np.random.default_rng(0))
                rows[-1] += [bill.expected, *bill.bounds(drawn, self._tails)]
        names = [name + suffix for name in self._amounts for suffix in ("", "_low", "_high")]
        return pd.DataFrame(rows, columns=["expected", "low", "high", *names])


def _ratio(part: Any, whole: Any) -> Any:
    return (part + 1e-300) / (whole + 1e-300)


def _with_enough(**records: FloatArray | None) -> dict[str, FloatArray]:
    """Keep the amounts that the log has, if it has enough to forecast from."""
    kept = {}
    for name, values in records.items():
        if values is not None and (n := np.count_nonzero(~np.isnan(values))) >= LEAST_KNOWN:
            kept[name] = values
        elif values is not None:
            warn(
                f"No {name} is forecast: that takes {LEAST_KNOWN} failures with a known {name}, "
                f"and the log has {n}. Fill in that column."
            )
    return kept
