"""The plan of a reading: the column for each role, and the rows that the options pick."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from plpkit._options import ROLES
from plpkit._reader.account import Account
from plpkit._reader.cells import ERROR, clean
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import RowTimes
from plpkit._reader.options import Options
from plpkit._reader.table.column import Column
from plpkit._reader.values.labels import system_keys
from plpkit._reader.vocabulary import words
from plpkit._utils.text import listed, quoted
from plpkit._utils.typing import BoolArray, IntArray


@dataclass
class Roles:
    """The columns of one table, the log or the register, by what they are for."""

    spare: list[Column]  # without a role
    time: Column | None = None  # a log has none if its rows are intervals of length 1
    system: Column | None = None
    event: Column | None = None
    count: Column | None = None
    start: Column | None = None
    end: Column | None = None
    mode: Column | None = None
    classification: Column | None = None
    effectiveness: Column | None = None
    cost: Column | None = None
    downtime: Column | None = None
    downtime_unit: Column | None = None
    grouped: Column | None = None
    origin: Column | None = None  # beside ages, the date of age 0
    size: Column | None = None
    covariates: list[Column] = field(default_factory=list)

    def give(self, role: str, column: Column | None) -> None:
        """Give a role to a spare column."""
        if column is None:
            return
        if column not in self.spare:
            raise ReadError(f"The options name {column} twice. Give each role its own column.")
        self.spare.remove(column)
        setattr(self, role, [*self.covariates, column] if role == "covariates" else column)

    def of_kind(self, *kinds: str | None) -> list[Column]:
        """Return the spare columns of these kinds that hold anything."""
        return [column for column in self.spare if column.kind in kinds and column.sample]

    def spare_of(self, *kinds: str) -> Column | None:
        """Return the first spare column of these kinds."""
        return next(iter(self.of_kind(*kinds)), None)

    def take(self, rows: BoolArray) -> Self:
        """Return the same roles for some of the rows."""
        taken: dict[str, Any] = {
            role: [one.take(rows) for one in value] if isinstance(value, list) else value.take(rows)
            for role, value in vars(self).items()
            if value
        }
        return replace(self, **taken)

    def columns(self) -> list[Column]:
        """Return all the columns, in the order of the table."""
        roles = [value for value in vars(self).values() if isinstance(value, Column)]
        return sorted(roles + self.covariates + self.spare, key=lambda column: column.number)

    @property
    def rows(self) -> IntArray:
        """What messages call each row."""
        return self.columns()[0].rows

    @property
    def measures(self) -> list[Column]:
        """The covariates, and any size."""
        return [*self.covariates, *filter(None, [self.size])]

    @property
    def systems(self) -> IntArray:
        """A code for each row's system, as it is spelled."""
        return self.system.codes if self.system else np.zeros(len(self.rows), np.int64)

    def named(self) -> dict[str, Column]:
        """Return the column in each role that an option can name."""
        return {role: x for role in (*ROLES, "end", "size") if (x := getattr(self, role))}


class RowFilter(NamedTuple):
    """A column of the log or of the register, and the rows in which it has a wanted value."""

    column: Column
    is_kept: BoolArray

    def cells(self) -> list[str]:
        """Return the distinct cells that are kept."""
        return [self.column.distinct[code] for code in np.unique(self.column.codes[self.is_kept])]


class Clue(NamedTuple):
    """What a column's values say for a role."""

    column: Column
    cause: str = ""  # none if there is no doubt
    is_question: bool = False
    is_taken: bool = False  # with a question, as the best guess
    remedies: Sequence[Remedy] = ()  # besides taking the column, and doing without


