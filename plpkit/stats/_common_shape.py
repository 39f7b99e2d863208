"""Bartlett's test of whether the systems of a fleet share one β."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import digamma, polygamma
from scipy.stats import chi2, gamma

from plpkit._data import FailureData, as_failure_data
from plpkit._data.facts import is_from_age_zero, table_of
from plpkit._utils.typing import IntArray
from plpkit.stats._results import Result
from plpkit.stats._sample import sample_by_window

# Bartlett's correction errs a little for each system with few failures, and the errors add up.
MAX_BARTLETT_SYSTEMS = 10


def common_shape_test(data: FailureData | ArrayLike) -> Result:
    """Test whether all systems have the same β, by Bartlett's corrected likelihood ratio.

    The null hypothesis is a power law with one β, and a scale that may differ between systems.
    A system is left out if it has no failure before its end, as it then says nothing about β.

    Parameters
    ----------
    data : FailureData
        Exact failure times of at least two systems, each observed from age 0 without a pause.
        Covariates fixed for each system are allowed.

    Returns
    -------
    result
        With `statistic` and `pvalue`. A small p-value speaks against pooling the systems.

    References
    ----------
    Crow (1975).

    Examples
    --------
    >>> early, late = [1, 2, 4, 9, 30], [55, 70, 85, 90, 98]
    >>> fleet = FailureData.from_times(early + late, system=["A"] * 5 + ["B"] * 5, end=100)
    >>> round(common_shape_test(fleet).pvalue, 4)
    0.0005
    """
    data = as_failure_data(data)
    sample = sample_by_window(data, minimum=2)
    if not is_from_age_zero(data):
        raise ValueError(
            "Bartlett's test needs every system observed from age 0 without a pause. Fit PLPMLE "
            "to each system and compare the intervals for beta."
        )
    systems, position, counts = np.unique(sample.system, return_inverse=True, return_counts=True)
    if len(systems) < 2:
        raise ValueError(
            "A common shape needs at least 2 systems with a failure before their end. Pass "
            "system= and end= to FailureData.from_times; for one system use cramer_von_mises."
        )
    sums = np.bincount(position, sample.log_ratios())
    if not sums.all():
        raise ValueError(
            f"All failures of system {table_of(data).labels[systems[sums.argmin()]]} fall at its "
            "end, so its beta is infinite. Give the age at which its observation stopped."
        )
    betas, common_beta = counts / sums, counts.sum() / sums.sum()
    ratio = max(2 * float(np.sum(counts * np.log(betas / common_beta))), 0)
    df = len(systems) - 1
    statistic = ratio / (1 + (np.sum(1 / counts) - 1 / counts.sum()) / (6 * df))
    if len(systems) <= MAX_BARTLETT_SYSTEMS:
        return Result(float(statistic), float(chi2.sf(statistic, df)))
    return Result(float(statistic), _matched_tail(ratio, counts))


def _matched_tail(ratio: float, counts: IntArray) -> float:
    """Return the tail of the gamma distribution with the ratio's exact mean and variance."""
    sizes = np.append(counts, counts.sum()).astype(np.float64)
    signs = np.append(np.ones(len(counts)), -1)
    mean = 2 * np.sum(signs * sizes * (np.log(sizes) - digamma(sizes)))
    variance = 4 * np.sum(signs * sizes**2 * polygamma(1, sizes))
    return float(gamma.sf(ratio, mean**2 / variance, scale=variance / mean))
