r"""Exact confidence bounds, for the designs that have a pivot (Crow, 1975; MIL-HDBK-189).

For exact times observed from age 0, :math:`\beta \sum \log(T/t_i) \sim Gamma(M)`, where M counts
the failures that did not end observation. The bounds on the MTBF at the end are multiples of its
estimate, by whether the test is failure-truncated or time-truncated.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple, NoReturn

import numpy as np
from scipy.special import gammainc, gammaincc, gammaincinv, gammaln, ndtri, softmax

from plpkit import _core
from plpkit._data.tally import Tally, join_runs
from plpkit._inference.queries import CurveQuery, IntervalMethod, Tail, log_intensity
from plpkit._numerics.solver import find_rise
from plpkit._utils.typing import FloatArray


class Pivots(NamedTuple):
    """What exact inference needs: β·total has the Gamma(shape) distribution."""

    shape: float
    total: float
    n_failures: float
    end: float
    mtbf: float | None  # the MLE at the end of the test, if Crow's bounds on it apply


class ExactBounds(IntervalMethod):
    """χ² bounds on β, and Crow's on the failure rate at the end of the test.

    Anything else comes from the fallback, if there is one. Its bounds on the failure rate are
    scaled to meet Crow's at the end, so that the band has no jump there.
    """

    def __init__(
        self, pivots: Pivots | None, fallback: Callable[[], IntervalMethod] | None = None
    ) -> None:
        self._pivots = pivots
        self._fallback = functools.cache(fallback or _refuse)
        self._shifts: dict[Tail, float] = {}

    def parameter_bound(self, name: str, tail: Tail) -> float:
        pivots = self._pivots or _refuse()
        return float(gammaincinv(pivots.shape, tail.probability)) / pivots.total

    def log_bounds(self, query: CurveQuery, tail: Tail) -> FloatArray:
        pivots = self._pivots or _refuse()
        if query.curve is not log_intensity or pivots.mtbf is None:
            return self._fallback().log_bounds(query, tail)
        if np.allclose(query.age, pivots.end, rtol=1e-12, atol=0):
            return np.full(len(query.age), _log_rate_at_end(pivots, tail))
        fallback = self._fallback()
        if tail not in self._shifts:
            at_end = fallback.log_bounds(CurveQuery.one(log_intensity, pivots.end), tail)
            self._shifts[tail] = _log_rate_at_end(pivots, tail) - at_end.item()
        return fallback.log_bounds(query, tail) + self._shifts[tail]


def _refuse() -> NoReturn:
    raise ValueError(
        "There is no exact interval for that here. One exists for beta when exact failure times "
        "are observed from age 0 without holes or covariates, and for the MTBF or intensity at the "
        "end when those systems also stop together. Use method='likelihood', or the default."
    )


def _log_rate_at_end(pivots: Pivots, tail: Tail) -> float:
    assert pivots.mtbf is not None
    n, of_mtbf = round(pivots.n_failures), tail.mirrored()
    if pivots.shape < n - 0.5:
        return -math.log(pivots.mtbf * failure_truncated_factor(n, of_mtbf.probability))
    return -math.log(pivots.mtbf * time_truncated_factor(n, *of_mtbf))


def find_pivots(tally: Tally) -> Pivots | None:
    """Return the pivots, or None unless exact times were observed from age 0 without holes."""
    if len(tally.centre):
        return None
    tally = join_runs(tally)
    sums = _core.conditional_sums(tally)
    if sums is None or sums[0] <= 0 or sums[1] * _core.BETA_RANGE[1] < sums[0]:
        return None
    (count, total), n = sums, tally.n_failures
    # Systems with one end pool into one process, stopped at a set time or by a single failure.
    one_end = tally.runs[_core.Field.LOG_STOP].min() > -4 * tally.tolerance
    if not (one_end and n == round(n) and n >= 2 and round(n - count, 9) in (0, 1)):
        return Pivots(count, total, n, tally.scale, None)
    n_systems = tally.runs[_core.Field.WEIGHT].sum()
    return Pivots(count, total, n, tally.scale, n_systems * tally.scale * total / n**2)


def failure_truncated_factor(n: int, probability: float) -> float:
    """Return n² / w, where w is a quantile of the product Gamma(n) · Gamma(n - 1)."""
    # The trapezoid rule over the log of the first factor converges geometrically.
    logs = np.arange(-12 - 40 / math.sqrt(n), 10, 0.1) / math.sqrt(n)
    weights = softmax(n * (logs - np.expm1(logs)))

    def score(log_factor: float) -> float:
        others = n * np.exp(np.minimum(-log_factor - logs, 600))
        if probability > 0.5:
            return -ndtri(max(weights @ gammainc(n - 1, others), 1e-300))
        return ndtri(max(weights @ gammaincc(n - 1, others), 1e-300))

    return math.exp(find_rise(lambda x: min(score(x), 40) - ndtri(probability), 0.0, n**-0.5))


def time_truncated_factor(n: int, probability: float, upper: bool) -> float:
    """Return 4n² / x², where Crow's H(x, n) is the lower tail or H(x, n - 1) the upper one.

    H(x, k) is P(J <= k) for P(J = j) proportional to (x/2)^2j / ((j-1)! j!). Normalising the terms
    near their peak stands in for the Bessel function, which overflows.
    """
    reach = 40 + int(25 * math.sqrt(n))
    j = np.arange(max(1, n - reach), n + reach)
    logs = 2 * (j - n) * math.log(n) - gammaln(j) - gammaln(j + 1)
    counted = j <= (n - 1 if upper else n)

    def excess(log_factor: float) -> float:
        return softmax(logs - (j - n) * log_factor)[counted].sum() - probability

    return math.exp(find_rise(excess, 0.0, n**-0.5))