@dataclass
class ReadPlan:
    """How the tables are to be read, with what the user said and what is said in return."""

    log: Roles
    register: Roles  # with no columns if there is none
    options: Options
    account: Account
    filters: list[RowFilter] = field(default_factory=list)
    preventive: list[RowFilter] = field(default_factory=list)
    end: Any = None  # what the option holds besides a column: an age, a date, a mapping or LAST
    is_dated: bool = False
    _history: tuple[Column | None, RowTimes] | None = None

    @property
    def row_filters(self) -> list[RowFilter]:
        """The filters of the log's own rows."""
        return [one for one in self.filters if not one.column.place]

    @property
    def is_preventive(self) -> BoolArray:
        """For each row, whether it is preventive work."""
        return kept_by(self.preventive, len(self.log.rows)) & bool(self.preventive)

    @property
    def is_kept(self) -> BoolArray:
        """For each row, whether the options let it be a failure."""
        return kept_by(self.row_filters, len(self.log.rows)) & ~self.is_preventive

    @property
    def has_gaps(self) -> bool:
        """Whether the times are lengths."""
        layout = self.options.layout or (self.log.time and f"{self.log.time.kind}s")
        return layout in ("gaps", "interval_lengths")

    @property
    def history(self) -> RowTimes:
        """The times by system, as far as they can be told."""
        if self._history is None or self._history[0] is not self.log.system:
            time, systems = self.log.time, self.log.systems
            values = np.arange(1.0, len(systems) + 1) if time is None else time.scale
            if values is None:
                values = np.full(len(systems), np.nan)
            elif time and self.has_gaps:
                values = np.asarray(pd.Series(values).abs().groupby(systems).cumsum())
            is_dated = bool(time and time.is_dated and not self.has_gaps)
            self._history = self.log.system, RowTimes(values, systems, is_dated)
        return self._history[1]

    def picked(self, option: str, log: list[Column], register: list[Column]) -> list[RowFilter]:
        """Return a filter for each column that the option names."""
        filters = []
        for name, values in self.options.conditions(option).items():
            column = named_column(name, option, log, register)
            # A column that both tables have, such as the site, is a property of the system.
            for twin in columns_called(name, register):
                column = twin if _matches(twin, values)[0].any() else column
            column.refuse_cells(ERROR, ". Correct it.")
            is_kept, absent = _matches(column, values)
            if absent:
                cause = f"No row of {column} has {listed(absent)}; it has {column.list_cells()}."
                remedy = Remedy(option, {column.name: ...}, "with the values that it has")
                if not is_kept.any():
                    raise ReadError(cause, remedy)
                self.account.warn(cause, remedy)
            filters.append(RowFilter(column, is_kept))
        return filters

    def only(self, candidates: Sequence[Column], role: str) -> Column | None:
        """Return the first candidate for a role, and ask if there is another."""
        if len(candidates) > 1:
            orders = zip(candidates, ("first", "second", "third"), strict=False)
            remedies = [Remedy(role, column.name, f"for the {order}") for column, order in orders]
            remedies += [Remedy(role, ..., "for another")] * (len(candidates) > 3)
            self.account.ask(f"The {role} could be in {listed(candidates)}.", *remedies)
        return candidates[0] if candidates else None


def columns_called(name: object, columns: Sequence[Column]) -> list[Column]:
    """Return the columns with this header, or else with the same words in it."""
    for spell in (clean, words) if isinstance(name, str) else ():
        if found := [c for c in columns if c.header and spell(c.header) == spell(str(name))]:
            return found
    return []


def named_column(name: str | int, option: str, *tables: Sequence[Column]) -> Column:
    """Return the column that an option names: by header in any table, or by number in the first."""
    by_number = [column for column in tables[0] if str(column.number) == str(name)]
    found = next(filter(None, (columns_called(name, columns) for columns in tables)), by_number)
    if len(found) == 1:
        return found[0]
    every = listed([column for columns in tables for column in columns], 20)
    cause = f"The table has no column {name!r}; it has {every}."
    cause = f"{name!r} could be {listed(found)}." if found else cause
    raise ReadError(cause, Remedy(option, ..., f"with the {'name or ' * (not found)}number of one"))


def kept_by(filters: list[RowFilter], n_rows: int) -> BoolArray:
    """Mark the rows that all the filters keep."""
    return np.all([np.ones(n_rows, np.bool_), *(one.is_kept for one in filters)], axis=0)


def _matches(column: Column, values: list[Any]) -> tuple[BoolArray, list[str]]:
    """Mark the rows that have one of the values, and list the values that none has."""
    # A cell may list several labels, as in "bug, urgent", and so may a value.
    cells = [{*system_keys([cell]), *_items(cell)} for cell in column.distinct]
    present, wanted = set().union(*cells), []
    for value in map(clean, map(str, values)):
        [key] = system_keys([value])
        wanted += [key] if key in present else system_keys(re.split(r" ?, ?", value))
    is_kept = column.spread([not keys.isdisjoint(wanted) for keys in cells])
    return is_kept, [quoted(key) for key in wanted if key not in present]


def _items(text: str) -> list[str]:
    # A comma between digits alone is a decimal mark.
    items = [] if re.fullmatch(r"\d+,\d+", text) else re.split(r"[,;|]", text)
    return system_keys([item.strip(" []'") for item in items if item.strip()])


def without_synonyms(columns: list[Column]) -> list[Column]:
    """Keep only the first of columns that group the rows alike, as a number and a name do."""
    return columns[:1] + [c for c in columns[1:] if not np.array_equal(c.codes, columns[0].codes)]
