"""Each system's gamma multiplier, from its failures and those expected of an average one."""

import math

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln, softmax

from plpkit import _core
from plpkit._models.elementary import apply
from plpkit._models.forecaster.periods import Periods
from plpkit._utils.typing import FloatArray

# The prior on the multipliers' deviation is half normal with scale 1, and cut off at these.
_SIGMAS = 0.003, 3.0
# The shares of the log in which a multiplier may forget all but 1/e of a failure.
_MEMORIES = np.array([math.inf, 0.5, 0.2])


def log_marginal(counts: FloatArray, expected: FloatArray, variance: float) -> float:
    """Return the log of the mean, over the multipliers m, of Π m^count · exp(-m · expected)."""
    if variance == 0:
        return -float(expected.sum())
    shape, some = 1 / variance, counts[counts > 1]
    ways = np.sum(gammaln(some + shape) - gammaln(shape) + some * math.log(variance))
    return float(ways - (shape + counts) @ apply("log1p", variance * expected))


def best_variance(counts: FloatArray, expected: FloatArray) -> float:
    """Return the variance at the posterior's peak in log σ, which is never at 0."""

    def loss(log_sigma: float) -> float:
        variance = math.exp(2 * log_sigma)
        return variance / 2 - log_sigma - log_marginal(counts, expected, variance)

    best = minimize_scalar(loss, bounds=np.log(_SIGMAS), method="bounded", options={"xatol": 1e-3})
    return math.exp(2 * best.x)


def recent_multipliers(
    periods: Periods, expected: FloatArray, variance: float
) -> tuple[FloatArray, FloatArray]:
    """Return each multiplier's mean now, and its variance over the square of that.

    `expected` is by system and period. Each memory counts by how well it would have shared out the
    failures, one period ahead.
    """
    n_systems, n_periods = expected.shape
    if variance == 0:
        return np.ones(n_systems), np.zeros(n_systems)
    cells = periods.period * n_systems + periods.system
    counts = np.bincount(cells, periods.failures, expected.size).reshape(n_periods, n_systems)
    seen = np.hstack([counts, expected.T])
    lasts = np.zeros(n_systems, np.int64)
    np.maximum.at(lasts, periods.system, periods.period)
    failed, own = np.nonzero(counts[1:]), seen[1:, n_systems:]
    n, evidence, finals = counts[1:][failed], [], []
    for kept in np.exp(-1 / (n_periods * _MEMORIES)):
        _core.discount_sums(sums := np.array(seen, order="C"), np.full(2 * n_systems, kept))
        a, b = np.hsplit(1 / variance + kept * sums[:-1], 2)
        placed = gammaln(a[failed] + n) - gammaln(a[failed]) - n * np.log(b[failed] + own[failed])
        evidence.append(placed.sum() - np.sum(a * apply("log1p", own / b)))
        finals.append(sums[np.tile(lasts, 2), np.arange(2 * n_systems)])
    weights, (a, b) = softmax(evidence), np.hsplit(1 / variance + np.array(finals), 2)
    means = weights @ (a / b)
    doubts = weights @ (a / b**2 + (a / b - means) ** 2) / means**2
    # The level was fitted with no forgetting, so the fleet's recent total must stay as it is.
    recent = sums[-1, n_systems:] + 1e-100
    return means * (recent @ (a[0] / b[0])) / (recent @ means), doubts
