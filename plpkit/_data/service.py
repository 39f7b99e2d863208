"""Which systems are still in service, and how a log stood at an earlier moment."""

import numpy as np

from plpkit._data.calendar import Calendar
from plpkit._data.table import Events, Table, find_systems
from plpkit._utils.typing import BoolArray, FloatArray, IntArray


def ended_early(table: Table, calendar: Calendar, events: Events | None = None) -> BoolArray:
    """Tell for each label whether its observation was ended over a day before the log's last date.

    A history that merely stops at a failure was not ended. Only the events can show an end that
    falls on the last failure, since it adds no spell.
    """
    systems, offsets, _ = find_systems(table)
    lasts = offsets[1:] - 1
    stops, is_ended = np.zeros(len(table.labels)), np.zeros(len(table.labels), np.bool_)
    stops[systems] = table.stop[lasts]
    is_ended[systems] = (table.failures[lasts] == 0) | table.grouped[lasts]
    if events is not None:
        is_ended[events.system[events.is_end & (events.time == stops[events.system])]] = True
    ends = calendar.dates(stops, slice(None))
    return is_ended & (ends < ends[systems].max() - np.timedelta64(1, "D"))


def cut_at(table: Table, ages: FloatArray) -> tuple[Table, IntArray]:
    """Return the spells up to an age for each label, and the rows that they come from."""
    limit = ages[table.system]
    is_whole = table.stop <= limit
    rows = np.flatnonzero(is_whole | ((table.X[:, 0] < limit) & ~table.grouped))
    past, is_whole = table.take(rows), is_whole[rows]
    stop = np.minimum(past.stop, limit[rows])
    gap = np.where(is_whole, past.gap, stop - past.X[:, 0])
    return past._replace(stop=stop, gap=gap, failures=past.failures * is_whole), rows
