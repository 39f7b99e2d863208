"""Questions that the rest of the package asks of a log, and the cuts of it that they need."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from plpkit._data import FailureData
from plpkit._data.calendar import Calendar, Date, DateArray
from plpkit._data.context import Fixes
from plpkit._data.raw import coding_of, covariates_of, raw_columns
from plpkit._data.spells import spells_of
from plpkit._data.table import Table, Windows
from plpkit._data.timeline import Timeline, is_first_row
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

BySystem: TypeAlias = "Mapping[Any, Any] | pd.Series[Any] | ArrayLike"
NO_MODE = "(none)"


class Said(NamedTuple):
    """What the reader said of a log."""

    notes: tuple[str, ...]
    doubts: tuple[str, ...]  # which could change a result
    opening: tuple[str, ...]  # what became of the rows and the columns


def table_of(data: FailureData) -> Table:
    """Return the spells as columns."""
    return data._table


def windows_of(data: FailureData) -> Windows:
    """Return the unbroken stretches of observation."""
    return data._windows


def systems_of(data: FailureData) -> tuple[IntArray, ...]:
    """Return the systems' codes, the offsets of their spells, and their failures."""
    return data._systems


def log_of(table: Table) -> FailureData:
    """Return the log of valid spells, with no covariates, unit or dates."""
    return FailureData._wrap(table, (), None)


def calendar_of(data: FailureData) -> Calendar | None:
    """Return the date of each system's age 0, if the log has dates."""
    return data._calendar


def register_of(data: FailureData) -> pd.DataFrame:
    """Return what the register says of each system, which may be nothing."""
    columns = data._context.register
    return pd.DataFrame() if columns is None else pd.DataFrame(dict(columns), data._table.labels)


def schedule_of(data: FailureData) -> pd.DataFrame:
    """Return the register's systems that enter or leave after the log's end, and when from then."""
    if (stored := data._context.schedule) is None:
        return pd.DataFrame()
    labels, enters, leaves, attributes = stored
    times = {"enters": from_end(data).ages(enters), "leaves": from_end(data).ages(leaves)}
    return pd.DataFrame(attributes | times, labels)


def fixes_of(data: FailureData) -> Fixes | None:
    """Return how the log classes its modes, if it does."""
    return data._fixes


def with_said(data: FailureData, said: Said) -> FailureData:
    """Return the same log, with the reader's account of it."""
    context = data._context._replace(reading=said.notes, doubts=said.doubts, opening=said.opening)
    return FailureData._wrap(data._table, data.covariate_names, data.unit, context)


def said_of(data: FailureData) -> Said:
    """Return the parts of `data.reading`."""
    return Said(data._context.reading, data._context.doubts, data._context.opening)


def is_dated(data: FailureData) -> bool:
    """Tell whether the ages have dates."""
    return data._context.origins is not None


def own_calendar(data: FailureData) -> Calendar | None:
    """Return the calendar of a dated log of one system, in the local time of its origin."""
    if (calendar := data._calendar) is None or data.n_systems > 1:
        return None
    return Calendar(calendar.to_local(calendar.origins[data._table.system[:1]]), calendar.seconds)


def from_end(data: FailureData, asker: str = "") -> Calendar:
    """Return the calendar on which the log ends at age 0. `asker` says what needs its dates."""
    if (calendar := data._calendar) is None:
        raise ValueError(f"{asker}, but the log has no dates. Give a length of time.")
    return calendar.from_latest(data._windows.end, data._windows.system)


def dates_observed(data: FailureData) -> DateArray:
    """Return the first and the last date of a dated log, in its own time zone."""
    calendar, windows = data._calendar, data._windows
    assert calendar is not None
    starts, ends = calendar.dates([windows.start, windows.end], windows.system)
    return calendar.to_local([starts.min(), ends.max()])


def time_until(data: FailureData, name: str, when: Date) -> float:
    """Return the time from the log's end to a later date, in the unit of age."""
    calendar = from_end(data, f"{name} is {when}")
    if (time := float(calendar.ages(calendar.read(name, when)))) <= 0:
        last = str(dates_observed(data)[1])[:10]
        raise ValueError(f"{name}, {when}, is not after the log's end, {last}. Give a later date.")
    return time


def as_of(data: FailureData, when: float | Date) -> FailureData:
    """Return the log as it stood at a date or an age, which it must reach."""
    if isinstance(when, Date):
        calendar = from_end(data, f"as_of is {when}")
        is_late = float(calendar.ages(calendar.read("as_of", when))) > calendar.day
        last = str(dates_observed(data)[1])[:10]
    else:
        is_late, last = when > data.end, f"age {data.end:g}"
    if is_late:
        raise ValueError(
            f"as_of, {when}, is after the log's end, {last}. Give a later end instead."
        )
    return data.until(when)


