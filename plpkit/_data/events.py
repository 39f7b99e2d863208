"""Read the arguments of each FailureData constructor into a log of events."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NoReturn, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from plpkit._data.calendar import DateArray, as_dates, zone_of
from plpkit._data.covariates import plain_values
from plpkit._data.table import Events, one_system
from plpkit._utils.checks import (
    as_floats,
    check_ages,
    check_positive,
    check_vector,
    check_whole,
    describe_bad_number,
    warn,
)
from plpkit._utils.frames import as_pandas
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

PerSystem: TypeAlias = "float | Mapping[Any, float] | pd.Series[Any]"

# These columns may be absent as long as the caller keeps their default names.
OPTIONAL_COLUMNS = ("system", "event", "count", "start", "grouped")
#: The names of a column that tells a failure from the end of observation.
EVENT_FLAG = re.compile(r"event|status|censor|susp|^(is_?)?fail(ed|ure)?$|^observed$|^delta$", re.I)


def events_from_times(
    times: ArrayLike,
    end: "PerSystem | None",
    start: PerSystem,
    system: ArrayLike | None,
    counts: ArrayLike | None,
) -> Events:
    """Return the events of `FailureData.from_times`."""
    time = check_vector("times", check_ages("times", times))
    count = np.ones(len(time), np.int64) if counts is None else _counts(counts, len(time), "times")
    ends, starts = _as_mapping("end", end), _as_mapping("start", start)
    if system is None:
        if ends is not None or starts is not None:
            raise ValueError("end or start is given per system, so pass system= as well.")
        codes, labels = one_system(len(time))
    else:
        codes, labels = _label_failures(system, len(time), list(ends or ()))
    _check_increasing(time, codes, labels)

    end_of = _per_system("end", end, ends, labels, missing=np.nan)
    start_of = _per_system("start", start, starts, labels, missing=0.0)
    ended = np.flatnonzero(~np.isnan(end_of))
    if len(time) + len(ended) == 0:
        raise ValueError("times is empty. Give the age at each failure.")
    codes = np.concatenate([codes, ended])
    return Events(
        system=codes,
        labels=labels,
        time=np.concatenate([time, end_of[ended]]),
        count=np.concatenate([count, np.zeros(len(ended), np.int64)]),
        is_end=np.arange(len(codes)) >= len(time),
        entry=start_of[codes] if start_of.any() else None,
    )


def events_from_counts(ends: ArrayLike, counts: ArrayLike, start: float) -> Events:
    """Return the events of `FailureData.from_counts`."""
    time = check_vector("ends", check_ages("ends", ends)).copy()
    if (size := len(time)) == 0:
        raise ValueError("ends is empty. Give the age at the end of each interval.")
    start = check_positive("start", start, allow_zero=True)
    if (is_flat := np.diff(time, prepend=start) <= 0).any():
        position = is_flat.argmax()
        raise ValueError(
            f"ends must increase from start={start:g}, but {time[position]:g} at position "
            f"{position} does not. Give the age at the end of each interval, not its length."
        )
    count = _counts(counts, size, "ends")
    return Events.alone(time, count, entry=np.full(size, start), grouped=np.ones(size, np.bool_))


def events_from_frame(
    frame: pd.DataFrame, names: Mapping[str, Hashable | None], covariates: Sequence[Hashable]
) -> Events:
    """Return the events of `FailureData.from_frame`; `names` maps each role to its column."""
    if not isinstance(frame, pd.DataFrame):
        raise ValueError(
            f"from_frame takes a pandas, polars or Arrow table, got {type(frame).__name__}. "
            "Convert it first."
        )
    if (size := len(frame)) == 0:
        raise ValueError("The frame is empty. Give one row per failure or end of observation.")
    columns = {
        role: _column(frame, name, role)
        for role, name in names.items()
        if role == "time"
        or not (name is None or (name == role and role in OPTIONAL_COLUMNS and name not in frame))
    }
    codes, labels = _factorize(columns["system"]) if "system" in columns else one_system(size)
    if names["event"] is not None and "event" not in columns:
        _warn_of_unused_flags(frame, [*names.values(), *covariates])
    is_end = ~_flags(columns["event"], "a failure") if "event" in columns else np.zeros(size, bool)
    entry = _numbers(columns["start"]) if "start" in columns else None
    count, preventive = _frame_counts(columns.get("count"), is_end), None
    if "preventive" in columns:
        preventive = _flags(columns["preventive"], "preventive work")
        count, is_end = count * ~preventive, is_end & ~preventive
    return Events(
        system=codes,
        labels=labels,
        time=_numbers(columns["time"]).copy(),
        count=count,
        is_end=is_end,
        entry=entry if entry is not None and entry.any() else None,
        grouped=_flags(columns["grouped"], "an interval") if "grouped" in columns else None,
        covariates=[_covariate(_column(frame, name, "covariates")) for name in covariates],
        row_names=frame.index,
        modes=_modes(columns["mode"]) if "mode" in columns else None,
        origins=_origins(columns["origin"], codes, labels) if "origin" in columns else None,
        zone=zone_of(columns["origin"].dropna().iloc[0]) if "origin" in columns else None,
        preventive=preventive,
        cost=_amounts(columns["cost"], -1e300, 1e300) if "cost" in columns else None,
        downtime=_amounts(columns["downtime"], 0, np.inf) if "downtime" in columns else None,
    )


def _check_increasing(time: FloatArray, codes: IntArray, labels: NDArray[Any]) -> None:
    order = np.argsort(codes, kind="stable")
    falls = (np.diff(time[order]) < 0) & (np.diff(codes[order]) == 0)
    if falls.any():
        before, after = order[falls.argmax() :][:2]
        whose = f" of system {labels[codes[after]]}" if len(labels) > 1 else ""
        raise ValueError(
            f"The failure times{whose} decrease at position {after} ({time[before]:g}, then "
            f"{time[after]:g}). If they are gaps between failures, use FailureData.from_gaps; if "
            "they are unsorted ages, sort them; if they come from several systems, pass system= to "
            "FailureData.from_times."
        )


def _counts(counts: ArrayLike, size: int, partner: str) -> IntArray:
    values = check_vector("counts", check_whole("counts", counts))
    if len(values) != size:
        raise ValueError(
            f"counts has {len(values)} entries and {partner} has {size}. Give one count for each."
        )
    return values.astype(np.int64)


def _as_mapping(name: str, value: Any) -> dict[Any, float] | None:
    if not isinstance(value, Mapping | pd.Series):
        return None
    ages = {k: check_positive(f"{name}[{k!r}]", age, allow_zero=True) for k, age in value.items()}
    if len(ages) < len(value):
        raise ValueError(f"{name} lists a system twice. Give one age per system.")
    return ages


def _per_system(
    name: str, value: Any, mapping: dict[Any, float] | None, labels: NDArray[Any], missing: float
) -> FloatArray:
    if mapping is None:
        age = missing if value is None else check_positive(name, value, allow_zero=True)
        return np.full(len(labels), age)
    known = pd.Index(labels).tolist()
    if unknown := mapping.keys() - set(known):
        raise ValueError(
            f"{name} names system {unknown.pop()!r}, which has neither a failure nor an end. "
            "Correct the name, or give that system an end."
        )
    return np.array([mapping.get(label, missing) for label in known], dtype=np.float64)


def _label_failures(system: Any, size: int, ended: list[Any]) -> tuple[IntArray, NDArray[Any]]:
    """Encode the failures' systems, among labels that include the failure-free ones."""
    if np.ndim(system) != 1 or len(system) != size:
        raise ValueError(f"system must give one label for each of the {size} times.")
    column = pd.Series(as_pandas(system), name="system")
    seen = set(column.unique())
    if extra := [label for label in ended if label not in seen]:
        if twins := set(map(str, extra)) & set(map(str, seen)):
            raise ValueError(
                f"end and system write system {twins.pop()} with different types, such as a "
                "number and a string. Use the same labels in both."
            )
        column = pd.Series([*column, *extra], name="system")
    codes, labels = _factorize(column)
    return codes[:size], labels


