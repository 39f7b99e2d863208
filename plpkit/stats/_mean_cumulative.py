"""The mean cumulative function: failures per system by age, with no model assumed."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import norm

from plpkit._data import FailureData, as_failure_data
from plpkit._data.facts import table_of, windows_of
from plpkit._utils.checks import check_level
from plpkit._utils.typing import FloatArray, IntArray
from plpkit.stats._sample import running_total

# Fewer systems than this often agree by chance, and their spread then understates the error.
MIN_ROBUST_SYSTEMS = 10


class Jumps(NamedTuple):
    """The ages at which the function rises. Spell i is at risk at steps first[i]:after[i]."""

    time: FloatArray
    failures: FloatArray
    at_risk: FloatArray
    first: IntArray
    after: IntArray


def mean_cumulative_function(data: FailureData | ArrayLike, *, level: float = 0.95) -> pd.DataFrame:
    """Estimate the mean number of failures per system up to each age.

    At each failure the estimate rises by one over the number of systems then observed. The
    standard error is Lawless and Nadeau's, which rests on the spread between systems and not on a
    Poisson process. Where there is no spread to see, as with one system, the Poisson error stands
    in. Until ten systems have been observed at once, the bounds use the larger of the two.
    They are still too narrow for a small fleet whose systems differ much in their rates.

    Parameters
    ----------
    data : FailureData or array-like of shape (n,)
        Any design; ages at which no system is observed add nothing. Grouped counts need the same
        intervals in all systems. Covariates are ignored: the mean is over the systems observed.
    level : float, default=0.95
        Confidence level of the bounds, which hold at each age alone and are symmetric in logs.

    Returns
    -------
    DataFrame
        A row for each age with a failure, and the columns time, mcf, se, low, high and at_risk.

    References
    ----------
    Lawless and Nadeau (1995), doi:10.2307/1269617.

    Examples
    --------
    >>> ends = {"A": 8, "B": 10, "C": 10}
    >>> fleet = FailureData.from_times([2, 6, 9], system=["A", "A", "B"], end=ends)
    >>> mean_cumulative_function(fleet).round(2)
       time   mcf    se   low  high  at_risk
    0   2.0  0.33  0.27  0.05  2.37        3
    1   6.0  0.67  0.54  0.13  3.30        3
    2   9.0  1.17  0.65  0.37  3.70        2
    """
    quantile = norm.isf((1 - check_level(level)) / 2)
    data = as_failure_data(data)
    steps = _find_jumps(data)
    mcf = np.cumsum(steps.failures / steps.at_risk)

    poisson = np.cumsum(steps.failures / steps.at_risk**2)
    # A lone system never differs from the mean, so its failures bring their Poisson variance.
    variance = _robust_variance(data, steps) + np.cumsum(steps.failures * (steps.at_risk == 1))
    variance = np.where(variance > 1e-9 * poisson, variance, poisson)

    is_few = np.maximum.accumulate(steps.at_risk) < MIN_ROBUST_SYSTEMS
    cautious = np.where(is_few, np.maximum(variance, poisson), variance)
    factor = np.exp(quantile * np.sqrt(cautious) / mcf)
    return pd.DataFrame(
        {
            "time": steps.time,
            "mcf": mcf,
            "se": np.sqrt(variance),
            "low": mcf / factor,
            "high": mcf * factor,
            "at_risk": steps.at_risk.astype(np.int64),
        }
    )


def _find_jumps(data: FailureData) -> Jumps:
    table = table_of(data)
    failed = table.failures > 0
    if not failed.any():
        raise ValueError("The data hold no failure, so the function is 0 throughout. Add failures.")
    if data.is_grouped:
        _check_same_intervals(data)
    time, step = np.unique(table.stop[failed], return_inverse=True)
    after = np.searchsorted(time, table.stop, side="right")
    first = np.roll(after, 1)
    first[table.opens] = np.searchsorted(time, windows_of(data).start, side="right")
    # A system that fails at the very age of its entry was at risk then.
    first[table.opens & failed & (first == after)] -= 1
    at_risk = _sum_to_step(first, len(time)) - _sum_to_step(after, len(time))
    failures = np.bincount(step, table.failures[failed]).astype(np.float64)
    return Jumps(time, failures, at_risk, first, after)


def _robust_variance(data: FailureData, steps: Jumps) -> FloatArray:
    """Return the sum over systems of their squared residuals, at each step.

    At a step, the residual of every system at risk drops by failures / at_risk², and rises by
    1 / at_risk for each failure of its own. Adding up what these moves do to the sum of squares
    takes one pass over the spells, where a table of systems by steps would not fit in memory.
    """
    table, size = table_of(data), len(steps.time)
    drop = steps.failures / steps.at_risk**2
    dropped = np.append(0, np.cumsum(drop))
    own_step = np.maximum(steps.after - 1, 0)
    rise = table.failures / steps.at_risk[own_step]
    change = rise - (dropped[steps.after] - dropped[steps.first])
    residual = running_total(change, table.system)

    # The moves of one step cancel, so only entries and exits alter the total of those at risk.
    opens, closes = table.opens, windows_of(data).offsets[1:] - 1
    entered = _sum_to_step(steps.first[opens], size, (residual - change)[opens])
    left = _sum_to_step(steps.after[closes], size, residual[closes])
    from_drops = drop * (steps.at_risk * drop - 2 * (entered - left))
    return np.cumsum(from_drops) + _sum_to_step(own_step, size, rise * (2 * residual - rise))


def _sum_to_step(step: IntArray, size: int, values: FloatArray | None = None) -> FloatArray:
    """Return, for each of `size` steps, the sum of the values (or ones) placed at or before it."""
    return np.cumsum(np.bincount(step, values, minlength=size)[:size], dtype=np.float64)


def _check_same_intervals(data: FailureData) -> None:
    table = table_of(data)
    edges = np.union1d(table.X[:, 0], table.stop)
    counted = table.grouped & (table.failures > 0)
    start, stop = table.X[counted, 0], table.stop[counted]
    is_split = edges[np.searchsorted(edges, start) + 1] < stop
    if is_split.any():
        row = is_split.argmax()
        raise ValueError(
            f"Failures are counted from {start[row]:g} to {stop[row]:g}, but another system's "
            "record has a break in between. Count all systems over the same intervals, or use "
            "expected_failures from PLPMLE."
        )
