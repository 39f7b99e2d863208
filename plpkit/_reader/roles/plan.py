"""The plan of a reading: the column for each role, and the rows that the options pick."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np

from plpkit._reader.account import Account
from plpkit._reader.cells import ERROR, clean
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.options import ROLES, Options
from plpkit._reader.table.column import Column
from plpkit._reader.values.labels import system_keys
from plpkit._reader.values.numbers import NumberFormat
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
    grouped: Column | None = None
    origin: Column | None = None  # beside ages, the date of age 0
    size: Column | None = None
    covariates: list[Column] = field(default_factory=list)
    numbers: NumberFormat = field(default_factory=NumberFormat)  # set once the roles are settled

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
        return [column for column in self.spare if column.kind in kinds and not column.is_empty]

    def spare_of(self, *kinds: str) -> Column | None:
        """Return the first spare column of these kinds."""
        return next(iter(self.of_kind(*kinds)), None)

    def take(self, rows: BoolArray) -> Self:
        """Return the same roles for some of the rows."""
        taken: dict[str, Any] = {
            role: [one.take(rows) for one in value] if isinstance(value, list) else value.take(rows)
            for role, value in vars(self).items()
            if isinstance(value, Column | list)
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

    def system_codes(self) -> IntArray:
        """Return a code for each row's system, as it is spelled."""
        return self.system.codes if self.system else np.zeros(len(self.rows), np.int64)

    def names(self) -> dict[str, str | int]:
        """Return the name of the column in each role that is filled."""
        return {
            role: column.name for role in (*ROLES, "end", "size") if (column := getattr(self, role))
        }

    def describe(self) -> str:
        """List which column has which role."""
        parts = [f"the {role} from {getattr(self, role)}" for role in self.names()]
        parts += [f"the date of age 0 from {self.origin}"] if self.origin else []
        parts += [f"a covariate from {column}" for column in self.covariates]
        return listed(parts, len(parts))


def columns_called(name: object, columns: Sequence[Column]) -> list[Column]:
    """Return the columns with this header, or else with the same words in it."""
    if isinstance(name, str):
        for spell in (clean, words):
            if found := [c for c in columns if c.header and spell(c.header) == spell(name)]:
                return found
    return []


def named_column(name: str | int, option: str, *tables: Sequence[Column]) -> Column:
    """Return the column that an option names: by header in any table, or by number in the first."""
    for columns in tables:
        if len(found := columns_called(name, columns)) > 1:
            raise ReadError(
                f"{name!r} could be {listed(found)}.", Remedy(option, ..., "with the number of one")
            )
        if found:
            return found[0]
    if found := [column for column in tables[0] if str(column.number) == str(name)]:
        return found[0]
    every = [column for columns in tables for column in columns]
    raise ReadError(
        f"The table has no column {name!r}; it has {listed(every, 20)}.",
        Remedy(option, ..., "with the name or number of one"),
    )


def only(candidates: Sequence[Column], role: str, account: Account) -> Column | None:
    """Return the first candidate for a role, and ask if there is another."""
    if len(candidates) > 1:
        account.ask(
            f"The {role} could be in {listed(candidates)}.",
            *(
                Remedy(role, column.name, f"for the {order}")
                for column, order in zip(candidates, ("first", "second", "third"), strict=False)
            ),
            *[Remedy(role, ..., "for another")] * (len(candidates) > 3),
        )
    return candidates[0] if candidates else None


class RowFilter(NamedTuple):
    """A column of the log or of the register, and the rows in which it has a wanted value."""

    column: Column
    is_kept: BoolArray

    def cells(self) -> list[str]:
        """Return the distinct cells that are kept."""
        return [self.column.distinct[code] for code in np.unique(self.column.codes[self.is_kept])]


def find_filters(
    option: str, log: list[Column], register: list[Column], options: Options, account: Account
) -> list[RowFilter]:
    """Return a filter for each column that the option names."""
    filters = []
    for name, values in options.conditions(option).items():
        column = named_column(name, option, log, register)
        # A column that both tables have, such as the site, is a property of the system.
        for twin in columns_called(name, register):
            column = twin if _matches(twin, values)[0].any() else column
        is_kept, absent = _matches(column, values)
        for cell in filter(ERROR.fullmatch, column.distinct):
            raise column.refuse(column.codes == column.distinct.index(cell), ". Correct it.")
        if absent:
            cause = f"No row of {column} has {listed(absent)}; it has {column.list_cells()}."
            remedy = Remedy(option, {column.name: ...}, "with the values that it has")
            if not is_kept.any():
                raise ReadError(cause, remedy)
            account.warn(cause, remedy)
        filters.append(RowFilter(column, is_kept))
    return filters


def kept_by(filters: list[RowFilter], n_rows: int) -> BoolArray:
    """Mark the rows that all the filters keep."""
    return reduce(np.logical_and, (one.is_kept for one in filters), np.ones(n_rows, np.bool_))


def picked_by(filters: list[RowFilter], n_rows: int) -> BoolArray:
    """Mark the rows that all the filters keep, and none if there is no filter."""
    return kept_by(filters, n_rows) if filters else np.zeros(n_rows, np.bool_)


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


class ReadPlan(NamedTuple):
    """How the tables are to be read."""

    log: Roles
    register: Roles | None
    filters: list[RowFilter]
    preventive: list[RowFilter]
    end: Any  # what the option holds besides a column: an age, a date, a mapping, LAST or None
    is_dated: bool


def ask_about_empty(column: Column, role: str, account: Account) -> None:
    """Ask about a column whose header gives it a role, but which holds nothing."""
    cause = f"The {role} should be in {column}, which is empty."
    account.ask(cause, Remedy(role, False, "to do without it"))


def without_synonyms(columns: list[Column]) -> list[Column]:
    """Keep only the first of columns that group the rows alike, as a number and a name do."""
    return columns[:1] + [c for c in columns[1:] if not np.array_equal(c.codes, columns[0].codes)]
