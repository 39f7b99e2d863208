"""Tests of fit: Cramér-von Mises' for exact failure times, and Pearson's χ² for counts.

The first turns the times into numbers that are uniform on (0, 1) if the model is right. It
estimates the shape first, and simulates data sets that went through the same estimate. The null
distribution settles as samples grow, so large ones are simulated smaller.
"""

from functools import cache, partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc, xlogy

from plpkit._data import FailureData, as_failure_data
from plpkit._data.facts import table_of, windows_of
from plpkit._models.power_law.least_squares import Points, fit_lines
from plpkit._models.power_law.mle import PLPMLE
from plpkit._processes.power_law import PowerLawProcess
from plpkit._utils.checks import check_option
from plpkit._utils.typing import FloatArray, IntArray
from plpkit.stats._families import LinearDistribution, PowerLawDistribution, WindowDistribution
from plpkit.stats._results import ChiSquareResult, Result
from plpkit.stats._sample import Sample, close_outages, sample_by_window, uniform_draws, upper_tail

_Family: TypeAlias = type[WindowDistribution]
FAMILIES: dict[str, _Family] = {"plp": PowerLawDistribution, "linear": LinearDistribution}
MAX_SIMULATED = 100
# Least squares is a noisy estimate of the shape, so its null distribution settles late.
MAX_SIMULATED_LEAST_SQUARES = 2000
# The χ² distribution is close enough from here on; the customary 5 would refuse most short logs.
MIN_EXPECTED = 2
N_PARAMETERS = 2


def cramer_von_mises(data: FailureData | ArrayLike, model: str = "plp") -> Result:
    """Test whether the failure times follow the model, with its shape estimated from them.

    Each failure time becomes the share of its window's expected failures that precede it, and
    the statistic measures how far these shares are from uniform. The systems of a fleet share a
    shape under the null hypothesis, but may differ in scale.

    The p-value is simulated with a fixed seed, and the shape is estimated anew in each draw. It
    is never below 0.0001.

    Parameters
    ----------
    data : FailureData or array-like of shape (n,)
        Exact failure times. Delayed entry, pauses, outages and fixed covariates are allowed.
        The test looks within each window of observation, and does not compare their counts.
    model : {"plp", "linear"}, default="plp"
        The power law, or the intensity (a + 1) / (a t + b) of `LinearMTBF`.

    Returns
    -------
    result
        With `statistic` and `pvalue`. A small p-value speaks against the model.

    References
    ----------
    Crow (1975).

    Mostafa, Ramachandran and Rao (2006), Regression approach to software reliability models.

    Examples
    --------
    >>> bathtub = FailureData.from_times([1, 2, 3, 97, 98, 99], end=100)
    >>> result = cramer_von_mises(bathtub)
    >>> round(result.statistic, 3), round(result.pvalue, 2)
    (0.282, 0.01)
    """
    shares, null_distances = transform(as_failure_data(data), model)
    statistic = float(_distance_from_uniform(shares))
    return Result(statistic, upper_tail(null_distances, statistic))


def critical_distance(data: FailureData, significance: float) -> float:
    """Return the statistic above which the power law is rejected."""
    return float(np.quantile(transform(data, "plp")[1], 1 - significance))


def transform(data: FailureData, model: str) -> tuple[FloatArray, FloatArray]:
    """Return the transformed times, and the statistics of data sets drawn from the model.

    The transform is the published one where the design has one, and otherwise the general one.
    """
    family = FAMILIES[check_option("model", model, FAMILIES)]
    sample = sample_by_window(data := close_outages(data), minimum=2)
    if ((sample.time == sample.end) | (sample.time == sample.start)).all():
        raise ValueError(
            "Every failure falls at the start or end of observation, so the model has no shape to "
            "test. If these are times of inspection, use FailureData.from_counts."
        )
    shares_of, size = partial(_centred_shares, family), min(len(sample.time), MAX_SIMULATED)
    if model == "plp" and not sample.start.any():
        return _crow_shares(sample.log_ratios()), _crow_distances(size)
    if model == "linear" and len(windows_of(data).start) == 1 and not sample.start.any():
        shares_of = partial(_mostafa_shares, bool(windows_of(data).ends_in_failure[0]))
        size = MAX_SIMULATED_LEAST_SQUARES
    if len(observed := shares_of(sample, sample.time[None])) == 0:
        raise ValueError(
            "The least-squares line of gap on failure time is not positive at every age "
            "observed, so the linear model has no intensity to test. Use model='plp'."
        )
    # Least squares is biased, so the data sets are always drawn at the centred shape.
    shape, small = family(sample).fit(sample.time[None]), sample.thinned(size)
    drawn = family(small).ppf(uniform_draws(len(small.time)), shape)
    return observed[0], _distance_from_uniform(shares_of(small, drawn))


def _distance_from_uniform(shares: FloatArray) -> FloatArray:
    """Return the Cramér-von Mises statistic of each row."""
    size = shares.shape[-1]
    return 1 / (12 * size) + np.sum((np.sort(shares) - (np.arange(size) + 0.5) / size) ** 2, -1)


