"""Find when each system's observation starts and ends.

The log has a row for each event, with the age at which its window of observation opened in
`start`. Its index is the row's position in the table, or -1 for a system that has no row there.
"""

from typing import Any

import numpy as np
import pandas as pd

from plpkit._reader.account import Account, Fate
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import greatest, has_rows, in_order, least, previous
from plpkit._reader.log.ages import AgeClock
from plpkit._reader.log.fleet import Roster
from plpkit._reader.options import LAST, Options
from plpkit._reader.values.dates import holds_dates
from plpkit._reader.values.events import END, FAILURE, OTHER, START
from plpkit._reader.vocabulary import speaks_of_retirement
from plpkit._utils.text import numbered
from plpkit._utils.typing import BoolArray, FloatArray

_END = Remedy("end", ..., "with the age or date at which observation stopped")
_LAST_ROWS = Remedy("end", LAST, "if each history does stop at its last row")


def add_idle_systems(
    log: pd.DataFrame, every: pd.DataFrame, fleet: Roster, clock: AgeClock, account: Account
) -> pd.DataFrame:
    """Give a row to each system that has none, so that its exposure is added."""
    n_systems = len(fleet)
    is_idle = ~has_rows(log["system"], n_systems)
    is_unborn = np.zeros(n_systems, bool) if clock.origins is None else np.isnat(clock.origins)
    is_unborn[list(fleet.ends)] = False
    is_unlisted = (fleet.entry < 0) & ~is_unborn
    if fleet.register and is_unlisted.any() and not account.questions:
        account.warn(
            f"The register lacks {fleet.named(is_unlisted)}, which the data still include."
        )
    if is_unborn.any():
        account.warn(
            f"The log has no failure of {fleet.named(is_unborn)}, and no date of installation is "
            "known, so the data leave out that time in service. Add the date to a register."
        )
    if not (is_idle := is_idle & ~is_unborn).any():
        return log
    account.note(f"Added as running without failure: {fleet.named(is_idle)}.")
    start = np.nan_to_num(least(every["start"], every["system"], n_systems)[is_idle]).clip(0)
    position = np.nan_to_num(least(every.index, every["system"], n_systems)[is_idle], nan=-1)
    columns = {"system": np.flatnonzero(is_idle), "time": start, "start": start}
    fixed = {"row": 0, "event": OTHER, "count": 0.0, "grouped": False}
    return pd.concat([log, pd.DataFrame(columns | fixed, position.astype(np.int64))])


def observe(
    log: pd.DataFrame, end: Any, fleet: Roster, clock: AgeClock, options: Options, account: Account
) -> pd.DataFrame:
    """Apply what the options, the register and a column of ends say about the time observed."""
    stated, common = np.full((2, len(fleet)), np.nan)
    for system, value in fleet.ends.items():
        stated[system] = clock.given("end", value)[system]
        if np.isnan(stated[system]):
            raise ReadError(f"System {fleet.names[system]} has no start. Give its end as an age.")
    is_last = end is LAST
    if end is not None and not hasattr(end, "items") and not is_last:
        common = clock.given("end", end)
    latest = np.fmin(_ends_in_log(fleet, clock), _in_register(fleet, "end", clock))
    is_present = has_rows(log["system"], len(fleet))
    is_open = is_present & np.isnan(latest) & np.isnan(stated) & np.isnan(common)
    if fleet.register and not is_last and (is_open := is_open & ~_is_closed(log, len(fleet))).any():
        is_logged = greatest(log["row"], log["system"], len(fleet))[is_open].all()
        account.ask(
            f"Nothing says until when the records of {fleet.named(is_open)} run.",
            Remedy("end", ..., "with that age or date, or with a column of them"),
            *[_LAST_ROWS] * bool(is_logged),
        )
        common = np.full(len(fleet), log["time"].max())
    log = _add_ends(log, fleet, stated, common, latest, account)
    log = _close_windows(log, fleet, account, is_told=is_last)

    entry = _in_register(fleet, "start", clock)
    if options.since is not None:
        entry = np.fmax(entry, clock.given("since", options.since))
    log = _begin_at(log, entry, account)
    if (is_gone := is_present & ~has_rows(log["system"], len(fleet))).any():
        account.note(f"Not in service while the records ran: {fleet.named(is_gone)}.")
    return log


def find_retired(log: pd.DataFrame, fleet: Roster, clock: AgeClock) -> BoolArray:
    """Tell for each system whether the register retires it within the time observed."""
    column = fleet.register.end if fleet.register else None
    ages = _in_register(fleet, "end", clock)
    # Some tools call every end of observation a retirement.
    is_open = np.isnan(ages[fleet.entry >= 0]).any()
    if column is None or not is_open or not speaks_of_retirement(column.header):
        return np.zeros(len(fleet), np.bool_)
    return ages <= greatest(log["time"], log["system"], len(fleet))


