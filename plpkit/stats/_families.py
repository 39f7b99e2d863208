"""Each model as a distribution of the failure time within its window, with one shape parameter.

Shapes are on a scale that suits a root finder, and a larger one means later failures.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.optimize.elementwise import find_root

from plpkit._numerics.elementary import apply
from plpkit._utils.typing import FloatArray, Floats, IntArray
from plpkit.stats._sample import Sample


class WindowDistribution(ABC):
    """A model on the windows of a sample. Times have a row per data set; shapes are a column."""

    bounds: tuple[float, float]

    @abstractmethod
    def __init__(self, sample: Sample) -> None: ...

    @abstractmethod
    def cdf(self, time: FloatArray, shape: FloatArray) -> FloatArray:
        """Return the share of its window's expected failures that precede each time."""

    @abstractmethod
    def ppf(self, share: FloatArray, shape: FloatArray) -> FloatArray:
        """Return the times at which `cdf` reaches each share."""

    def fit(self, time: FloatArray) -> FloatArray:
        """Return for each row the shape at which the shares average 1/2, or the nearest bound."""

        def excess(shape: FloatArray, row: IntArray) -> FloatArray:
            return self.cdf(time[row], shape[:, None]).mean(axis=1) - 0.5

        rows = np.arange(len(time))
        root = find_root(excess, self.bounds, args=(rows,), tolerances={"fatol": 1e-6})
        nearest_bound = np.where(root.f_bracket[0] < 0, *self.bounds)
        return np.where(root.success, root.x, nearest_bound)[:, None]


class PowerLawDistribution(WindowDistribution):
    """Intensity proportional to t^(β − 1). The shape is arsinh β."""

    def __init__(self, sample: Sample) -> None:
        self.end, self._is_from_zero = sample.end, not sample.start.any()
        with np.errstate(divide="ignore"):
            self.log_span = np.log(sample.end / sample.start)
        # Away from age 0 any exponent gives a distribution, and a bound at 0 would skew the test.
        lowest = -30 / self.log_span.max() if sample.start.all() else 1e-2
        self.bounds = (np.arcsinh(lowest), np.arcsinh(1e3 / min(self.log_span.min(), 1)))

    def cdf(self, time: FloatArray, shape: FloatArray) -> FloatArray:
        beta = _not_zero(np.sinh(shape))
        return 1 - apply("expm1", beta * apply("log", time / self.end)) / self._falls(beta)

    def ppf(self, share: FloatArray, shape: FloatArray) -> FloatArray:
        beta = _not_zero(np.sinh(shape))
        log_fraction = apply("log1p", (1 - share) * self._falls(beta)) / beta
        # A tiny β would otherwise round some times down to 0.
        return self.end * apply("exp", np.maximum(log_fraction, -500))

    def _falls(self, beta: FloatArray) -> Floats:
        """Return the mean function at the start of each window, over that at its end, less 1."""
        return -1.0 if self._is_from_zero else apply("expm1", -beta * self.log_span)


class LinearDistribution(WindowDistribution):
    """Intensity proportional to 1 / (a t + b). The shape is ln(MTBF at 0 / MTBF at the end)."""

    bounds = (-20.0, 20.0)

    def __init__(self, sample: Sample) -> None:
        self.start, self.length = sample.start, sample.end - sample.start
        self.horizon = sample.end.max()

    def cdf(self, time: FloatArray, shape: FloatArray) -> FloatArray:
        growth = self._growth(shape)
        return np.log1p(growth * (time - self.start)) / np.log1p(growth * self.length)

    def ppf(self, share: FloatArray, shape: FloatArray) -> FloatArray:
        growth = self._growth(shape)
        return self.start + np.expm1(share * np.log1p(growth * self.length)) / growth

    def _growth(self, shape: FloatArray) -> FloatArray:
        """Return the slope of the MTBF relative to its value at the start of each window."""
        change = _not_zero(np.expm1(-shape))
        return change / (self.horizon + change * self.start)


def _not_zero(values: FloatArray) -> FloatArray:
    """Step aside from 0, where the formulas are 0/0 but have a limit."""
    return np.where(values == 0, 1e-30, values)
