"""Who runs when: the horizon, the deliveries and the retirements after a log's end."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from plpkit._base.estimator import SpellRegressor
from plpkit._base.forecasts import new_systems, windows_after
from plpkit._data import FailureData, facts
from plpkit._data.calendar import Date, length_in
from plpkit._data.covariates import match
from plpkit._data.raw import all_names, covariates_of, newcomers, raw_columns
from plpkit._data.spells import Spells
from plpkit._inference.queries import CurveQuery
from plpkit._utils.checks import check_ages, is_number, warn
from plpkit._utils.frames import as_pandas
from plpkit._utils.typing import BoolArray, FloatArray

_EVENTS = ("enters", "leaves")
# A log shows what new systems do if it starts within this share of its greatest age.
_NEARLY_NEW = 1 / 32


class Schedule:
    """When each of a log's systems runs, and then each new one.

    Attributes
    ----------
    known, index : Index
        The log's systems; and those followed by the new ones, as the arrays are.
    ages : ndarray
        At the log's end.
    waits, stops : ndarray
        The times from then at which each system starts to run, and stops.
    """

    def __init__(self, data: FailureData, horizon: Any, given: Any) -> None:
        (codes, offsets, _), table = facts.systems_of(data), facts.table_of(data)
        self._data, self.known = data, pd.Index(table.labels[codes], name="system")
        # A number given as text is a length.
        if isinstance(horizon, Date) and pd.isna(pd.to_numeric(str(horizon), errors="coerce")):
            horizon = facts.time_until(data, "horizon", horizon)
        is_common = np.ndim(horizon := as_pandas(horizon)) == 0 and not isinstance(horizon, Mapping)
        default = facts.schedule_of(data) if is_common and given is None else pd.DataFrame()
        rows = default if given is None else _check(as_pandas(given), data)
        enters, leaves, new = _place(rows, data, self.known)
        self.index = self.known.append(new.index).rename("system") if len(new) else self.known
        self._new = newcomers(data, new) if len(new) else None
        if is_common:
            is_in_service = np.pad(_in_service(data), (0, len(new))) | ~np.isnan(enters)
            stops = check_ages("horizon", horizon) * is_in_service
        else:
            stops = check_ages("horizon", facts.by_system("horizon", horizon, self.index))
        self.stops, self._entered = np.fmin(stops, leaves).clip(0), enters[len(codes) :]
        self.waits = np.nan_to_num(enters).clip(0, self.stops)
        self.ages = np.append(table.stop[offsets[1:] - 1], (-self._entered).clip(0))

    def windows(self, model: SpellRegressor, spells: Spells) -> CurveQuery:
        """Return the ages over which each system will run, with its conditions."""
        is_known = np.arange(len(self.index)) < len(self.known)
        # On the calendar, a system that waits grows older.
        starts = self.ages + self.waits * (is_known & facts.is_dated(self._data))
        ages_now = -np.minimum(self._entered, self.stops[~is_known])
        conditions = None if self._new is None else new_systems(model, self._new, ages_now)
        return windows_after(model, spells, starts, self.stops - self.waits, conditions)

    def labels(self, by: Any) -> "pd.Series[Any]":
        """Return each system's value in a column, or its given label, which a new one may lack."""
        if isinstance(by, Mapping | pd.Series):
            facts.by_system("by", by, self.known)
            return pd.Series(by).reindex(self.index)
        if not isinstance(by, str):
            whose = self.index if np.shape(by) == self.index.shape else self.known
            return facts.by_system("by", by, whose).reindex(self.index)
        labels = facts.labels_of(self._data, by)
        if self._new is None:
            return labels
        # A new system's value is spelled as the log's are.
        values, seen = raw_columns(self._new, [by])[by].tolist(), labels.unique().tolist()
        values = [x if k < 0 else seen[k] for x, k in zip(values, match(values, seen), strict=True)]
        return pd.Series([*labels, *values])


def _place(
    table: pd.DataFrame, data: FailureData, known: "pd.Index[Any]"
) -> tuple[FloatArray, FloatArray, pd.DataFrame]:
    """Return when each system enters and leaves, or NaN; and the rows of those that are new."""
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
    if is_new.any() and (youngest := data.X[:, 0].min()) > _NEARLY_NEW * data.end:
        warn(
            f"No system in the log was watched before age {youngest:.3g}, so the first "
            "failures of new systems are extrapolated. Check their rows in `systems`."
        )
    placed = np.full((2, len(known) + is_new.sum()), np.nan)
    placed[:, positions] = times
    return placed[0], placed[1], table[is_new]


def _in_service(data: FailureData) -> BoolArray:
    is_retired = data.systems["retired"].to_numpy()
    if is_retired.mean() > 0.5:
        warn(
            f"{is_retired.sum()} of {len(is_retired)} systems count as retired, since their "
            "observation ended before the log did. If they still run, give a horizon for each."
        )
    return ~is_retired


def _check(table: Any, data: FailureData) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame) or (len(table) and not {*_EVENTS} & {*table}):
        has = f"the columns {list(table)}" if hasattr(table, "columns") else "no columns"
        raise ValueError(
            f"schedule has {has}. Give a DataFrame with a row for each system, and a column "
            "'enters' or 'leaves'."
        )
    register = facts.register_of(data)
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
            calendar = facts.from_end(data, f"In schedule, {name} has {value}")
            return float(calendar.ages(calendar.read(f"In schedule, {name}", value)))
        return float(value) if is_number(value) else length_in(data.unit, name, value)

    column = table.get(name, pd.Series(np.nan, table.index))
    codes, values = pd.factorize(column.mask(column.astype(str).str.strip() == ""))
    return np.array([*map(read, values), np.nan])[codes]
