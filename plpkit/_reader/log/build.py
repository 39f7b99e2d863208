"""Read the columns into a log of events, with an age, a start and a count in every row."""

from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import bdtrc

from plpkit._data.calendar import SECONDS
from plpkit._reader.account import Account, Fate
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import RowTimes, previous
from plpkit._reader.log.ages import AgeClock, Ages, given_age, in_unit_of
from plpkit._reader.log.conversion import apply_layout
from plpkit._reader.log.dated import Dated
from plpkit._reader.log.fleet import Roster
from plpkit._reader.log.layout import DESCRIPTIONS, find_layout
from plpkit._reader.log.windows import add_idle_systems, observe
from plpkit._reader.options import Options
from plpkit._reader.roles.plan import ReadPlan, Roles
from plpkit._reader.values.events import END, FAILURE, OTHER, START, code, read_events
from plpkit._reader.values.numbers import split_unit
from plpkit._reader.values.scale import on_a_scale
from plpkit._utils.text import numbered
from plpkit._utils.typing import BoolArray, FloatArray, IntArray


class EventRows(NamedTuple):
    """The failures and the ends of observation, indexed by their position in the table."""

    events: pd.DataFrame
    clock: AgeClock
    layout: str
    within: float | None  # the time within which failures are one


def build_log(plan: ReadPlan, fleet: Roster, options: Options, account: Account) -> EventRows:
    """Return the failures and the ends of observation, with their ages."""
    log = _read_rows(plan, fleet, options, account)
    needed = log["event"].to_numpy() != OTHER
    clock = Dated(fleet, log, options, account) if plan.is_dated else Ages(fleet, options, account)
    every = log = _read_times(log, needed, fleet, clock)
    if not needed.all():
        # Other work may lack a time, or precede the installation. A negative gap is an end.
        is_tail = (log["time"] < 0) & (not plan.is_dated)
        log = log[needed | is_tail | log["time"].between(log["start"], np.inf, "left")]

    layout = options.layout or find_layout(fleet.log, log, plan.is_dated, account)
    if plan.is_dated and layout in ("gaps", "interval_lengths"):
        raise ReadError(
            f"The dates in {fleet.log.time} cannot be gaps.", Remedy("layout", "ages", "instead")
        )
    account.note(DESCRIPTIONS[layout])
    within = _find_merge(log, layout, clock, options, account)
    log = apply_layout(log, layout, fleet, options, account)
    log = add_idle_systems(log, every, fleet, clock, account)
    log = observe(log, plan.end, fleet, clock, options, account)
    if isinstance(clock, Dated) and options.since is None and not (every["event"] == START).any():
        clock.doubt_early_years(log)
    return EventRows(log, clock, layout, within)


def _read_rows(plan: ReadPlan, fleet: Roster, options: Options, account: Account) -> pd.DataFrame:
    """Read all but the times, whose meaning depends on the rest."""
    roles, size = fleet.log, len(fleet.system)
    event: NDArray[Any] = np.full(size, FAILURE, np.int8)
    if roles.event:
        times = None if plan.is_dated else roles.time
        at_zero = roles.numbers.parse(times) == 0 if times else np.zeros(size, np.bool_)
        is_filter = any(one.column is plan.log.event for one in plan.filters)
        event = read_events(
            roles.event, options.failure, fleet.is_kept, at_zero, account, is_filter=is_filter
        )
        if is_filter:
            _doubt_windows(event, fleet, options, account)
    elif options.failure is not None:
        raise ReadError("No column of events was found.", Remedy("event", ..., "with its name"))
    event[(event == FAILURE) & ~fleet.is_kept] = OTHER
    event[is_idle := _names_idle_systems(plan, fleet, account)] = OTHER
    count = _read_counts(roles, event, account) if roles.count else (event == FAILURE) * 1.0
    # Preventive work ends a spell as a failure does, and counts none.
    event[fleet.is_preventive], count[fleet.is_preventive] = FAILURE, 0.0
    grouped = np.zeros(size, np.bool_)
    if roles.grouped:
        grouped = roles.grouped.spread([code(c) in ("true", "1") for c in roles.grouped.distinct])
    if (first := roles.time or roles.count) is None:
        raise ReadError("No column of counts was found.", Remedy("count", ..., "with its name"))
    for fate, is_met in {
        Fate.NO_FAILURE: count == 0,
        Fate.END: event == END,
        Fate.START: event == START,
        Fate.OTHER_WORK: (event == OTHER) & ~is_idle,
        Fate.PREVENTIVE: fleet.is_preventive,
    }.items():
        account.mark(fate, first.rows[is_met])
    columns = {"row": first.rows, "system": fleet.system, "event": event, "count": count}
    return pd.DataFrame(columns | {"grouped": grouped}, copy=False)