def is_from_age_zero(data: FailureData) -> bool:
    """Tell whether every system was observed from new, without a pause."""
    return not data._windows.start.any()


def stops_at_failure(data: FailureData) -> BoolArray:
    """Tell for each system whether its last record is a failure."""
    windows = data._windows
    return windows.ends_in_failure[np.append(np.diff(windows.system) != 0, True)]


def lacks_end(data: FailureData) -> BoolArray:
    """Tell for each system whether it stops at a failure, and is not known to have ended there."""
    systems, is_open = data.systems, stops_at_failure(data) & (not data._context.ends_are_known)
    ends = systems["end"].to_numpy()
    if (calendar := data._calendar) is not None:
        origins = systems["origin"].to_numpy()
        ends = ends - calendar._replace(origins=origins).ages(origins.min(), slice(None))
    # A failure may fall on the very day on which the others were ended.
    is_on_time = ends >= ends.max() * (1 - 1e-9) - (0 if calendar is None else calendar.day)
    return is_open & ~systems["retired"].to_numpy() & ~(is_on_time & (is_on_time & ~is_open).any())


def n_tied(data: FailureData) -> int:
    """Return the number of timed failures that fall at the same age as the one before."""
    table = data._table
    return 0 if data.is_grouped else int(table.failures[table.gap == 0].sum())


def n_preventive(data: FailureData) -> int:
    """Return the number of pieces of preventive work."""
    return 0 if data._context.preventive is None else int(data._context.preventive.sum())


def is_fixed_on_the_way(data: FailureData) -> bool:
    """Tell whether any mode is classed as fixed during the test."""
    return bool(data._fixes and data._fixes.corrected)


def known_splits(data: FailureData) -> list[str]:
    """Return the names by which a total can be split."""
    modes = [] if data.modes is None else ["mode"]
    names = *(data._context.register or ()), *covariates_of(data), *data.covariate_names
    return [*modes, *dict.fromkeys(names)]


def groupings(data: FailureData) -> list[str]:
    """Return the columns that sort the systems into a few groups, such as sites."""
    return list(dict.fromkeys([*data._groups, *(x.name for x in coding_of(data) if x.categories)]))


def labels_of(data: FailureData, name: str) -> "pd.Series[Any]":
    """Return each system's value in a column of the register, or its last of a covariate."""
    codes, offsets, _ = data._systems
    if name in (register := register_of(data)):
        return register[name].iloc[codes]
    return raw_columns(data, [name])[name].iloc[offsets[1:] - 1]


def check_split(by: Any, data: FailureData) -> None:
    """Refuse to split a total by a name that the log does not have."""
    if not isinstance(by, str) or by in (known := known_splits(data)):
        return
    if by == "mode":
        modes_of(data)  # which explains
    raise ValueError(
        f"by={by!r} is not a column of this log. Use one of {known}, or label each system."
    )


def without_covariates(data: FailureData) -> FailureData:
    """Return the same spells, with all systems taken as alike."""
    if not data.covariate_names:
        return data
    context = data._context._replace(coding=(), raw=None, size=None)
    return FailureData._wrap(data._table._replace(X=data.X[:, :1]), (), data.unit, context)


def without_amounts(data: FailureData) -> FailureData:
    """Return the same log with no costs, for a forecast of counts alone."""
    context = data._context._replace(cost=None)
    return FailureData._wrap(data._table, data.covariate_names, data.unit, context)


def after(data: FailureData, age: float) -> FailureData:
    """Return the spells as if observation had begun at `age`."""
    # A break is a failure's start plus its gap, which can round to just below that failure.
    later = data._table.take(np.flatnonzero(data._table.stop > age * (1 + 1e-12)))
    starts = np.maximum(later.X[:, :1], age)
    gaps = np.where(starts[:, 0] == later.X[:, 0], later.gap, later.stop - age)
    return FailureData._wrap(later._replace(X=starts, gap=gaps), (), data.unit)


