"""Find which systems there are, and which rows of the log and the register are theirs."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from plpkit._reader.account import Fate
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import has_rows, is_constant
from plpkit._reader.roles.plan import ReadPlan, kept_by
from plpkit._reader.table.column import Column
from plpkit._reader.values.labels import lacks_name, name_systems, system_keys
from plpkit._utils.text import listed, numbered, quoted
from plpkit._utils.typing import BoolArray, FloatArray

_MOST_NAMES = 2000  # to look through
_LIST = re.compile(r" ?[,;/&+|] ?(?=\w)| (?:and|und) ")
_VAGUE = re.compile(r"(?i)[-?*.]+|(?:all|both|various|several|multiple)(?: \w+s)?|unknown|none|tbd")


class Roster:
    """The tables, cut down to the systems wanted. A system's code is its place in `names`.

    `system`, `is_kept` and `is_preventive` are by row of the log. `entry` has each system's row in
    the register or -1, and `ends` the ends that the option gives to some by name.
    """

    def __init__(self, plan: ReadPlan) -> None:
        self.plan, self.options, self.account = plan, plan.options, plan.account
        self.log, self.register = plan.log, plan.register
        self.is_kept, self.is_preventive = plan.is_kept, plan.is_preventive
        for one in plan.filters:
            cells, n_kept = listed([*map(quoted, one.cells())]), one.is_kept.sum()
            self.account.note(f"In {one.column}, {cells} kept {n_kept} of {len(one.column)} rows.")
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
            self.is_kept = self.is_kept[is_wanted]
            self.is_preventive = self.is_preventive[is_wanted]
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
        self.names: NDArray[Any] = np.zeros(1, np.int64)
        self.system, self.ends = self.log.systems, dict[int, Any]()
        if ends and self.log.system is None:
            raise ReadError("The end is given by system.", Remedy("system", ..., "with its column"))
        key = self.register.system
        given = Column.of([*map(str, ends)], "the ends") if ends else None
        if self.log.system:
            columns = [column for column in (key, self.log.system, given) if column]
            self.names, codes = name_systems(columns, self.account)
            self.system = codes[bool(key)]
            self.ends = dict(zip(codes[-1].tolist(), ends.values(), strict=True)) if ends else {}
        self.entry = np.full(len(self.names), -1)
        if key:
            is_twin = pd.Series(codes[0]).duplicated()
            key.refuse(is_twin, ", as an earlier row does. List each system once.")
            self.entry[codes[0]] = np.arange(len(key))
        if self.log.system and self.names.dtype == object:
            self._doubt_names(self.log.system)

    def _doubt_names(self, column: Column) -> None:
        """Warn of one system under several names, and of a name that stands for no one system."""
        # What the register lists is a system.
        unlisted = self.names[self.entry < 0][:_MOST_NAMES].tolist()
        names = {*unlisted, *column.written[:_MOST_NAMES]} & {*self.names}
        alike = defaultdict(list)
        for name in sorted(names):
            alike[tuple(re.findall(r"[^\W\d_]|[+%]|[1-9]\d*|0\b", name.casefold()))].append(name)
        if twins := [some for some in alike.values() if some[1:] and {*some} & {*unlisted}]:
            found = "; ".join(listed([*map(quoted, some)]) for some in twins[:3])
            cause = f"In {column}, some names may be one system, and count as several: {found}."
            self.account.warn(f"{cause} Spell each system in one way.")
        vague = [x for x in unlisted if _VAGUE.fullmatch(x) or names & {*_LIST.split(x)} - {x}]
        if cells := listed([*map(quoted, vague)]):
            cause = f"In {column}, {cells} may name several systems or none, but each counts as"
            self.account.warn(f"{cause} one more. Give each system a row of its own.")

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