def _factorize(column: "pd.Series[Any]") -> tuple[IntArray, NDArray[Any]]:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "i" and len(column):
        numbers = column.to_numpy()
        edges = np.append(np.flatnonzero(numbers[1:] != numbers[:-1]), len(numbers) - 1)
        runs = numbers[edges]
        if (runs[1:] > runs[:-1]).all():  # as in most large logs, which then need no hashing
            return np.repeat(np.arange(len(runs)), np.diff(edges, prepend=-1)), runs
    codes, labels = pd.factorize(column, sort=True)
    if (codes < 0).any():
        raise ValueError(
            f"{column.name!r} is missing in row {column.index[int(codes.argmin())]}. "
            "Name the system in every row."
        )
    return codes.astype(np.int64, copy=False), np.array(labels)


def _column(frame: pd.DataFrame, name: Any, role: str) -> "pd.Series[Any]":
    if name not in frame:
        raise ValueError(
            f"The frame has no column {name!r}. Its columns are {list(frame.columns)}: "
            f"choose among them with {role}=."
        )
    if (column := frame[name]).ndim != 1:
        raise ValueError(f"The frame has several columns called {name!r}. Rename them.")
    return column


def _warn_of_unused_flags(frame: pd.DataFrame, used: list[Any]) -> None:
    """Without a column of events, each end of observation would count as a failure."""
    for name, column in frame.items():
        if name not in used and EVENT_FLAG.search(str(name)) and 1 < column.nunique() <= 3:
            warn(
                f"Every row counts as a failure, since the frame has no column 'event'. If "
                f"{name!r} tells failures from ends, pass event={name!r}, with 1 for a failure and "
                "0 for an end; if not, pass event=None."
            )


