"""Find when each system's observation starts, pauses and ends.

The log has a row for each event, with the age at which its window of observation opened in
`start`. Its index is the row's position in the table, or -1 for a system that has no row there.
"""

from typing import Any

import numpy as np
import pandas as pd

from plpkit._reader.account import Fate
from plpkit._reader.errors import BadRows, ReadError, Remedy
from plpkit._reader.groups import greatest, has_rows, in_order, least, previous
from plpkit._reader.log.ages import AgeClock
from plpkit._reader.log.fleet import Roster
from plpkit._reader.options import LAST
from plpkit._reader.table.column import Column, Marks
from plpkit._reader.table.parsing import DAY
from plpkit._reader.values.events import END, FAILURE, OTHER, START
from plpkit._utils.checks import is_number
from plpkit._utils.text import numbered
from plpkit._utils.typing import BoolArray, FloatArray

_END = Remedy("end", ..., "with the age or date at which observation stopped")
_LAST_ROWS = Remedy("end", LAST, "if each history does stop at its last row")


def add_idle_systems(log: pd.DataFrame, every: pd.DataFrame, clock: AgeClock) -> pd.DataFrame:
    """Give a row to each system that has none, so that its exposure is added."""
    fleet, account, n_systems = clock.fleet, clock.fleet.account, len(clock.fleet)
    is_unborn = np.zeros(n_systems, bool) if clock.origins is None else np.isnat(clock.origins)
    is_unborn[list(fleet.ends)] = False
    is_unlisted = (fleet.entry < 0) & ~is_unborn
    if fleet.register.system and is_unlisted.any() and not account.questions:
        account.warn(f"The register lacks {fleet.named(is_unlisted)}, which the data include.")
    if is_unborn.any():
        cause = f"The log has no failure of {fleet.named(is_unborn)}, and no date of installation"
        account.warn(f"{cause} is known, so that time in service is left out. Add that date.")
    if not (is_idle := ~has_rows(log["system"], n_systems) & ~is_unborn).any():
        return log
    account.note(f"Added as running without failure: {fleet.named(is_idle)}.")
    start = np.nan_to_num(least(every["start"], every["system"], n_systems)[is_idle]).clip(0)
    position = np.nan_to_num(least(every.index, every["system"], n_systems)[is_idle], nan=-1)
    columns = {"system": np.flatnonzero(is_idle), "time": start, "start": start}
    fixed = {"row": 0, "event": OTHER, "count": 0.0, "grouped": False}
    return pd.concat([log, pd.DataFrame(columns | fixed, position.astype(np.int64))])


def observe(log: pd.DataFrame, clock: AgeClock) -> pd.DataFrame:
    """Apply what the options, the register and a column of ends say about the time observed."""
    fleet = clock.fleet
    end, account, n_systems = fleet.plan.end, fleet.account, len(fleet)
    stated, common, latest = np.full((3, n_systems), np.nan)
    for system, value in fleet.ends.items():
        stated[system] = clock.given("end", value)[system]
        if np.isnan(stated[system]):
            raise ReadError(f"System {fleet.names[system]} has no start. Give its end as an age.")
    if end is not None and not hasattr(end, "items") and end is not LAST:
        common = clock.given("end", end)
    if column := fleet.log.end:
        ages = clock.read(column, fleet.system, column.filled)
        latest = greatest(ages, fleet.system, n_systems)
        column.refuse(ages < latest[fleet.system], ", though that system has a later end. Fix it.")
    latest = np.fmin(latest, in_register(fleet.register.end, clock))
    is_present = has_rows(log["system"], n_systems)
    is_open = is_present & np.isnan([latest, stated, common]).all(axis=0)
    is_asked = fleet.register.system and end is not LAST
    if is_asked and (is_open := is_open & ~_is_closed(log, fleet)).any():
        is_logged = bool(greatest(log["row"], log["system"], n_systems)[is_open].all())
        remedy = Remedy("end", ..., "with that age or date, or with a column of them")
        cause = f"Nothing says until when the records of {fleet.named(is_open)} run."
        account.ask(cause, remedy, *[_LAST_ROWS] * is_logged)
        common = np.full(n_systems, log["time"].max())
    if (log["event"] == OTHER).any():
        log = log[~((log["event"] == OTHER) & _in_window_with(log, END))]
    if not np.isnan([stated, common, latest]).all():
        # The two leave alone the systems that the log ends itself, but `common` must apply to some.
        is_ended = _is_ended(log, n_systems)
        ends = common if is_ended.all() else np.where(is_ended, np.nan, np.fmin(common, latest))
        ends = _in_full(np.where(np.isnan(stated), ends, stated), common, log, clock)
        log = _add_ends(log, fleet, ends, is_ended)
    if (is_marker := log["event"] >= START).any():
        log = _end_at_last_rows(log, is_marker, fleet)

    is_open = ~(has_end := _is_closed(log, fleet)) & has_rows(log["system"], n_systems)
    if end is LAST:
        account.note("Each history with no other end stops at its last row.")
    elif not has_end.any():
        account.note("No end of observation is given, so it ends at the last failure.")
    elif is_open.any():
        whose = fleet.named(is_open)
        account.note(f"With no end given, observation ends at the last failure for {whose}.")
    log = cut_pauses(log, in_register(fleet.register.start, clock), clock)
    if (is_gone := is_present & ~has_rows(log["system"], n_systems)).any():
        account.note(f"Not in service while the records ran: {fleet.named(is_gone)}.")
    return log


