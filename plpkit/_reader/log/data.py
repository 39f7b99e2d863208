"""Turn the log of events into FailureData, with its covariates and its register."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import infer_dtype

from plpkit._data import FailureData
from plpkit._data.calendar import SECONDS, Calendar
from plpkit._data.context import Context
from plpkit._data.covariates import is_categorical, plain_values
from plpkit._data.outages import settle
from plpkit._data.table import BadEvents, Events
from plpkit._reader.account import Fate
from plpkit._reader.errors import BadRows, ReadError, Remedy
from plpkit._reader.groups import greatest, has_rows
from plpkit._reader.log import marks
from plpkit._reader.log.build import EventRows
from plpkit._reader.log.repeats import doubt_outages
from plpkit._reader.log.windows import in_register
from plpkit._reader.options import LAST
from plpkit._reader.source import check_shape
from plpkit._reader.values.events import END
from plpkit._reader.values.labels import are_codes, read_attribute, read_covariate
from plpkit._reader.vocabulary import speaks_of_retirement
from plpkit._utils.frames import as_pandas
from plpkit._utils.text import numbered
from plpkit._utils.typing import BoolArray

_STANDARD = ("system", "time", "event", "count", "start", "grouped")
_MARKS = ("mode", "cost", "downtime")


def as_failure_data(log: EventRows) -> FailureData:
    """Return the data, whose checks name the rows as the spreadsheet does."""
    log = _with_survivors(log)
    rows, fleet, roles, account = log.events, log.fleet, log.fleet.log, log.fleet.account
    is_end, start = (rows["event"] == END).to_numpy(), rows["start"].to_numpy()
    if roles.count:
        fault = ", but that row ends observation. Give each system its own end row, and failures"
        roles.count.refuse(is_end & (rows["count"] > 1), f"{fault} a row with event 1.")
    covariates = _read_covariates(log)
    modes, fixes = marks.read_modes(log)
    # Systems that were never in service while the records ran get no label.
    is_used = has_rows(system := rows["system"].to_numpy(), len(fleet))
    events = Events(
        system=system if is_used.all() else (np.cumsum(is_used) - 1)[system],
        labels=fleet.names[is_used],
        time=rows["time"].to_numpy() + 0.0,
        count=rows["count"].to_numpy(np.int64) * ~is_end,
        is_end=is_end,
        entry=start if start.any() else None,
        grouped=rows["grouped"].to_numpy(copy=True) if rows["grouped"].any() else None,
        covariates=list(covariates.values()),
        row_names=rows["row"].to_numpy(),
        modes=modes,
        origins=None if log.clock.origins is None else log.clock.origins[is_used],
        zone=log.clock.zone,
        preventive=fleet.is_preventive[rows.index] & ~is_end if fleet.is_preventive.any() else None,
        cost=marks.read_costs(log, roles.cost) if roles.cost else None,
        downtime=marks.read_downtime(log, roles.downtime) if roles.downtime else None,
    )
    context = Context(
        retired=np.zeros(len(events.labels), np.bool_),
        categorical=tuple(name for name, values in covariates.items() if are_codes(values)),
        size=None if fleet.options.size is None else [*covariates][-1],
        fixes=fixes and (fixes.effectiveness, fixes.corrected),
        ends_are_known=any(end == LAST for end in fleet.options.ends if isinstance(end, str)),
    )
    context = _with_register(context, log, is_used) if fleet.register.system else context
    if events.downtime is not None and not marks.stops_clock(log):
        doubt_outages(rows, events.downtime, log.clock)
    try:
        events, joined = settle(events, log.within, stops_clock=marks.stops_clock(log))
        if joined:
            account.note(f"Joined to the one before: {numbered('row', sorted(joined))}.")
        account.mark(Fate.JOINED, joined)
        account.mark(Fate.FAILURE, events.row_names[events.count > 0])
        account.mark(Fate.INTERVAL, rows["row"][rows["grouped"]])
        return FailureData._from_events(events, tuple(covariates), log.clock.unit, context)
    except ValueError as error:
        cause = str(error) if roles.system else str(error).replace("System 0", "The system")
        swapped = Remedy("failure", ..., f"if {roles.event} was read the wrong way round")
        remedies = [swapped] * bool(roles.event and " end" in cause)
        if "at time 0" in cause and fleet.options.origin is not None:
            remedies = [Remedy("origin", ..., "with a day or an hour earlier")]
        if isinstance(error, BadEvents):
            raise BadRows(error.rows, cause, *remedies) from None
        raise ReadError(cause, *remedies) from None


def _with_survivors(log: EventRows) -> EventRows:
    """Let an end row with a frequency, that is its system's only one, stand for so many systems."""
    rows, fleet = log.events, log.fleet
    if not (fleet.log.system and fleet.log.count) or fleet.log.count.topic or fleet.register.system:
        return log
    is_group = (rows["event"] == END) & (rows["count"] > 1) & ~rows["system"].duplicated(keep=False)
    if not is_group.any():
        return log
    check_shape(len(rows) + rows["count"][is_group].sum(), 1)
    sizes = rows["count"].to_numpy(np.int64)
    copies = rows.iloc[np.repeat(np.arange(len(rows)), (sizes - 1) * is_group.to_numpy())]
    sources, numbers = copies["system"].to_numpy(), copies.groupby("system").cumcount() + 2
    names = list(map("{} ({})".format, fleet.names[sources], numbers))
    copies = copies.assign(system=len(fleet) + np.arange(len(copies)), count=1.0)
    fleet.names = np.array([*map(str, fleet.names), *names], object)
    if log.clock.origins is not None:
        log.clock.origins = np.append(log.clock.origins, log.clock.origins[sources])
    fleet.account.note(f"The frequencies of end rows add {len(names):,} systems with no failure.")
    rows = rows.assign(count=rows["count"].mask(is_group, 1))
    return log._replace(events=pd.concat([rows, copies]))


