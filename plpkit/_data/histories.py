"""Put spells into each system's order of age, for the history-dependent models."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plpkit._data.spells import Spells
from plpkit._utils.typing import BoolArray, IntArray

SPLITS = "Split with TimeSeriesSplit or GroupKFold, which keep histories whole."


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
