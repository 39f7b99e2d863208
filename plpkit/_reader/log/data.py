"""Turn the log of events into FailureData, with its covariates, modes, calendar and register."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from plpkit._data import FailureData
from plpkit._data.context import Context, Fixes
from plpkit._data.outages import settle
from plpkit._data.table import Events
from plpkit._reader.account import Account
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.fates import Fate
from plpkit._reader.groups import has_rows
from plpkit._reader.log.amounts import read_costs, read_downtime, stops_clock
from plpkit._reader.log.build import Log
from plpkit._reader.log.exposure import find_retired
from plpkit._reader.log.fleet import Fleet
from plpkit._reader.options import LAST, Options
from plpkit._reader.roles.roles import Roles
from plpkit._reader.values.events import END
from plpkit._reader.values.fixes import read_fixes
from plpkit._reader.values.labels import read_covariate, read_labels
from plpkit._reader.values.numbers import NumberFormat
from plpkit._utils.text import numbered
from plpkit._utils.typing import FloatArray

_STANDARD = ("system", "time", "event", "count", "start", "grouped")


def as_failure_data(
    log: Log, fleet: Fleet, numbers: dict[str, NumberFormat], options: Options, account: Account
) -> FailureData:
    """Return the data, whose checks name the rows as the spreadsheet does."""
    rows, roles = log.events, fleet.log
    is_end, start = (rows["event"] == END).to_numpy(), rows["start"].to_numpy()
    if roles.count and (several := is_end & (rows["count"] > 1)).any():
        raise ReadError(
            f"Row {rows['row'][several].iloc[0]} ends observation but has a count above 1. "
            "Give each system its own end row, and failures a row with event 1."
        )
    covariates = _read_covariates(log, fleet, numbers, account)
    modes, fixes = _read_modes(log, roles, options, account)

    # Systems that were never in service while the records ran get no label.
    is_used = has_rows(system := rows["system"].to_numpy(), len(fleet))
    count = rows["count"].to_numpy(np.int64, copy=True)
    count[is_end] = 0
    events = Events(
        system=system if is_used.all() else (np.cumsum(is_used) - 1)[system],
        labels=fleet.names[is_used],
        time=rows["time"].to_numpy() + 0.0,
        count=count,
        is_end=is_end,
        entry=start if start.any() else None,
        grouped=rows["grouped"].to_numpy(copy=True) if rows["grouped"].any() else None,
        covariates=list(covariates.values()),
        row_names=rows["row"].to_numpy(),
        modes=modes,
        origins=None if log.clock.origins is None else log.clock.origins[is_used],
        preventive=fleet.is_preventive[rows.index] & ~is_end if fleet.is_preventive.any() else None,
        cost=read_costs(log, roles.cost, numbers[""], account) if roles.cost else None,
        downtime=read_downtime(log, fleet, numbers[""], options, account)
        if roles.downtime
        else None,
    )
    register = {
        str(column.name): np.array([*column.cells.strings(), ""], object)[fleet.entry[is_used]]
        for column in (fleet.register.columns() if fleet.register else [])
    }
    context = Context(
        retired=find_retired(rows, fleet, log.clock)[is_used],
        register=register or None,
        fixes=fixes and (fixes.effectiveness, fixes.corrected),
        ends_are_known=any(end == LAST for end in options.ends if isinstance(end, str)),
    )
    try:
        events, joined = settle(events, log.within, stops_clock=stops_clock(log, fleet))
        if joined:
            account.note(f"Joined to the one before: {numbered('row', sorted(joined))}.")
        account.mark(Fate.JOINED, joined)
        account.mark(Fate.FAILURE, events.row_names[events.count > 0])
        if events.grouped is not None:
            account.mark(Fate.INTERVAL, events.row_names[events.grouped])
        return FailureData._from_events(events, tuple(covariates), log.clock.unit, context)
    except ValueError as error:
        message = str(error) if roles.system else str(error).replace("System 0", "The system")
        if roles.event and " end" in message:
            swapped = Remedy("failure", ..., f"if {roles.event} was read the wrong way round")
            raise ReadError(message, swapped) from None
        raise ReadError(message) from None


def _read_modes(
    log: Log, roles: Roles, options: Options, account: Account
) -> tuple[NDArray[Any] | None, Fixes | None]:
    """Return each row's mode, and the fixes. A fault in fixes not asked for is only a warning."""
    rows = log.events
    is_asked = bool(options.classification or options.effectiveness)
    if roles.mode is None or (rows["grouped"].any() and not (options.mode or is_asked)):
        return None, None
    modes, failed = (
        np.full(len(rows), None),
        (rows["count"] > 0).to_numpy() & (rows["event"] != END).to_numpy(),
    )
    if not failed.any():
        return modes, None
    positions = rows.index[failed].to_numpy()
    mode, fixes = roles.mode.take(positions), None
    if options.classification is not False:
        classes = roles.classification.take(positions) if roles.classification else None
        ratings = roles.effectiveness.take(positions) if roles.effectiveness else None
        try:
            modes[failed], fixes = read_fixes(mode, classes, ratings, account)
            return modes, fixes
        except ReadError as error:
            if is_asked:
                raise
            account.warn(
                f"The fixes were not read, so they cannot be projected. {error.cause}",
                Remedy("classification", False, "to do without them"),
            )
            if not options.mode:
                return None, None
    modes[failed] = read_labels(mode, account)
    return modes, None


def _read_covariates(
    log: Log, fleet: Fleet, numbers: dict[str, NumberFormat], account: Account
) -> dict[str, FloatArray]:
    """Read the covariates in the rows that are used, so that a gap elsewhere does no harm."""
    found: dict[str, FloatArray] = {}
    system = log.events["system"].to_numpy()
    for column in fleet.log.covariates + (fleet.register.covariates if fleet.register else []):
        positions = fleet.entry[system] if column.place else log.events.index.to_numpy()
        if (positions < 0).any():
            lacking = fleet.named(np.isin(np.arange(len(fleet)), system[positions < 0]))
            raise ReadError(
                f"There is no row for {lacking} in the table with {column}, and so no covariate. "
                "Give each a row, or put the covariate in a register of all systems."
            )
        for name, values in read_covariate(
            column.take(positions), numbers[column.place], account
        ).items():
            is_taken = name in ("mode", "cost", "downtime") and getattr(fleet.log, name)
            if name in _STANDARD or name in found or is_taken:
                raise ReadError(f"The covariate in {column} needs a name of its own. Rename it.")
            found[name] = values
    return found
