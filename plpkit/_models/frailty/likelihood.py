r"""The marginal likelihood of the gamma-frailty power law.

A system with n failures, where one of frailty 1 would expect m, contributes

.. math::
    \sum_j \log \nu(t_j) + \sum_{k=0}^{n-1} \log(1 + ks) - (n + 1/s) \log(1 + sm)

and its frailty has the posterior Gamma(1/s + n, 1/s + m).
"""

import math
from dataclasses import replace

import numpy as np
from numpy.polynomial.polynomial import polyval

from plpkit import _core
from plpkit._core import Field
from plpkit._data.spells import Spells
from plpkit._data.tally import Tally
from plpkit._numerics.elementary import apply, sum_by
from plpkit._numerics.solver import Expansions, maximize_batch
from plpkit._processes.likelihood import Likelihood
from plpkit._utils.parallel import chunks
from plpkit._utils.typing import FloatArray, IntArray

_CELLS = 2**16


def tally_by_system(histories: Spells) -> tuple[Tally, IntArray]:
    """Return a tally in which system i has the runs offsets[i]:offsets[i + 1], and the offsets."""
    # As one more covariate, the system ends each run and is kept with it.
    tally = histories._replace(X=np.column_stack([histories.X, histories.systems])).tally()
    systems = np.rint(tally.runs[-1] + tally.centre[-1])
    offsets = np.searchsorted(systems, np.arange(histories.systems[-1] + 2))
    return replace(tally, runs=tally.runs[:-1].copy(), centre=tally.centre[:-1]), offsets