def _covariate(column: "pd.Series[Any]") -> NDArray[Any]:
    values = column.to_numpy() if column.dtype == float else plain_values(column)
    if values.dtype.kind == "f" and np.isinf(values).any():
        _numbers(column.fillna(0), signed=True)  # which explains
    return values


def _modes(column: "pd.Series[Any]") -> NDArray[Any]:
    modes = column.to_numpy(dtype=object, copy=True)
    modes[column.isna().to_numpy()] = None
    return modes


def _origins(column: "pd.Series[Any]", codes: IntArray, labels: NDArray[Any]) -> DateArray:
    """Return each system's date of age 0, which any of its rows may give."""
    which, values = pd.factorize(column)
    dates, is_given = np.append(as_dates(values), np.datetime64("NaT"))[which], which >= 0
    if (unread := is_given & np.isnat(dates)).any():
        why = (
            ", which is not a date with one meaning. Write it as 2024-01-31, or use pd.to_datetime."
        )
        _refuse(column, unread.argmax(), column[unread].iloc[0], why)
    origins = np.full(len(labels), "NaT", "datetime64[ms]")
    origins[codes[is_given]] = dates[is_given]
    if (odd := np.isnat(origins[codes]) | (is_given & (dates != origins[codes]))).any():
        row = int(odd.argmax())
        raise ValueError(
            f"Column {column.name!r} has {'several dates' if is_given[row] else 'no date'} for "
            f"system {labels[codes[row]]} (row {column.index[row]}). Give each system one: the "
            "date at which it had age 0."
        )
    return origins


def _refuse(column: "pd.Series[Any]", row: Any, what: object, remedy: str) -> NoReturn:
    raise ValueError(f"Column {column.name!r} has {what} in row {column.index[row]}{remedy}")


def _numbers(column: "pd.Series[Any]", *, signed: bool = False) -> FloatArray:
    values = as_floats(f"Column {column.name!r}", column)
    if not (valid := np.isfinite(values) & (signed or values >= 0)).all():
        row = valid.argmin()
        _refuse(column, row, describe_bad_number(values[row]), ". Correct or drop that row.")
    return values


def _amounts(column: "pd.Series[Any]", least: float, greatest: float) -> FloatArray:
    """Return numbers that may be missing."""
    values = as_floats(f"Column {column.name!r}", column.mask(column.isna(), np.nan))
    if (bad := (values < least) | (values > greatest)).any():
        what = describe_bad_number(values[bad][0])
        _refuse(column, bad.argmax(), what, ". Correct it, or leave it missing.")
    return values


def _flags(column: "pd.Series[Any]", meaning: str) -> BoolArray:
    values = column.to_numpy()
    if values.dtype.kind not in "biuf":
        values = column.to_numpy(dtype=object, na_value=np.nan)
    flags = values == 1
    if not (valid := flags | (values == 0)).all():
        _refuse(
            column, valid.argmin(), values[~valid][0], f". Use 1 for {meaning} and 0 otherwise."
        )
    return flags


def _frame_counts(column: "pd.Series[Any] | None", is_end: BoolArray) -> IntArray:
    if column is None:
        return (~is_end).astype(np.int64)
    counts = _numbers(column.where(~is_end | column.notna(), 0))
    counts = check_whole(f"Column {column.name!r}", counts)
    if (several := is_end & (counts > 1)).any():
        raise ValueError(
            f"Row {column.index[int(several.argmax())]} ends observation but has a count above 1. "
            "Give each system its own end row, and failures a row with event 1."
        )
    return np.where(is_end, 0, counts).astype(np.int64)
