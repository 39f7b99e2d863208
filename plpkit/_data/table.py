"""Turn a log of events, in any order, into spells ordered by system and age."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from plpkit._data.calendar import Calendar, DateArray, Zone
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

# Ties become one row each, so a mistyped count could otherwise exhaust the memory.
MAX_TIED_FAILURES = 50_000_000
_NOT_BY_EVENT = ("labels", "origins", "covariates", "zone")
#: What an event may hold besides its time, with the value of a spell that ends in no such event.
DETAILS: dict[str, Any] = {"modes": None, "preventive": False, "cost": np.nan, "downtime": np.nan}
_BY_SPELL = "system", "stop", "gap", "failures", "grouped"


class BadEvents(ValueError):
    """Some events cannot be, whatever the others are."""

    rows: Any  # what messages call them


class Events(NamedTuple):
    """A log with one entry per event. Each value is valid alone; their relations are unchecked."""

    system: IntArray  # position in `labels`
    labels: NDArray[Any]
    time: FloatArray
    count: IntArray  # type: ignore[assignment]
    is_end: BoolArray
    entry: FloatArray | None  # age at which the event's window opens; None for 0
    grouped: BoolArray | None = None
    covariates: Sequence[NDArray[Any]] = ()  # as they were given, of any type
    row_names: Any = None  # what messages call each row; None where rows mean nothing to the user
    modes: NDArray[Any] | None = None  # objects, with None for no mode
    origins: DateArray | None = None  # the date of age 0, for each of the labels
    preventive: BoolArray | None = None  # such an event is neither a failure nor an end
    cost: FloatArray | None = None  # NaN where it is not known
    downtime: FloatArray | None = None  # the same; inf while the outage is open
    is_kept: BoolArray | None = None  # it ends a spell, even one of no length
    zone: Zone = None  # of the origins

    @classmethod
    def alone(cls, time: FloatArray, count: IntArray, **more: Any) -> Self:
        """Return one system's events. Unless `more` says so, none is an end."""
        (system, labels), is_end = one_system(len(time)), np.zeros(len(time), np.bool_)
        return cls(system, labels, time, count, is_end, entry=None)._replace(**more)

    def take(self, rows: IntArray | BoolArray) -> "Events":
        """Return some of the events."""
        columns = self._asdict().items()
        taken = {k: x[rows] for k, x in columns if x is not None and k not in _NOT_BY_EVENT}
        return self._replace(covariates=[column[rows] for column in self.covariates], **taken)


class Table(NamedTuple):
    """Spells, ordered by system and then by age."""

    system: IntArray  # position in `labels`
    labels: NDArray[Any]
    X: FloatArray
    stop: FloatArray
    gap: FloatArray
    failures: IntArray
    grouped: BoolArray
    opens: BoolArray  # the spell is the first of a window of observation

    def take(self, rows: IntArray) -> "Table":
        """Return a copy of these rows. A window opens at the first that it has left."""
        windows = np.cumsum(self.opens)[rows]
        return self._replace(
            X=self.X.T.take(rows, axis=1).T,
            opens=np.append(True, windows[1:] != windows[:-1])[: len(rows)],
            **{name: getattr(self, name)[rows] for name in _BY_SPELL},
        )


class Windows(NamedTuple):
    """Unbroken stretches of observation. Window i has the spells offsets[i]:offsets[i + 1]."""

    system: IntArray
    start: FloatArray
    end: FloatArray
    failures: IntArray
    ends_in_failure: BoolArray
    offsets: IntArray


def one_system(size: int) -> tuple[IntArray, IntArray]:
    """Return the codes and the labels of so many events that name no system."""
    return np.zeros(size, np.int64), np.zeros(1, np.int64)


def tabulate(events: Events) -> Table:
    """Sort and check the events, and return their spells."""
    if (order := _sorting_order(events)) is not None:
        events = events.take(order)
    opens = _window_openings(events)
    X = np.empty((len(opens), 1 + len(events.covariates)), order="F")
    start, firsts = X[:, 0], np.flatnonzero(opens)
    start[1:] = events.time[:-1]
    start[firsts] = 0.0 if events.entry is None else events.entry[firsts]
    gap = events.time - start
    grouped = np.zeros(len(gap), np.bool_) if events.grouped is None else events.grouped
    _check_windows(events, opens, gap, grouped)
    if events.entry is not None:
        # A window that opens where the last one closed is no break in the observation.
        opens[1:] &= (start[1:] != events.time[:-1]) | (events.system[1:] != events.system[:-1])
    for index, column in enumerate(events.covariates, 1):
        X[:, index] = column
    table = Table(events.system, events.labels, X, events.time, gap, events.count, grouped, opens)
    return _one_failure_per_spell(table, events.is_kept)


