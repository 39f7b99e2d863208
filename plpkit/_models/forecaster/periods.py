"""Cut a log into a few dozen periods that end where it does."""

import math
from typing import NamedTuple, Self

import numpy as np

from plpkit import _core
from plpkit._data.timeline import Timeline
from plpkit._utils.typing import FloatArray, IntArray

_USUAL, _FEWEST, _MOST = 32, 12, 512
_LONGEST_IN_A_SEASON = 42  # days


class Periods(NamedTuple):
    """Equal periods, and the pieces of the histories in them. The first may be cut short."""

    width: float
    edges: FloatArray  # on the clock
    lows: FloatArray  # where its pieces start and stop, which intervals of counts can move
    highs: FloatArray
    system: IntArray  # this and the rest are by piece
    period: IntArray
    start: FloatArray
    length: FloatArray
    failures: FloatArray
    covariates: FloatArray

    @classmethod
    def of(cls, timeline: Timeline, has_season: bool) -> Self:
        """Cut sorted spells, whose systems are numbered from 0."""
        spells, starts, stops = timeline
        assert spells.system is not None
        span = float(stops.max())
        width = _choose_width(timeline, span, has_season)
        size = math.ceil(span / width - 1e-6)
        edges = span - width * np.arange(size, -1.0, -1)
        (system, period, row), (start, length, failures) = _core.cut_periods(
            spells.for_core(), spells.system, (starts - edges[0]) / width, width, size
        )
        edges[0] = 0.0
        lows, highs = edges[:-1].copy(), edges[1:].copy()
        if spells.is_interval.any():
            lows[period], highs[period] = math.inf, -math.inf
            readings = start + (starts - spells.start)[row]
            np.minimum.at(lows, period, readings)
            np.maximum.at(highs, period, np.maximum(readings + length, readings + 1e-6 * width))
        by_piece = system, period, start, length, failures, spells.X[row, 1:]
        return cls(width, edges, lows, highs, *by_piece)


def _choose_width(timeline: Timeline, span: float, has_season: bool) -> float:
    """Return whole weeks, days or steps of the records, whose rhythm would pass for variance."""
    spells, width, grain = timeline.spells, span / _USUAL, 0.0
    if spells.calendar is not None:
        day = spells.calendar.day
        grain = next((days * day for days in (7, 1) if span / day > _FEWEST * days - 1e-6), 0.0)
        if has_season:
            width = max(min(width, _LONGEST_IN_A_SEASON * day), span / _MOST)
    if spells.is_interval.any():
        steps = spells.gap[spells.is_interval]
    else:
        steps = np.diff(np.sort(timeline.stops[spells.counts > 0]))
        steps = steps[steps > 1e-9 * span]
        # Unless most failures are tied, rounding hardly shows in the counts.
        steps = steps if 2 * len(steps) < spells.counts.sum() else steps[:0]
    grain = max(grain, float(np.median(steps))) if len(steps) else grain
    return grain * max(math.floor(width / grain + 0.500001), 1) if grain else width
