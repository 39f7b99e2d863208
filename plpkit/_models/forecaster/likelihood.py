r"""What sets systems apart within a period: their ages, covariates and frailties.

A piece is the part of one system's history in one period k. Over the ages (a, b] it expects

.. math::
    u_i \exp(z \cdot coef + l_k) \, ((b/T)^\beta - (a/T)^\beta) / \beta

failures. The gamma frailties u are integrated out, and Newton's method finds the posterior mode.
Each period has a free log baseline rate l, shrunk loosely towards their mean. How that moves is
left to `state_space`.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, softmax

from plpkit import _core
from plpkit._inference.gamma_poisson import GammaPoissonLikelihood
from plpkit._models.forecaster.periods import Periods
from plpkit._numerics.solver import Expansions, maximize_batch
from plpkit._utils.typing import FloatArray, IntArray

# Prior standard deviations: of log β; of a covariate's effect across its usual range; and of a
# period's log baseline rate about the mean.
_LOG_BETA_SD, _EFFECT_SD, _PERIOD_SD = 0.7, 2.0, 0.5
# The shares of the log over which a failure's weight in a frailty may fall to 1/e, if it falls.
_TIME_CONSTANTS = np.array([0.5, 0.2])


class SystemEffects(NamedTuple):
    """The estimates. Covariates are measured from `centre`, and the rest is by system."""

    centre: FloatArray
    coef: FloatArray
    coef_covariance: FloatArray
    variance: float  # of the frailties
    frailties: FloatArray  # the mean of each, now
    frailty_cv2: FloatArray  # the variance of each, over the square of its mean
    anchors: FloatArray  # the covariates at which an error in coef cancels with the frailty's


class PeriodTotals(NamedTuple):
    """The sufficient statistics for the latent state. Ages are shares of `scale`."""

    scale: float  # the greatest age
    counts: FloatArray  # by period
    exposures: FloatArray  # by period, in a row for a β of 1 and a row for `beta`
    log_ages: FloatArray  # their mean in each period, which is the slope of log exposure in β
    beta: float
    slope: float  # in β, of the log-likelihood within the periods
    information: float  # minus its curvature
    log_likelihood: float  # given the counts, less the failures' terms in age


class Expanded(NamedTuple):
    """The log-likelihood about a point. Its derivatives are in β, and not in log β."""

    point: FloatArray
    variance: float  # of the frailties
    value: float  # less any terms in the frailties
    gradient: FloatArray
    information: FloatArray
    known: FloatArray  # the information if the frailties were known
    totals: FloatArray  # the failures expected of each system, if it were an average one
    slopes: FloatArray  # their gradients, times the scales
    scales: FloatArray
    frailties: FloatArray


class PeriodLikelihood:
    """The likelihood of the pieces. A point is (log β, scaled coef..., log baseline rates...)."""

    def __init__(self, periods: Periods, scale: float) -> None:
        self.periods, self.scale = periods, scale
        values, failures = periods.covariates, periods.failures
        self.centre = failures @ values / failures.sum()
        self.spreads = np.array([_usual_range(each, periods.length) for each in values.T])
        self.pieces = _core.Pieces(
            periods.system,
            periods.period,
            periods.start,
            periods.length,
            failures,
            np.ascontiguousarray((values - self.centre) / self.spreads),
            size := len(periods.lows),
            scale,
        )
        counts = np.bincount(periods.system, failures).astype(np.float64)
        self.marginal = GammaPoissonLikelihood(counts)
        self.order = order = 1 + values.shape[1]
        sds = [_LOG_BETA_SD, *[_EFFECT_SD] * (order - 1), *[_PERIOD_SD] * size]
        self.penalty = np.diag([sd**-2 for sd in sds])
        self.penalty[order:, order:] -= _PERIOD_SD**-2 / size

    def expand(self, point: FloatArray, variance: float | None = None) -> Expanded:
        """Expand the log-likelihood, by default for the variance that is best at this point."""
        counts = self.marginal.counts
        value, totals, weighed = self.pieces.weigh(np.append(math.exp(point[0]), point[1:]))
        if variance is None:
            variance = self.marginal.best_variance(totals) if len(counts) > 1 else 0.0
        frailties = (1 + variance * counts) / (1 + variance * totals)
        scales = np.sqrt(frailties / (1 + variance * totals))
        gradient, known, slopes = self.pieces.expand(weighed, frailties, scales)
        information = known - variance * (slopes.T @ slopes)
        by_system = totals, slopes, scales, frailties
        return Expanded(point, variance, value, gradient, information, known, *by_system)

    @functools.cached_property
    def mode(self) -> tuple[Expanded, FloatArray]:
        """The expansion at the posterior mode, and the covariance of that point."""
        expand = functools.lru_cache(1)(lambda *point: self.expand(np.array(point)))

        # The variance hardly bears on the other estimates, so the curvature leaves it out.
        def posterior(points: FloatArray, rows: IntArray) -> Expansions:
            at, pull, rates = expand(*points[0]), self.penalty @ points[0], np.ones(points.size)
            rates[0] = math.exp(at.point[0])
            value = at.value + self.marginal.log_posterior(at.totals, at.variance)
            return Expansions(
                np.array([value - pull @ at.point / 2]),
                (at.gradient * rates - pull)[None],
                -(at.information * rates * rates[:, None] + self.penalty)[None],
            )

        periods, start = self.periods, np.zeros((1, len(self.penalty)))
        mean_rate = periods.failures.sum() * self.scale / periods.length.sum()
        start[0, self.order :] = math.log(mean_rate)
        points, best = maximize_batch(posterior, start, tol=1e-5)
        return expand(*points[0]), np.linalg.inv(-best.hessians[0])

    def within_periods(self, kept: list[int]) -> tuple[FloatArray, FloatArray]:
        """Return the gradient and information at the mode in some coordinates, profiling the rest.

        Left free, the baseline rates take up all that the periods' totals say.
        """
        at = self.mode[0]
        ridge, rest = np.full(len(at.point), 1e-9), np.delete(np.arange(len(at.point)), kept)
        ridge[1 : self.order], ridge[kept] = _EFFECT_SD**-2, 0.0
        gradient, information = at.gradient - ridge * at.point, at.information + np.diag(ridge)
        across = information[rest][:, kept]
        mimicked = np.linalg.solve(information[rest][:, rest], across).T
        within = information[kept][:, kept] - mimicked @ across
        return gradient[kept] - mimicked @ gradient[rest], within


def fit_systems(likelihood: PeriodLikelihood) -> tuple[SystemEffects, PeriodTotals]:
    """Estimate the effects of the systems, and sum the periods up for the latent state."""
    periods, scale = likelihood.periods, likelihood.scale
    order, spreads, (at, covariance) = likelihood.order, likelihood.spreads, likelihood.mode
    point, variance = at.point, at.variance
    means, log_baselines = at.known.diagonal()[order:], point[order:]
    counts = np.bincount(periods.period, periods.failures, len(means)).astype(np.float64)
    weighed = likelihood.pieces.weigh(np.append(1.0, point[1:]))[2]
    flat = likelihood.pieces.expand(weighed, at.frailties, at.scales)[1].diagonal()[order:]

    slopes, within = likelihood.within_periods([0])
    is_seen = means > 0
    log_marginal = likelihood.marginal.log_likelihood(at.totals, variance)
    log_likelihood = log_marginal + counts @ log_baselines + means.sum()
    log_likelihood -= counts[is_seen] @ np.log(means[is_seen]) - gammaln(counts + 1).sum()
    known, seen = at.known[order:], np.flatnonzero(is_seen)
    log_ages = np.interp(np.arange(len(means)), seen, known[seen, 0] / means[seen])
    summary = PeriodTotals(
        scale,
        counts,
        np.array([flat, means]) * np.exp(-log_baselines),
        log_ages,
        math.exp(point[0]),
        slopes.item(),
        max(within.item() + _exact_information(periods, math.exp(point[0])), 0.0),
        float(log_likelihood),
    )
    weights = variance / (1 + variance * at.totals) / at.scales
    expected = np.outer(1 / at.scales, counts / np.where(is_seen, means, 1))
    expected *= at.slopes[:, order:]
    systems = SystemEffects(
        likelihood.centre,
        point[1:order] / spreads,
        covariance[1:order, 1:order] / spreads / spreads[:, None],
        variance,
        *recent_frailties(likelihood.pieces, likelihood.marginal, expected, variance),
        at.slopes[:, 1:order] * weights[:, None] * np.where(np.isinf(spreads), 0, spreads),
    )
    return systems, summary


def _exact_information(periods: Periods, beta: float) -> float:
    """Return the information on β in the exact ages of failures that end their pieces."""
    is_cut = (periods.length[1:] == 0) & (periods.failures[1:] > 0) & (periods.length[:-1] > 0)
    with np.errstate(divide="ignore"):
        widths = beta * np.log1p(periods.length[:-1][is_cut] / periods.start[:-1][is_cut])
    widths = np.clip(widths, 1e-6, 100)
    return float(np.sum((1 - widths / np.expm1(widths)) ** 2)) / beta**2


def _usual_range(values: FloatArray, lengths: FloatArray) -> float:
    """Return two standard deviations, or the step of a flag; inf for a constant."""
    least, greatest = values.min(), values.max()
    if greatest - least <= 1e-12 * max(-least, greatest):
        return math.inf
    if ((values == least) | (values == greatest)).all():
        return float(greatest - least)
    weights = lengths + lengths.mean()
    return 2 * math.sqrt(np.cov(values, aweights=weights, ddof=0))


def recent_frailties(
    pieces: _core.Pieces, marginal: GammaPoissonLikelihood, expected: FloatArray, variance: float
) -> tuple[FloatArray, FloatArray]:
    """Return the posterior mean of each frailty now, and its squared coefficient of variation.

    `expected` is by system and period. The result is a Bayesian model average over discount
    factors, each weighed by its one-step-ahead likelihood.
    """
    n_systems, n_periods = expected.shape
    if variance == 0:
        return np.ones(n_systems), np.zeros(n_systems)
    shares, totals = np.exp(-1 / (n_periods * _TIME_CONSTANTS)), expected @ np.ones(n_periods)
    posterior = 1 / variance + np.array([marginal.counts, totals])
    lasting = marginal.log_likelihood(totals, variance), posterior
    fading = (pieces.forget(expected, share, 1 / variance) for share in shares)
    log_marginal, finals = zip(lasting, *fading, strict=True)
    weights, (a, b) = softmax(log_marginal), np.stack(finals, axis=1)
    means = weights @ (a / b)
    frailty_cv2 = weights @ (a / b**2 + (a / b - means) ** 2) / means**2
    # The state was fitted with no discounting, so the fleet's recent total must stay as it is.
    recent = expected @ shares[-1] ** np.arange(n_periods)[::-1] + 1e-100
    return means * (recent @ (a[0] / b[0])) / (recent @ means), frailty_cv2
