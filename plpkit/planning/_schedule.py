"""Who runs when: the deliveries and the retirements after a log's end."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from plpkit._data import FailureData
from plpkit._data.calendar import Date, length_in
from plpkit._data.covariates import match
from plpkit._data.facts import from_end, register_of, schedule_of
from plpkit._data.raw import all_names, covariates_of, newcomers
from plpkit._utils.checks import is_number, warn
from plpkit._utils.frames import as_pandas
from plpkit._utils.typing import FloatArray

_EVENTS = ("enters", "leaves")


class Schedule(NamedTuple):
    """Times from the log's end, or NaN: for each of its systems, and then for each new one."""

    index: "pd.Index[Any]"  # type: ignore[assignment]
    enters: FloatArray
    leaves: FloatArray
    new: FailureData | None  # a spell for each new system, with its attributes

    @classmethod
    def of(cls, given: Any, data: FailureData, known: "pd.Index[Any]") -> Self:
        """Read a user's schedule, or else the register's. `known` has the log's systems."""
        table = schedule_of(data) if given is None else _check(as_pandas(given), data)
        positions = match(table.index.tolist(), known.tolist()) if len(table) else np.zeros(0, int)
        is_new = positions < 0
        positions[is_new] = len(known) + np.arange(is_new.sum())
        if (is_twin := pd.Index(positions).duplicated() | table.index.duplicated()).any():
            raise ValueError(f"schedule lists system {table.index[is_twin][0]!r} twice. Keep one.")
        enters, leaves = times = np.array([_times(data, table, name) for name in _EVENTS])
        if (is_odd := is_new & np.isnan(enters)).any():
            raise ValueError(
                f"schedule names system {table.index[is_odd].tolist()[0]!r}, which is not in the "
                "log and never enters. Correct the name; or, for a new system, fill in 'enters'."
            )
        if (is_odd := leaves < enters).any():
            raise ValueError(
                f"In schedule, system {table.index[is_odd].tolist()[0]!r} leaves before it enters. "
                "Correct either."
            )
        placed = np.full((2, len(known) + is_new.sum()), np.nan)
        placed[:, positions] = times
        if not is_new.any():
            return cls(known, placed[0], placed[1], None)
        if (youngest := data.X[:, 0].min()) > data.systems["end"].max() / 32:
            warn(
                f"No system in the log was watched before age {youngest:.3g}, so the first "
                "failures of new systems are extrapolated. Check their rows in `systems`."
            )
        index = known.append(table.index[is_new]).rename(known.name)
        return cls(index, placed[0], placed[1], newcomers(data, table[is_new]))


def _check(table: Any, data: FailureData) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame) or (len(table) and not {*_EVENTS} & {*table}):
        has = f"the columns {list(table)}" if hasattr(table, "columns") else "no columns"
        raise ValueError(
            f"schedule has {has}. Give a DataFrame with a row for each system, and a column "
            "'enters' or 'leaves'."
        )
    register = register_of(data)
    keys = ["system", *(x for x in register if (register[x] == register.index.astype(str)).all())]
    table = next((table.set_index(key) for key in keys if key in table), table)
    unknown = [name for name in table if str(name) not in {*_EVENTS, *all_names(data)}]
    if unknown and (isinstance(table.index, pd.RangeIndex) or {*covariates_of(data)} - {*table}):
        warn(
            f"The log has no column {unknown[0]!r}, so that of schedule is not used. Name systems "
            "in the index or under 'system', and attributes as the log does."
        )
    if table.index.hasnans:
        raise ValueError("A row of schedule names no system. Name it, even if it is new.")
    return table


def _times(data: FailureData, table: pd.DataFrame, name: str) -> FloatArray:
    """Return a column of dates, numbers or durations as times from the log's end."""

    def read(value: Any) -> float:
        if isinstance(value, str) and pd.notna(number := pd.to_numeric(value, "coerce")):
            return float(number)
        is_duration = pd.notna(pd.to_timedelta([str(value)], errors="coerce")[0])
        if isinstance(value, Date) and not is_duration:
            calendar = from_end(data, f"In schedule, {name} has {value}")
            return float(calendar.ages(calendar.read(f"In schedule, {name}", value)))
        return float(value) if is_number(value) else length_in(data.unit, name, value)

    column = table.get(name, pd.Series(np.nan, table.index))
    codes, values = pd.factorize(column.mask(column.astype(str).str.strip() == ""))
    return np.array([*map(read, values), np.nan])[codes]
