r"""The posterior of the failure rate that all systems share, by Bayesian model averaging.

The count in period k, with exposure :math:`E_k` and mean log age :math:`a_k`, is negative binomial:

.. math::
    \log \mu_k = \log(\bar r E_k) + w_k + u_k + s_k + \delta a_k

Here :math:`\bar r` is the mean rate, w a random walk, u an AR(1) term, s two yearly harmonics, and
δ the distance of β from its first estimate. `_inference.state_space` has their dynamics, and the
filter and smoother (Durbin and Koopman, 2002). The variance hyperparameters lie on a grid of nodes,
each weighed by its prior and its marginal likelihood.

Time is in shares of the log. The priors were chosen on the real logs of docs/evidence.md.
"""

import functools
import itertools
import math
from typing import NamedTuple, Self

import numpy as np
from scipy.special import logsumexp, softmax

from plpkit import _core
from plpkit._inference.state_space import (
    AR1,
    OVERDISPERSION,
    SEASON,
    STEP,
    TREND,
    TREND_MEAN,
    WALK,
    by_name,
    count_terms,
)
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
# Standard deviations of β about 1, with their prior weights: if the state moves, and if not.
_TREND_SDS = {0: (0.5, 0.2), 0.5: (0.3, 0.6), 1.3: (0.2, 0.2)}
# The prior falls beyond these standard deviations, and beyond twice that of the AR(1) for the walk.
# A fleet's rate is the mean of many, and moves far less than one system's.
_USUAL_OVERDISPERSION, _USUAL_AR1, _USUAL_AR1_OF_FLEETS = 0.35, 3.0, 0.2
_PLAIN = 0.3  # prior probability set aside for a state that does not move
_AR1_TIME_CONSTANT = 0.15
_LEAST_VARIANCE = 1e-9
_GROWTH = 1.01  # of each cell to come over the one before


