"""What sets systems apart within a period: their ages, covariates and multipliers.

Each period has its own level here, loosely tied to the others. How it moves is left to `level`.
"""

import functools
import math
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import gammaln

from plpkit import _core
from plpkit._models.elementary import apply
from plpkit._models.forecaster.multipliers import best_variance, log_marginal, recent_multipliers
from plpkit._models.forecaster.periods import Periods
from plpkit._models.solver import Expansions, climb
from plpkit._utils.typing import FloatArray, IntArray

# Prior deviations: of log β; of a covariate's effect across its usual range; and of a period's
# log level about the mean.
_BETA, _EFFECT, _LEVEL = 0.7, 2.0, 0.5

_Expansion: TypeAlias = tuple[float, FloatArray, FloatArray, FloatArray]


class Systems(NamedTuple):
    """The estimates. Covariates are measured from `centre`, and the rest is by system."""

    centre: FloatArray
    coef: FloatArray
    coef_covariance: FloatArray
    variance: float  # of the multipliers
    multipliers: FloatArray  # the mean of each, now
    doubts: FloatArray  # the variance of each, over the square of its mean
    anchors: FloatArray  # the covariates at which an error in coef cancels with the multiplier's


class Totals(NamedTuple):
    """All that the level is fitted to. Ages are shares of `scale`."""

    scale: float  # the greatest age
    counts: FloatArray  # by period
    exposures: FloatArray  # by period, in a row for a β of 1 and a row for `beta`
    log_ages: FloatArray  # their mean in each period, which is the slope of log exposure in β
    beta: float
    slope: float  # in β, of the log-likelihood within the periods
    information: float  # minus its curvature
    log_likelihood: float  # given the counts, less the failures' terms in age


class PeriodLikelihood:
    """The likelihood of the pieces. A point is (log β, scaled coef..., log levels...)."""

    def __init__(self, periods: Periods, scale: float) -> None:
        self.periods, self.scale = periods, scale
        values, failures = periods.covariates, periods.failures
        self.centre = failures @ values / failures.sum()
        self.spreads = np.array([_usual_range(each, periods.length) for each in values.T])
        with np.errstate(divide="ignore"):
            widths = apply("log1p", periods.length / periods.start)
        self._pieces = _core.Pieces(
            periods.system,
            periods.period,
            apply("log", (periods.start + periods.length) / scale),
            widths,
            failures,
            np.ascontiguousarray((values - self.centre) / self.spreads),
            size := len(periods.lows),
        )
        self.counts: FloatArray = np.bincount(periods.system, failures).astype(np.float64)
        self.order = order = 1 + values.shape[1]
        self.penalty = np.diag([_BETA**-2, *[_EFFECT**-2] * (order - 1), *[_LEVEL**-2] * size])
        self.penalty[order:, order:] -= _LEVEL**-2 / size

    def expand_known(self, point: FloatArray, variance: float) -> _Expansion:
        """Return what the core does."""
        return self._pieces.expand(np.append(math.exp(point[0]), point[1:]), variance)

    def expand(self, point: FloatArray, variance: float) -> _Expansion:
        """Return the same, with information that allows for unknown multipliers."""
        value, gradient, information, by_system = self.expand_known(point, variance)
        if variance:
            totals = 1 + variance * by_system[:, self.order :].sum(axis=1)
            scaled = (
                by_system * (np.sqrt(variance * (1 + variance * self.counts)) / totals)[:, None]
            )
            information -= scaled.T @ scaled
        return value, gradient, information, by_system

    def posterior(self, variance: float, points: FloatArray, rows: IntArray) -> Expansions:
        """Expand the log posterior density at one point, for `climb`."""
        point, rates = points[0], np.ones(points.shape[1])
        rates[0] = math.exp(point[0])
        value, gradient, information, _ = self.expand(point, variance)
        pull = self.penalty @ point
        return Expansions(
            np.array([value - pull @ point / 2]),
            (gradient * rates - pull)[None],
            -(information * rates * rates[:, None] + self.penalty)[None],
        )

    @functools.cached_property
    def peak(self) -> tuple[FloatArray, float, FloatArray]:
        """The best point, the multipliers' variance, and the point's covariance."""
        points, is_fleet = np.zeros((1, len(self.penalty))), len(self.counts) > 1
        variance = 0.0
        expected = self.expand(points[0], 0.0)[3][:, self.order :].sum()
        points[0, self.order :] = math.log(self.counts.sum() / expected)
        # The variance hardly bears on the other estimates, so a few turns settle both.
        for tol in (0.1, 0.01, 1e-5) if is_fleet else (1e-5,):
            if is_fleet:
                by_system = self.expand(points[0], variance)[3]
                variance = best_variance(self.counts, by_system[:, self.order :].sum(axis=1))
            points, best = climb(functools.partial(self.posterior, variance), points, tol=tol)
        return points[0], variance, np.linalg.inv(-best.hessians[0])

    def within_periods(
        self, point: FloatArray, gradient: FloatArray, information: FloatArray, kept: list[int]
    ) -> tuple[FloatArray, FloatArray]:
        """Return the gradient and information of some coordinates, with the others at their best.

        Left free, the levels take up all that the periods' totals say.
        """
        ridge, rest = np.full(len(point), 1e-9), np.delete(np.arange(len(point)), kept)
        ridge[1 : self.order], ridge[kept] = _EFFECT**-2, 0.0
        gradient, information = gradient - ridge * point, information + np.diag(ridge)
        across = information[rest][:, kept]
        mimicked = np.linalg.solve(information[rest][:, rest], across).T
        within = information[kept][:, kept] - mimicked @ across
        return gradient[kept] - mimicked @ gradient[rest], within


