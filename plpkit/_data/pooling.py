"""Put several prototypes on one clock: the total time that all of them have been on test."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plpkit._data.calendar import Calendar
from plpkit._data.table import Events, Table, Windows, find_windows
from plpkit._options import WAYS
from plpkit._utils.checks import check_option
from plpkit._utils.typing import FloatArray, IntArray


def pool(
    table: Table,
    modes: NDArray[Any] | None,
    calendar: Calendar | None,
    how: str = "auto",
    order: Iterable[Any] | None = None,
) -> Events:
    """Return the events of one system, whose age is the time for which any system was observed."""
    windows = find_windows(table)
    offsets = _offsets(table.labels, windows, calendar, check_option("how", how, WAYS), order)
    moments, totals = time_observed(
        *np.stack([windows.start, windows.end]) + offsets[windows.system]
    )
    start, stop = (
        np.minimum(np.interp(ages + offsets[table.system], moments, totals), totals[-1])
        for ages in (table.X[:, 0], table.stop)
    )
    if table.grouped.any():
        return _pool_counts(table, start, stop)
    failed = table.failures > 0
    count = np.append(table.failures[failed], 0)
    modes = None if modes is None else np.append(modes[failed], np.full(1, None))
    return Events.alone(np.append(stop[failed], totals[-1]), count, is_end=count == 0, modes=modes)


def _offsets(
    labels: NDArray[Any],
    windows: Windows,
    calendar: Calendar | None,
    how: str,
    order: Iterable[Any] | None,
) -> FloatArray:
    """Return the moment at which each system had age 0, on a clock that all share."""
    offsets = np.zeros(len(labels))
    if how == "sequential":
        np.maximum.at(offsets, windows.system, windows.end)
        turns = _turns(labels, order)
        offsets[turns] = np.append(0.0, np.cumsum(offsets[turns])[:-1])
    elif order is not None:
        raise ValueError("order is for systems tested one after another. Add how='sequential'.")
    elif how != "side_by_side" and calendar is not None:
        origins = calendar.origins[windows.system]
        offsets[windows.system] = -calendar.ages(origins.min(), windows.system)
    elif how == "calendar":
        raise ValueError("This log has no dates. Use how='side_by_side' or how='sequential'.")
    return offsets


def _turns(labels: NDArray[Any], order: Iterable[Any] | None) -> IntArray:
    """Return the systems' positions among the labels, in the order of their tests."""
    positions = {label: position for position, label in enumerate(labels.tolist())}
    by_name = sorted(positions, key=_natural) if labels.dtype.kind in "OU" else positions
    names = list(by_name if order is None else order)
    if len(names) != len(positions) or positions.keys() != set(names):
        raise ValueError(f"order must name each system once: {list(positions)}. Got {names}.")
    return np.array([positions[name] for name in names])


def _natural(label: Any) -> list[Any]:
    """Sort "P2" before "P10"."""
    parts = re.split(r"(\d+)", str(label).casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def time_observed(opens: FloatArray, closes: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the moments at which a window opens or closes, and the time observed by each."""
    opens, closes = np.sort([opens, closes])
    moments = np.union1d(opens, closes)
    running = opens.searchsorted(moments, "right") - closes.searchsorted(moments, "right")
    return moments, np.append(0.0, np.cumsum(running[:-1] * np.diff(moments)))


def _pool_counts(table: Table, start: FloatArray, stop: FloatArray) -> Events:
    """Add up the counts of intervals that coincide."""
    # Intervals that coincide on the calendar can differ by rounding on the pooled clock.
    slack = 1e-12 * stop.max()
    ends = np.unique(stop)
    ends = ends[np.diff(ends, append=np.inf) > slack]
    interval = ends.searchsorted(stop)
    fits = table.grouped & (ends.searchsorted(start + slack, "right") == interval)
    if (misfits := (table.failures > 0) & ~fits).any():
        row = misfits.argmax()
        raise ValueError(
            f"The failures of system {table.labels[table.system[row]]} up to age "
            f"{table.stop[row]:g} were not counted over the same interval as the others', so they "
            "have no place in the total test time. Count all systems over the same intervals, or "
            "give the time of every failure."
        )
    count = np.bincount(interval, table.failures, len(ends)).astype(np.int64)
    return Events.alone(ends, count, grouped=np.ones(len(ends), np.bool_))
