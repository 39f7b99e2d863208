"""Spells on a clock that all their systems share, and cuts through them."""

from typing import NamedTuple, Self

import numpy as np

from plpkit._data.spells import Spells
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

_SLACK = 1e-9


class Timeline(NamedTuple):
    """Spells, with the reading of the clock when each starts and stops."""

    spells: Spells
    starts: FloatArray
    stops: FloatArray

    @classmethod
    def of(cls, spells: Spells) -> Self:
        """Return the time since observation began: on the calendar if there is one, else in age."""
        starts = spells.start
        if (calendar := spells.calendar) is not None:
            starts = starts - calendar.ages(calendar.origins.min(), slice(None))
        starts = starts - starts.min()
        return cls(spells, starts, starts + spells.gap)

    def between(self, first: float, last: float) -> "tuple[Timeline, BoolArray]":
        """Return what was observed between two readings, and which rows it comes from.

        An interval of counts stays whole, and goes where it stops.
        """
        spells, starts, stops = self
        before, after = 1 - _SLACK, 1 + _SLACK
        stops_inside = (stops > first * after) & (stops <= last * after)
        runs_past = (starts < last * before) & (stops > last * after) & ~spells.is_interval
        kept = stops_inside | runs_past
        spells, starts, stops = spells.take(kept), starts[kept], stops[kept]
        new_starts = np.where((starts < first * before) & ~spells.is_interval, first, starts)
        new_stops = np.where(runs_past[kept], last, stops)
        rate = spells.gap / np.maximum(stops - starts, 1e-100)
        skipped = (new_starts - starts) * rate
        gap = np.where(runs_past[kept], (last - starts) * rate, spells.gap) - skipped
        X = np.column_stack([spells.start + skipped, spells.X[:, 1:]])
        cut = spells._replace(X=X).cut_short(gap, stops_inside[kept])
        return Timeline(cut, new_starts, new_stops), kept


def cut_spells(spells: Spells, ages: FloatArray) -> tuple[Spells, IntArray, BoolArray]:
    """Part each spell at an age; return the parts, their rows, and which stop after that age.

    A failure at that very age comes before it. An interval of counts stays whole.
    """
    stops = spells.start + spells.gap
    is_after = stops > ages * (1 + _SLACK)
    is_cut = is_after & (spells.start < ages * (1 - _SLACK)) & ~spells.is_interval
    rows = np.repeat(np.arange(len(stops)), 1 + is_cut)
    is_first = np.append(rows[1:] == rows[:-1], False)
    parts, is_second, ages = spells.take(rows), np.roll(is_first, 1), ages[rows]
    gap = np.select([is_first, is_second], [ages - parts.start, stops[rows] - ages], parts.gap)
    parts.X[is_second, 0] = ages[is_second]
    return parts.cut_short(gap, ~is_first), rows, is_after[rows] & ~is_first