def fit_systems(likelihood: PeriodLikelihood) -> tuple[Systems, Totals]:
    """Fit all but the level."""
    periods, scale = likelihood.periods, likelihood.scale
    order, n, spreads = likelihood.order, likelihood.counts, likelihood.spreads
    point, variance, covariance = likelihood.peak
    _, gradient, information, by_system = likelihood.expand(point, variance)
    expected, log_levels = by_system[:, order:], point[order:]
    totals = expected.sum(axis=1)
    multipliers = (1 + variance * n) / (1 + variance * totals)
    means = multipliers @ expected
    counts = np.bincount(periods.period, periods.failures, len(means)).astype(np.float64)
    flat = multipliers @ likelihood.expand(np.append(0.0, point[1:]), 0.0)[3][:, order:]

    slopes, within = likelihood.within_periods(point, gradient, information, [0])
    is_seen = means > 0
    log_likelihood = log_marginal(n, totals, variance) + counts @ log_levels + means.sum()
    log_likelihood -= counts[is_seen] @ np.log(means[is_seen]) - gammaln(counts + 1).sum()
    known, seen = likelihood.expand_known(point, variance)[2][order:], np.flatnonzero(is_seen)
    log_ages = np.interp(np.arange(len(means)), seen, known[seen, 0] / means[seen])
    summary = Totals(
        scale,
        counts,
        np.array([flat, means]) * np.exp(-log_levels),
        log_ages,
        math.exp(point[0]),
        slopes.item(),
        max(within.item() + _exact_information(periods, math.exp(point[0])), 0.0),
        float(log_likelihood),
    )
    weights = variance / (1 + variance * totals)
    systems = Systems(
        likelihood.centre,
        point[1:order] / spreads,
        covariance[1:order, 1:order] / spreads / spreads[:, None],
        variance,
        *recent_multipliers(periods, expected * counts / np.where(is_seen, means, 1), variance),
        by_system[:, 1:order] * weights[:, None] * np.where(np.isinf(spreads), 0, spreads),
    )
    return systems, summary


def _exact_information(periods: Periods, beta: float) -> float:
    """Return what the exact ages of failures that cut their pieces short add to that on β."""
    is_cut = (periods.length[1:] == 0) & (periods.failures[1:] > 0) & (periods.length[:-1] > 0)
    with np.errstate(divide="ignore"):
        widths = beta * np.log1p(periods.length[:-1][is_cut] / periods.start[:-1][is_cut])
    widths = np.clip(widths, 1e-6, 100)
    return float(np.sum((1 - widths / np.expm1(widths)) ** 2)) / beta**2


def _usual_range(values: FloatArray, lengths: FloatArray) -> float:
    """Return two deviations, or the step of a flag; inf for a constant, which has no effect."""
    least, greatest = values.min(), values.max()
    if greatest - least <= 1e-12 * max(-least, greatest):
        return math.inf
    if ((values == least) | (values == greatest)).all():
        return float(greatest - least)
    weights = lengths + lengths.mean()
    return 2 * math.sqrt(np.cov(values, aweights=weights, ddof=0))
