"""Join repeats into one failure, and take the time spent down out of the time observed."""

from typing import Any

import numpy as np
import pandas as pd

from plpkit._data.table import Events
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

_SLACK = 1e-12


def settle(events: Events, within: float | None, *, stops_clock: bool) -> tuple[Events, Any]:
    """Return the events as spells need them, and the names of the rows that joined earlier ones.

    Failures are one if they lie `within` that time of each other. Downtime that `stops_clock`, as
    it does an hour meter, is only recorded; otherwise it is a pause.
    """
    if within is None and events.downtime is None and events.preventive is None:
        return events, []
    if events.grouped is not None and events.grouped.any():
        raise ValueError(
            "Failures that are counted per interval have no times, so they cannot be merged or go "
            "with downtime or preventive work. Give each event its own row, or leave that out."
        )
    entry = np.zeros(len(events.time)) if events.entry is None else events.entry
    lengths = np.zeros(len(entry)) if events.downtime is None else np.nan_to_num(events.downtime)
    keys = -lengths, events.is_end, events.count == 0, events.time, entry, events.system
    events = events._replace(entry=entry, is_kept=events.preventive).take(np.lexsort(keys))
    if (downtime := events.downtime) is not None:
        left = _by_system(events.time, events).transform("max").to_numpy() - events.time
        downtime = np.where(np.isinf(downtime), np.where(left > 0, left, np.nan), downtime)
        events = events._replace(downtime=np.where(events.is_end, np.nan, downtime))
    pauses = downtime is not None and not stops_clock
    events, joined = _join(events, np.flatnonzero(events.count > 0), within, pauses)
    if events.preventive is not None:
        events, twins = _join(events, np.flatnonzero(events.preventive), 0.0, False)
        joined += twins
    return _pause(events) if pauses else events, joined


def _join(
    events: Events, rows: IntArray, within: float | None, pauses: bool
) -> tuple[Events, list[Any]]:
    """Join each of these sorted rows to the one before, if it comes so soon or before that ends."""
    some = events.take(rows)
    backs = _backs(some) if pauses else some.time
    reach = _greatest_before(backs, some)
    is_repeat = some.time < reach * (1 - _SLACK)
    count = events.count.copy()
    if within is not None:
        is_repeat |= some.time <= (reach + within) * (1 + _SLACK)
        count[rows] = np.minimum(some.count, 1)
    runs, firsts, repeats = np.cumsum(~is_repeat), rows[~is_repeat], rows[is_repeat]
    changed: dict[str, Any] = {}
    for name in ("cost", "downtime"):
        if (values := getattr(events, name)) is not None:
            values = changed[name] = values.copy()
            if name == "downtime" and pauses:
                since_first = some.time - events.time[firsts][runs - 1]
                values[firsts] = pd.Series(since_first + values[rows]).groupby(runs).max()
            else:
                values[firsts] = pd.Series(values[rows]).groupby(runs).sum(min_count=1)
            values[repeats] = np.nan
    count[repeats] = 0
    # A repeat stays as a cut-off spell where its time or its covariates would be lost with it.
    is_needed = np.ones(len(count), np.bool_)
    is_last = _is_last(events.system, events.entry)[repeats]
    is_needed[repeats] = (events.count[repeats] > 0) & (is_last | bool(events.covariates))
    names = [] if events.row_names is None else list(events.row_names[repeats])
    return events._replace(count=count, **changed).take(is_needed), names


def _pause(events: Events) -> Events:
    """Open a window at each return. An event within an outage gets one of no length."""
    assert events.entry is not None
    backs = _backs(events)
    reach = _greatest_before(np.where(backs > events.time, backs, 0.0), events)
    # A system that is down when its records end keeps that end.
    is_kept = _is_last(events.system) & (events.time <= reach * (1 + _SLACK))
    if events.is_kept is not None:
        is_kept |= events.is_kept
    is_on_time = np.abs(reach - events.entry) <= _SLACK * reach
    entry = np.maximum(events.entry, np.minimum(reach, events.time))
    return events._replace(entry=np.where(is_on_time, events.entry, entry), is_kept=is_kept)


def _backs(events: Events) -> FloatArray:
    assert events.downtime is not None
    return events.time + np.nan_to_num(events.downtime)


def _greatest_before(values: FloatArray, events: Events) -> FloatArray:
    greatest = np.roll(_by_system(values, events).cummax().to_numpy(), 1)
    return np.where(np.roll(_is_last(events.system), 1), -np.inf, greatest)


def _by_system(values: FloatArray, events: Events) -> Any:
    return pd.Series(values).groupby(events.system, sort=False)


def _is_last(*keys: Any) -> BoolArray:
    """Mark the rows after which a key changes."""
    return np.logical_or.reduce([np.diff(key, append=-1) != 0 for key in keys])
