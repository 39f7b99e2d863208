"""Spells in order of time, by each system's age or on a shared clock; and cuts through them."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plpkit._data.spells import Spells
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

_SLACK = 1e-9
SPLITS = "Split with TimeSeriesSplit or GroupKFold, which keep histories whole."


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


def sort_histories(spells: Spells) -> tuple[Spells, IntArray | slice]:
    """Return valid spells by system and age, each with a system, and the order that sorts them."""
    is_named, system = spells.system is not None, spells.systems
    spells = spells._replace(failures=spells.counts, grouped=spells.is_interval, system=system)
    order: IntArray | slice = slice(None)
    holes = _holes(spells) * ~is_first_row(spells)[1:]
    if (system[1:] < system[:-1]).any() or (holes < 0).any():
        order = np.lexsort((spells.gap, spells.start, system))
        spells = spells.take(order)
        holes = _holes(spells) * ~is_first_row(spells)[1:]
    if not is_named and holes.any():
        raise ValueError(
            "This model must know whose each spell is, and these rows do not chain as one history. "
            f"Pass a FailureData, or its y_by_system in place of y. {SPLITS}"
        )
    if (holes < 0).any():
        raise ValueError(
            "Two spells of one system overlap in age. Give each system its own code in "
            "y['system'], and each spell once: a table of counts needs origins a horizon apart. If "
            "the ages were permuted, as for an importance, permute the covariates alone."
        )
    return spells, order


def is_first_row(histories: Spells) -> BoolArray:
    """Tell which of the sorted spells is the first of its system."""
    return np.append(True, histories.systems[1:] != histories.systems[:-1])


def has_holes(histories: Spells) -> bool:
    """Tell whether any system entered late, or paused other than for an outage."""
    first = is_first_row(histories)
    is_hole = (_holes(histories) != 0) & ~first[1:]
    if histories.downtime is not None:
        stops, outages = histories.start + histories.gap, histories.outages
        backs = pd.Series(stops + outages).groupby(first.cumsum()).cummax().to_numpy()
        is_hole &= histories.start[1:] > backs[:-1] * (1 + 1e-9)
    return bool(histories.start[first].any() or is_hole.any())


def with_past(past: Spells, new: Spells) -> tuple[Spells, IntArray]:
    """Merge sorted spells into the histories of their systems; return these, and the new rows.

    Where the two cover the same ages the new spells stand, and nothing after them is kept.
    """
    past = past.take(np.isin(past.systems, new.systems))
    # Complex numbers sort by system, and then by age.
    stops = new.systems + 1j * (new.start + new.gap)
    slack = 4 * max(past.tolerance, new.tolerance) * (past.start + past.gap)
    starts = past.systems + 1j * (past.start + np.where(past.gap, slack, -slack))
    after = np.searchsorted(stops, starts)
    after = np.minimum(after, len(stops) - 1)
    is_earlier = (new.systems[after] == past.systems) & (stops[after].imag >= past.start - slack)
    is_earlier &= (past.gap == 0) | (stops[after].imag > past.start + slack)
    room = np.where(is_earlier, new.start[after] - past.start, -np.inf)
    is_whole = room >= past.gap - slack
    # The start of a gap that the new spells take over was still seen to pass without failure.
    kept = is_whole | ((room > slack) & ~past.is_interval)
    past = past.cut_short(np.clip(room, 0, past.gap), is_whole).take(kept)
    merged, order = merge(past, new)
    return merged, np.argsort(order)[len(past.gap) :]


def merge(one: Spells, other: Spells) -> tuple[Spells, IntArray]:
    """Return spells that do not overlap by system and age, and the order that sorts them."""
    X, gap, failures, grouped, system = (
        np.concatenate([getattr(one, name), getattr(other, name)])
        for name in ("X", "gap", "counts", "is_interval", "system")
    )
    calendar, tolerance = None, max(one.tolerance, other.tolerance)
    if one.calendar is not None and other.calendar is not None:
        origins = np.concatenate([one.calendar.origins, other.calendar.origins])
        calendar = one.calendar._replace(origins=origins)
    order = np.lexsort((X[:, 0] + gap / 2, system))
    merged = Spells(X, gap, failures, grouped, None, tolerance, system, None, calendar)
    if one.preventive is not None or other.preventive is not None:
        merged = merged._replace(preventive=np.append(one.is_preventive, other.is_preventive))
    if one.downtime is not None or other.downtime is not None:
        merged = merged._replace(downtime=np.append(one.outages, other.outages))
    return merged.take(order), order


def _holes(spells: Spells) -> NDArray[np.int8]:
    """Return 1 where a spell starts after the one before stops, -1 where before, and else 0."""
    stop = spells.start[:-1] + spells.gap[:-1]
    distance = spells.start[1:] - stop
    slack = np.multiply(stop, 4 * spells.tolerance, out=stop)
    return (distance > slack).view(np.int8) - (distance < -slack).view(np.int8)


def failures_by_system(histories: Spells) -> IntArray:
    """Return the number of failures of each system in sorted spells."""
    return np.add.reduceat(histories.counts, np.flatnonzero(is_first_row(histories)))