def _in_full(ends: FloatArray, common: Any, log: pd.DataFrame, clock: AgeClock) -> FloatArray:
    """Count the day of an end in full, if that is a date alone and has a failure later on."""
    if (
        clock.origins is None
        or not (fleet := clock.fleet).plan.is_dated
        or is_number(fleet.plan.end)
    ):
        return ends
    day, failed = clock.length_of("days"), log[log["count"] > 0]
    late = (greatest(failed["time"], failed["system"], len(fleet)) - ends) / day
    moments = clock.origins.astype(float) / 1e3 + float(clock.zone or 0) + ends / day * DAY
    if (is_open := (np.rint(moments) % DAY == 0) & (late > 1e-9) & (late < 1)).any():
        fleet.account.note("The last day has a failure after midnight, so it counts in full.")
    return ends + day * (is_open | ((ends == common) & (is_open & (ends == common)).any()))


def in_register(column: Column | None, clock: AgeClock) -> FloatArray:
    """Return the age that a column of the register gives each system, or NaN."""
    if column is None:
        return np.full(len(clock.fleet), np.nan)
    # The systems that the register lacks sort first.
    system = np.argsort(clock.fleet.entry)[-len(column) :]
    return clock.fleet.from_register(clock.read(column, system, column.filled))


def apply_starts(log: pd.DataFrame, fleet: Roster) -> pd.DataFrame:
    """Move the age in each start row into the start column of the rows that follow it."""
    if (log["event"] == START).any():
        ordered = log.iloc[in_order(log["system"], log["time"], log["event"])]
        system, is_start = ordered["system"], ordered["event"] == START
        starts = ordered.assign(n_ends=(ordered["event"] == END).groupby(system).cumsum())[is_start]
        if len(twins := starts[starts.duplicated(["system", "n_ends"], keep=False)]):
            name, rows = fleet.names[twins["system"].iloc[0]], numbered("row", [*twins["row"]][:2])
            cause = f"System {name} has several starts, in {rows}, and no end between them."
            raise ReadError(f"{cause} Keep one, or add the end.")
        # A row before the first start takes that start, and is then refused.
        opened = ordered["time"].where(is_start).groupby(system).ffill().groupby(system).bfill()
        log = log.assign(start=np.fmax(log["start"], opened.reindex(log.index)))
    if (log["start"] > 0).any():
        fleet.account.note("A start above 0 was read as the age at which observation began.")
    return log


def _add_ends(log: pd.DataFrame, fleet: Roster, ends: FloatArray, ended: BoolArray) -> pd.DataFrame:
    """Add a row for the end of each system that has one given, and is not yet ended."""
    limits = ends[log["system"]]
    if fleet.is_preventive.any():  # work may be planned for after the end
        is_late = (log["event"] == FAILURE) & (log["count"] == 0) & (log["time"] > limits)
        fleet.account.mark(Fate.OUTSIDE, log["row"][is_late])
        log = log.assign(event=log["event"].mask(is_late, OTHER))
    if (is_other := log["event"] == OTHER).any():
        log = log.assign(time=log["time"].mask(is_other & (log["time"] > limits), limits))
        log = log[~(is_other & (log["start"] > limits))]

    order = in_order(log["system"], log["start"], log["time"], log["event"])
    last = log.iloc[order[np.diff(log["system"].to_numpy()[order], append=-1) != 0]]
    last = last[~np.isnan(ends[last["system"]])]
    ages, is_ended = ends[last["system"]], ended[last["system"]]
    # A sum of gaps carries rounding errors, so an end at the last event may seem to miss it.
    ages = np.where(np.isclose(ages, last["time"], rtol=1e-12, atol=0), last["time"], ages)
    if (clashes := (ages < last["time"]) | (is_ended & (ages != last["time"]))).any():
        system, row, age = (last[x].iloc[clashes.argmax()] for x in ("system", "row", "time"))
        what = "already ends observation" if is_ended[clashes.argmax()] else "has a later event"
        cause = f"The given end of {fleet.named(system)} is at age {ends[system]:g}, but row {row}"
        cause += f" {what}, at age {age:g}. Correct one of the two."
        late = log["row"][log["time"] > ends[log["system"]] * (1 + 1e-12)].to_numpy()
        raise ReadError(cause) if is_ended[clashes].any() else BadRows(late, cause)
    if is_ended.all():
        return log
    fleet.account.note("The given end was applied to each system that has none in the log.")
    # An added row carries on the window and the covariates of its system's last row.
    return pd.concat([log, last.assign(time=ages, event=END, count=0.0, grouped=False)[~is_ended]])


