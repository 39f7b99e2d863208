"""What a log says of each spell besides its time: its mode, cost and outage.

Arrays have an entry for each spell.
"""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from plpkit._data import FailureData
from plpkit._data.histories import is_first_row
from plpkit._data.spells import spells_of
from plpkit._data.timeline import Timeline
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

NO_MODE = "(none)"


def modes_of(data: FailureData) -> "tuple[IntArray, pd.Index[Any]]":
    """Return the position of each failure's mode, with -1 for no failure; and the modes."""
    if data.modes is None:
        raise ValueError("This log has no failure modes. Read it with mode= naming their column.")
    codes = np.full(len(data), -1)
    codes[data._table.failures > 0], names = pd.factorize(pd.Series(data.modes).fillna(NO_MODE))
    return codes, pd.Index(names, name="mode")


def repair_costs(data: FailureData) -> FloatArray | None:
    """Return the cost of each failure, NaN elsewhere and where it is not known; or None."""
    costs = data._context.cost
    return None if costs is None else np.where(data._table.failures > 0, costs, np.nan)


class Outages(NamedTuple):
    """The time that a log's systems spent down."""

    repairs: FloatArray  # the length of each failure's outage; NaN if none, or not known
    seen: FloatArray  # how much of that, or of any other outage, lies within the log
    pauses: bool  # whether the ages went on meanwhile, unobserved

    @classmethod
    def of(cls, data: FailureData) -> Self | None:
        """Return None if the log has no downtime."""
        spells, _, readings = Timeline.of(spells_of(data))
        if spells.downtime is None:
            return None
        lengths, stops, firsts = spells.outages, spells.start + spells.gap, is_first_row(spells)
        is_last, slack = np.roll(firsts, -1), 1e-9 * stops.max()
        # A history that stops at an outage takes in all of it.
        until_next = np.roll(spells.start, -1) - stops
        waits = np.where(is_last, np.where(lengths > 0, np.inf, 0), until_next)
        pauses = not ((lengths > slack) & (waits < slack) & (np.roll(spells.gap, -1) > 0)).any()
        repairs = np.where(spells.counts > 0, spells.downtime, np.nan)
        if not pauses:
            return cls(repairs, lengths, False)
        by_system = pd.DataFrame({"back": stops + lengths, "end": stops}).groupby(firsts.cumsum())
        seen = np.clip(by_system["back"].cummax().to_numpy() - stops, 0, np.maximum(waits, 0))
        is_open = np.abs(by_system["end"].transform("max").to_numpy() - stops - lengths) < slack
        is_open |= np.abs(readings.max() - readings - lengths) < slack
        return cls(_completed(repairs, is_open & (repairs > slack)), seen, True)


def _completed(lengths: FloatArray, is_open: BoolArray) -> FloatArray:
    """Give each open outage the mean of those that are longer, as Kaplan and Meier's mean does."""
    order = np.lexsort((~is_open, -lengths))[: np.count_nonzero(~np.isnan(lengths))]
    sums, added, completed = np.cumsum(lengths[order]), 0.0, lengths.copy()
    for rank in 1 + np.flatnonzero(is_open[order[1:]]):
        row = order[rank]
        completed[row] = (sums[rank - 1] + added) / rank
        added += completed[row] - lengths[row]
    return completed
