"""A scan for stretches of a log in which records seem to be missing.

A stretch must be thin by two likelihood ratios: against the power law, whose β is fitted with and
without it (Kulldorff's scan statistic), and against the failures just before and just after it. So
a rate that fades or swells gradually is no finding. Both are scaled by the log's overdispersion.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import xlogy

from plpkit._data import FailureData, facts
from plpkit._numerics.elementary import apply
from plpkit._utils.typing import FloatArray, IntArray

_BETAS = 1.15 ** np.arange(-16.0, 19)[:, None]
_STEADY = 16  # the position of β = 1
# A start with no records looks like very steep wear, so a β above 3 needs evidence.
_LOG_PRIOR = -((np.log(_BETAS / 3).clip(0) / 0.25) ** 2) / 2
_N_CUTS, _MOST_WINDOWS, _MOST_STRETCHES = 60, 2000, 6
_NEIGHBOURS = 15
_THIN = 0.2  # the most that a stretch has of what is expected
_LEAST_SHARE = 0.03  # of all failures, that it should have had
# The log likelihood ratios that are needed. That against the power law bounds the false alarms.
_AGAINST_LAW = 6.0
# Those against the sides keep out real logs that ebb and flow, and were set on such logs. A rate
# falls with age for many reasons, so a thin stretch needs more by age than by the calendar.
_IF_EMPTY, _IF_THIN, _BY_AGE = 9.0, 17.0, 22.0


class _Cells(NamedTuple):
    """The log between each cut and the next."""

    counts: FloatArray
    on_cut: FloatArray  # those of the failures that fall on the cell's end
    exposures: FloatArray  # by β and cell
    log_intensities: FloatArray  # the same, summed over the failures


class _Stretch(NamedTuple):
    first: int  # cut
    last: int
    expected: float
    evidence: float  # as a multiple of what is needed
    beta: int  # its position, as fitted to the rest


def check_log(data: FailureData) -> pd.DataFrame:
    """Find the stretches of a log where records seem to be missing.

    Such a stretch counts as time without failure, and so bends every estimate. A dated log is
    scanned by the calendar, and any other by age, with all its systems together.

    Parameters
    ----------
    data : FailureData
        The log.

    Returns
    -------
    DataFrame
        A row for each stretch, in order of time. Its `kind` is "hole", "thin_start" or "thin_end".
        Between `start` and `end`, which are dates if the log has any, it has `observed` failures
        where the rest of the log leads to `expected` or more.

    Examples
    --------
    >>> ages = [age for age in range(5, 1000, 10) if not 400 < age < 700]
    >>> check_log(FailureData.from_times(ages, end=1000)).round()
       kind  start    end  observed  expected
    0  hole  395.0  705.0         0      31.0
    """
    table, windows = facts.table_of(facts.require_log(data, "check_log")), facts.windows_of(data)
    shifts = np.zeros(len(table.labels))  # from a system's age to the time that is scanned
    if calendar := facts.calendar_of(data):
        shifts = -calendar.ages(first := calendar.origins[windows.system].min(), slice(None))
    cuts, cells = _cut(data, shifts)
    share = cells.counts.sum() / max(data.n_failures, 1)
    stretches: list[_Stretch] = []
    least = _IF_EMPTY if calendar else _BY_AGE
    while len(stretches) < _MOST_STRETCHES and (found := _thinnest(cells, least)):
        stretches.append(found)
        for each in cells:
            each[..., found.first : found.last] = 0
    phi = _dispersion(cells.counts, cells.exposures[stretches[-1].beta]) if stretches else 1.0

    rows, stops = [], table.stop + shifts[table.system]
    for i, j, expected, *_ in sorted(x for x in stretches if x.evidence > phi):
        kind = "thin_start" if i == 0 else "thin_end" if j == len(cuts) - 1 else "hole"
        is_within = (stops > cuts[i]) & ((stops < cuts[j]) | ((stops == cuts[j]) & table.grouped))
        rows.append((kind, cuts[i], cuts[j], table.failures[is_within].sum(), expected / share))
    types = {"kind": str, "start": float, "end": float, "observed": int, "expected": float}
    frame = pd.DataFrame(rows, columns=[*types]).astype(types)
    if calendar:
        dates = calendar._replace(origins=first[None]).dates
        frame = frame.assign(**{x: calendar.to_local(dates(frame[x])) for x in ("start", "end")})
    return frame


@np.errstate(all="ignore")
def _cut(data: FailureData, shifts: FloatArray) -> tuple[FloatArray, _Cells]:
    """Cut the log at failures that are evenly spread by rank, and around the longest gaps."""
    table, windows = facts.table_of(data), facts.windows_of(data)
    spans = np.c_[shifts[windows.system], windows.start, windows.end]
    # An even sample of a big fleet's windows shows as much as all.
    is_taken = np.arange(len(spans)) % -(-len(spans) // _MOST_WINDOWS) == 0
    is_counted = (table.failures > 0) | table.grouped
    table = table.take(np.flatnonzero(is_counted & np.repeat(is_taken, np.diff(windows.offsets))))
    starts, stops = (each + shifts[table.system] for each in (table.X[:, 0], table.stop))
    if len(cuts := np.unique(stops)) > _N_CUTS:
        longest = np.argsort(np.diff(cuts))[-_N_CUTS // 4 :]
        cuts = cuts[np.r_[np.linspace(0, len(cuts) - 1, _N_CUTS).astype(int), longest, longest + 1]]
    cuts = np.union1d(cuts, [(spans[:, 0] + spans[:, 1]).min(), (spans[:, 0] + spans[:, 2]).max()])
    # No cut may part an interval whose failures are only counted.
    begun = np.searchsorted(np.sort(starts[table.grouped]), cuts * (1 - 1e-9))
    cuts = cuts[begun <= np.searchsorted(np.sort(stops[table.grouped]), cuts, "right")]

    cell = (np.searchsorted(cuts, stops) - 1).clip(0)

    def summed(values: FloatArray | IntArray) -> FloatArray:
        return np.bincount(cell, values, max(len(cuts) - 1, 0)).astype(float)

    timed, ages = table.failures * ~table.grouped, table.stop / data.end
    logs = (_BETAS - 1) * summed(xlogy(timed, ages)) + np.log(_BETAS) * summed(timed)
    if table.grouped.any():
        lengths = ages**_BETAS - (table.X[:, 0] / data.end) ** _BETAS
        logs += [summed(each) for each in xlogy(table.failures - timed, lengths)]
    spans, copies = np.unique(spans[is_taken], axis=0, return_counts=True)
    log_ages = np.log(np.clip(cuts[:, None] - spans[:, 0], spans[:, 1], spans[:, 2]) / data.end)
    exposures = np.diff([apply("exp", beta * log_ages) @ copies for beta in _BETAS[:, 0]]).clip(0)
    on_cut = summed(timed * np.isin(stops, cuts))
    return cuts, _Cells(summed(table.failures), on_cut, exposures, logs)


def _deviance(
    count: FloatArray, exposure: FloatArray, other: FloatArray, others: FloatArray
) -> FloatArray:
    """Return the log likelihood ratio of a lower rate for `count` than for the `other`."""
    share, total = exposure / (exposure + others), count + other
    ratio = xlogy(count, count / total / share) + xlogy(other, other / total / (1 - share))
    return np.where(count < total * share, np.nan_to_num(ratio, posinf=0), 0.0)


@np.errstate(all="ignore")
def _thinnest(cells: _Cells, least: float) -> _Stretch | None:
    """Return the stretch that speaks most against the power law, of those that are thin.

    One that has any failures needs a ratio of `least` against its sides.
    """
    seen = np.append(0, cells.counts.cumsum())
    exposed = np.pad(cells.exposures.cumsum(1), ((0, 0), (1, 0)))
    total, whole, last = seen[-1], exposed[:, -1:], len(cells.counts)
    i, j = np.triu_indices(last + 1, 1)
    inside = seen[j] - seen[i] - cells.on_cut[j - 1]
    n_gone = np.append(0, np.cumsum(cells.exposures[_STEADY] == 0))  # in the stretches found so far
    is_minor = (inside < _THIN * total) & (n_gone[i] == n_gone[j])
    if not (is_minor.any() and total):
        return None
    i, j, inside = i[is_minor], j[is_minor], inside[is_minor]
    within = exposed[:, j] - exposed[:, i]
    plain = _LOG_PRIOR + cells.log_intensities.sum(1, keepdims=True) - total * np.log(whole)
    ratios = plain + _deviance(inside, within, total - inside, whole - within)
    best, against_law = ratios.argmax(0), ratios.max(0) - plain.max()
    # There are as many places for a hole as there are failures.
    evidence = against_law / (_AGAINST_LAW + (np.log(total) - 1) * ((i > 0) & (j < last)))

    # Each side sets an expectation, by the fitted β and at a steady rate. The least counts. The
    # nearest failures show that the fall is sudden, and more of them that it is no chance.
    expected, against_sides = np.full((2, len(i)), np.inf)
    for reach in _NEIGHBOURS, (wide := np.maximum(_NEIGHBOURS, 4 * inside)):
        before = (np.searchsorted(seen, seen[i] - reach, "right") - 1).clip(0)
        after = np.searchsorted(seen, seen[j] + reach - 1).clip(max=last)
        sides = (before, i, 0, i > 0), (j, after, cells.on_cut[j - 1], j < last)
        for (a, b, extra, exists), beta in product(sides, (best, _STEADY)):
            own = inside, exposed[beta, j] - exposed[beta, i]
            side = seen[b] - seen[a] + extra, exposed[beta, b] - exposed[beta, a]
            np.fmin(expected, side[0] * own[1] / side[1], expected, where=exists)
            if reach is wide:
                np.fmin(against_sides, _deviance(*own, *side), against_sides, where=exists)
    is_thin = (inside < _THIN * expected) & (_LEAST_SHARE * total < expected) & (expected < np.inf)
    is_thin &= (evidence > 1) & (against_sides > np.where(inside > 0, least, _IF_EMPTY))
    if not is_thin.any():
        return None
    k = np.where(is_thin, against_law, 0).argmax()
    margin = min(evidence[k], against_sides[k] / (_IF_THIN if inside[k] else _IF_EMPTY))
    return _Stretch(i[k], j[k], expected[k], margin, best[k])


def _dispersion(counts: FloatArray, exposures: FloatArray) -> float:
    """Return the overdispersion about the power law, less a standard error."""
    expected = exposures * counts.sum() / exposures.sum()
    runs = ((expected.cumsum() - expected / 2) // max(8, counts.sum() / 12)).astype(int)
    counts, expected = np.array([np.bincount(runs, each) for each in (counts, expected)], float)
    squares = (counts - expected)[expected > 2] ** 2 / expected[expected > 2]
    freedom = max(len(squares) - 2, 1)
    return float(squares.sum() / (freedom + np.sqrt(2 * freedom)))