def retirement_ages(fleet: Roster, clock: AgeClock) -> FloatArray:
    """Return the age at which the register retires each system, or NaN."""
    column, ages = fleet.register.end if fleet.register else None, _in_register(fleet, "end", clock)
    is_open = np.isnan(ages[fleet.entry >= 0]).any()
    return ages if column and (is_open or speaks_of_retirement(column.header)) else ages * np.nan


def _ends_in_log(fleet: Roster, clock: AgeClock) -> FloatArray:
    if (column := fleet.log.end) is None:
        return np.full(len(fleet), np.nan)
    ages = clock.read(column, fleet.system, column.filled)
    ends = greatest(ages, fleet.system, len(fleet))
    if (differs := ages < ends[fleet.system]).any():
        raise ReadError(
            f"{column.describe(differs)}, though that system has a later end. Correct it."
        )
    return ends


def _in_register(fleet: Roster, role: str, clock: AgeClock) -> FloatArray:
    if (column := getattr(fleet.register, role, None)) is None:
        return np.full(len(fleet), np.nan)
    # The systems that the register lacks sort first.
    system = np.argsort(fleet.entry)[-len(column) :]
    return fleet.from_register(clock.read(column, system, column.filled))


def apply_starts(log: pd.DataFrame, fleet: Roster, account: Account) -> pd.DataFrame:
    """Move the age in each start row into the start column of the rows that follow it."""
    if (log["event"] == START).any():
        ordered = log.iloc[in_order(log["system"], log["time"], log["event"])]
        system, is_start = ordered["system"], ordered["event"] == START
        n_ends = (ordered["event"] == END).groupby(system).cumsum()
        starts = ordered.assign(n_ends=n_ends)[is_start]
        if len(twins := starts[starts.duplicated(["system", "n_ends"], keep=False)]):
            raise ReadError(
                f"System {fleet.names[twins['system'].iloc[0]]} has several starts, in "
                f"{numbered('row', twins['row'].iloc[:2].tolist())}, and no end between them. "
                "Keep one, or add the end."
            )
        # A row before the first start takes that start, and is then refused.
        opened = ordered["time"].where(is_start).groupby(system).ffill().groupby(system).bfill()
        log = log.assign(start=np.fmax(log["start"], opened.reindex(log.index)))
    if (log["start"] > 0).any():
        account.note("A start above 0 was read as the age at which observation began.")
    return log


def _add_ends(
    log: pd.DataFrame,
    fleet: Roster,
    stated: FloatArray,
    common: FloatArray,
    latest: FloatArray,
    account: Account,
) -> pd.DataFrame:
    """Add a row for each system's end: the `stated` one, else the earlier of the other two.

    Those leave alone the systems that the log ends itself, but a `common` end must apply to some.
    """
    if (log["event"] == OTHER).any():
        log = log[~((log["event"] == OTHER) & _in_window_with(log, END))]
    if np.isnan([stated, common, latest]).all():
        return log
    is_ended = _is_ended(log, len(fleet))
    ends = np.where(is_ended, np.nan, np.fmin(common, latest)) if not is_ended.all() else common
    ends = np.where(np.isnan(stated), ends, stated)
    if fleet.is_preventive.any():
        # Work may be planned for after the end.
        is_planned = (log["event"] == FAILURE) & (log["count"] == 0)
        is_late = is_planned & (log["time"] > ends[log["system"]])
        account.mark(Fate.OUTSIDE, log["row"][is_late])
        log = log.assign(event=log["event"].mask(is_late, OTHER))
    if (is_other := log["event"] == OTHER).any():
        limits = ends[log["system"]]
        log = log.assign(time=log["time"].mask(is_other & (log["time"] > limits), limits))
        log = log[~(is_other & (log["start"] > limits))]

    order = in_order(log["system"], log["start"], log["time"], log["event"])
    last = log.iloc[order[np.diff(log["system"].to_numpy()[order], append=-1) != 0]]
    last = last[~np.isnan(ends[last["system"]])]
    ages, is_ended = ends[last["system"]], is_ended[last["system"]]
    # A sum of gaps carries rounding errors, so an end at the last event may seem to miss it.
    ages = np.where(np.isclose(ages, last["time"], rtol=1e-12, atol=0), last["time"], ages)
    if (clashes := (ages < last["time"]) | (is_ended & (ages != last["time"]))).any():
        at = int(clashes.argmax())
        whose = fleet.named(last["system"].iloc[at])
        what = "already ends observation" if is_ended[at] else "has a later event"
        is_dated = fleet.log.time and holds_dates(fleet.log.time)
        hint = " A date without a time of day is the start of that day." if is_dated else ""
        raise ReadError(
            f"The given end of {whose} is at age {ages[at]:g}, but row {last['row'].iloc[at]} "
            f"{what}, at age {last['time'].iloc[at]:g}. Correct one of the two.{hint}"
        )
    if is_ended.all():
        return log
    account.note("The given end was applied to each system that has none in the log.")
    # An added row carries on the window and the covariates of its system's last row.
    added = last.assign(time=ages, event=END, count=0.0, grouped=False)[~is_ended]
    return pd.concat([log, added])


