"""The Cramér-von Mises test of fit, for exact failure times.

A transform turns the times into numbers that are uniform on (0, 1) if the model is right. It
estimates the shape first, and simulates data sets that went through the same estimate. The null
distribution settles as samples grow, so large ones are simulated smaller.
"""

from functools import cache, partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from plpkit._data import FailureData, as_failure_data
from plpkit._data.facts import windows_of
from plpkit._models.power_law.least_squares import Points, fit_lines
from plpkit._utils.checks import check_option
from plpkit._utils.typing import FloatArray
from plpkit.stats._families import LinearDistribution, PowerLawDistribution, WindowDistribution
from plpkit.stats._results import Result
from plpkit.stats._sample import Sample, close_outages, sample_by_window, uniform_draws, upper_tail

_Family: TypeAlias = type[WindowDistribution]
FAMILIES: dict[str, _Family] = {"plp": PowerLawDistribution, "linear": LinearDistribution}
MAX_SIMULATED = 100
# Least squares is a noisy estimate of the shape, so its null distribution settles late.
MAX_SIMULATED_LEAST_SQUARES = 2000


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
