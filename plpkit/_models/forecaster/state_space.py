r"""The posterior of the failure rate that all systems share, by Bayesian model averaging.

The count in period k, with the exposure :math:`E_k`, is negative binomial:

.. math::
    \log \mu_k = \log(\bar r E_k) + w_k + u_k + s_k + \delta \cdot a_k

Here :math:`\bar r` is the mean rate, w a random walk that also jumps at each known change, u an
AR(1) term, and s two yearly harmonics. δ is the distance of the age curve's β and γ from their
first estimates, and a the slope of log E in them. `_inference.state_space` has the dynamics, and
the filter and smoother (Durbin and Koopman, 2002). The variance hyperparameters lie on a grid of
nodes, each weighed by its prior and its marginal likelihood.

Time is in shares of the log. The priors were chosen on the real logs of docs/evidence.md.
"""

import functools
import itertools
import math
from typing import NamedTuple, Self

import numpy as np
from scipy.special import logsumexp, softmax

from plpkit._inference.state_space import (
    AR1,
    BEND,
    BEND_MEAN,
    BEND_SLOPE,
    LEAST_VARIANCE,
    OVERDISPERSION,
    SEASON,
    STEP,
    TREND,
    TREND_MEAN,
    WALK,
    by_name,
    draw_paths,
    filter_counts,
    variance_grid,
)
from plpkit._models.forecaster.age_curve import bend, least_beta
from plpkit._models.forecaster.likelihood import PeriodTotals
from plpkit._models.forecaster.periods import Periods
from plpkit._utils.typing import FloatArray

#: How many times the log's length the state is followed for. After that it stands still.
REACH = 3
# The standard deviations that each part may have in the log of the rate. That of the overdispersion
# is for a 24th of the log, and that of the random walk for the whole.
_OVERDISPERSION_SDS = 0, 0.12, 0.3, 0.7, 1.6
_AR1_SDS = 0, 0.1, 0.25, 0.55, 1.2
_WALK_SDS = 0, 0.15, 0.35, 0.9, 2.2
_SEASON_SDS = 0, 0.15, 0.45
# The shapes of the age curve: the standard deviation of β about 1; the mean and the standard
# deviation of γ; and the prior weights if the state moves, and if not.
_STRAIGHT = (0, 0, 0, 0.5, 0.2), (0.5, 0, 0, 0.3, 0.6), (1.3, 0, 0, 0.2, 0.2)
# One system's faults may run out. A fleet is hardware, which wears, and whose lulls seldom last.
_BENT, _BENT_IN_FLEETS = (0.5, -1, 4, 0.02, 0.04), (0.5, 1.1, 0.7, 0.02, 0.1)
_FLAT = np.array([1.0, 0.0])  # β and γ
_CHANGE_SD = 1.0  # in the log of the rate
# The prior falls beyond these standard deviations, and beyond twice that of the AR(1) for the walk.
# A fleet's rate is the mean of many, and moves far less than one system's.
_USUAL_OVERDISPERSION, _USUAL_AR1, _USUAL_AR1_OF_FLEETS = 0.35, 3.0, 0.2
_PLAIN = 0.3  # prior probability set aside for a state that does not move
_AR1_TIME_CONSTANT = 0.15
_GROWTH = 1.01  # of each cell to come over the one before


