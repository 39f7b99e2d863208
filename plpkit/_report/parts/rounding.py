"""Times too coarse to be taken as exact, and the counts that stand in for them."""

import numpy as np
import pandas as pd
from scipy.stats import binom

from plpkit._data import FailureData
from plpkit._data.table import DETAILS, Events, tabulate
from plpkit._report.result import Finding

LEAST_TIES, DENSE = 5, 0.05
_MOST_CELLS_A_FAILURE = 50


def as_counts(data: FailureData) -> tuple[Finding, FailureData] | None:
    """Return counts per interval in place of times that follow the week or are densely tied."""
    if data.is_grouped or data.covariate_names:
        return None
    if week := _week_of_working_days(data):
        return Finding("working_days", data.n_failures), _count(data, week)
    table = data._table
    gaps = table.gap[(table.failures > 0) & ~table.opens]
    is_tie = gaps <= 1e-12 * data.end
    if is_tie.all() or is_tie.sum() < max(LEAST_TIES, DENSE * len(gaps)):
        return None
    unit = gaps[~is_tie].min()
    steps = gaps[~is_tie] / unit
    # Rounding leaves many gaps of one unit too. Failures that truly come together do not.
    is_rounded = np.allclose(steps, np.rint(steps), rtol=0, atol=1e-3)
    is_rounded &= bool((steps < 1.5).sum() >= min(is_tie.sum(), len(steps)) / 3)
    if not is_rounded or table.gap.sum() > _MOST_CELLS_A_FAILURE * unit * data.n_failures:
        return None
    return Finding("rounded", int(is_tie.sum())), _count(data, unit)


def _week_of_working_days(data: FailureData) -> float | None:
    """Return the length of a week, if one busy system all but rests on two days of it."""
    if (calendar := data._calendar) is None or data.n_systems > 1:
        return None
    week = 7 * 86_400 / calendar.seconds
    n_weeks = data._table.gap.sum() / week
    if not 6 <= n_weeks <= data.n_failures / 2:
        return None
    days = pd.DatetimeIndex(calendar.dates(data.times, data._table.system[0])).day_of_week
    counts = np.bincount(days, minlength=7)
    quietest = (counts + np.roll(counts, 1)).min()
    is_clear = binom.cdf(quietest, data.n_failures, 2 / 7) < 1e-4
    return week if is_clear and quietest < data.n_failures / 7 else None


def _count(data: FailureData, width: float) -> FailureData:
    """Count the failures of each window in intervals that run from its start."""
    table, windows = data._table, data._windows
    sizes = np.maximum(np.ceil((windows.end - windows.start) / width - 1e-6), 1).astype(np.int64)
    firsts, of_cell = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
    stops = windows.start[of_cell] + width * (np.arange(sizes.sum()) - firsts[of_cell] + 1)
    stops[firsts + sizes - 1] = windows.end
    of_row = np.cumsum(table.opens) - 1
    place = np.ceil((table.stop - windows.start[of_row]) / width - 1e-6).astype(np.int64) - 1
    cells = firsts[of_row] + np.clip(place, 0, sizes[of_row] - 1)
    counts = np.bincount(cells, table.failures, len(stops)).astype(np.int64)
    yes = np.ones(len(stops), np.bool_)
    events = Events(
        windows.system[of_cell], table.labels, stops, counts, ~yes, windows.start[of_cell], yes
    )
    context = data._context._replace(**dict.fromkeys(DETAILS))  # type: ignore[arg-type]
    return FailureData._wrap(tabulate(events), (), data.unit, context)