def _close_windows(
    log: pd.DataFrame, fleet: Roster, account: Account, *, is_told: bool
) -> pd.DataFrame:
    """Keep only failures and ends, making sure that no system goes with the other rows.

    `is_told` means that the user has said that each history stops at its last row.
    """
    if (is_marker := log["event"] >= START).any():
        log = _end_at_last_rows(log, is_marker, fleet, account, is_told)
    if is_told:
        account.note("Each history with no other end stops at its last row.")
        return log
    has_end = _is_closed(log, len(fleet))
    is_open = ~has_end & has_rows(log["system"], len(fleet))
    if not has_end.any():
        account.note("No end of observation is given, so it ends at the last failure.")
    elif is_open.any():
        account.note(
            f"With no end given, observation ends at the last failure for {fleet.named(is_open)}."
        )
    return log


def _is_closed(log: pd.DataFrame, n_systems: int) -> BoolArray:
    """Tell for each system whether it has an end, or intervals that give it one."""
    closes = ((log["event"] == END) | log["grouped"]).to_numpy()
    return has_rows(log["system"].to_numpy()[closes], n_systems)


def _begin_at(log: pd.DataFrame, entry: FloatArray, account: Account) -> pd.DataFrame:
    """Cut off what lies before the age at which each system's records begin."""
    if not (entry > 0).any() or not ((begin := np.nan_to_num(entry)[log["system"]]) > 0).any():
        return log
    is_failure = (log["event"] == FAILURE) & ~log["grouped"]
    is_early = (log["time"] < begin) | ((log["time"] == begin) & ~is_failure & (begin > 0))
    if log["grouped"].any():
        before = previous(log["time"], log["system"], log["time"])
        if (is_cut := log["grouped"] & ~is_early & (before < begin) & (log["start"] < begin)).any():
            raise ReadError(
                f"The records begin inside the interval of row {log['row'][is_cut].iloc[0]}.",
                Remedy("since", ..., "with the start of an interval"),
            )
    if is_early.all():
        raise ReadError(
            "Observation ends before the records begin.",
            Remedy("since", ..., "with an earlier age or date"),
        )
    if len(lost := log[is_early & (log["event"] == FAILURE) & (log["count"] > 0)]):
        account.warn(
            "Failures from before the records begin were left out: "
            f"{numbered('row', lost['row'].tolist())}."
        )
    account.mark(Fate.OUTSIDE, log["row"][is_early & (log["event"] == FAILURE)])
    account.note("Each system counts as observed only from when the records begin.")
    return log.assign(start=np.maximum(log["start"], begin))[~is_early]


def _end_at_last_rows(
    log: pd.DataFrame, is_marker: "pd.Series[bool]", fleet: Roster, account: Account, is_told: bool
) -> pd.DataFrame:
    """Drop the starts and the other rows. In a window with no end, a last other row is the end."""
    order = in_order(log["system"], log["start"], log["time"], log["event"] == OTHER)
    is_last = np.zeros(len(log), np.bool_)
    windows = log[["system", "start"]].to_numpy()[order]
    is_last[order] = np.append((np.diff(windows, axis=0) != 0).any(axis=1), True)
    is_open = is_last & is_marker & ~_in_window_with(log, END)
    is_bare = is_open & (log["time"] == log["start"]) & ~_in_window_with(log, FAILURE)
    if len(bare := log[is_bare & (log["event"] == START)]):
        account.ask(
            f"System {fleet.names[bare['system'].iloc[0]]} starts in row {bare['row'].iloc[0]} "
            "and has neither a failure nor an end. Add its end.",
            _END,
        )
    elif is_bare.any():
        without = fleet.named(log["system"][is_bare])
        account.ask(
            f"There is neither a failure nor an end for {without}, whose time counts too.", _END
        )
    is_end = is_open & (log["event"] == OTHER)
    if (is_end & ~_is_ended(log, len(fleet))[log["system"]]).any() and not is_bare.any():
        cause = "With no end given, a system counts as observed until its last row of any type."
        if len(fleet) > 1 and not is_told:
            account.warn(cause, _END, _LAST_ROWS)
        else:
            account.note(cause)
    return log.assign(event=log["event"].mask(is_end, END))[~is_marker | is_end]


def _in_window_with(log: pd.DataFrame, event: int) -> BoolArray:
    has_event = (log["event"] == event).to_numpy()
    windows = [log["system"].to_numpy(), log["start"].to_numpy()]
    return pd.Series(has_event).groupby(windows).transform("any").to_numpy()


def _is_ended(log: pd.DataFrame, n_systems: int) -> BoolArray:
    """Tell for each system whether its last window has an end."""
    ends = log[log["event"] == END]
    last_start = greatest(log["start"], log["system"], n_systems)
    return greatest(ends["start"], ends["system"], n_systems) == last_start
