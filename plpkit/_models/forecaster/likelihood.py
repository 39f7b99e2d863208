r"""What sets systems apart within a period: their ages, covariates and frailties.

A piece is the part of one system's history in one period k. Over the ages (a, b] it expects

.. math::
    u_i \exp(z \cdot coef + l_k) \int_a^b A(t) \, dt

failures, for the `age_curve` A with its bend as at the middle. The gamma frailties u are integrated
out, and Newton's method finds the posterior mode. Each period has a free log baseline rate l,
shrunk loosely towards their mean. How that moves is left to `state_space`.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import gammaln

from plpkit import _core
from plpkit._data.covariates import Covariate
from plpkit._inference.heterogeneous import GammaPoissonLikelihood
from plpkit._models.forecaster.age_curve import FADING, WEARING, bend, unbent_before
from plpkit._models.forecaster.periods import Periods
from plpkit._numerics.elementary import sum_by
from plpkit._numerics.solver import Expansions, maximize_batch
from plpkit._utils.typing import FloatArray, IntArray

# Prior standard deviations: of log β, of γ, and of a period's log baseline rate about the mean.
_LOG_BETA_SD, _BEND_SD, _PERIOD_SD = 0.7, 1.0, 0.5
# The gains at which a climb ends: for each failure, and in all.
_ROUGH, _CLOSE = 1e-3, 1e-2
_HELD = 1e10  # a precision
# Standard deviations: of a number's effect across its usual range; of the exponent of a size about
# 1; and of a category's effect, which counts for as much as so many categories seen.
_EFFECT_SD, _EXPONENT_SD, _CATEGORY_SD, _N_PRIOR_CATEGORIES = 2.0, 0.5, 0.4, 2
_N_STEPS = 8


class PeriodTotals(NamedTuple):
    """The sufficient statistics for the latent state. Ages are shares of `scale`."""

    scale: float  # the greatest age
    counts: FloatArray  # by period
    exposures: FloatArray  # by period, in a row for a flat age curve and a row for `shape`
    ages: FloatArray  # the slopes of the latter's logs in β and in γ, a row each
    shape: FloatArray  # the first estimates of β and γ
    heights: FloatArray  # of the bend
    kappa: float
    slopes: FloatArray  # in β and γ, of the log-likelihood within the periods
    information: FloatArray  # minus its curvature
    log_likelihood: float  # given the counts, less the failures' terms in the power of age


class Expanded(NamedTuple):
    """The log-likelihood about a point. Its derivatives are in β, and not in log β."""

    point: FloatArray
    variance: float  # of the frailties
    value: float  # less any terms in the frailties
    gradient: FloatArray
    information: FloatArray
    known: FloatArray  # the information if the frailties were known
    totals: FloatArray  # the failures expected of each system, if it were an average one
    slopes: FloatArray  # their gradients, times the scales; the next expansion overwrites them
    scales: FloatArray
    frailties: FloatArray

    def in_log_beta(self) -> tuple[FloatArray, FloatArray]:
        """Return the gradient and the information in the point's own coordinates."""
        rates = np.append(math.exp(self.point[0]), np.ones(len(self.point) - 1))
        return self.gradient * rates, self.information * rates * rates[:, None]