class StateSpacePosterior(NamedTuple):
    """The posterior of the latent state, in the log's periods and then in cells to come."""

    edges: FloatArray
    log_ages: FloatArray  # of a usual system in each, as a share of the greatest age
    # There if the state is 0: for a flat age curve, and for the first estimate.
    log_rates: FloatArray
    steps: FloatArray  # as the core reads them
    variances: FloatArray  # a row for each node that has any weight
    weights: FloatArray
    first_beta: float
    beta: float
    log_marginal: float
    bends: FloatArray = np.empty(0)  # b - κ log t, of that usual system
    first_gamma: float = 0.0
    gamma: float = 0.0
    heights: FloatArray = np.empty(0)  # of the bend
    kappa: float = 0.0

    @classmethod
    def of(
        cls, periods: Periods, totals: PeriodTotals, year: float, is_fleet: bool, is_seasonal: bool
    ) -> Self:
        """Weigh every node of the grid. `year` is infinite if there can be no season."""
        span, size = periods.edges[-1], len(totals.counts)
        ahead = _cells_ahead(min(periods.width, year / 52) / span)
        lows = np.append(periods.lows / span, ahead[:-1])
        highs = np.append(periods.highs / span, ahead[1:])
        edges = np.append(periods.edges[:-1] / span, ahead)
        centres = (edges[:-1] + edges[1:]) / 2
        older = (centres[size:] - centres[size - 1]) * span / totals.scale
        log_ages = np.log(math.exp(totals.ages[0, -1]) + np.append(0.0, older))
        later = np.array([log_ages, bend(totals.heights, log_ages, totals.kappa)])
        ages = np.hstack([totals.ages, (later - later[:, :1] + totals.ages[:, -1:])[:, 1:]])
        bases = np.log(totals.counts.sum() / totals.exposures.sum(axis=1, keepdims=True))
        with np.errstate(divide="ignore"):
            offsets = np.log(np.pad(totals.exposures, ((0, 0), (0, len(older))))) + bases
        named = by_name(steps := np.zeros((len(centres), STEP.itemsize // 8)))
        named["elapsed"] = np.diff(centres, prepend=centres[0])
        named["ar1_decay"] = np.exp(-named["elapsed"] / _AR1_TIME_CONSTANT)
        named["length"], named["offsets"] = highs - lows, offsets.T
        named["count"] = counts = np.pad(totals.counts, (0, len(older)))
        named["walk_load"] = named["ar1_load"] = 1.0
        named["trend_load"], named["bend_load"] = ages - (ages @ counts / counts.sum())[:, None]
        named["jump"][periods.changes] = _CHANGE_SD**2
        named["season_loads"] = _harmonics(lows, highs, year / span)
        seasons = _SEASON_SDS[is_seasonal : 1 if math.isinf(year) else None]
        variances, log_priors = _grid(is_fleet, seasons)
        variances, gains = _with_trend(variances, totals)
        log_marginal, *means = filter_counts(steps[:size], variances)
        logs = log_priors + gains + log_marginal
        weights, is_free = softmax(logs), variances[:, TREND] > 0
        beta, gamma = np.where(is_free, totals.shape[:, None] + means, _FLAT[:, None]) @ weights
        kept = weights > 1e-7
        kept[np.argmax(np.where(is_free, logs, -np.inf))] = True  # for bounds on β
        return cls(
            edges * span,
            ages[0],
            bases + np.outer([0, 1], (totals.shape - _FLAT) @ ages),
            steps,
            variances[kept],
            weights[kept] / weights[kept].sum(),
            float(totals.shape[0]),
            max(float(beta), least_beta(totals.shape[0])),
            float(logsumexp(logs)),
            ages[1],
            float(totals.shape[1]),
            float(gamma),
            totals.heights,
            totals.kappa,
        )

    def upgraded(self) -> Self:
        """Return a fit that was stored without a bend as one whose bend is 0."""
        if self.bends.size:
            return self
        steps = np.insert(self.steps, [9, 13], 0, axis=1)
        variances = np.insert(self.variances, [7] * 3, 0, axis=1)
        return self._replace(steps=steps, variances=variances, bends=0 * self.log_ages)

    def parts(self) -> dict[str, float]:
        """Return the posterior probability that each variance is above 0, by its public label."""
        columns = {"walk": WALK, "wave": AR1, "noise": OVERDISPERSION, "season": SEASON}
        has = self.variances > LEAST_VARIANCE
        return {name: min(float(self.weights @ has[:, k]), 1.0) for name, k in columns.items()}

    def draw(self, variances: FloatArray, rng: np.random.Generator) -> tuple[FloatArray, ...]:
        """Return log rates at `log_ages` by cell and path, and each path's β and γ."""
        paths, named = draw_paths(self.steps, variances, rng), by_name(self.steps)
        logs, (trends, gammas) = paths[:-2], paths[-2:]
        is_free = np.tile(variances[:, TREND] > 0, 2)
        loads = np.column_stack([named["trend_load"], named["bend_load"], *self.log_rates])
        logs += loads @ np.array([trends, gammas, ~is_free, is_free])
        betas = np.maximum(self.first_beta + trends, least_beta(self.first_beta))
        gammas = np.where(is_free, self.first_gamma + gammas, 0.0)
        return logs, np.where(is_free, betas, 1.0), gammas


def _cells_ahead(width: float) -> FloatArray:
    size = math.ceil(math.log1p(REACH * (_GROWTH - 1) / width) / math.log(_GROWTH))
    return 1 + np.append(0, np.cumsum(width * _GROWTH ** np.arange(size + 1)))


def _harmonics(lows: FloatArray, highs: FloatArray, year: float) -> FloatArray:
    """Return the means of two yearly harmonics over each stretch, the second half as high."""
    turns = np.array([1, 2]) / year
    waves = np.exp(1j * np.pi * np.outer(lows + highs, turns))
    waves *= np.sinc(np.outer(highs - lows, turns)) / [1, 2]
    waves[-1] = 0.0  # the last cell has no end
    return waves.view(np.float64)


@functools.cache
def _grid(is_fleet: bool, seasons: tuple[float, ...]) -> tuple[FloatArray, FloatArray]:
    """Return the variance hyperparameters, a row for each node, and their log priors."""
    shapes = np.array([*_STRAIGHT, _BENT_IN_FLEETS if is_fleet else _BENT])
    axes = _OVERDISPERSION_SDS, _AR1_SDS, _WALK_SDS, seasons, range(len(shapes))
    noise, ar1, walk, season, shape = np.array(list(itertools.product(*axes))).T
    trend, bend_mean, bend_sd, *shares = shapes[shape.astype(np.int64)].T
    usual = _USUAL_AR1_OF_FLEETS if is_fleet else _USUAL_AR1
    moves = 1 / (1 + (noise / _USUAL_OVERDISPERSION) ** 2)
    moves /= (1 + (ar1 / usual) ** 3) * (1 + (walk / usual / 2) ** 3)
    is_plain = noise + ar1 + walk == 0
    kinds = (1 - _PLAIN) * moves / moves.sum(), _PLAIN * is_plain / is_plain.sum()
    priors = np.multiply(kinds, shares).sum(axis=0) * np.where(season > 0, 0.5, 1.0)
    sds = np.column_stack([noise / math.sqrt(24), ar1, walk, season, trend])
    variances = variance_grid(sds**2)
    variances[:, BEND], variances[:, BEND_MEAN] = bend_sd**2, bend_mean
    return variances, np.log(priors / priors.sum())


def _with_trend(variances: FloatArray, totals: PeriodTotals) -> tuple[FloatArray, FloatArray]:
    """Update the prior of β and γ by the ages within periods; return their log marginal too."""
    variances, mean = variances.copy(), _FLAT + variances[:, [TREND_MEAN, BEND_MEAN]] - totals.shape
    prior = variances[:, [TREND, BEND], None] * np.eye(2)
    slopes = totals.slopes - mean @ totals.information
    shrink = np.eye(2) + prior @ totals.information
    shifts = np.vecdot(covariance := np.linalg.solve(shrink, prior), slopes[:, None])
    gains = np.vecdot(mean, totals.slopes + slopes) + np.vecdot(shifts, slopes)
    gains -= np.log(np.linalg.det(shrink))
    is_free = variances[:, TREND] > 0
    variances[:, [TREND_MEAN, BEND_MEAN]] = (mean + shifts) * is_free[:, None]
    variances[:, TREND], shared, own = covariance[:, [0, 0, 1], [0, 1, 1]].T
    variances[:, BEND_SLOPE] = shared / np.where(is_free, variances[:, TREND], 1.0)
    variances[:, BEND] = np.maximum(own - shared * variances[:, BEND_SLOPE], 0.0)
    return variances, gains / 2
