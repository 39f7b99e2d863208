"""Find which systems there are, and which rows of the log and the register are theirs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from plpkit._reader.account import Account, Fate
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import has_rows, is_constant
from plpkit._reader.options import Options
from plpkit._reader.roles.plan import ReadPlan, Roles, RowFilter, kept_by, picked_by
from plpkit._reader.table.column import Column
from plpkit._reader.values.labels import lacks_name, name_systems, system_keys
from plpkit._reader.vocabulary import topic
from plpkit._utils.text import listed, numbered, quoted
from plpkit._utils.typing import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Roster:
    """The tables, cut down to the systems wanted. A system's code is its place in `names`."""

    log: Roles
    register: Roles | None
    names: NDArray[Any]
    system: IntArray  # for each row of the log
    is_kept: BoolArray  # for each row of the log, whether `where` lets it be a failure
    is_preventive: BoolArray  # for each row of the log
    entry: IntArray  # for each system, its row in the register, or -1
    ends: dict[int, Any]  # system -> the end that the option gives it by name

    def __len__(self) -> int:
        return len(self.names)

    def table_of(self, column: Column) -> Roles:
        """Return the table that a column is in."""
        return self.register if column.place and self.register else self.log

    def from_register(self, values: FloatArray) -> FloatArray:
        """Turn a value for each row of the register into one for each system, or NaN."""
        return np.append(values, np.nan)[self.entry]

    def named(self, which: ArrayLike) -> str:
        """Name systems in a message. They are given by their codes, or by a mark for each."""
        names = self.names[has_rows(which, len(self))].tolist()
        return numbered("system", names) if self.log.system else "the system"


def gather(plan: ReadPlan, options: Options, account: Account) -> Roster:
    """Return the systems that the log, the register or the `end` option names."""
    log, register = plan.log, plan.register
    n_rows = len(log.rows)
    for one in plan.filters:
        cells = listed([quoted(cell) for cell in one.cells()])
        account.note(
            f"In {one.column}, {cells} kept {one.is_kept.sum()} of {len(one.column)} rows."
        )
    of_rows = [one for one in plan.filters if not one.column.place]
    is_preventive = picked_by(plan.preventive, n_rows)
    is_kept = kept_by(of_rows, n_rows) & ~is_preventive
    if not is_kept.any():
        option = "preventive" if is_preventive.any() else "where"
        raise ReadError("No row meets all the conditions.", Remedy(option, ..., "with fewer"))
    is_wanted = np.ones(n_rows, np.bool_)
    if log.system and plan.filters:
        is_wanted, register = _choose_systems(plan, log.system, is_kept)
    if options.layout == "interval_lengths":
        is_wanted &= is_kept  # an interval that is left out takes its time with it
    elif log.system and plan.filters:
        _doubt_filters_of_systems(log.system, of_rows, account)
    if not is_wanted.all():
        account.mark(Fate.OTHER_SYSTEM, log.rows[~is_wanted])
        log = log.take(is_wanted)
        is_kept, is_preventive = is_kept[is_wanted], is_preventive[is_wanted]
    by_name = dict(plan.end.items()) if isinstance(plan.end, Mapping | pd.Series) else {}
    if log.system is None:
        if by_name:
            raise ReadError("The end is given by system.", Remedy("system", ..., "with its column"))
        name, system = np.zeros(1, np.int64), np.zeros(len(is_kept), np.int64)
        return Roster(log, None, name, system, is_kept, is_preventive, entry=name - 1, ends={})

    key = register.system if register else None
    given = replace(Column.of([*map(str, by_name)]), place="the ends") if by_name else None
    columns = [column for column in (key, log.system, given) if column]
    names, codes = name_systems(columns, account)
    code_of = dict(zip(columns, codes, strict=True))
    entry = np.full(len(names), -1)
    if key:
        if (twice := pd.Series(code_of[key]).duplicated()).any():
            raise ReadError(
                f"{key.describe(twice)}, as an earlier row does. List each system once."
            )
        entry[code_of[key]] = np.arange(len(key))
    ends = dict(zip(code_of[given].tolist(), by_name.values(), strict=True)) if given else {}
    return Roster(log, register, names, code_of[log.system], is_kept, is_preventive, entry, ends)


def _choose_systems(
    plan: ReadPlan, system: Column, is_kept: BoolArray
) -> tuple[BoolArray, Roles | None]:
    """Leave out whole systems, exposure and all, by conditions on their names or the register."""
    register = plan.register
    is_wanted = kept_by([one for one in plan.filters if one.column is system], len(system))
    is_wanted &= is_kept | ~lacks_name(system)
    if register and (key := register.system):
        is_listed = kept_by([one for one in plan.filters if one.column.place], len(key))
        for one in plan.filters:
            if one.column is system:
                is_listed &= _is_among(key, one.cells())
            elif one.column is key:
                is_wanted &= _is_among(system, one.cells())
        is_wanted &= ~_is_among(system, key.cells.take(~is_listed).strings())
        register = register.take(is_listed) if is_listed.any() else None
    if not is_wanted.any() or (plan.register and not register):
        raise ReadError(
            "No system in the log meets the conditions.", Remedy("where", ..., "with others")
        )
    return is_wanted, register


def _is_among(column: Column, names: list[str]) -> BoolArray:
    keys = set(system_keys(names))
    return column.spread([key in keys for key in system_keys(column.distinct)])


def _doubt_filters_of_systems(system: Column, filters: list[RowFilter], account: Account) -> None:
    n_repeats = len(system) - len(system.distinct)
    for column, is_kept in filters:
        is_of_work = column.kind == "event" or topic(column.header) in ("work type", "label")
        if column is system or is_of_work or is_kept.all() or n_repeats < 5:
            continue
        if is_constant(column.codes, system.codes):
            account.warn(
                f"Each system has one value in {column}, but those with other values still count, "
                "as running without failure. To leave them out, put that column in a register.",
                Remedy("assets", ..., "with the register"),
                Remedy("where", {system.name: ...}, "with the systems to keep"),
            )