def _crow_shares(log_ratios: FloatArray) -> FloatArray:
    """Return (time / end)^β with the unbiased β, for power laws observed from age 0."""
    beta = (log_ratios.shape[-1] - 1) / log_ratios.sum(axis=-1, keepdims=True)
    return np.exp(-beta * log_ratios)


@cache
def _crow_distances(size: int) -> FloatArray:
    # These depend on neither β nor the ends, so one large simulation serves every data set.
    return _distance_from_uniform(_crow_shares(-np.log(uniform_draws(size, n_draws=9999))))


def _mostafa_shares(ends_in_failure: bool, sample: Sample, time: FloatArray) -> FloatArray:
    """Return Λ(time) / Λ(end) with the least-squares line, for one system observed from age 0.

    A row whose line does not stay positive is dropped.
    """
    ages = (time := np.sort(time)) / sample.end
    if ends_in_failure:
        ages = np.column_stack([ages, np.ones(len(ages))])
    gaps = np.diff(ages, axis=1, prepend=0)
    points = Points(ages.ravel(), gaps.ravel(), np.ones(ages.size))
    offsets = np.arange(len(ages) + 1) * ages.shape[1]
    _, slope, at_zero = fit_lines(points, offsets[:-1], offsets[1:])
    with np.errstate(divide="ignore", invalid="ignore"):
        shape = np.log(at_zero) - np.log(at_zero + slope)
    positive = np.isfinite(shape)
    return LinearDistribution(sample).cdf(time[positive], shape[positive, None])


def _centred_shares(family: _Family, sample: Sample, time: FloatArray) -> FloatArray:
    """Return each failure's share of its window, at the shape that makes the shares average 1/2."""
    model = family(sample)
    return model.cdf(time, model.fit(time))


def chi_square_test(data: FailureData) -> ChiSquareResult:
    """Test whether failures counted per interval follow one power law.

    Equal intervals of different systems make one cell. Cells are then merged, in order of age,
    until each expects at least 2 failures, and the power law is fitted to the merged counts.

    Parameters
    ----------
    data : FailureData
        Grouped counts without covariates. Fleets, delayed entry and pauses are allowed; all systems
        have the same β and θ under the null hypothesis.

    Returns
    -------
    result
        With `statistic`, `pvalue` and `df`, the number of cells less 2. A small p-value speaks
        against the model.

    References
    ----------
    MIL-HDBK-189 (1981), Reliability Growth Management.

    Examples
    --------
    >>> bathtub = FailureData.from_counts([10, 20, 30, 40, 50], [15, 4, 3, 5, 14])
    >>> result = chi_square_test(bathtub)
    >>> round(result.statistic, 2), result.df, round(result.pvalue, 4)
    (15.18, 3, 0.0017)
    """
    table = table_of(data := as_failure_data(data))
    if (~table.grouped & (table.failures > 0)).any():
        raise ValueError(
            "The χ² test needs every failure counted in an interval. For exact failure times use "
            "cramer_von_mises; for counts, build the data with FailureData.from_counts."
        )
    if data.covariate_names:
        raise ValueError(
            "The χ² test compares all systems with one power law, so it cannot allow for "
            "covariates. Test each group of like systems apart, with the covariates left out."
        )
    # Complex numbers sort as pairs do, and much faster than the rows of a table.
    intervals, interval = np.unique(table.stop + 1j * table.X[:, 0], return_inverse=True)
    stop, start, n_systems = intervals.real, intervals.imag, np.bincount(interval)

    def expected(log_beta: float) -> FloatArray:
        process = PowerLawProcess(np.exp(log_beta), data.end)
        relative = n_systems * process.expected_failures(stop, start)
        return data.n_failures * relative / np.sum(relative)

    first_fit = np.log(PLPMLE().fit(data).beta_)
    cell = _merge_sparse(expected(first_fit))
    observed = np.bincount(cell[interval], table.failures)
    df = len(observed) - N_PARAMETERS
    if df < 1:
        raise ValueError(
            f"Too little data: the χ² test needs {N_PARAMETERS + 1} intervals that each expect "
            f"{MIN_EXPECTED} failures, and merging leaves {len(observed)}. Count over more "
            "intervals, or use cramer_von_mises on the exact failure times."
        )
    # The degrees of freedom hold only for a fit to the very cells that are compared.
    refit = minimize_scalar(
        lambda log_beta: -xlogy(observed, np.bincount(cell, expected(log_beta))).sum(),
        bounds=(first_fit - 2, first_fit + 2),
        options={"xatol": 1e-10},
    )
    fitted = np.bincount(cell, expected(refit.x))
    statistic = float(np.sum((observed - fitted) ** 2 / fitted))
    return ChiSquareResult(statistic, float(chdtrc(df, statistic)), df)


def _merge_sparse(expected: FloatArray) -> IntArray:
    """Return the cell of each interval. What is left over at the end joins the last full cell."""
    cells, n_full, filled = [], 0, 0.0
    for count in expected.tolist():
        cells.append(n_full)
        filled += count
        if filled >= MIN_EXPECTED:
            n_full, filled = n_full + 1, 0.0
    return np.minimum(cells, max(n_full - 1, 0))
