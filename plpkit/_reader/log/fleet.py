"""Find which systems there are, and which rows of the log and the register are theirs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from plpkit._reader.account import Fate
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import has_rows, is_constant
from plpkit._reader.roles.plan import ReadPlan, Roles, kept_by
from plpkit._reader.table.column import Column
from plpkit._reader.values.labels import lacks_name, name_systems, system_keys
from plpkit._utils.text import listed, numbered, quoted
from plpkit._utils.typing import BoolArray, FloatArray, IntArray


@dataclass(init=False)
class Roster:
    """The tables, cut down to the systems wanted. A system's code is its place in `names`."""

    log: Roles
    register: Roles
    names: NDArray[Any]
    system: IntArray  # for each row of the log
    is_kept: BoolArray  # for each row of the log, whether `where` lets it be a failure
    is_preventive: BoolArray  # for each row of the log
    entry: IntArray  # for each system, its row in the register, or -1
    ends: dict[int, Any]  # system -> the end that the option gives it by name

    def __init__(self, plan: ReadPlan) -> None:
        self.plan, self.options, self.account = plan, plan.options, plan.account
        self.log, self.register = plan.log, plan.register
        self.is_kept, self.is_preventive = plan.is_kept, plan.is_preventive
        for one in plan.filters:
            cells, kept = (
                listed([*map(quoted, one.cells())]),
                f"{one.is_kept.sum()} of {len(one.column)}",
            )
            self.account.note(f"In {one.column}, {cells} kept {kept} rows.")
        if not self.is_kept.any():
            option = "preventive" if self.is_preventive.any() else "where"
            raise ReadError("No row meets all the conditions.", Remedy(option, ..., "with fewer"))
        is_wanted = np.ones(len(self.is_kept), np.bool_)
        if plan.log.system and plan.filters:
            is_wanted = self._choose_systems(plan.log.system)
        if plan.options.layout == "interval_lengths":
            is_wanted &= self.is_kept  # an interval that is left out takes its time with it
        if not is_wanted.all():
            self.account.mark(Fate.OTHER_SYSTEM, plan.log.rows[~is_wanted])
            self.log = plan.log.take(is_wanted)
            self.is_kept, self.is_preventive = (
                self.is_kept[is_wanted],
                self.is_preventive[is_wanted],
            )
        self._name(dict(plan.end.items()) if isinstance(plan.end, Mapping | pd.Series) else {})

    def __len__(self) -> int:
        return len(self.names)

    def from_register(self, values: FloatArray) -> FloatArray:
        """Turn a value for each row of the register into one for each system, or NaN."""
        return np.append(values, np.nan)[self.entry]

    def named(self, which: ArrayLike) -> str:
        """Name systems in a message. They are given by their codes, or by a mark for each."""
        names = self.names[has_rows(which, len(self))].tolist()
        return numbered("system", names) if self.log.system else "the system"

    def _name(self, ends: dict[Any, Any]) -> None:
        """List the systems that the log, the register or the `end` option names."""
        self.names, self.system, self.ends = np.zeros(1, np.int64), self.log.systems, {}
        if ends and self.log.system is None:
            raise ReadError("The end is given by system.", Remedy("system", ..., "with its column"))
        key, given = (
            self.register.system,
            Column.of([*map(str, ends)], "the ends") if ends else None,
        )
        if self.log.system:
            self.names, codes = name_systems(
                [*filter(None, (key, self.log.system, given))], self.account
            )
            self.system = codes[bool(key)]
            self.ends = dict(zip(codes[-1].tolist(), ends.values(), strict=True)) if ends else {}
        self.entry = np.full(len(self.names), -1)
        if key:
            key.refuse(
                pd.Series(codes[0]).duplicated(), ", as an earlier row does. List each system once."
            )
            self.entry[codes[0]] = np.arange(len(key))

    def _choose_systems(self, system: Column) -> BoolArray:
        """Leave out whole systems, exposure and all, by their names or the register."""
        filters = self.plan.filters
        is_wanted = kept_by([one for one in filters if one.column is system], len(system))
        is_wanted &= self.is_kept | ~lacks_name(system)
        if key := self.register.system:
            is_listed = kept_by([one for one in filters if one.column.place], len(key))
            for one in filters:
                is_listed &= _is_among(key, one.cells()) if one.column is system else True
                is_wanted &= _is_among(system, one.cells()) if one.column is key else True
            is_wanted &= ~_is_among(system, key.take(~is_listed).distinct) & is_listed.any()
            self.register = self.register.take(is_listed)
        if not is_wanted.any():
            remedy = Remedy("where", ..., "with others")
            raise ReadError("No system in the log meets the conditions.", remedy)
        has_repeats = len(system) - len(system.distinct) >= 5
        for column, is_kept in self.plan.row_filters * (self.options.layout != "interval_lengths"):
            is_of_work = column.kind == "event" or column.topic in ("work type", "label")
            if column is system or is_of_work or is_kept.all() or not has_repeats:
                continue
            if is_constant(column.codes, system.codes):
                cause = f"Each system has one value in {column}, but those with other values still"
                remedies = [Remedy("assets", ..., "with a register that has that column")]
                remedies += [Remedy("where", {system.name: ...}, "with the systems to keep")]
                self.account.warn(f"{cause} count, as running without failure.", *remedies)
        return is_wanted


def _is_among(column: Column, names: list[str]) -> BoolArray:
    keys = set(system_keys(names))
    return column.spread([key in keys for key in system_keys(column.distinct)])