def _doubt_windows(event: IntArray, fleet: Roster, options: Options, account: Account) -> None:
    """Turn starts and ends into other work, in place, if they do not enclose the failures."""
    is_mark = ((event == START) | (event == END)) & ~fleet.is_kept
    scale = on_a_scale(fleet.log.time) if fleet.log.time else None
    if not (is_mark.any() and (event == OTHER).any() and scale) or options.layout == "gaps":
        return
    rows = np.flatnonzero(is_mark | ((event == FAILURE) & fleet.is_kept))
    system, events, times = fleet.system[rows], event[rows], scale.values[rows]
    before = previous(events, system, times, np.array([1, 2, 0, 0])[events])
    # A start comes first or after an end, and nothing else follows an end.
    if np.where(events == START, (before == FAILURE) | (before == START), before == END).any():
        account.warn(
            f"The starts and ends in {fleet.log.event} do not enclose the failures, so they were "
            "left out as other work.",
            Remedy("event", False, "if that is what they are"),
        )
        event[is_mark] = OTHER


def _names_idle_systems(plan: ReadPlan, fleet: Roster, account: Account) -> BoolArray:
    """Mark the rows with no time that are their system's only one: it never failed."""
    roles = fleet.log
    if not (roles.time and roles.system) or roles.event or roles.count or roles.time.filled.all():
        return np.zeros(len(fleet.system), np.bool_)
    is_idle = ~roles.time.filled & fleet.is_kept & (np.bincount(fleet.system)[fleet.system] == 1)
    if is_idle.any():
        idle = fleet.named(fleet.system[is_idle])
        cause = f"{roles.time.describe(is_idle)}, so {idle} counted as running without failure."
        if roles.end:
            account.note(cause)
        elif plan.end is not None or fleet.register:
            account.warn(f"{cause} Fill in the time if there was one.")
    return is_idle


def _read_times(
    log: pd.DataFrame, needed: BoolArray, fleet: Roster, clock: AgeClock
) -> pd.DataFrame:
    roles = fleet.log
    if roles.time is None:
        return log.assign(time=log.groupby("system").cumcount() + 1.0, start=0.0)
    # A frame would copy an array that it is given, and takes a series as it is.
    ages = clock.read(roles.time, fleet.system, needed), np.zeros(len(log))
    log["time"], log["start"] = (pd.Series(each, copy=False) for each in ages)
    if roles.start:
        log["start"] = clock.read(roles.start, fleet.system, needed)
        if (negative := (log["start"] < 0) & needed).any():
            raise ReadError(f"{roles.start.describe(negative)}, which is before age 0. Correct it.")
    return log


def _find_merge(
    log: pd.DataFrame, layout: str, clock: AgeClock, options: Options, account: Account
) -> float | None:
    """Return the time that `merge` gives, or that between a monitor's polls, or None."""
    if (given := options.merge) is False:
        return None
    if given is None:
        return _doubt_polls(log, options, account) if layout == "ages" else None
    if isinstance(given, timedelta | np.timedelta64):
        given = f"{pd.Timedelta(given).total_seconds()} s"
    number, unit = split_unit(given.strip()) if isinstance(given, str) else (given, None)
    if unit and unit != clock.unit and unit not in SECONDS:
        raise ReadError(
            f"The log's times are not in {unit}.", Remedy("merge", ..., "in their unit")
        )
    return given_age("merge", number) * in_unit_of(clock, unit, repr(given))


def _doubt_polls(log: pd.DataFrame, options: Options, account: Account) -> float | None:
    """Return the time within which to merge failures, if the rows look like a monitor's polls."""
    if not (log["event"] == OTHER).any():
        return None
    steps = RowTimes(log["time"].to_numpy(), log["system"].to_numpy()).steps
    if len(steps) < 10 or np.mean(np.abs(steps - (step := np.median(steps))) < 0.1 * step) < 0.8:
        return None
    is_down = log["count"].to_numpy() > 0
    n_repeats = int((is_down & (previous(is_down, log["system"], log["time"]) == 1)).sum())
    if not n_repeats or bdtrc(n_repeats - 1, is_down.sum(), is_down.mean()) > 0.05:
        return None
    within = float(f"{1.5 * step:.3g}")
    account.warn(
        "The rows are evenly spaced, as a monitor's polls are, and the failures come in runs. "
        + ("Each run was taken as one." if options.guess else "Each row counts as one."),
        Remedy("merge", within, "if a run is one outage"),
        Remedy("merge", False, "if each of its rows is a failure"),
    )
    return within if options.guess else None


def _read_counts(roles: Roles, event: IntArray, account: Account) -> FloatArray:
    """Return whole numbers. A start or an end of observation may leave its count empty."""
    column = roles.count
    assert column is not None
    needed = (event == FAILURE) | (column.filled & (event != OTHER))
    if (is_blank := needed & ~column.filled).any():
        is_plain = not roles.event and column.kind not in ("cumulative count", "frequency")
        # Only where no row says 0 can a blank be the table's way to say it.
        if not is_plain or column.is_empty or (roles.numbers.parse(column) == 0).any():
            raise column.refuse(is_blank, ". Fill it in, with 0 if there was no failure.")
        account.warn(
            f"{column.describe(is_blank)}. No row has 0, so that was read as no failure, in "
            f"{numbered('row', column.rows[is_blank].tolist())}. Fill in any count that is missing."
        )
    counts = roles.numbers.read(column, needed & ~is_blank)
    counts = np.where(event == OTHER, 0.0, np.nan_to_num(counts))
    if (bad := (counts < 0) | (counts >= 2**53) | (counts != np.floor(counts))).any():
        raise column.refuse(bad, ", which is no number of failures. Correct it.")
    return counts
