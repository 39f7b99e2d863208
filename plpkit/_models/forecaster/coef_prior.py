"""The normal prior on the coefficients, which pools each covariate's categories.

The effects of a covariate's categories are exchangeable, so a rare one stays near the mean. Their
variance is estimated by empirical Bayes, with the fixed point of MacKay (1992).
"""

import itertools
from collections.abc import Sequence

import numpy as np

from plpkit._data.covariates import Covariate
from plpkit._utils.typing import FloatArray

# Standard deviations: of a number's effect across its usual range; of the exponent of a size about
# 1; and of a category's effect, which counts for as much as so many categories seen.
_EFFECT_SD, _EXPONENT_SD, _CATEGORY_SD, _N_PRIOR_CATEGORIES = 2.0, 0.5, 0.4, 2
_N_STEPS = 8


class CoefPrior:
    """For coefficients of covariates that are divided by `spreads`."""

    def __init__(self, coding: Sequence[Covariate], values: FloatArray, times: FloatArray) -> None:
        """Take rows of coded covariates, and how long each held. `coding` may be empty."""
        self.spreads = _usual_ranges(values, times)
        self.mean = np.zeros(len(self.spreads))
        self.precision = np.eye(len(self.spreads)) / _EFFECT_SD**2
        self._pooled: list[slice] = []
        for covariate, block in zip(coding, blocks_of(coding), strict=True):
            if covariate.categories:
                self._pooled.append(block)
                self._pool(block, 1.0)
            if covariate.categories or covariate.is_size:
                self.spreads[block] = np.where(np.isinf(self.spreads[block]), np.inf, 1.0)
            if covariate.is_size:
                self.mean[block], self.precision[block, block] = 1.0, _EXPONENT_SD**-2

    def learn(self, mode: FloatArray, covariance: FloatArray) -> None:
        """Estimate the variances from the posterior under the first prior."""
        if not self._pooled:
            return
        whole, variances = np.linalg.inv(covariance), np.ones(len(self._pooled))
        information, pull = whole - self.precision, whole @ (mode - self.mean)
        for _ in range(_N_STEPS):
            effects = (errors := np.linalg.inv(information + self.precision)) @ pull
            for k, block in enumerate(self._pooled):
                own, precision = effects[block], self.precision[block, block]
                n_seen = len(own) - np.vdot(precision, errors[block, block])
                squares = variances[k] * own @ precision @ own
                squares += _N_PRIOR_CATEGORIES * _CATEGORY_SD**2
                variances[k] = squares / (n_seen + _N_PRIOR_CATEGORIES)
                self._pool(block, variances[k])

    def _pool(self, block: slice, variance: float) -> None:
        # The coefficients are differences from the baseline, which is one more category.
        size = block.stop - block.start
        self.precision[block, block] = (np.eye(size) - 1 / (size + 1)) / variance


def blocks_of(coding: Sequence[Covariate]) -> list[slice]:
    """Return the coded columns of each covariate."""
    edges = itertools.accumulate((len(each.coded_names) for each in coding), initial=0)
    return [*itertools.starmap(slice, itertools.pairwise(edges))]


def _usual_ranges(values: FloatArray, times: FloatArray) -> FloatArray:
    """Return two standard deviations of each column, or the step of a flag; inf for a constant."""
    least, greatest, weights = values.min(axis=0), values.max(axis=0), times + times.mean() / 32
    deviations = values - np.average(values, axis=0, weights=weights)
    spreads = 2 * np.sqrt(np.average(deviations**2, axis=0, weights=weights))
    is_flag = ((values == least) | (values == greatest)).all(axis=0)
    is_constant = greatest - least <= 1e-12 * np.maximum(-least, greatest)
    return np.select([is_constant, is_flag], [np.inf, greatest - least], spreads)