def tabulate_with_details(events: Events) -> tuple[Table, dict[str, Any], list[NDArray[Any]]]:
    """Return the spells and, for each, the `DETAILS` and covariates of the event that ends it.

    The covariates are in the spells' `X` too, if all are floats.
    """
    given = {name: values for name in DETAILS if (values := getattr(events, name)) is not None}
    floats = events.covariates if all(x.dtype == float for x in events.covariates) else []
    if not given and len(floats) == len(events.covariates):
        return (table := tabulate(events)), {}, list(table.X.T[1:])
    if "modes" in given and events.grouped is not None and events.grouped.any():
        raise ValueError(
            "Failures that are counted per interval cannot each have a mode. Name no mode column, "
            "or give each failure its own row."
        )
    # As one more covariate, each event's position follows it through the sorting and the ties.
    positions = np.arange(len(events.time), dtype=np.float64)
    table = tabulate(events._replace(covariates=[*floats, positions]))
    rows = table.X[:, -1].astype(np.int64)
    details = {name: values[rows] for name, values in given.items()}
    if "modes" in details:
        details["modes"][table.failures == 0] = None
    # Failures that come at once have their cost and their outage once.
    is_repeat = np.diff(rows, append=-1) == 0
    for name in details.keys() & {"cost", "downtime"}:
        details[name][is_repeat] *= 0
        details[name][events.is_end[rows]] = np.nan
    covariates = list(table.X.T[1:-1]) if floats else [x[rows] for x in events.covariates]
    return table._replace(X=table.X[:, :-1]), details, covariates


def find_windows(table: Table) -> Windows:
    """Return the windows of observation."""
    first = np.flatnonzero(table.opens)
    offsets = np.append(first, len(table.gap))
    last = offsets[1:] - 1
    return Windows(
        system=table.system[first],
        start=table.X[first, 0],
        end=table.stop[last],
        failures=np.add.reduceat(table.failures, first),
        ends_in_failure=(table.failures[last] > 0) & ~table.grouped[last],
        offsets=offsets,
    )


def find_systems(table: Table) -> tuple[IntArray, IntArray, IntArray]:
    """Return the systems that have spells, the offsets of their spells, and their failures."""
    firsts = np.flatnonzero(table.opens)
    firsts = firsts[np.diff(table.system[firsts], prepend=-1) != 0]
    offsets = np.append(firsts, len(table.gap))
    return table.system[firsts], offsets, np.add.reduceat(table.failures, firsts)


def _window_openings(events: Events) -> BoolArray:
    opens = np.ones(len(events.time), np.bool_)
    np.not_equal(events.system[1:], events.system[:-1], out=opens[1:])
    if events.entry is not None:
        opens[1:] |= events.entry[1:] != events.entry[:-1]
    return opens


def _sorting_order(events: Events) -> IntArray | None:
    """Order by system, window and time, with an end after its tied failures; None if sorted."""
    # Floats that are not negative sort as their bits do, and the sign bit leaves room for is_end.
    moment = events.time.view(np.uint64) << np.uint64(1)
    moment |= events.is_end
    window = events.system
    if events.entry is not None:
        entries, rank = np.unique(events.entry, return_inverse=True)
        window = window * len(entries) + rank
    ordered_windows = (window[1:] >= window[:-1]).all()
    if ordered_windows and ((moment[1:] >= moment[:-1]) | (window[1:] != window[:-1])).all():
        return None
    # NumPy sorts 16-bit keys by radix, several times faster than wider ones.
    keys = window.astype(np.uint16) if window.max() < 2**16 else window
    ties_differ = len(events.covariates) > 0 or events.grouped is not None
    order = np.argsort(moment, kind="stable" if ties_differ else None)
    return order[np.argsort(keys[order], kind="stable")]