def some_systems(data: FailureData, n_spells: int) -> FailureData:
    """Return an even sample of a big fleet, of 100 systems or more, with about so many spells."""
    if (step := min(math.ceil(len(data) / n_spells), data.n_systems // 100)) <= 1:
        return data
    is_taken = np.repeat(np.arange(data.n_systems) % step == 0, np.diff(data._systems[1]))
    return FailureData._wrap(data._table.take(np.flatnonzero(is_taken)), data.covariate_names, None)


def common_unit(gaps: FloatArray) -> float:
    """Return the greatest unit of which these positive gaps are whole multiples, or 0 if none."""
    gaps = np.unique(gaps)[:200]
    units = gaps[0] / np.arange(1, 101)
    multiples = gaps / units[:, None]
    is_whole = np.abs(multiples - np.rint(multiples)).max(axis=1) < 1e-3
    return float(units[is_whole].max(initial=0.0))


def by_system(name: str, values: BySystem, index: "pd.Index[Any]") -> "pd.Series[Any]":
    """Return a value for each system, from labels or from the order of the data."""
    if isinstance(values, Mapping | pd.Series):
        given = pd.Series(values)
        if len(missing := index.difference(given.index)) or not given.index.is_unique:
            lack = f"lacks system {missing[0]!r}" if len(missing) else "lists a system twice"
            raise ValueError(f"{name} {lack}. Give one value for each system.")
        return given.reindex(index)
    if np.shape(values) != index.shape:
        raise ValueError(
            f"{name} has shape {np.shape(values)}. Give one for each of {len(index)} systems."
        )
    return pd.Series(np.asarray(values), index)


def require_log(data: object, asker: str) -> FailureData:
    """Refuse anything but a FailureData."""
    if not isinstance(data, FailureData):
        raise ValueError(f"{asker} takes a FailureData. Build one with read_failures.")
    return data


def modes_of(data: FailureData) -> "tuple[IntArray, pd.Index[Any]]":
    """Return the position of each spell's mode, with -1 for no failure; and the modes."""
    if data.modes is None:
        raise ValueError("This log has no failure modes. Read it with mode= naming their column.")
    codes = np.full(len(data), -1)
    codes[data._table.failures > 0], names = pd.factorize(pd.Series(data.modes).fillna(NO_MODE))
    return codes, pd.Index(names, name="mode")


def repair_costs(data: FailureData) -> FloatArray | None:
    """Return the cost of each spell's failure, NaN if it has none that is known; or None."""
    costs = data._context.cost
    return None if costs is None else np.where(data._table.failures > 0, costs, np.nan)


class Outages(NamedTuple):
    """The time that a log's systems spent down, spell by spell."""

    repairs: FloatArray  # the length of each failure's outage; NaN if none, or not known
    seen: FloatArray  # how much of that, or of any other outage, lies within the log
    pauses: bool  # whether the ages went on meanwhile, unobserved

    @classmethod
    def of(cls, data: FailureData) -> Self | None:
        """Return None if the log has no downtime."""
        spells, _, readings = Timeline.of(spells_of(data))
        if spells.downtime is None:
            return None
        lengths, stops, firsts = spells.outages, spells.start + spells.gap, is_first_row(spells)
        is_last, slack = np.roll(firsts, -1), 1e-9 * stops.max()
        # A history that stops at an outage takes in all of it.
        until_next = np.roll(spells.start, -1) - stops
        waits = np.where(is_last, np.where(lengths > 0, np.inf, 0), until_next)
        pauses = not ((lengths > slack) & (waits < slack) & (np.roll(spells.gap, -1) > 0)).any()
        repairs = np.where(spells.counts > 0, spells.downtime, np.nan)
        if not pauses:
            return cls(repairs, lengths, False)
        by_system = pd.DataFrame({"back": stops + lengths, "end": stops}).groupby(firsts.cumsum())
        seen = np.clip(by_system["back"].cummax().to_numpy() - stops, 0, np.maximum(waits, 0))
        is_open = np.abs(by_system["end"].transform("max").to_numpy() - stops - lengths) < slack
        is_open |= np.abs(readings.max() - readings - lengths) < slack
        return cls(_completed(repairs, is_open & (repairs > slack)), seen, True)


def _completed(lengths: FloatArray, is_open: BoolArray) -> FloatArray:
    """Give each open outage the mean of those that are longer, as Kaplan and Meier's mean does."""
    order = np.lexsort((~is_open, -lengths))[: np.count_nonzero(~np.isnan(lengths))]
    sums, added, completed = np.cumsum(lengths[order]), 0.0, lengths.copy()
    for rank in 1 + np.flatnonzero(is_open[order[1:]]):
        row = order[rank]
        completed[row] = (sums[rank - 1] + added) / rank
        added += completed[row] - lengths[row]
    return completed
