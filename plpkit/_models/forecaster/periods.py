"""Cut a log into a few dozen periods that end where it does."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from plpkit import _core
from plpkit._data.timeline import Timeline, cut_spells, is_first_row
from plpkit._utils.typing import FloatArray, IntArray

_USUAL, _FEWEST, _MOST = 32, 12, 512
_LONGEST_IN_A_SEASON = 42  # days


class PieceColumns(NamedTuple):
    """The pieces of the histories, each of which lies in one period and one run."""

    system: IntArray
    run: IntArray
    period: IntArray
    start: FloatArray
    length: FloatArray
    failures: FloatArray


class Runs(NamedTuple):
    """The stretches over which a system's covariates stay the same."""

    system: IntArray
    length: FloatArray
    failures: FloatArray
    covariates: FloatArray


class Periods(NamedTuple):
    """Equal periods, and the pieces of the histories in them.

    The first may be cut short, and one in which a known change falls is cut in two.
    """

    width: float
    edges: FloatArray  # on the clock
    lows: FloatArray  # where its pieces start and stop, which intervals of counts can move
    highs: FloatArray
    changes: IntArray  # the periods that open with one
    origins: FloatArray  # by system, the reading at age 0
    pieces: PieceColumns
    runs: Runs

    @classmethod
    def of(cls, timeline: Timeline, has_season: bool, changes: Sequence[float] = ()) -> Self:
        """Cut sorted spells, whose systems are numbered from 0, given the changes' readings."""
        span = float(timeline.stops.max())
        width = _choose_width(timeline, span, has_season)
        size = math.ceil(span / width - 1e-6)
        edges = span - width * np.arange(size, -1.0, -1)
        moments = np.unique([x for x in changes if 0 < x < span * (1 - 1e-9)])
        (spells, starts, _), phases = _in_phases(timeline, moments)
        # As one more covariate, the phase keeps the pieces apart.
        X = np.column_stack([spells.X, phases]) if len(moments) else spells.X
        (system, period, row), (start, length, failures) = _core.cut_periods(
            spells._replace(X=X).for_core(),
            spells.systems,
            (starts - edges[0]) / width,
            width,
            size,
        )
        edges = np.sort(np.concatenate([[0.0], edges[1:], moments]))
        period = period + phases[row] if len(moments) else period
        lows, highs = edges[:-1].copy(), edges[1:].copy()
        if spells.is_interval.any():
            lows[period], highs[period] = math.inf, -math.inf
            readings = start + (starts - spells.start)[row]
            np.minimum.at(lows, period, readings)
            np.maximum.at(highs, period, np.maximum(readings + length, readings + 1e-6 * width))
        opens = is_first_row(spells)
        origins = starts[opens] - spells.start[opens]
        for column in spells.X.T[1:]:
            opens[1:] |= column[1:] != column[:-1]
        firsts = np.flatnonzero(opens)
        sums = np.add.reduceat(spells.gap, firsts), 1.0 * np.add.reduceat(spells.counts, firsts)
        runs = Runs(spells.systems[firsts], *sums, spells.X[firsts, 1:])
        run = (opens.cumsum() - 1)[row] if len(firsts) > system[-1] + 1 else system
        pieces = PieceColumns(system, run, period, start, length, failures)
        openings = np.array([period[phases[row] == x].min() for x in np.unique(phases)[1:]], int)
        return cls(width, edges, lows, highs, openings, origins, pieces, runs)


def _in_phases(timeline: Timeline, moments: FloatArray) -> tuple[Timeline, IntArray]:
    """Cut spells at these readings; return them, and how many of those lie before each."""
    for moment in moments:
        spells, starts, _ = timeline
        origins = starts - spells.start
        spells, rows, _ = cut_spells(spells, moment - origins)
        timeline = Timeline(spells, starts := origins[rows] + spells.start, starts + spells.gap)
    middles = timeline.starts + timeline.spells.gap / 2 if len(moments) else np.empty(0)
    return timeline, np.searchsorted(moments * (1 + 1e-9), middles)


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
