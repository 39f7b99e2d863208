r"""The gamma-Poisson conjugate pair, for every model that has a frailty.

If :math:`u \sim Gamma(a, b)` and :math:`n \mid u \sim Poisson(u m)`, then n is negative binomial
and :math:`u \mid n \sim Gamma(a + n, b + m)`. A frailty of mean 1 and variance s has a = b = 1/s.
"""

import math

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import gammaln, xlogy

from plpkit._data.histories import is_first_row
from plpkit._data.spells import Spells
from plpkit._inference.counts import CERTAIN
from plpkit._numerics.elementary import apply
from plpkit._utils.typing import FloatArray, IntArray

# The prior on the frailties' standard deviation is half normal with scale 1, cut off at these.
_SIGMAS = 0.003, 3.0


class GammaPoissonLikelihood:
    """The marginal likelihood of the systems' counts, with their frailties integrated out."""

    def __init__(self, counts: FloatArray) -> None:
        self.counts = counts
        self._several, self._copies = np.unique(counts[counts > 1], return_counts=True)

    def log_likelihood(self, expected: FloatArray, variance: float) -> float:
        """Return the log of the mean, over the frailties u, of Π u^count · exp(-u · expected)."""
        if variance == 0:
            return -float(expected.sum())
        shape, n = 1 / variance, self._several
        ways = self._copies @ (gammaln(n + shape) - gammaln(shape) + n * math.log(variance))
        return float(ways - (shape + self.counts) @ apply("log1p", variance * expected))

    def log_posterior(self, expected: FloatArray, variance: float) -> float:
        """Add the log prior density of log σ, unless the variance σ² is 0."""
        log_prior = (math.log(variance) - variance) / 2 if variance else 0.0
        return self.log_likelihood(expected, variance) + log_prior

    def best_variance(self, expected: FloatArray) -> float:
        """Return the variance at the posterior mode of log σ, which is never 0."""
        greatest = np.clip(greatest_frailty_sd(self.counts, expected), *_SIGMAS)
        best = minimize_scalar(
            lambda log_sigma: -self.log_posterior(expected, math.exp(2 * log_sigma)),
            bounds=np.log([_SIGMAS[0], greatest]),
        )
        return math.exp(2 * best.x)


def greatest_frailty_sd(counts: FloatArray | IntArray, expected: FloatArray) -> float:
    """Return a limit on the frailties' standard deviation, if systems failed in no time observed.

    From twice that variance on, the likelihood grows without bound in the baseline rate.
    """
    n_unseen = counts[expected == 0].sum()
    return math.sqrt(np.count_nonzero(expected) / n_unseen / 2) if n_unseen else math.inf


def sums_before(histories: Spells, values: FloatArray) -> FloatArray:
    """Sum each row of values over the earlier spells of each spell's system."""
    sums = pd.DataFrame(values.T).groupby(histories.system, sort=False).cumsum().to_numpy(float)
    return np.roll(sums.T, 1, axis=1) * ~is_first_row(histories)


def gamma_scores(
    spells: Spells, means: FloatArray, log_rates: FloatArray, a: FloatArray, b: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the log-likelihood of each spell, and the log probability that it has no failure.

    Its mean count, and the rate at its end, are times a gamma factor of shape a and rate b.
    """
    counts, log_survival = spells.counts, -a * np.log1p(means / b)
    if_grouped = xlogy(counts, means) - gammaln(counts + 1)
    placed = np.where(spells.is_grouped, if_grouped, counts * np.where(counts > 0, log_rates, 0.0))
    ways = gammaln(a + counts) - gammaln(a) - counts * np.log(b + means)
    return log_survival + placed + ways, log_survival


def joint_shapes(one: FloatArray, other: FloatArray) -> FloatArray:
    """Return the gamma shape for a product of two factors of mean 1 and these variances."""
    return 1 / np.maximum(one + other + one * other, 1 / CERTAIN)
