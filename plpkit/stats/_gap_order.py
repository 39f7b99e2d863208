"""The complete gaps between failures: how much they vary, and whether their order matters."""

from typing import NamedTuple

import numpy as np
from scipy.stats import norm

from plpkit._data import FailureData
from plpkit._data.facts import table_of, windows_of
from plpkit._utils.typing import FloatArray, IntArray
from plpkit.stats._monte_carlo import uniform_draws, upper_tail

# Beyond this many gaps the shuffled sum is as good as normal.
MAX_SHUFFLED = 100


class Gaps(NamedTuple):
    """The complete gaps of the systems that have at least two, in order of age."""

    length: FloatArray
    system: IntArray

    def system_mean(self, values: FloatArray) -> FloatArray:
        """Return, for each gap, the mean of `values` over its system."""
        return np.bincount(self.system, values)[self.system] / self.system_size()

    def system_size(self) -> IntArray:
        """Return, for each gap, how many its system has."""
        return np.bincount(self.system)[self.system]


def complete_gaps(data: FailureData) -> Gaps:
    """Return the spells that run from a failure, or from age 0, to the next failure."""
    table = table_of(data)
    if len(windows_of(data).start) > data.n_systems:
        raise ValueError(
            "The Lewis-Robinson test needs unbroken observation, since a pause hides the gaps "
            "that cross it. Use laplace_test or military_handbook_test."
        )
    is_complete = (table.failures > 0) & ~(table.opens & (table.X[:, 0] > 0))
    gaps = Gaps(table.gap[is_complete], table.system[is_complete])
    usable = (gaps.system_size() > 1) & (gaps.system_mean(gaps.length) > 0)
    if np.count_nonzero(usable) < 3:
        raise ValueError(
            "Too few failures: the Lewis-Robinson test needs 3 complete gaps, in systems that "
            "have at least 2 each. Use laplace_test."
        )
    return Gaps(gaps.length[usable], gaps.system[usable])


def coefficient_of_variation(gaps: Gaps) -> float:
    """Return the standard deviation of the gaps over their mean, pooled within systems."""
    deviations = gaps.length / gaps.system_mean(gaps.length) - 1
    df = len(deviations) - len(np.unique(gaps.system))
    variation = float(np.sqrt(np.sum(deviations**2) / df))
    if variation < 1e-9:
        raise ValueError(
            "The gaps are all equal, so the Lewis-Robinson statistic would divide by 0. If these "
            "are times of inspection, use FailureData.from_counts and chi_square_test."
        )
    return variation


def shuffled_tails(gaps: Gaps) -> tuple[float, float]:
    """Return the chances that shuffled gaps put the failures as early, and as late, as they are."""
    position = np.arange(len(gaps.length), dtype=np.float64)
    weight = gaps.system_mean(position) - position
    excess = gaps.length - gaps.system_mean(gaps.length)
    excess /= np.abs(excess).max()
    # The sum of the failure times, less its mean over all orders of each system's gaps.
    lateness = float(np.sum(excess * weight))
    if len(excess) > MAX_SHUFFLED:
        size = gaps.system_size()
        score = lateness / np.sqrt(np.sum(excess**2 * size * (size + 1) / 12))
        return norm.cdf(score), norm.sf(score)
    orders = np.argsort(gaps.system + uniform_draws(len(excess)), axis=1)
    shuffled = np.sum(excess[orders] * weight, axis=1)
    # Reversing an order flips the sign, so each shuffle serves twice and the tails are symmetric.
    shuffled = np.concatenate([shuffled, -shuffled])
    return upper_tail(shuffled, -lateness), upper_tail(shuffled, lateness)
