"""The Cramér-von Mises test of fit, for exact failure times.

A transform turns the times into numbers that are uniform on (0, 1) if the model is right. It
estimates the shape first, and simulates data sets that went through the same estimate. The null
distribution settles as samples grow, so large ones are simulated smaller.
"""

from functools import cache
from typing import NamedTuple, Protocol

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

FAMILIES: dict[str, type[WindowDistribution]] = {
    "plp": PowerLawDistribution,
    "linear": LinearDistribution,
}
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
        Exact failure times. Late entry, pauses, outages and fixed covariates are allowed.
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
    transform = choose_transform(as_failure_data(data), model)
    statistic = float(distance_from_uniform(transform.observed()))
    return Result(statistic, upper_tail(transform.null_distances(), statistic))


def critical_distance(data: FailureData, significance: float) -> float:
    """Return the statistic above which the power law is rejected."""
    return float(np.quantile(choose_transform(data, "plp").null_distances(), 1 - significance))


class Transform(Protocol):
    """The transformed times of the data, and how far from uniform chance alone would put them."""

    def observed(self) -> FloatArray:
        """Return the data's transformed times."""

    def null_distances(self) -> FloatArray:
        """Return the distance from uniform of data sets drawn from the model."""


def uniform_quantiles(size: int) -> FloatArray:
    """Return where `size` sorted uniform numbers should lie."""
    return (np.arange(size) + 0.5) / size


def distance_from_uniform(shares: FloatArray) -> FloatArray:
    """Return the Cramér-von Mises statistic of each row."""
    size = shares.shape[-1]
    return 1 / (12 * size) + np.sum((np.sort(shares) - uniform_quantiles(size)) ** 2, axis=-1)


def choose_transform(data: FailureData, model: str) -> Transform:
    """Return the published transform where the design has one, else the general one."""
    check_option("model", model, FAMILIES)
    sample = sample_by_window(data := close_outages(data), minimum=2)
    if ((sample.time == sample.end) | (sample.time == sample.start)).all():
        raise ValueError(
            "Every failure falls at the start or end of observation, so the model has no shape to "
            "test. If these are times of inspection, use FailureData.from_counts."
        )
    if model == "plp" and not sample.start.any():
        return CrowTransform(sample)
    if model == "linear" and len(windows_of(data).start) == 1 and not sample.start.any():
        return MostafaTransform(sample, bool(windows_of(data).ends_in_failure[0]))
    return CentredTransform(sample, FAMILIES[model])


class CrowTransform(NamedTuple):
    """(time / end)^β with the unbiased β, for power laws observed from age 0."""

    sample: Sample

    def observed(self) -> FloatArray:
        return self._apply(self.sample.log_ratios())

    def null_distances(self) -> FloatArray:
        return self._null_distances(min(len(self.sample.time), MAX_SIMULATED))

    @classmethod
    @cache
    def _null_distances(cls, size: int) -> FloatArray:
        # These depend on neither β nor the ends, so one large simulation serves every data set.
        return distance_from_uniform(cls._apply(-np.log(uniform_draws(size, n_draws=9999))))

    @staticmethod
    def _apply(log_ratios: FloatArray) -> FloatArray:
        beta = (log_ratios.shape[-1] - 1) / log_ratios.sum(axis=-1, keepdims=True)
        return np.exp(-beta * log_ratios)


class MostafaTransform(NamedTuple):
    """Λ(time) / Λ(end) with the least-squares line, for one system observed from age 0."""

    sample: Sample
    ends_in_failure: bool

    def observed(self) -> FloatArray:
        rows = self._apply(self.sample, self.sample.time[None])
        if len(rows) == 0:
            raise ValueError(
                "The least-squares line of gap on failure time is not positive at every age "
                "observed, so the linear model has no intensity to test. Use model='plp'."
            )
        return rows[0]

    def null_distances(self) -> FloatArray:
        # Least squares is biased, so the data sets are drawn at the centred shape instead.
        small, time = _draw(self.sample, LinearDistribution, MAX_SIMULATED_LEAST_SQUARES)
        return distance_from_uniform(self._apply(small, np.sort(time, axis=1)))

    def _apply(self, sample: Sample, time: FloatArray) -> FloatArray:
        """Transform the rows whose line stays positive, and drop the others."""
        ages = time / sample.end
        if self.ends_in_failure:
            ages = np.column_stack([ages, np.ones(len(ages))])
        gaps = np.diff(ages, axis=1, prepend=0)
        points = Points(ages.ravel(), gaps.ravel(), np.ones(ages.size))
        offsets = np.arange(len(ages) + 1) * ages.shape[1]
        _, slope, at_zero = fit_lines(points, offsets[:-1], offsets[1:])
        with np.errstate(divide="ignore", invalid="ignore"):
            shape = np.log(at_zero) - np.log(at_zero + slope)
        positive = np.isfinite(shape)
        return LinearDistribution(sample).cdf(time[positive], shape[positive, None])


class CentredTransform(NamedTuple):
    """Each failure's share of its window, at the shape that makes the shares average 1/2."""

    sample: Sample
    family: type[WindowDistribution]

    def observed(self) -> FloatArray:
        return self._apply(self.sample, self.sample.time[None])[0]

    def null_distances(self) -> FloatArray:
        return distance_from_uniform(self._apply(*_draw(self.sample, self.family, MAX_SIMULATED)))

    def _apply(self, sample: Sample, time: FloatArray) -> FloatArray:
        model = self.family(sample)
        return model.cdf(time, model.fit(time))


def _draw(sample: Sample, family: type[WindowDistribution], size: int) -> tuple[Sample, FloatArray]:
    """Return up to `size` of the failures, and rows of new times for them from the fitted model."""
    shape = family(sample).fit(sample.time[None])
    small = sample.thinned(size)
    return small, family(small).ppf(uniform_draws(len(small.time)), shape)
