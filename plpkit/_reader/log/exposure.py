"""Gather all that says how long each system was observed, and apply it to the log."""

from typing import Any

import numpy as np
import pandas as pd

from plpkit._reader.account import Account
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import greatest, has_rows, least
from plpkit._reader.log.ages import Clock
from plpkit._reader.log.fleet import Fleet
from plpkit._reader.log.windows import LAST_ROWS, add_ends, begin_at, close_windows, is_closed
from plpkit._reader.options import LAST, Options
from plpkit._reader.values.events import OTHER
from plpkit._reader.vocabulary import speaks_of_retirement
from plpkit._utils.typing import BoolArray, FloatArray


def add_idle_systems(
    log: pd.DataFrame, every: pd.DataFrame, fleet: Fleet, clock: Clock, account: Account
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
    log: pd.DataFrame, end: Any, fleet: Fleet, clock: Clock, options: Options, account: Account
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
    if fleet.register and not is_last and (is_open := is_open & ~is_closed(log, len(fleet))).any():
        is_logged = greatest(log["row"], log["system"], len(fleet))[is_open].all()
        account.ask(
            f"Nothing says until when the records of {fleet.named(is_open)} run.",
            Remedy("end", ..., "with that age or date, or with a column of them"),
            *[LAST_ROWS] * bool(is_logged),
        )
        common = np.full(len(fleet), log["time"].max())
    log = add_ends(log, fleet, stated, common, latest, account)
    log = close_windows(log, fleet, account, is_told=is_last)

    entry = _in_register(fleet, "start", clock)
    if options.since is not None:
        entry = np.fmax(entry, clock.given("since", options.since))
    log = begin_at(log, entry, account)
    if (is_gone := is_present & ~has_rows(log["system"], len(fleet))).any():
        account.note(f"Not in service while the records ran: {fleet.named(is_gone)}.")
    return log


def find_retired(log: pd.DataFrame, fleet: Fleet, clock: Clock) -> BoolArray:
    """Tell for each system whether the register retires it within the time observed."""
    column = fleet.register.end if fleet.register else None
    ages = _in_register(fleet, "end", clock)
    # Some tools call every end of observation a retirement.
    is_open = np.isnan(ages[fleet.entry >= 0]).any()
    if column is None or not is_open or not speaks_of_retirement(column.header):
        return np.zeros(len(fleet), np.bool_)
    return ages <= greatest(log["time"], log["system"], len(fleet))


def _ends_in_log(fleet: Fleet, clock: Clock) -> FloatArray:
    if (column := fleet.log.end) is None:
        return np.full(len(fleet), np.nan)
    ages = clock.read(column, fleet.system, column.filled)
    ends = greatest(ages, fleet.system, len(fleet))
    if (differs := ages < ends[fleet.system]).any():
        raise ReadError(
            f"{column.describe(differs)}, though that system has a later end. Correct it."
        )
    return ends


def _in_register(fleet: Fleet, role: str, clock: Clock) -> FloatArray:
    if (column := getattr(fleet.register, role, None)) is None:
        return np.full(len(fleet), np.nan)
    # The systems that the register lacks sort first.
    system = np.argsort(fleet.entry)[-len(column) :]
    return fleet.from_register(clock.read(column, system, column.filled))
