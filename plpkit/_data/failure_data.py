"""FailureData: an immutable failure log, laid out as spells."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from plpkit._data.calendar import SECONDS, Calendar, Date, counts_use
from plpkit._data.context import Context, Fixes, frame_of
from plpkit._data.covariates import code_table, coded_names, is_categorical
from plpkit._data.events import PerSystem, events_from_counts, events_from_frame, events_from_times
from plpkit._data.outages import settle
from plpkit._data.pooling import pool
from plpkit._data.table import (
    DETAILS,
    Events,
    Table,
    Windows,
    cut_at,
    ended_early,
    find_systems,
    find_windows,
    tabulate,
    tabulate_with_details,
)
from plpkit._data.target import make_target
from plpkit._utils.checks import check_ages, check_option, check_positive, check_vector
from plpkit._utils.frames import as_pandas
from plpkit._utils.text import count
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

_MOST_GROUPS = 50
_NO_CONTEXT = Context()


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


class FailureData:
    """A failure log of one system or a fleet, with one row per spell.

    A spell runs from some age to the next failure, or to the end of observation. Rows are ordered
    by system and then by age. Build the object with `from_times`, `from_gaps`, `from_counts` or
    `from_frame`; it never changes afterwards.

    Examples
    --------
    >>> data = FailureData.from_times([3, 9, 20], end=60)
    >>> data
    FailureData(3 failures, 1 system, observed to age 60)
    >>> data.X[:, 0]
    array([ 0.,  3.,  9., 20.])
    >>> data.y["gap"], data.y["failures"]
    (array([ 3.,  6., 11., 40.]), array([1, 1, 1, 0]))
    """

    _table: Table
    _covariate_names: tuple[str, ...]
    _unit: str | None
    _context: Context

    def __init__(self, *args: NoReturn, **kwargs: NoReturn) -> None:
        raise TypeError("Use FailureData.from_times, from_gaps, from_counts or from_frame.")

    @classmethod
    def from_times(
        cls,
        times: ArrayLike,
        *,
        end: "PerSystem | None" = None,
        start: PerSystem = 0.0,
        system: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        unit: str | None = None,
    ) -> Self:
        """Build from the age at each failure.

        Parameters
        ----------
        times : array-like of shape (n,)
            Cumulative failure times, in increasing order within each system.
        end : float or mapping of system to float, optional
            Age at which observation stopped. Without one, a system is observed until its last
            failure. A system that appears only here ran without failure.
        start : float or mapping of system to float, default=0.0
            Age at which observation began.
        system : array-like of shape (n,), optional
            The system that each failure belongs to.
        counts : array-like of shape (n,), optional
            Number of failures at each time.
        unit : str, optional
            Name of the unit of time, for labels.
        """
        return cls._wrap(tabulate(events_from_times(times, end, start, system, counts)), (), unit)

    @classmethod
    def from_gaps(cls, gaps: ArrayLike, *, tail: float = 0.0, unit: str | None = None) -> Self:
        """Build from one system's times between failures.

        Parameters
        ----------
        gaps : array-like of shape (n,)
            Time from the start to the first failure, then between failures. A tie is 0.
        tail : float, default=0.0
            Failure-free time after the last failure.
        unit : str, optional
            Name of the unit of time, for labels.
        """
        lengths = check_vector("gaps", check_ages("gaps", gaps))
        if (tail := check_positive("tail", tail, allow_zero=True)) > 0:
            lengths = np.append(lengths, tail)
        if len(lengths) == 0:
            raise ValueError("gaps is empty. Give the times between failures.")
        ages = np.cumsum(lengths)
        times, end = (ages[:-1], ages[-1]) if tail > 0 else (ages, None)
        table = tabulate(events_from_times(times, end, 0.0, None, None))
        # Differences of the running sum would return the gaps with rounding errors.
        return cls._wrap(table._replace(gap=lengths[: len(table.gap)].copy()), (), unit)

    @classmethod
    def from_counts(
        cls, ends: ArrayLike, counts: ArrayLike, *, start: float = 0.0, unit: str | None = None
    ) -> Self:
        """Build from one system's number of failures in each interval.

        Parameters
        ----------
        ends : array-like of shape (n,)
            Age at the end of each interval, increasing.
        counts : array-like of shape (n,)
            Failures inside each interval (not the running total).
        start : float, default=0.0
            Age at which the first interval starts.
        unit : str, optional
            Name of the unit of time, for labels.
        """
        return cls._wrap(tabulate(events_from_counts(ends, counts, start)), (), unit)

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        time: Hashable = "time",
        system: Hashable | None = "system",
        event: Hashable | None = "event",
        count: Hashable | None = "count",
        start: Hashable | None = "start",
        grouped: Hashable | None = "grouped",
        covariates: Sequence[Hashable] = (),
        unit: str | None = None,
        mode: Hashable | None = None,
        origin: Hashable | None = None,
        preventive: Hashable | None = None,
        cost: Hashable | None = None,
        downtime: Hashable | None = None,
        size: Hashable | None = None,
    ) -> Self:
        """Build from a table with one row per event, in any order.

        Each argument names a column. Apart from `time`, a column may be absent if its name is
        left at the default, and None ignores it.

        Parameters
        ----------
        frame : DataFrame
            The log.
        time : label, default="time"
            The system's age at the event.
        system : label, default="system"
            The system's name.
        event : label, default="event"
            1 for a failure, 0 for the end of a window of observation.
        count : label, default="count"
            Number of failures in the row.
        start : label, default="start"
            Age at which the row's window opened; the same in every row of that window.
        grouped : label, default="grouped"
            True where the row's failures fell somewhere since the row before.
        covariates : sequence of labels, default=()
            Columns of numbers, text or categories. A row's values hold over the spell that it ends.
            In `X`, each category but the first in the alphabet has an indicator, named like
            "site=South vs North", and a missing value has the average over the time observed.
        unit : str, optional
            Name of the unit of time, for labels.
        mode : label, optional
            Each failure's mode, which may be missing. It is kept as `modes`.
        origin : label, optional
            The date at which the row's system had age 0. Ages are then time on the calendar, in
            `unit`: "seconds", "minutes", "hours", "days" (the default), "weeks", "months" or
            "years".
        preventive : label, optional
            True where the row is preventive work, whatever its event. It ends a spell without a
            failure, and observation goes on.
        cost : label, optional
            Of the row's repair or preventive work. It may be missing, or a credit.
        downtime : label, optional
            The length of the row's outage, in the unit of age: missing if it is not known, and inf
            if the system is still down. That time is not observed, and failures within it join the
            first. If `unit` counts use, as "km" or "engine hours" does, it is only recorded.
        size : label, optional
            A length or a capacity. It is the last covariate, which `X` has as "log(name)". If it is
            0 or missing, it counts as the average.
        """
        names = {
            "time": time,
            "system": system,
            "event": event,
            "count": count,
            "start": start,
            "grouped": grouped,
            "mode": mode,
            "origin": origin,
            "preventive": preventive,
            "cost": cost,
            "downtime": downtime,
        }
        covariates = [covariates] if isinstance(covariates, str) else list(covariates)
        if size is not None:
            covariates = [*(name for name in covariates if name != size), size]
        events = events_from_frame(frame := as_pandas(frame), names, covariates)
        if origin is not None:
            unit = check_option("With dates, unit", unit or "days", SECONDS)
        events = settle(events, None, stops_clock=counts_use(unit))[0]
        context = Context(categorical=tuple(str(x) for x in covariates if is_categorical(frame[x])))
        context = context._replace(size=None if size is None else str(size))
        return cls._from_events(events, tuple(map(str, covariates)), unit, context)

    @property
    def X(self) -> FloatArray:
        """Age at the start of each spell, then the covariates: shape (n_spells, 1 + p)."""
        return self._table.X

    @cached_property
    def y(self) -> NDArray[Any]:
        """The gaps; with fields gap, failures and grouped unless each ends in one failure."""
        return _frozen(make_target(self._table.gap, self._table.failures, self._table.grouped))

    @cached_property
    def y_by_system(self) -> NDArray[Any]:
        """The structured `y` with `system`, each row's position in `systems`.

        It also has `label` unless that is the same, and `date` and `preventive` if the log does.
        """
        table, calendar = self._table, self._calendar
        dates = None if calendar is None else calendar.dates(table.stop, table.system)
        fields = table.gap, table.failures, table.grouped, table.system
        return _frozen(make_target(*fields, dates, self._context.preventive, table.labels))

    @cached_property
    def groups(self) -> NDArray[Any]:
        """The system of each spell, for `GroupKFold`."""
        return _frozen(self._table.labels[self._table.system])

    @cached_property
    def times(self) -> FloatArray:
        """The age at each failure, system after system. Grouped counts have none."""
        if self.is_grouped:
            raise ValueError(
                "Grouped counts have no exact failure times. Use to_frame() for the intervals."
            )
        return _frozen(self._table.stop[self._table.failures > 0])

    @cached_property
    def modes(self) -> NDArray[Any] | None:
        """The mode of each failure in `times`, None where it has none; or None for no modes."""
        modes = self._context.modes
        return None if modes is None else _frozen(modes[self._table.failures > 0])

    @property
    def reading(self) -> tuple[str, ...]:
        """Sentences on how `read_failures` read the log: its doubts, guesses and omissions."""
        return self._context.doubts + self._context.opening + self._context.reading

    @property
    def n_failures(self) -> int:
        """Number of failures in all systems."""
        return int(self._table.failures.sum())

    @property
    def n_systems(self) -> int:
        """Number of systems observed, failure-free ones included."""
        return len(self._systems[0])

    @property
    def end(self) -> float:
        """The greatest age observed."""
        return float(self._table.stop.max())

    @property
    def is_grouped(self) -> bool:
        """Whether any spell gives a count in place of exact failure times."""
        return bool(self._table.grouped.any())

    @property
    def covariate_names(self) -> tuple[str, ...]:
        """Names of the columns of `X` after the first."""
        return self._covariate_names

    @property
    def unit(self) -> str | None:
        """Name of the unit of time, if known."""
        return self._unit

    @property
    def systems(self) -> pd.DataFrame:
        """By system: the ages `start` and `end`, `failures`, the date `origin`, and `retired`.

        A system is retired if a register says so, or if its observation was ended over a day
        before the last date of the log. `origin` is NaT without dates, and in UTC if they
        had a time zone.
        """
        table, origins = self._table, self._context.origins
        systems, offsets, n_failures = self._systems
        columns = {
            "start": table.X[offsets[:-1], 0],
            "end": table.stop[offsets[1:] - 1],
            "failures": n_failures,
            "origin": np.datetime64("NaT", "ms") if origins is None else origins[systems],
            "retired": self._retired[systems],
        }
        return pd.DataFrame(columns, pd.Index(table.labels[systems], name="system"))

    def until(self, when: float | Date) -> Self:
        """Return the log as it stood at a date, or with each system cut at an age.

        A failure at that very moment is kept. An interval of counts that runs past it is left out,
        and so are the register's later deliveries and retirements.

        Parameters
        ----------
        when : float, str or date
            An age, or a date such as "2024-06-30", which means the start of that day in the
            log's own time zone.

        Examples
        --------
        >>> FailureData.from_times([3, 9, 20], end=60).until(10)
        FailureData(2 failures, 1 system, observed to age 10)
        """
        table, context = self._table, self._context
        if not isinstance(when, Date):
            ages = np.full(len(table.labels), check_positive("when", when))
        elif (calendar := self._calendar) is None:
            raise ValueError(f"when is {when}, but the log has no dates. Give an age.")
        else:
            date = calendar.read("when", when)
            ages = calendar.ages(date, slice(None))
            # Dates are kept to the millisecond, and ages more finely.
            is_then = calendar.dates(table.stop, table.system) == date
            ages[table.system[is_then]] = table.stop[is_then]
        past, rows = cut_at(table, ages)
        if not len(rows):
            raise ValueError(f"Nothing had been observed by {when}. Give a later age or date.")
        retired = self._retired.copy()
        retired[table.system[table.stop > ages[table.system]]] = False
        details: dict[str, Any] = {
            name: np.where(past.stop == table.stop[rows], values[rows], np.full(1, blank))
            for name, blank in DETAILS.items()
            if (values := getattr(context, name)) is not None
        }
        if "downtime" in details and not counts_use(self.unit):
            details["downtime"] = np.minimum(details["downtime"], ages[past.system] - past.stop)
        raw = {name: values[rows] for name, values in (context.raw or {}).items()}
        context = context._replace(retired=retired, raw=raw or None, schedule=None, **details)
        return self._wrap(past, self.covariate_names, self.unit, context)

    def to_frame(self) -> pd.DataFrame:
        """Return the log in the layout that `from_frame` reads, one row per spell.

        It has the coded covariates, and `mode`, `preventive`, `cost` and `downtime` if the log
        does; name them to read them back. For the dates, add
        ``.join(data.systems["origin"], on="system")``.
        """
        return frame_of(self._table, self._context, self._covariate_names)

    def pooled(self, how: str = "auto", *, order: Iterable[Any] | None = None) -> Self:
        """Return the prototypes of a growth test as one system, on their total test time.

        Pool when a fix found on one system is made on all. If each changes with its own age, as
        in wear, fit the fleet as it is. The modes, their classes and the unit are kept; covariates,
        dates, preventive work, costs and downtime are not. Time not observed does not count.

        Parameters
        ----------
        how : {"auto", "calendar", "side_by_side", "sequential"}, default="auto"
            How the systems ran: on the log's dates, together so that equal ages fell at the same
            moment, or one after another. "auto" is the first for a log of dates, else the second.
        order : sequence of labels, optional
            For "sequential", the systems in turn. By default by name, with "P2" before "P10".

        Examples
        --------
        >>> data = FailureData.from_times([4, 25, 8], system=list("AAB"), end={"A": 30, "B": 10})
        >>> data.pooled().times, data.pooled("sequential").times
        (array([ 8., 16., 35.]), array([ 4., 25., 38.]))
        """
        events = pool(self._table, self._context.modes, self._calendar, how, order)
        unlisted: dict[str, Any] = {"register": None, "attributes": None, "attribute_names": ()}
        context = self._context._replace(retired=None, size=None, schedule=None, **unlisted)
        return self._from_events(events, (), self.unit, context)

    @property
    def _fixes(self) -> Fixes | None:
        """What is done about the modes, if the log had their classes."""
        fixes = self._context.fixes
        return None if fixes is None else Fixes(dict(fixes[0]), fixes[1])

    @cached_property
    def _systems(self) -> tuple[IntArray, ...]:
        return tuple(map(_frozen, find_systems(self._table)))

    @cached_property
    def _windows(self) -> Windows:
        return find_windows(self._table)

    @property
    def _calendar(self) -> Calendar | None:
        """The dates behind the ages, if the log had any."""
        origins, zone = self._context.origins, self._context.zone
        return None if origins is None else Calendar(origins, SECONDS[str(self.unit)], zone)

    @cached_property
    def _calendar_by_row(self) -> Calendar | None:
        calendar = self._calendar
        return None if calendar is None else calendar.take(self._table.system)

    @property
    def _retired(self) -> BoolArray:
        """For each of the table's labels."""
        if self._context.retired is not None:
            return self._context.retired
        if (calendar := self._calendar) is not None:  # pickled before `retired` was kept
            return ended_early(self._table, calendar)
        return np.zeros(len(self._table.labels), np.bool_)

    @cached_property
    def _groups(self) -> dict[str, IntArray]:
        """A code for each label, by each column of the register that groups the systems."""
        columns = self._context.attributes or {}
        names = [x for x in self._context.attribute_names if x in columns]
        codes = {name: pd.factorize(columns[name], use_na_sentinel=False)[0] for name in names}
        return {name: x for name, x in codes.items() if 0 < x.max() < min(_MOST_GROUPS, len(x) / 2)}

    @classmethod
    def _from_events(
        cls, events: Events, covariate_names: tuple[str, ...], unit: str | None, context: Context
    ) -> Self:
        table, details, values = tabulate_with_details(events)
        columns = dict(zip(covariate_names, values, strict=True))
        table, coding, raw = code_table(table, columns, context.categorical, context.size)
        retired = context.retired
        if events.origins is not None:
            early = ended_early(table, Calendar(events.origins, SECONDS[str(unit)]), events)
            retired = early if retired is None else early | retired
        context = context._replace(origins=events.origins, zone=events.zone, retired=retired)
        context = context._replace(coding=tuple(map(tuple, coding)), raw=raw or None)
        held: dict[str, Any] = dict.fromkeys(DETAILS) | details
        return cls._wrap(table, coded_names(coding), unit, context._replace(**held))

    @classmethod
    def _wrap(
        cls, table: Table, names: tuple[str, ...], unit: str | None, context: Context = _NO_CONTEXT
    ) -> Self:
        data, table = cls.__new__(cls), Table(*map(_frozen, table))
        vars(data).update(_table=table, _covariate_names=names, _unit=unit, _context=context)
        return data

    def __getstate__(self) -> dict[str, Any]:
        names = {"covariate_names": self.covariate_names, "unit": self.unit}
        return self._table._asdict() | self._context._asdict() | names

    def __setstate__(self, state: dict[str, Any]) -> None:
        table = Table(*(state[name] for name in Table._fields))
        state = {"zone": "UTC"} | state  # as releases that kept no zone took every date
        context = Context(**{name: state[name] for name in Context._fields if name in state})
        vars(self).update(vars(self._wrap(table, state["covariate_names"], state["unit"], context)))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("FailureData is immutable. Build a new one, from to_frame() say.")

    def __len__(self) -> int:
        return len(self._table.gap)

    def __repr__(self) -> str:
        failures = count(self.n_failures, "grouped failure" if self.is_grouped else "failure")
        end = f"{self.end:g} {self.unit}" if self.unit else f"{self.end:g}"
        return f"FailureData({failures}, {count(self.n_systems, 'system')}, observed to age {end})"


def as_failure_data(data: FailureData | ArrayLike) -> FailureData:
    """Accept a FailureData, or one system's cumulative failure times."""
    return data if isinstance(data, FailureData) else FailureData.from_times(data)
