"""The failures that the tests of exact times rest on, and their simulated p-values.

Given how many failures a window of observation holds, their times in a Poisson process are
independent draws with a density proportional to the intensity. The scale of the intensity drops
out, and with it any difference in level between systems. A failure that closes its window is no
such draw: it only marks the end.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from plpkit._data import FailureData
from plpkit._data.facts import Outages, log_of, table_of, windows_of, without_covariates
from plpkit._models.power_law.mle import PLPMLE
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

N_DRAWS = 1999


class Sample(NamedTuple):
    """One entry per failure, with the window that it fell in."""

    time: FloatArray
    start: FloatArray
    end: FloatArray
    system: IntArray

    def log_ratios(self) -> FloatArray:
        """Return ln(end / time): exponential with rate β, for a power law observed from age 0."""
        return np.log(self.end / self.time)

    def thinned(self, size: int) -> "Sample":
        """Return at most `size` failures, whose windows keep the mix of the whole sample."""
        if len(self.time) <= size:
            return self
        order = np.argsort(self.start / self.end, kind="stable")
        chosen = order[((np.arange(size) + 0.5) * len(order) / size).astype(np.int64)]
        return Sample(self.time[chosen], self.start[chosen], self.end[chosen], self.system[chosen])


def sample_by_window(data: FailureData, *, minimum: int) -> Sample:
    """Return the failures at their ages, each within its own window."""
    table, windows = table_of(data), windows_of(data)
    rows = _inner_failures(data, np.append(table.opens[1:], True), minimum)
    window = np.cumsum(table.opens)[rows] - 1
    start, end = windows.start[window], windows.end[window]
    _check_observed(end - start)
    return Sample(table.stop[rows], start, end, table.system[rows])


def sample_by_system(data: FailureData, *, minimum: int) -> Sample:
    """Return the failures on each system's clock of time observed, which skips any pause."""
    table, windows = table_of(data), windows_of(data)
    rows = _inner_failures(data, np.append(np.diff(table.system) != 0, True), minimum)
    lengths = windows.end - windows.start
    earlier = running_total(lengths, windows.system) - lengths
    window = np.cumsum(table.opens)[rows] - 1
    time = table.stop[rows] - windows.start[window] + earlier[window]
    end = np.bincount(windows.system, lengths).astype(np.float64)[table.system[rows]]
    _check_observed(end)
    return Sample(time, np.zeros_like(time), end, table.system[rows])


def close_outages(data: FailureData) -> FailureData:
    """Return the log with each return to service joined to the failure before it.

    The outages are cut out of the fitted mean function, not out of the ages, so that a power law
    stays one however long they are.
    """
    outages, table = Outages.of(data), table_of(data)
    if not (outages and outages.pauses) or data.n_failures < 3:
        return data
    starts, is_last = table.X[:, 0], np.append(np.diff(table.system) != 0, True)
    # A system that is still down when its record ends was last seen at the failure.
    is_down = is_last & (table.gap == 0) & (table.failures == 0)
    is_over = ~is_last & ~np.roll(is_down, -1)
    is_over &= np.roll(starts, -1) - table.stop <= outages.seen + 1e-9 * data.end
    beta = np.clip(PLPMLE().fit(without_covariates(data)).beta_, 0.1, 10)
    means = (np.stack([starts, table.stop]) / data.end) ** beta
    lost = (np.roll(means[0], -1) - means[1]) * is_over
    means -= running_total(lost, table.system) - lost
    starts, stops = data.end * means.clip(0) ** (1 / beta)
    opens = table.opens & ~np.roll(is_over, 1)
    starts = np.where(opens, starts, np.roll(stops, 1))
    X, gaps = np.column_stack([starts, table.X[:, 1:]]), (stops - starts).clip(0)
    closed = table._replace(X=X, stop=stops, gap=gaps, opens=opens)
    return log_of(closed.take(np.flatnonzero(~is_down)))


def running_total(values: FloatArray, system: IntArray) -> FloatArray:
    """Return the cumulative sum, started afresh for each system."""
    return np.asarray(pd.Series(values).groupby(system, sort=False).cumsum(), np.float64)


def _inner_failures(data: FailureData, closes: BoolArray, minimum: int) -> IntArray:
    """Return the rows of the failures that close nothing, if the log can be tested by them."""
    if data.is_grouped:
        raise ValueError(
            "This test needs exact failure times. For grouped counts, use chi_square_test for the "
            "fit, and the interval for beta from PLPMLE for a trend."
        )
    table = table_of(data)
    changes = np.diff(table.X[:, 1:], axis=0).any(axis=1) & (np.diff(table.system) == 0)
    if changes.any():
        raise ValueError(
            f"The covariates of system {data.groups[changes.argmax()]} change with age, which this "
            "test would mistake for an effect of age. Fit PLPNewton to tell the two apart, or "
            "leave the covariates out to test their joint effect."
        )
    rows = np.flatnonzero((table.failures > 0) & ~closes)
    if len(rows) < minimum:
        raise ValueError(
            f"Too few failures: this test needs {minimum} and has {len(rows)}, not counting a "
            "failure at which observation stopped, for good or for an outage. If it went on "
            "longer, give its end; otherwise use mean_cumulative_function to describe the data."
        )
    return rows


def _check_observed(lengths: FloatArray) -> None:
    if not lengths.all():
        raise ValueError(
            "Some failures lie in a window of observation of no length. Correct its start or end."
        )


def uniform_draws(size: int, n_draws: int = N_DRAWS) -> FloatArray:
    """Return `n_draws` rows of uniform numbers in (0, 1], from a fixed seed."""
    return 1 - np.random.default_rng(0).random((n_draws, size))


def upper_tail(simulated: FloatArray, observed: float) -> float:
    """Return the share of statistics that reach the observed one, which counts among them."""
    # A draw that equals the observation must not miss it by a rounding error.
    reached = int(np.count_nonzero(simulated >= observed - 1e-9 * abs(observed)))
    return (reached + 1) / (len(simulated) + 1)
