"""Tests of whether failures grow rarer or more frequent with age."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtr, chdtrc, ndtr

from plpkit._data import FailureData, as_failure_data
from plpkit._data.facts import table_of, windows_of
from plpkit._utils.checks import check_option
from plpkit._utils.typing import FloatArray, IntArray
from plpkit.stats._results import Direction, TrendResult
from plpkit.stats._sample import sample_by_system, uniform_draws, upper_tail

# Beyond this many gaps the shuffled sum is as good as normal.
MAX_SHUFFLED = 100


def laplace_test(data: FailureData | ArrayLike, *, alternative: str = "two-sided") -> TrendResult:
    """Test for a trend by how far the failures lie from the middle of the observation.

    The null hypothesis is a Poisson process of constant intensity, which may differ between
    systems. The statistic is then close to standard normal; it is positive if things worsen.

    Parameters
    ----------
    data : FailureData or array-like of shape (n,)
        Exact failure times. Delayed entry, pauses and covariates fixed for each system are allowed.
    alternative : {"two-sided", "improving", "worsening"}, default="two-sided"
        The trend to look for. Choose it before seeing the data.

    Returns
    -------
    result
        With `statistic`, `pvalue` and `direction`.

    References
    ----------
    Ascher and Feingold (1984), Repairable Systems Reliability.

    Examples
    --------
    >>> from plpkit.datasets import load_crow
    >>> result = laplace_test(load_crow())
    >>> round(result.statistic, 2), result.pvalue < 0.001, result.direction
    (-4.56, True, 'improving')
    """
    statistic = _laplace_statistic(as_failure_data(data))
    return _conclude(statistic, ndtr(statistic), ndtr(-statistic), alternative)


def military_handbook_test(
    data: FailureData | ArrayLike, *, alternative: str = "two-sided"
) -> TrendResult:
    """Test for a trend by the χ² statistic of MIL-HDBK-189, 2 Σ ln(end / time).

    The null hypothesis is a Poisson process of constant intensity, which may differ between
    systems. The p-value is exact, and for one system observed from age 0 no test of β = 1 has
    more power. The statistic is large if things improve.

    Parameters
    ----------
    data : FailureData or array-like of shape (n,)
        Exact failure times. Delayed entry, pauses and covariates fixed for each system are allowed.
    alternative : {"two-sided", "improving", "worsening"}, default="two-sided"
        The trend to look for: "improving" is β < 1, and "worsening" is β > 1.

    Returns
    -------
    result
        With `statistic` (2 degrees of freedom for each failure), `pvalue` and `direction`.

    References
    ----------
    MIL-HDBK-189 (1981), Reliability Growth Management.

    Examples
    --------
    >>> from plpkit.datasets import load_crow
    >>> result = military_handbook_test(load_crow(), alternative="improving")
    >>> round(result.statistic, 2), result.pvalue < 0.001
    (163.35, True)
    """
    sample = sample_by_system(as_failure_data(data), minimum=1)
    if not sample.time.all():
        raise ValueError(
            "A failure falls at the very start of observation, which makes the handbook's "
            "statistic infinite. Drop it if observation began because of it, or use laplace_test."
        )
    statistic, df = 2 * sample.log_ratios().sum(), 2 * len(sample.time)
    return _conclude(statistic, chdtrc(df, statistic), chdtr(df, statistic), alternative)


def lewis_robinson_test(
    data: FailureData | ArrayLike, *, alternative: str = "two-sided"
) -> TrendResult:
    """Test for a trend without assuming that the gaps are exponential.

    The null hypothesis is a renewal process: each system's gaps are independent draws from one
    distribution. The statistic is Laplace's, divided by the gaps' coefficient of variation.

    The p-value and the direction come from shuffling each system's complete gaps, which is valid
    for any distribution. A spell cut short by the start or end of observation stays in its place,
    so it moves the statistic but is no evidence of a trend.

    Parameters
    ----------
    data : FailureData or array-like of shape (n,)
        Exact failure times. Delayed entry and covariates fixed for each system are allowed; pauses
        are not.
    alternative : {"two-sided", "improving", "worsening"}, default="two-sided"
        The trend to look for: "improving" means that the gaps grow.

    Returns
    -------
    result
        With `statistic`, `pvalue` and `direction`. Up to 100 gaps, the shuffles are drawn with a
        fixed seed and the p-value is never below 0.00025.

    Examples
    --------
    >>> from plpkit.datasets import load_crow
    >>> result = lewis_robinson_test(load_crow())
    >>> round(result.statistic, 2), result.pvalue < 0.01, result.direction
    (-3.81, True, 'improving')
    """
    laplace = _laplace_statistic(data := as_failure_data(data))
    gaps, system = _complete_gaps(data)
    deviations = gaps / _system_means(gaps, system) - 1
    # The coefficient of variation, pooled within systems.
    variation = np.sqrt(np.sum(deviations**2) / (len(gaps) - len(np.unique(system))))
    if variation < 1e-9:
        raise ValueError(
            "The gaps are all equal, so the Lewis-Robinson statistic would divide by 0. If these "
            "are times of inspection, use FailureData.from_counts and chi_square_test."
        )
    return _conclude(laplace / variation, *_shuffled_tails(gaps, system), alternative)


def _laplace_statistic(data: FailureData) -> float:
    sample = sample_by_system(data, minimum=1)
    time, end = sample.time / data.end, sample.end / data.end
    return np.sum(time - end / 2) / np.sqrt(np.sum(end**2) / 12)


def _conclude(
    statistic: float, improving: float, worsening: float, alternative: str
) -> TrendResult:
    """Build the result from the two one-sided p-values."""
    two_sided = min(2 * improving, 2 * worsening, 1)
    pvalues = {"two-sided": two_sided, "improving": improving, "worsening": worsening}
    pvalue = pvalues[check_option("alternative", alternative, pvalues)]
    direction: Direction = "improving" if improving < worsening else "worsening"
    if math.isclose(improving, worsening):
        direction = "none"
    return TrendResult(float(statistic), float(pvalue), direction)


def _system_means(values: FloatArray, system: IntArray) -> FloatArray:
    """Return, for each value, the mean over its system."""
    return np.bincount(system, values)[system] / np.bincount(system)[system]


def _complete_gaps(data: FailureData) -> tuple[FloatArray, IntArray]:
    """Return the spells from a failure or age 0 to a failure, in systems with two; and whose."""
    table = table_of(data)
    if len(windows_of(data).start) > data.n_systems:
        raise ValueError(
            "The Lewis-Robinson test needs unbroken observation, since a pause hides the gaps "
            "that cross it. Use laplace_test or military_handbook_test."
        )
    is_complete = (table.failures > 0) & ~(table.opens & (table.X[:, 0] > 0))
    gaps, system = table.gap[is_complete], table.system[is_complete]
    usable = (np.bincount(system)[system] > 1) & (_system_means(gaps, system) > 0)
    if np.count_nonzero(usable) < 3:
        raise ValueError(
            "Too few failures: the Lewis-Robinson test needs 3 complete gaps, in systems that "
            "have at least 2 each. Use laplace_test."
        )
    return gaps[usable], system[usable]


def _shuffled_tails(gaps: FloatArray, system: IntArray) -> tuple[float, float]:
    """Return the chances that shuffled gaps put the failures as early, and as late, as they are."""
    position = np.arange(len(gaps), dtype=np.float64)
    weight = _system_means(position, system) - position
    excess = gaps - _system_means(gaps, system)
    excess /= np.abs(excess).max()
    # The sum of the failure times, less its mean over all orders of each system's gaps.
    lateness = float(np.sum(excess * weight))
    if len(excess) > MAX_SHUFFLED:
        size = np.bincount(system)[system]
        score = lateness / np.sqrt(np.sum(excess**2 * size * (size + 1) / 12))
        return ndtr(score), ndtr(-score)
    orders = np.argsort(system + uniform_draws(len(excess)), axis=1)
    shuffled = np.sum(excess[orders] * weight, axis=1)
    # Reversing an order flips the sign, so each shuffle serves twice and the tails are symmetric.
    shuffled = np.concatenate([shuffled, -shuffled])
    return upper_tail(shuffled, -lateness), upper_tail(shuffled, lateness)