class PeriodLikelihood:
    """The likelihood of the pieces. A point is (log β, γ, scaled coef..., log baseline rates...).

    Its β is that of the age curve's first link, as if κ were 0. `at` is the latest expansion.
    """

    def __init__(self, periods: Periods, scale: float, coding: Sequence[Covariate] = ()) -> None:
        self.periods, self.scale, size = periods, scale, len(periods.lows)
        self.heights = WEARING if len(periods.origins) > 1 else FADING
        self._bend = functools.partial(bend, self.heights)
        cohorts = pd.factorize(periods.origins)[0]
        self.pieces = _core.Pieces(*periods.pieces, size, cohorts, scale, self._bend)
        failures, values = periods.runs.failures, periods.runs.covariates
        self.centre = failures @ values / failures.sum()
        self.prior = CoefPrior(coding, values, periods.runs.length)
        self._covariates = np.ascontiguousarray((values - self.centre) / self.prior.spreads)
        self.marginal = GammaPoissonLikelihood(sum_by(periods.runs.system, failures))
        self.counts = sum_by(periods.pieces.period, periods.pieces.failures, size)
        self.order = 2 + values.shape[1]
        self._bends = np.dot(self.pieces.bend, self.pieces.failures)
        self._slopes = np.empty((len(periods.origins), self.order + size))
        self._mean = np.concatenate([[0, 0], self.prior.mean, np.zeros(size)])
        exposure = periods.runs.length @ self._factors(self._mean) / scale
        self._mean[self.order :] = math.log(self.counts.sum() / exposure)
        self.at = self.expand(self._mean)
        self.climb()

    def expand(self, point: FloatArray, variance: float | None = None) -> Expanded:
        """Expand the log-likelihood, by default for the variance that is best at this point."""
        counts, Z, order = self.marginal.counts, self._covariates, self.order
        beta, gamma, factors = math.exp(point[0]), point[1], self._factors(point)
        # The covariates are centred on the failures, whose terms in them add up to 0.
        value, log_ages, totals = self.pieces.weigh(beta, gamma, point[order:], factors)
        if variance is None:
            variance = self.marginal.best_variance(totals) if len(counts) > 1 else 0.0
        frailties = (1 + variance * counts) / (1 + variance * totals)
        scales, slopes = np.sqrt(frailties / (1 + variance * totals)), self._slopes
        known = np.zeros((len(point), len(point)))
        by_run, by_period, known[:2, :2] = self.pieces.expand(factors, Z, frailties, scales, slopes)
        known[2:order, :2], known[2:order, 2:order] = Z.T @ by_run[:, :2], (Z.T * by_run[:, 2]) @ Z
        known[order:] = np.hstack([by_period[:, 1:], np.diag(by_period[:, 0])])
        known = np.tril(known) + np.tril(known, -1).T
        gradient = np.concatenate([[log_ages, self._bends], np.zeros(order - 2), self.counts])
        gradient -= known[order:].sum(axis=0)
        information = known - variance * (slopes.T @ slopes)
        by_system = totals, slopes, scales, frailties
        return Expanded(point, variance, value, gradient, information, known, *by_system)

    def climb(self, shape: FloatArray | None = None) -> None:
        """Move `at` to the posterior mode: roughly, or closely with these β and γ held."""
        mean, penalty = self._mean.copy(), self._penalty()
        tol = max(_ROUGH * self.counts.sum(), 0.1)
        if shape is not None:
            mean[:2] = math.log(max(shape[0] - self.kappa * shape[1], shape[0] / 4)), shape[1]
            penalty[:2, :2], tol = _HELD * np.eye(2), _CLOSE

        # The variance hardly bears on the other estimates, so the curvature leaves it out.
        def posterior(points: FloatArray, rows: IntArray) -> Expansions:
            if (points[0] != self.at.point).any():
                self.at = self.expand(points[0].copy())
            at, (gradient, information) = self.at, self.at.in_log_beta()
            pull = penalty @ (at.point - mean)
            value = at.value + self.marginal.log_posterior(at.totals, at.variance)
            value -= pull @ (at.point - mean) / 2
            hessian = -(information + penalty)
            return Expansions(np.array([value]), (gradient - pull)[None], hessian[None])

        (point,), _ = maximize_batch(posterior, self.at.point[None], tol=tol)
        self.at = self.at if (point == self.at.point).all() else self.expand(point)
        if shape is None:
            self.prior.learn(point[2 : self.order], self.covariance)

    @property
    def shape(self) -> FloatArray:
        """The age curve's β and γ."""
        log_beta, gamma = self.at.point[:2]
        return np.array([math.exp(log_beta) + self.kappa * gamma, gamma])

    @property
    def covariance(self) -> FloatArray:
        """That of the scaled coefficients."""
        coef = slice(2, self.order)
        return np.asarray(np.linalg.inv(self.at.in_log_beta()[1] + self._penalty()))[coef, coef]

    @functools.cached_property
    def kappa(self) -> float:
        """The slope of the bend on log age over the failures, or about their one age."""
        logs, bends = np.asarray(self.pieces.log_middle), np.asarray(self.pieces.bend)
        centre = np.dot(self.pieces.failures, logs) / self.counts.sum()
        weights, near = self.pieces.failures * (logs - centre), centre + np.array([-1e-3, 1e-3])
        nearby = 1e-3 * np.diff(self._bend(near))[0]
        return float((weights @ bends + nearby) / (weights @ logs + 2e-6))

    def within_periods(self, *others: int) -> tuple[FloatArray, FloatArray]:
        """Return the gradient and information in β, γ and some other coordinates.

        The rest are profiled out. Left free, the baseline rates take up all that the periods'
        totals say. This β is the age curve's own.
        """
        at, kept, coef = self.at, [0, 1, *others], slice(2, self.order)
        ridge, rest = 1e-9 * np.eye(len(at.point)), np.delete(np.arange(len(at.point)), kept)
        ridge[coef, coef], offsets = self.prior.precision, at.point.copy()
        ridge[kept], offsets[coef] = 0.0, offsets[coef] - self.prior.mean
        gradient, information = at.gradient - ridge @ offsets, at.information + ridge
        information[:2, :2] += self._exact_information(math.exp(at.point[0]))
        across = information[rest][:, kept]
        mimicked = np.linalg.solve(information[rest][:, rest], across).T
        values, axes = np.linalg.eigh(information[kept][:, kept] - mimicked @ across)
        (jacobian := np.eye(len(kept)))[0, 1] = -self.kappa
        root = jacobian.T @ axes * np.sqrt(values.clip(0))
        return (gradient[kept] - mimicked @ gradient[rest]) @ jacobian, root @ root.T

    def totals(self) -> PeriodTotals:
        """Sum the periods up for the latent state."""
        at, counts, order = self.at, self.counts, self.order
        means, gamma, log_baselines = at.known.diagonal()[order:], at.point[1], at.point[order:]
        runs, pieces = self.periods.runs, self.periods.pieces
        weights = self._factors(at.point) * at.frailties[runs.system] / self.scale
        flat = sum_by(pieces.period, weights.take(pieces.run) * pieces.length, len(counts))
        seen = np.flatnonzero(means > 0)
        log_likelihood = self.marginal.log_likelihood(at.totals, at.variance) + means.sum()
        log_likelihood += counts @ log_baselines + gamma * self._bends
        log_likelihood -= counts[seen] @ np.log(means[seen]) - gammaln(counts + 1).sum()
        # The mean log age and the mean bend in each period.
        averages = at.known[:2, order + seen] / means[seen]
        log_ages, bends = (np.interp(np.arange(len(means)), seen, each) for each in averages)
        return PeriodTotals(
            self.scale,
            counts,
            np.array([flat, means * np.exp(-log_baselines)]),
            np.array([log_ages, bends - self.kappa * log_ages]),
            self.shape,
            unbent_before(self.heights, pieces.start.min() / self.scale, self.kappa),
            self.kappa,
            *self.within_periods(),
            float(log_likelihood),
        )

    def _penalty(self) -> FloatArray:
        of_levels = (np.eye(size := len(self.counts)) - 1 / size) / _PERIOD_SD**2
        return block_diag(_LOG_BETA_SD**-2, _BEND_SD**-2, self.prior.precision, of_levels)

    def _factors(self, point: FloatArray) -> FloatArray:
        return np.exp(np.minimum(self._covariates @ point[2 : self.order], 100))

    def _exact_information(self, beta: float) -> FloatArray:
        """Return the information on β and γ in the exact ages of failures that end their pieces."""
        *_, start, length, failures = self.periods.pieces
        cut = np.flatnonzero(length[1:] == 0)
        cut = cut[(failures[cut + 1] > 0) & (length[cut] > 0)]
        with np.errstate(divide="ignore"):
            widths = np.clip(beta * np.log1p(length[cut] / start[cut]), 1e-6, 100)
        middles, stops = (
            self._bend(np.log((start[cut] + x * length[cut]) / self.scale)) for x in (0.5, 1)
        )
        scores = np.array([(1 - widths / np.expm1(widths)) / beta, stops - middles])
        return scores @ scores.T


class CoefPrior:
    """The normal prior on the coefficients, for covariates that are divided by `spreads`.

    The effects of a covariate's categories are exchangeable, so a rare one stays near the mean.
    Their variance is estimated by empirical Bayes, with the fixed point of MacKay (1992).
    """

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
