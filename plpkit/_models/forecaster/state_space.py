"""The level that all the systems share: its parts, their sizes, and the evidence for each.

Time is in shares of the log. The priors here were chosen on the real logs of docs/evidence.md.
"""

import functools
import itertools
import math
from typing import NamedTuple, Self

import numpy as np
from scipy.special import logsumexp, softmax

from plpkit import _core
from plpkit._inference.state_space import NOISE, SEASON, TREND, TREND_MEAN, WALK, WAVE, count_terms
from plpkit._models.forecaster.likelihood import PeriodTotals
from plpkit._models.forecaster.periods import Periods
from plpkit._utils.typing import FloatArray

#: How many times the log's length the level is followed for. After that it stands still.
REACH = 3
_TREND_LOAD = 8
# The deviations that each part may have in the log of the rate. That of the noise is for a 24th of
# the log, and that of the walk for the whole.
_NOISES = 0, 0.12, 0.3, 0.7, 1.6
_WAVES = 0, 0.1, 0.25, 0.55, 1.2
_WALKS = 0, 0.15, 0.35, 0.9, 2.2
_SEASONS = 0, 0.15, 0.45
# The deviations of β about 1, with their prior weights: if the level moves, and if it is plain.
_TRENDS = {0: (0.5, 0.2), 0.5: (0.3, 0.6), 1.3: (0.2, 0.2)}
# Larger noise and waves than these grow unlikely, and walks of twice the size. The level of a fleet
# is the mean of many, and moves far less than one system's.
_USUAL_NOISE, _USUAL_WAVE, _USUAL_WAVE_OF_FLEETS = 0.35, 3.0, 0.2
_PLAIN = 0.3  # prior probability set aside for a level with no noise, wave or walk
_WAVE_LENGTH = 0.15
_LEAST_NOISE = 1e-9
_GROWTH = 1.01  # of each cell to come over the one before


