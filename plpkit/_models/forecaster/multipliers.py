"""Each system's gamma multiplier, from its failures and those expected of an average one."""

import math

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln, softmax

from plpkit import _core
from plpkit._models.elementary import apply
from plpkit._models.frailty import greatest_deviation
from plpkit._utils.typing import FloatArray

# The prior on the multipliers' deviation is half normal with scale 1, and cut off at these.
_SIGMAS = 0.003, 3.0
# The shares of the log in which a multiplier may forget all but 1/e of a failure, if it forgets.
_MEMORIES = np.array([0.5, 0.2])


class SystemCounts:
    """The likelihood of the systems' counts, with their multipliers integrated out."""

    def __init__(self, counts: FloatArray) -> None:
        self.counts = counts
        self._several, self._copies = np.unique(counts[counts > 1], return_counts=True)

    def log(self, expected: FloatArray, variance: float) -> float:
        """Return the log of the mean, over the multipliers m, of Π m^count · exp(-m · expected)."""
        if variance == 0:
            return -float(expected.sum())
        shape, n = 1 / variance, self._several
        ways = self._copies @ (gammaln(n + shape) - gammaln(shape) + n * math.log(variance))
        return float(ways - (shape + self.counts) @ apply("log1p", variance * expected))

    def log_posterior(self, expected: FloatArray, variance: float) -> float:
        """Add the log of the prior density of log σ, unless the multipliers are all 1."""
        return self.log(expected, variance) + (variance and (math.log(variance) - variance) / 2)

    def best_variance(self, expected: FloatArray) -> float:
        """Return the variance at the posterior's peak, which is never at 0."""
        best = minimize_scalar(
            lambda log_sigma: -self.log_posterior(expected, math.exp(2 * log_sigma)),
            bounds=np.log(
                [_SIGMAS[0], np.clip(greatest_deviation(self.counts, expected), *_SIGMAS)]
            ),
            method="bounded",
        )
        return math.exp(2 * best.x)


def recent_multipliers(
    pieces: _core.Pieces, marginal: SystemCounts, expected: FloatArray, variance: float
) -> tuple[FloatArray, FloatArray]:
    """Return each multiplier's mean now, and its variance over the square of that.

    `expected` is by system and period. Each memory counts by how well it would have shared out the
    failures, one period ahead.
    """
    n_systems, n_periods = expected.shape
    if variance == 0:
        return np.ones(n_systems), np.zeros(n_systems)
    shares, totals = np.exp(-1 / (n_periods * _MEMORIES)), expected @ np.ones(n_periods)
    lasting = marginal.log(totals, variance), 1 / variance + np.array([marginal.counts, totals])
    fading = (pieces.forget(expected, share, 1 / variance) for share in shares)
    evidence, finals = zip(lasting, *fading, strict=True)
    weights, (a, b) = softmax(evidence), np.stack(finals, axis=1)
    means = weights @ (a / b)
    doubts = weights @ (a / b**2 + (a / b - means) ** 2) / means**2
    # The level was fitted with no forgetting, so the fleet's recent total must stay as it is.
    recent = expected @ shares[-1] ** np.arange(n_periods)[::-1] + 1e-100
    return means * (recent @ (a[0] / b[0])) / (recent @ means), doubts