def _with_register(context: Context, log: EventRows, is_used: BoolArray) -> Context:
    """Add the register's rows, as text and with their types, and its retirements and deliveries."""
    fleet, register, rows = log.fleet, log.fleet.register, log.events
    # A table in memory has types, which its cells as text do not show.
    frame = as_pandas(fleet.options.assets)
    given = {str(name): x for name, x in frame.items()} if isinstance(frame, pd.DataFrame) else {}
    text, typed = {}, {}
    for column in register.columns():
        is_typed = (name := str(column.name)) in given
        is_text = is_typed and infer_dtype(plain_values(given[name])) == "string"
        values = pd.Series(read_attribute(column, is_text))
        if is_typed and given[name].dtype.kind in "fM" and values.dtype != bool:
            with suppress(ValueError):  # a column that nothing may use must not stop the read
                values = values.astype(given[name].dtype)
        text[name] = np.array([*column.cells.written.tolist(), ""], object)[fleet.entry[is_used]]
        typed[name] = plain_values(values.reindex(fleet.entry))
    roles = register.system, register.start, register.end
    names = tuple(str(column.name) for column in register.columns() if column not in roles)
    coded = [str(column.name) for column in register.measures]
    categorical = [x for x in names if x in given and is_categorical(given[x])]
    categorical = [x for x in categorical if x not in coded or typed[x].dtype == object]

    ages = in_register(register.end, log.clock)
    # Some tools call every end of observation a retirement.
    is_open = bool(np.isnan(ages[fleet.entry >= 0]).any())
    is_named = bool(register.end and speaks_of_retirement(register.end.header))
    is_retired = (ages <= greatest(rows["time"], rows["system"], len(fleet))) & is_open & is_named
    if (origins := log.clock.origins) is not None:
        calendar = Calendar(origins, SECONDS[str(log.clock.unit)])
        end = calendar.dates(rows["time"], rows["system"].to_numpy()).max()
        with np.errstate(invalid="ignore"):
            leaves = calendar.dates(ages if is_open or is_named else ages * np.nan, slice(None))
        if (later := np.where(is_used, leaves > end, origins >= end)).any():
            enters = np.where(is_used, np.datetime64("NaT", "ms"), origins)
            attributes = {name: typed[name][later] for name in names}
            schedule = fleet.names[later], enters[later], leaves[later], attributes
            context = context._replace(schedule=schedule)
    return context._replace(
        retired=is_retired[is_used],
        register=text,
        attributes={name: values[is_used] for name, values in typed.items()},
        attribute_names=names,
        categorical=(*context.categorical, *categorical),
    )


def _read_covariates(log: EventRows) -> dict[str, NDArray[Any]]:
    """Read the covariates in the rows that are used, so that a gap elsewhere does no harm."""
    found: dict[str, NDArray[Any]] = {}
    fleet, system = log.fleet, log.events["system"].to_numpy()
    sizes = filter(None, (fleet.log.size, fleet.register.size))
    for column in [*fleet.log.covariates, *fleet.register.covariates, *sizes]:
        positions = fleet.entry[system] if column.place else log.events.index.to_numpy()
        if (positions < 0).any():
            cause = f"There is no row for {fleet.named(system[positions < 0])} in the table with"
            advice = "Give each a row, or put the covariate in a register of all systems."
            raise ReadError(f"{cause} {column}, and so no covariate. {advice}")
        name = column.header or f"column {column.number}"
        values = read_covariate(column.take(positions), fleet.account)
        is_standard = name in _STANDARD or (name in _MARKS and getattr(fleet.log, name))
        if name in found or (is_standard and values.dtype != object):
            raise ReadError(f"The covariate in {column} needs a name of its own. Rename it.")
        found[name] = values
    return found