class StateSpacePosterior(NamedTuple):
    """The posterior of the latent state, in the log's periods and then in cells to come."""

    edges: FloatArray
    log_ages: FloatArray  # of a usual system in each, as a share of the greatest age
    log_rates: FloatArray  # there if the state is 0: for a β of 1, and for the first estimate
    steps: FloatArray  # as the core reads them
    variances: FloatArray  # a row for each node that has any weight
    weights: FloatArray
    first_beta: float
    beta: float
    log_marginal: float

    @classmethod
    def of(
        cls,
        periods: Periods,
        totals: PeriodTotals,
        *,
        is_fleet: bool,
        year: float,
        is_seasonal: bool,
    ) -> Self:
        """Weigh every node of the grid. `year` is infinite if there can be no season."""
        span, size = periods.edges[-1], len(totals.counts)
        ahead = _cells_ahead(min(periods.width, year / 52) / span)
        lows = np.append(periods.lows / span, ahead[:-1])
        highs = np.append(periods.highs / span, ahead[1:])
        edges = np.append(periods.edges[:-1] / span, ahead)
        centres = (edges[:-1] + edges[1:]) / 2
        older = (centres[size:] - centres[size - 1]) * span / totals.scale
        log_ages = np.append(totals.log_ages, np.log(math.exp(totals.log_ages[-1]) + older))
        bases = np.log(totals.counts.sum() / totals.exposures.sum(axis=1, keepdims=True))
        with np.errstate(divide="ignore"):
            offsets = np.log(np.pad(totals.exposures, ((0, 0), (0, len(older))))) + bases
        named = by_name(steps := np.zeros((len(centres), STEP.itemsize // 8)))
        named["elapsed"] = np.diff(centres, prepend=centres[0])
        named["ar1_decay"] = np.exp(-named["elapsed"] / _AR1_TIME_CONSTANT)
        named["length"], named["offsets"] = highs - lows, offsets.T
        named["count"] = counts = np.pad(totals.counts, (0, len(older)))
        named["walk_load"] = named["ar1_load"] = 1.0
        named["trend_load"] = log_ages - counts @ log_ages / counts.sum()
        named["season_loads"] = _harmonics(lows, highs, year / span)
        seasons = _SEASON_SDS[is_seasonal : 1 if math.isinf(year) else None]
        variances, log_priors = _grid(is_fleet, seasons)
        variances, gains = _with_trend(variances, totals)
        log_marginal, trends = _core.filter_levels(steps[:size], variances)
        logs = (
            log_priors
            + gains
            + log_marginal
            + count_terms(steps[:size], variances[:, OVERDISPERSION])
        )
        weights = softmax(logs)
        beta = weights @ np.where(variances[:, TREND] > 0, totals.beta + trends, 1.0)
        kept = weights > 1e-7
        kept[np.argmax(np.where(variances[:, TREND] > 0, logs, -np.inf))] = True  # for bounds on β
        return cls(
            edges * span,
            log_ages,
            bases + np.outer([0, totals.beta - 1], log_ages),
            steps,
            variances[kept],
            weights[kept] / weights[kept].sum(),
            totals.beta,
            max(float(beta), least_beta(totals.beta)),
            float(logsumexp(logs)),
        )

    def parts(self) -> dict[str, float]:
        """Return the posterior probability that each variance is above 0, by its public label."""
        columns = {"walk": WALK, "wave": AR1, "noise": OVERDISPERSION, "season": SEASON}
        has = self.variances > _LEAST_VARIANCE
        return {name: min(float(self.weights @ has[:, k]), 1.0) for name, k in columns.items()}

    def draw(
        self, variances: FloatArray, rng: np.random.Generator
    ) -> tuple[FloatArray, FloatArray]:
        """Return log rates at `log_ages` by cell and path, and each path's β.

        Each row of variances gives an antithetic pair of paths, one in each half.
        """
        normals = rng.standard_normal((len(variances), 7 + 3 * len(self.steps)))
        means, errors = _core.draw_levels(self.steps, variances, normals).mT
        paths = np.empty((len(means), 2 * len(variances)))
        np.add(means, errors, out=paths[:, : len(variances)])
        np.subtract(means, errors, out=paths[:, len(variances) :])
        logs, trends, is_free = paths[:-1], paths[-1], np.tile(variances[:, TREND] > 0, 2)
        loads = np.column_stack([by_name(self.steps)["trend_load"], *self.log_rates])
        logs += loads @ np.array([trends, ~is_free, is_free])
        betas = np.maximum(self.first_beta + trends, least_beta(self.first_beta))
        return logs, np.where(is_free, betas, 1.0)


def least_beta(first_beta: float) -> float:
    """Return the floor for β, whose posterior is normal here and so reaches below 0."""
    return min(max(0.02, first_beta / 4), 0.5)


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
    axes = _OVERDISPERSION_SDS, _AR1_SDS, _WALK_SDS, seasons, _TREND_SDS
    nodes = np.array(list(itertools.product(*axes)))
    noise, ar1, walk, season, trend = nodes.T
    usual = _USUAL_AR1_OF_FLEETS if is_fleet else _USUAL_AR1
    moves = 1 / (1 + (noise / _USUAL_OVERDISPERSION) ** 2)
    moves /= (1 + (ar1 / usual) ** 3) * (1 + (walk / usual / 2) ** 3)
    is_plain = noise + ar1 + walk == 0
    if_moving = (1 - _PLAIN) * moves / moves.sum()
    kinds = np.column_stack([if_moving, _PLAIN * is_plain / is_plain.sum()])
    priors = np.vecdot(kinds, [_TREND_SDS[each] for each in trend]) * np.where(season > 0, 0.5, 1.0)
    squares = np.maximum(noise**2 / 24, _LEAST_VARIANCE), ar1**2, walk**2, season**2, trend**2
    # The first state is spread about the mean rate, the more so if it has a random walk.
    variances = np.column_stack([*squares, np.zeros(len(nodes)), 2 + walk**2 / 3])
    return variances, np.log(priors / priors.sum())


def _with_trend(variances: FloatArray, totals: PeriodTotals) -> tuple[FloatArray, FloatArray]:
    """Update β's normal prior by the ages within periods; return the log marginal of that too."""
    variances, variance, mean = variances.copy(), variances[:, TREND], 1 - totals.beta
    slope, shrink = totals.slope - totals.information * mean, 1 + variance * totals.information
    gains = mean * (totals.slope + slope) / 2 + (variance * slope**2 / shrink - np.log(shrink)) / 2
    variances[:, TREND] = variance / shrink
    variances[:, TREND_MEAN] = np.where(variance > 0, mean + variance * slope / shrink, 0.0)
    return variances, gains