class StateSpacePosterior(NamedTuple):
    """The posterior of the level, in the log's periods and then in cells to come."""

    edges: FloatArray
    log_ages: FloatArray  # of a usual system in each, as a share of the greatest age
    log_rates: FloatArray  # there if the state is 0: for a β of 1, and for the first estimate
    steps: FloatArray  # as the core reads them
    sizes: FloatArray  # a row for each node that has any weight
    weights: FloatArray
    first_beta: float
    beta: float
    log_evidence: float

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
        """Weigh every combination of sizes. `year` is infinite if there can be no season."""
        span, size = periods.edges[-1], len(totals.counts)
        ahead = _cells_ahead(min(periods.width, year / 52) / span)
        lows, highs = (
            np.append(periods.lows / span, ahead[:-1]),
            np.append(periods.highs / span, ahead[1:]),
        )
        edges = np.append(periods.edges[:-1] / span, ahead)
        centres = (edges[:-1] + edges[1:]) / 2
        older = (centres[size:] - centres[size - 1]) * span / totals.scale
        log_ages = np.append(totals.log_ages, np.log(math.exp(totals.log_ages[-1]) + older))
        bases = np.log(totals.counts.sum() / totals.exposures.sum(axis=1, keepdims=True))
        with np.errstate(divide="ignore"):
            offsets = np.log(np.pad(totals.exposures, ((0, 0), (0, len(older))))) + bases
        elapsed, counts = (
            np.diff(centres, prepend=centres[0]),
            np.pad(totals.counts, (0, len(older))),
        )
        steps = np.column_stack(
            [
                *(elapsed, np.exp(-elapsed / _WAVE_LENGTH), highs - lows, counts, *offsets),
                np.ones((len(counts), 2)),
                log_ages - counts @ log_ages / counts.sum(),
                _harmonics(lows, highs, year / span),
            ]
        )
        sizes, log_priors = _grid(is_fleet, _SEASONS[is_seasonal : 1 if math.isinf(year) else None])
        sizes, gains = _with_trend(sizes, totals)
        evidence, trends = _core.filter_levels(steps[:size], sizes)
        logs = log_priors + gains + evidence + count_terms(steps[:size], sizes[:, NOISE])
        weights = softmax(logs)
        beta = weights @ np.where(sizes[:, TREND] > 0, totals.beta + trends, 1.0)
        kept = weights > 1e-7
        kept[np.argmax(np.where(sizes[:, TREND] > 0, logs, -np.inf))] = True  # for bounds on β
        return cls(
            edges * span,
            log_ages,
            bases + np.outer([0, totals.beta - 1], log_ages),
            steps,
            sizes[kept],
            weights[kept] / weights[kept].sum(),
            totals.beta,
            max(float(beta), least_beta(totals.beta)),
            float(logsumexp(logs)),
        )

    def parts(self) -> dict[str, float]:
        """Return the probability of each part."""
        columns = {"walk": WALK, "wave": WAVE, "noise": NOISE, "season": SEASON}
        has = self.sizes > _LEAST_NOISE
        return {name: min(float(self.weights @ has[:, k]), 1.0) for name, k in columns.items()}

    def draw(self, sizes: FloatArray, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Return log rates at `log_ages` by cell and path, and each path's β.

        Each row of sizes gives two paths, mirrored about their mean: one in each half.
        """
        normals = rng.standard_normal((len(sizes), 7 + 3 * len(self.steps)))
        means, errors = _core.draw_levels(self.steps, sizes, normals).mT
        paths = np.empty((len(means), 2 * len(sizes)))
        np.add(means, errors, out=paths[:, : len(sizes)])
        np.subtract(means, errors, out=paths[:, len(sizes) :])
        logs, trends, is_free = paths[:-1], paths[-1], np.tile(sizes[:, TREND] > 0, 2)
        loads = np.column_stack([self.steps[:, _TREND_LOAD], *self.log_rates])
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
    """Return the means of two yearly waves over each stretch, the faster one half as high."""
    turns = np.array([1, 2]) / year
    waves = np.exp(1j * np.pi * np.outer(lows + highs, turns))
    waves *= np.sinc(np.outer(highs - lows, turns)) / [1, 2]
    waves[-1] = 0.0  # the last cell has no end
    return waves.view(np.float64)


@functools.cache
def _grid(is_fleet: bool, seasons: tuple[float, ...]) -> tuple[FloatArray, FloatArray]:
    """Return the sizes, as the core reads them, and their log prior probabilities."""
    nodes = np.array(list(itertools.product(_NOISES, _WAVES, _WALKS, seasons, _TRENDS)))
    noise, wave, walk, season, trend = nodes.T
    usual = _USUAL_WAVE_OF_FLEETS if is_fleet else _USUAL_WAVE
    moves = 1 / (1 + (noise / _USUAL_NOISE) ** 2)
    moves /= (1 + (wave / usual) ** 3) * (1 + (walk / usual / 2) ** 3)
    is_plain = noise + wave + walk == 0
    kinds = np.column_stack(
        [(1 - _PLAIN) * moves / moves.sum(), _PLAIN * is_plain / is_plain.sum()]
    )
    priors = np.vecdot(kinds, [_TRENDS[each] for each in trend]) * np.where(season > 0, 0.5, 1.0)
    variances = np.maximum(noise**2 / 24, _LEAST_NOISE), wave**2, walk**2, season**2, trend**2
    # The level starts about its mean over the log, from which a walk may have led it.
    sizes = np.column_stack([*variances, np.zeros(len(nodes)), 2 + walk**2 / 3])
    return sizes, np.log(priors / priors.sum())


def _with_trend(sizes: FloatArray, totals: PeriodTotals) -> tuple[FloatArray, FloatArray]:
    """Update β's prior by what the ages within periods say; return too the log evidence of that."""
    sizes, variance, mean = sizes.copy(), sizes[:, TREND], 1 - totals.beta
    slope, shrink = totals.slope - totals.information * mean, 1 + variance * totals.information
    gains = mean * (totals.slope + slope) / 2 + (variance * slope**2 / shrink - np.log(shrink)) / 2
    sizes[:, TREND] = variance / shrink
    sizes[:, TREND_MEAN] = np.where(variance > 0, mean + variance * slope / shrink, 0.0)
    return sizes, gains
