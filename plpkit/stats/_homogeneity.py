"""Tests of whether the systems of a fleet are alike: in their rate, and in their shape."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import chdtrc, digamma, exprel, gammaincc, polygamma

from plpkit._data import FailureData, as_failure_data, facts
from plpkit._models.power_law.mle import PLPMLE
from plpkit._utils.typing import FloatArray, IntArray
from plpkit.stats._results import Result
from plpkit.stats._sample import N_DRAWS, close_outages, sample_by_window, upper_tail

_MANY_SYSTEMS = 3000
# Bartlett's correction errs a little for each system with few failures, and the errors add up.
MAX_BARTLETT_SYSTEMS = 10


def common_rate_test(data: FailureData) -> Result:
    """Test whether all systems fail equally often for their age, as one power law assumes.

    The statistic is Pearson's, on each system's failures. Its p-value is simulated with a fixed
    seed, because most systems expect too few failures for χ².

    Parameters
    ----------
    data : FailureData
        A fleet. Covariates are not allowed for.

    Returns
    -------
    result
        With `statistic` and `pvalue`. A small p-value calls for `PLPFrailty` or `PLPForecaster`.

    Examples
    --------
    >>> times, names = [*range(8, 100, 8), 50, 30, 70], ["A"] * 12 + ["B", "C", "C"]
    >>> common_rate_test(FailureData.from_times(times, system=names, end=100)).pvalue < 0.01
    True
    """
    counts, exposure = _by_system(data, "common_rate_test")
    # A failure that ends observation is there by design.
    counts = (counts - facts.stops_at_failure(data))[exposure > 0]
    total, shares = int(counts.sum()), exposure[exposure > 0] / exposure.sum()
    if total < 2:
        raise ValueError(
            "Too few failures: this test needs two besides those at which observation stopped."
        )
    means = total * shares
    statistic = float(np.sum((counts - means) ** 2 / means))
    return Result(statistic, upper_tail(_null_dispersions(total, means), statistic))


def missing_survivors(data: FailureData) -> int:
    """Return about how many failure-free systems were left out of a log in which all have failed.

    That is 0 if any system has no failure, or if chance explains why none has, at 5%.

    Parameters
    ----------
    data : FailureData
        A fleet, whose systems are taken as alike.

    Examples
    --------
    >>> missing_survivors(FailureData.from_times(range(5, 100, 5), system=range(19), end=100)) > 0
    True
    """
    counts, means = _by_system(data, "missing_survivors")
    if not counts.all():
        return 0
    means = np.maximum(means, 1e-12)

    def excess(scale: float) -> float:  # of the failures expected, given that each system has one
        return float(np.sum(1 / exprel(-scale * means))) - data.n_failures

    if excess(1.0) <= 1e-9 * data.n_failures:
        return 0
    means *= brentq(excess, 1e-2, 1.0) if excess(1e-2) < 0 else 1e-2
    chances = -np.expm1(-means)
    is_unlikely = np.log(chances).sum() < np.log(0.05)
    return max(round(np.sum(1 / chances - 1)), 1) if is_unlikely else 0


def _by_system(data: FailureData, asker: str) -> tuple[FloatArray, FloatArray]:
    """Return each system's failures, and those that one power law expects of it."""
    if facts.require_log(data, asker).n_systems < 2:
        raise ValueError(f"{asker} compares systems, and this log has only one. Pass a fleet.")
    table, windows = facts.table_of(data), facts.windows_of(data)
    model = PLPMLE().fit(facts.log_of(table._replace(X=table.X[:, :1])))
    expected = model.expected_failures(windows.end, windows.start)
    codes, _, counts = facts.systems_of(data)
    by_system = np.bincount(windows.system, expected).astype(np.float64)
    return counts.astype(np.float64), by_system[codes]


def _null_dispersions(total: int, means: FloatArray) -> FloatArray:
    """Draw Pearson's statistic. Thousands of busy systems are drawn as one, and as a χ²."""
    rng, is_busy = np.random.default_rng(0), means >= 0.5
    is_busy &= is_busy.sum() >= _MANY_SYSTEMS
    busy = means[is_busy]
    cells = np.append(means[~is_busy], busy.sum()) if len(busy) else means
    draws = np.empty((min(N_DRAWS, max(199, 5_000_000 // len(cells))), 2))
    shares, weights = cells / cells.sum(), 1 / cells
    edges = np.cumsum(shares)[:-1]
    for draw in draws:
        if len(cells) > max(_MANY_SYSTEMS, 2 * total):  # it is quicker to place each failure
            counts = np.bincount(edges.searchsorted(np.sort(rng.random(total))), None, len(cells))
        else:
            counts = rng.multinomial(total, shares)
        draw[:] = (counts - cells) ** 2 @ weights, counts[-1]
    if len(busy) == 0:
        return draws[:, 0]
    # Among themselves, given their total, their statistic has a known mean and variance.
    df, together = len(busy) - 1, draws[:, 1]
    variance = 2 * df + (np.sum(busy.sum() / busy) - len(busy) ** 2 - 2 * df) / together
    return draws[:, 0] + together / busy.sum() * rng.gamma(df**2 / variance, variance / df)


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
    data = close_outages(as_failure_data(data))
    sample = sample_by_window(data, minimum=2)
    if not facts.is_from_age_zero(data):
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
        label = facts.table_of(data).labels[systems[sums.argmin()]]
        raise ValueError(
            f"All failures of system {label} fall at its end, so its beta is infinite. Give the "
            "age at which its observation stopped."
        )
    betas, common_beta = counts / sums, counts.sum() / sums.sum()
    ratio = max(2 * float(np.sum(counts * np.log(betas / common_beta))), 0)
    df = len(systems) - 1
    statistic = ratio / (1 + (np.sum(1 / counts) - 1 / counts.sum()) / (6 * df))
    if len(systems) <= MAX_BARTLETT_SYSTEMS:
        return Result(float(statistic), float(chdtrc(df, statistic)))
    return Result(float(statistic), _matched_tail(ratio, counts))


def _matched_tail(ratio: float, counts: IntArray) -> float:
    """Return the tail of the gamma distribution with the ratio's exact mean and variance."""
    sizes = np.append(counts, counts.sum()).astype(np.float64)
    signs = np.append(np.ones(len(counts)), -1)
    mean = 2 * np.sum(signs * sizes * (np.log(sizes) - digamma(sizes)))
    variance = 4 * np.sum(signs * sizes**2 * polygamma(1, sizes))
    return float(gammaincc(mean**2 / variance, ratio * mean / variance))
