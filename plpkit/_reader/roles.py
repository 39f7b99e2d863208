"""Decide what each column is for."""

from dataclasses import dataclass, replace

import numpy as np

from plpkit._reader.cells import CLOCK, clean, is_value
from plpkit._reader.dates import holds_dates
from plpkit._reader.errors import ReadError, Remedy, listed
from plpkit._reader.events import code, could_be_events, event_word
from plpkit._reader.options import ROLES, Options, as_list
from plpkit._reader.table import Column
from plpkit._reader.vocabulary import UNITS, words

_EVENT_KINDS = ("event", "retirement", "censoring")
_COUNT_KINDS = ("interval count", "frequency", "count")


@dataclass(frozen=True)
class Roles:
    """The column for each role, and the columns that have none."""

    time: Column
    system: Column | None
    event: Column | None
    count: Column | None
    start: Column | None
    covariates: list[Column]
    spare: list[Column]

    def names(self) -> dict[str, str | int]:
        """Return the name of the column in each role that is filled."""
        return {role: column.name for role in ROLES if (column := getattr(self, role))}

    def describe(self) -> str:
        """Say which column has which role."""
        parts = [f"the {role} from {getattr(self, role)}" for role in self.names()]
        parts += [f"a covariate from {column}" for column in self.covariates]
        return f"The data take {listed(parts, len(parts))}."

    def spare_of(self, kind: str) -> Column | None:
        """Return the first column of a kind that has no role."""
        return next((column for column in self.spare if column.kind == kind), None)


def assign_roles(columns: list[Column], options: Options) -> Roles:
    """Give each role the column that the options name, else the one that its header suggests."""
    columns = [replace(column, kind=_kind_by_content(column)) for column in columns]
    given = {
        role: _named_column(columns, name, role)
        for role in ROLES
        if (name := getattr(options, role)) not in (None, False)
    }
    covariates = [_named_column(columns, n, "covariates") for n in as_list(options.covariates)]
    taken = [*given.values(), *covariates]
    if twice := [column for column in taken if taken.count(column) > 1]:
        raise ReadError(f"The options name {twice[0]} twice. Give each role its own column.")
    free = [column for column in columns if column not in taken]

    def choose(role: str, *preferences: tuple[str, ...]) -> Column | None:
        if getattr(options, role) is not None:
            return given.get(role)
        for kinds in preferences:
            if found := [column for column in free if column.kind in kinds]:
                free.remove(chosen := _only(found, role))
                return chosen
        return None

    system = choose("system", ("system",), ("id",))
    event = choose("event", _EVENT_KINDS)
    counts = [_COUNT_KINDS, ("cumulative count",)]
    count = choose("count", *(counts[::-1] if options.layout == "cumulative_counts" else counts))
    start = choose("start", ("start",))
    time = given.get("time") or _find_time(free, system, event, count, options.layout)
    spare = [column for column in free if column is not time]
    if event is None and options.event is None:
        _check_no_events_among(spare)
    return Roles(time, system, event, count, start, covariates, spare)


def _named_column(columns: list[Column], name: str | int, role: str) -> Column:
    if isinstance(name, str):
        for spell in (clean, words):
            if found := [c for c in columns if c.header and spell(c.header) == spell(name)]:
                return _only(found, role)
    if found := [column for column in columns if str(column.number) == str(name)]:
        return found[0]
    raise ReadError(
        f"The table has no column {name!r}; it has {listed(columns, 20)}.",
        Remedy(role, ..., "with the name or number of one"),
    )


def _only(candidates: list[Column], role: str) -> Column:
    if len(candidates) > 1:
        raise ReadError(
            f"The {role} could be in {listed(candidates)}.",
            Remedy(role, ..., "with the name or number of one"),
        )
    return candidates[0]


def _kind_by_content(column: Column) -> str | None:
    """Settle the headers that mean different things over different values."""
    cells, kind = column.distinct, column.kind
    if cells == [""]:
        return None
    if all(CLOCK.fullmatch(cell) for cell in cells if cell):
        return "clock" if kind in ("time", None) else kind
    if kind in ("time", None) and holds_dates(column):
        return "date" if kind else "other date"
    if kind in ("system", None) and all(cell[1:] and words(cell) in UNITS for cell in cells):
        return "unit"
    if kind == "type":
        return "event" if any(event_word(cell) is not None for cell in cells[:100]) else None
    is_unique = len(cells) == len(column.codes)
    if kind == "id" and is_unique:
        return "number"
    counts_rows = kind in ("event", "count", "cumulative count") and words(column.header) != "cfc"
    if counts_rows and is_unique and len(cells) > 2:
        # "Failure" or "Cumulative failures" over 1, 2, 3... numbers the failures.
        numbers = {str(number) for number in range(1, len(cells) + 1)}
        return "number" if set(map(code, cells)) == numbers else kind
    return kind


def _find_time(
    free: list[Column],
    system: Column | None,
    event: Column | None,
    count: Column | None,
    layout: str | None,
) -> Column:
    def of_kind(*kinds: str) -> list[Column]:
        return [column for column in free if column.kind in kinds]

    ages = of_kind("age", "time")
    if system is not None and len(ages) > 1:
        ages = [column for column in ages if _varies_within(column, system)] or ages
    # Alone, "End" is as likely the end of an outage or of a test as the time of an event.
    ends = [c for c in of_kind("interval end") if count or (event and "stop" in words(c.header))]
    gaps = of_kind("gap")
    preferences = [gaps, ages] if layout == "gaps" else [ages + ends, gaps]
    for found in [*preferences, of_kind("date")]:
        if found:
            return _only(found, "time")
    unnamed = [c for c in free if c.kind in (None, "other date") and any(map(is_value, c.distinct))]
    if len(free) == len(unnamed) == 1 and not (system or count) and not unnamed[0].unit:
        return unnamed[0]
    every = sorted(free + [c for c in (system, event, count) if c], key=lambda c: c.number)
    raise ReadError(
        f"No header says which column holds the times: the table has {listed(every, 20)}. "
        "It needs one row for each event, with its age, gap or date.",
        Remedy("time", ..., "with the name or number of that column"),
    )


def _varies_within(column: Column, system: Column) -> bool:
    pairs = system.codes * len(column.distinct) + column.codes
    return len(np.unique(pairs)) > len(system.distinct)


def _check_no_events_among(spare: list[Column]) -> None:
    """Refuse to pass over a column whose ends of observation would be counted as failures."""
    for column in filter(could_be_events, spare):
        raise ReadError(
            f"The values of {column} may tell failures from ends of observation.",
            Remedy("event", column.name, "if they do"),
            Remedy("event", False, "if every row is a failure"),
        )