def _check_windows(events: Events, opens: BoolArray, gap: FloatArray, grouped: BoolArray) -> None:
    time, is_end = events.time, events.is_end

    def first(mask: BoolArray) -> int | None:
        return int(mask.argmax()) if mask.any() else None

    def subject(*rows: int) -> str:
        alone = events.row_names is None and len(events.labels) == 1
        text = "The system" if alone else f"System {events.labels[events.system[rows[0]]]}"
        if events.row_names is None:
            return text
        names = " and ".join(str(events.row_names[row]) for row in rows)
        return f"{text} ({'rows' if len(rows) > 1 else 'row'} {names})"

    def refusal(mask: BoolArray, message: str) -> BadEvents:
        error = BadEvents(message)
        error.rows = None if events.row_names is None else np.asarray(events.row_names)[mask]
        return error

    if (row := first(gap < 0)) is not None:
        raise refusal(
            gap < 0,
            f"{subject(row)} has an event at {time[row]:g}, before its start at "
            f"{time[row] - gap[row]:g}. Give both as ages on the same clock.",
        )
    # Either of the next two takes failures in a spell of no length.
    is_instant = (gap == 0) & (events.count > 0)
    if is_instant.any() and (row := first(at_zero := is_instant & (time == 0))) is not None:
        raise refusal(
            at_zero,
            f"{subject(row)} has a failure at time 0, where the power law has no finite "
            "likelihood. Drop it if it marks the start of the test, or give its true age.",
        )
    if (row := first(is_counted := is_instant & grouped)) is not None:
        raise refusal(
            is_counted,
            f"{subject(row)} has failures counted in an interval of no length at "
            f"{time[row]:g}. Merge them into the interval before.",
        )
    if (row := first(is_end[:-1] & ~opens[1:])) is not None:
        if is_end[row + 1]:
            raise ValueError(
                f"{subject(row, row + 1)} has two ends, at {time[row]:g} and {time[row + 1]:g}. "
                "Keep one, or give each window of observation its own start."
            )
        n_ends: IntArray = np.cumsum(is_end) - is_end
        raise refusal(
            n_ends > np.maximum.accumulate(n_ends * opens),
            f"{subject(row, row + 1)} has its end at {time[row]:g}, before its failure at "
            f"{time[row + 1]:g}. The end is the age at which observation stopped: it must be "
            "at or after the last failure.",
        )
    if events.entry is not None:
        reopens = opens[1:] & (events.system[1:] == events.system[:-1])
        if (row := first(reopens & (events.entry[1:] < time[:-1]))) is not None:
            raise ValueError(
                f"{subject(row, row + 1)} has overlapping windows: one runs to {time[row]:g} and "
                f"the next starts at {events.entry[row + 1]:g}. Give every row of a window the "
                "same start, and each system its own name."
            )


def _one_failure_per_spell(table: Table, is_kept: BoolArray | None) -> Table:
    """Spread tied failures over zero gaps, and drop spells with neither length nor failure."""
    if table.failures.max() <= 1 and not ((table.gap == 0) & (table.failures == 0)).any():
        return table
    exact = (table.failures > 0) & ~table.grouped
    copies = np.where(exact, table.failures, (table.gap > 0) | (is_kept is not None and is_kept))
    if not copies.any():
        raise ValueError("The data are empty: they hold no failure and no time observed.")
    if copies.sum(dtype=np.float64) - len(copies) > MAX_TIED_FAILURES:
        raise ValueError(
            f"The counts add up to more than {MAX_TIED_FAILURES:,} tied failures. Check that "
            "column; for failures per interval use FailureData.from_counts."
        )
    source = np.repeat(np.arange(len(copies)), copies)
    table = table._replace(failures=np.where(exact, 1, table.failures)).take(source)
    ties = 1 + np.flatnonzero(source[1:] == source[:-1])
    table.X[ties, 0], table.gap[ties] = table.stop[ties], 0.0
    return table


def ended_early(table: Table, calendar: Calendar, events: Events | None = None) -> BoolArray:
    """Tell for each label whether its observation was ended over a day before the log's last date.

    A history that merely stops at a failure was not ended. Only the events can show an end that
    falls on the last failure, since it adds no spell.
    """
    systems, offsets, _ = find_systems(table)
    lasts = offsets[1:] - 1
    stops, is_ended = np.zeros(len(table.labels)), np.zeros(len(table.labels), np.bool_)
    stops[systems] = table.stop[lasts]
    is_ended[systems] = (table.failures[lasts] == 0) | table.grouped[lasts]
    if events is not None:
        is_ended[events.system[events.is_end & (events.time == stops[events.system])]] = True
    ends = calendar.dates(stops, slice(None))
    return is_ended & (ends < ends[systems].max() - np.timedelta64(1, "D"))


def cut_at(table: Table, ages: FloatArray) -> tuple[Table, IntArray]:
    """Return the spells up to an age for each label, and the rows that they come from."""
    limit = ages[table.system]
    is_whole = table.stop <= limit
    rows = np.flatnonzero(is_whole | ((table.X[:, 0] < limit) & ~table.grouped))
    past, is_whole = table.take(rows), is_whole[rows]
    stop = np.minimum(past.stop, limit[rows])
    gap = np.where(is_whole, past.gap, stop - past.X[:, 0])
    return past._replace(stop=stop, gap=gap, failures=past.failures * is_whole), rows