class FrailtyLikelihood:
    """The likelihood with the frailties integrated out.

    A point is (log baseline rate, log β, γ..., σ), with γ as in `Likelihood` and σ² the variance of
    the frailties. It is smooth and even in σ, so a variance of 0 is an interior maximum.
    """

    def __init__(self, plain: Likelihood, offsets: IntArray, counts: IntArray) -> None:
        self.plain, self.counts, self._offsets = plain, counts, offsets
        self._system_of = np.repeat(np.arange(len(counts)), np.diff(offsets))
        # How many systems have more than k failures, for each k.
        self._exceeding = len(counts) - np.cumsum(np.bincount(counts), dtype=np.float64)
        self._k = np.arange(len(self._exceeding), dtype=np.float64)

    def raw(self, points: FloatArray) -> FloatArray:
        """Return rows of (log baseline rate, β, coef..., variance)."""
        betas, coefs = np.exp(np.clip(points[:, 1], -30, 30)), points[:, 2:-1] @ self.plain.basis.T
        columns = points[:, 0], betas, coefs, points[:, -1] ** 2
        return np.ascontiguousarray(np.column_stack(columns))

    def log_thetas(self, points: FloatArray) -> FloatArray:
        """Return log θ at each point, for covariates of 0."""
        raw, tally = self.raw(points), self.plain.tally
        at_zero = raw[:, 0] - raw[:, 2:-1] @ tally.centre
        return math.log(tally.scale) - (at_zero - np.log(raw[:, 1])) / raw[:, 1]

    def values(self, points: FloatArray) -> FloatArray:
        """Return the log-likelihood at each point, less any penalty."""
        return self.system_terms(points) + self.failure_terms(points)

    def system_terms(self, points: FloatArray) -> FloatArray:
        """Return the part of `values` that takes a pass over the systems."""
        size = max(1, _CELLS // (len(self._system_of) + len(self._k)))
        pieces = (points[i:j] for i, j in chunks(len(points), size))
        return np.hstack([self._terms(self.expected(x), x[:, -1] ** 2) for x in pieces])

    def failure_terms(self, points: FloatArray) -> FloatArray:
        """Return the rest of `values`."""
        raw, plain, gammas = self.raw(points), self.plain, points[:, 2:-1]
        own = [_core.failure_terms(plain.tally, beta)[0] for beta in raw[:, 1]]
        penalties = np.vecdot(gammas @ plain.penalty, gammas) / 2
        return plain.n * raw[:, 0] + own - penalties

    def expected(self, points: FloatArray, systems: IntArray | None = None) -> FloatArray:
        """Return the failures that an average system would have had, by system and point."""
        if systems is None:
            return _core.expected_by_system(self.plain.tally.runs, self._offsets, self.raw(points))
        first, sizes = self._offsets[systems], np.diff(self._offsets)[systems]
        offsets = np.append(0, np.cumsum(sizes))
        chosen = np.repeat(first - offsets[:-1], sizes) + np.arange(offsets[-1])
        runs = self.plain.tally.runs.take(chosen, axis=1)
        return _core.expected_by_system(runs, offsets, self.raw(points))

    def expand_raw(self, point: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """Expand the log-likelihood in (log baseline rate, β, γ..., variance)."""
        plain, raw = self.plain, self.raw(point[None])[0]
        value, gradient, hessian = self._expand_terms(raw)
        to_raw = np.zeros((len(raw), len(point)))
        to_raw[0, 0] = to_raw[1, 1] = to_raw[-1, -1] = 1.0
        to_raw[2:-1, 2:-1] = plain.basis
        gradient, hessian = gradient @ to_raw, to_raw.T @ hessian @ to_raw
        own = plain.failure_terms(np.append(raw[1], point[2:-1]))
        gradient[0] += plain.n
        gradient[1:-1] += own.gradient
        hessian[1:-1, 1:-1] += own.hessian
        return value + plain.n * raw[0] + own.value, gradient, hessian

    def expand(self, points: FloatArray, rows: IntArray | None = None) -> Expansions:
        """Expand the log-likelihood at each point."""
        values, gradients, hessians = map(np.array, zip(*map(self.expand_raw, points), strict=True))
        rates, bends = np.ones(points.shape), np.zeros(points.shape)
        rates[:, 1] = bends[:, 1] = self.raw(points)[:, 1]
        rates[:, -1], bends[:, -1] = 2 * points[:, -1], 2.0
        hessians = hessians * rates[:, None] * rates[:, :, None]
        hessians += np.eye(points.shape[1]) * (gradients * bends)[:, None]
        return Expansions(values, gradients * rates, hessians)

    def maximize(self, plain_mle: FloatArray) -> tuple[FloatArray, float, float]:
        """Return the best point, the log-likelihood there, and what it gains on a variance of 0."""
        baseline = math.log(self.plain.n) - self.plain.log_exposure(plain_mle).value
        null = np.array([[baseline, math.log(plain_mle[0]), *plain_mle[1:], 0.0]])
        expected, null_value = self.expected(null)[:, 0], self.values(null).item()
        excess = np.sum((self.counts - expected) ** 2 - self.counts) / np.sum(expected**2)
        # Starting well above 0 also finds a second maximum, if there is one at 0 too.
        start = np.append(null[0, :-1], math.sqrt(np.clip(excess, 0.25, 9)))
        points, best = maximize_batch(self.expand, start[None], tol=1e-15 * self.plain.n)
        gain = best.values.item() - null_value
        if gain < 1e-12 * (self.plain.n + abs(null_value)):
            return null[0], null_value, 0.0
        return np.append(points[0, :-1], abs(points[0, -1])), best.values.item(), gain

    def _terms(self, expected: FloatArray, variances: FloatArray) -> FloatArray:
        """Return the sum of the systems' terms, for a column of `expected` at each variance."""
        variances = np.maximum(variances, 1e-100)
        logs = apply("log1p", expected.T * variances[:, None])
        ways = apply("log1p", np.outer(variances, self._k)) @ self._exceeding
        return ways - logs @ self.counts - logs.sum(axis=1) / variances

    def _expand_terms(self, raw: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """Expand that sum in (log baseline rate, β, coef..., variance)."""
        runs, n, variance = self.plain.tally.runs, self.counts, raw[-1]
        means, log_ages, spreads = _core.run_moments(runs, raw)
        features = np.vstack([np.ones(len(means)), log_ages, runs[Field.N_FIELDS :]])
        # The gradient of each system's expected count m, whose first entry is m itself.
        m, *_ = slopes = np.array([sum_by(self._system_of, x, len(n)) for x in features * means])
        shrinks, ratios = 1 / (1 + variance * m), self._k / (1 + variance * self._k)
        frailties, (excess, change) = (1 + variance * n) * shrinks, _log_excess(variance * m)
        weights, hessian = frailties[self._system_of] * means, np.empty((len(raw), len(raw)))
        hessian[:-1, :-1] = slopes * (variance * frailties * shrinks) @ slopes.T
        hessian[:-1, :-1] -= features * weights @ features.T
        hessian[1, 1] -= weights @ spreads
        hessian[-1, :-1] = hessian[:-1, -1] = slopes @ ((m - n) * shrinks**2)
        hessian[-1, -1] = m**2 @ (m * change + n * shrinks**2) - self._exceeding @ ratios**2
        in_variance = m @ (m * excess - n * shrinks) + self._exceeding @ ratios
        value = self._terms(m[:, None], raw[-1:]).item()
        return value, np.append(-slopes @ frailties, in_variance), hessian


def _log_excess(x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return (log(1 + x) - x / (1 + x)) / x² and its slope, by series where they would cancel."""
    with np.errstate(all="ignore"):
        excess = (apply("log1p", x.copy()) - x / (1 + x)) / x**2
        change = (1 / (1 + x) ** 2 - 2 * excess) / x
    small = x[is_small := x <= 1e-3]
    excess[is_small] = polyval(small, [1 / 2, -2 / 3, 3 / 4, -4 / 5])
    change[is_small] = polyval(small, [-2 / 3, 3 / 2, -12 / 5, 10 / 3])
    return excess, change