def _end_at_last_rows(log: pd.DataFrame, is_marker: Marks, fleet: Roster) -> pd.DataFrame:
    """Drop the starts and the other rows. In a window with no end, a last other row is the end."""
    order = in_order(log["system"], log["start"], log["time"], log["event"] == OTHER)
    is_last, windows = np.zeros(len(log), np.bool_), log[["system", "start"]].to_numpy()[order]
    is_last[order] = np.append((np.diff(windows, axis=0) != 0).any(axis=1), True)
    is_open = is_last & is_marker & ~_in_window_with(log, END)
    is_bare = is_open & (log["time"] == log["start"]) & ~_in_window_with(log, FAILURE)
    is_end = is_open & (log["event"] == OTHER)
    if len(bare := log[is_bare & (log["event"] == START)]):
        cause = f"System {fleet.names[bare['system'].iloc[0]]} starts in row {bare['row'].iloc[0]}"
        fleet.account.ask(f"{cause} and has neither a failure nor an end. Add its end.", _END)
    elif is_bare.any():
        cause = f"There is neither a failure nor an end for {fleet.named(log['system'][is_bare])}"
        fleet.account.ask(f"{cause}, whose time counts too.", _END)
    elif (is_end & ~_is_ended(log, len(fleet))[log["system"]]).any():
        cause = "With no end given, a system counts as observed until its last row of any type."
        if len(fleet) > 1 and fleet.plan.end is not LAST:
            fleet.account.warn(cause, _END, _LAST_ROWS)
        else:
            fleet.account.note(cause)
    return log.assign(event=log["event"].mask(is_end, END))[~is_marker | is_end]


def _is_closed(log: pd.DataFrame, fleet: Roster) -> BoolArray:
    """Tell for each system whether it has an end, or intervals that give it one."""
    closes = ((log["event"] == END) | log["grouped"]).to_numpy()
    return has_rows(log["system"].to_numpy()[closes], len(fleet))


def _in_window_with(log: pd.DataFrame, event: int) -> BoolArray:
    windows = [log["system"].to_numpy(), log["start"].to_numpy()]
    return pd.Series(log["event"].to_numpy() == event).groupby(windows).transform("any").to_numpy()


def _is_ended(log: pd.DataFrame, n_systems: int) -> BoolArray:
    """Tell for each system whether its last window has an end."""
    ends, last_start = log[log["event"] == END], greatest(log["start"], log["system"], n_systems)
    return greatest(ends["start"], ends["system"], n_systems) == last_start


def cut_pauses(log: pd.DataFrame, entry: FloatArray, clock: AgeClock) -> pd.DataFrame:
    """Cut off what lies before each system's records begin, and what lies in a pause."""
    if (fleet := clock.fleet).options.since is not None:
        entry = np.fmax(entry, clock.given("since", fleet.options.since))
    if (entry > 0).any():
        log = _cut(log, (np.full(len(entry), -np.inf), np.where(entry > 0, entry, -1)), fleet)
        fleet.account.note("Each system counts as observed only from when the records begin.")
    for first, last in fleet.options.spans:
        begin, until = clock.given("pauses", first), clock.given("pauses", last)
        if (until <= begin).any():
            remedy = Remedy("pauses", ..., "with the earlier first")
            raise ReadError(f"The pause from {first} to {last} has no length.", remedy)
        log = _cut(log, (begin, until), fleet)
        fleet.account.note(f"The time from {first} to {last} does not count as observed.")
    return log


def _cut(log: pd.DataFrame, span: tuple[FloatArray, FloatArray], fleet: Roster) -> pd.DataFrame:
    """End each system's window at one age and open it again at another. Failures at either stay."""
    begin, until, time = span[0][log["system"]], span[1][log["system"]], log["time"].to_numpy()
    is_work, is_pause = log["event"] == FAILURE, not np.isneginf(span[0]).all()
    is_later, option = time > begin, "pauses" if is_pause else "since"
    is_inside = is_later & ((time < until) | ((time == until) & ~(is_work & ~log["grouped"])))
    if log["grouped"].any():
        # Where the records begin, the first interval does.
        before = previous(time, log["system"], time)
        before = (np.fmax if is_pause else np.maximum)(before, log["start"])
        is_cut = ((before < begin) & is_later) | ((before < until) & (until < time))
        if rows := log["row"][log["grouped"] & is_cut].tolist():
            cause = f"The records begin or stop inside the interval of row {rows[0]}."
            raise ReadError(cause, Remedy(option, ..., "with the start of an interval"))
    ends = log.assign(time=begin, event=END, count=0.0, grouped=False)
    ends = ends[is_later & (log["start"] < begin)].drop_duplicates(["system", "start"])
    if is_inside.all() and ends.empty:
        remedy = Remedy(option, ..., "with an earlier age or date")
        raise ReadError("Observation ends before the records begin.", remedy)
    if lost := log["row"][is_inside & is_work & (log["count"] > 0)].tolist():
        when = "during the pause" if is_pause else "from before the records begin"
        fleet.account.warn(f"Failures {when} were left out: {numbered('row', lost)}.")
    fleet.account.mark(Fate.OUTSIDE, log["row"][is_inside & is_work])
    starts = np.where(is_later, np.maximum(log["start"], until), log["start"])
    return pd.concat([log.assign(start=starts)[~is_inside], ends])
