r"""The share that each kind of failure will have of those to come.

Kind j has its own power law in age, times the latent state of `_inference.state_space` with a
random walk and overdispersion:

.. math::
    p_j(t) \propto \lambda_j \beta_j t^{\beta_j - 1} \exp(w_j(t))

Only ratios are kept, so whatever the kinds have in common drops out.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import logsumexp, softmax

from plpkit._data.spells import Spells
from plpkit._data.timeline import Timeline
from plpkit._inference.queries import NO_COVARIATES, CurveQuery, log_intensity
from plpkit._inference.state_space import (
    OVERDISPERSION,
    STEP,
    WALK,
    by_name,
    draw_paths,
    filter_counts,
    variance_grid,
)
from plpkit._models.marks.trends import ModeTrends, PooledExposure
from plpkit._numerics.nodes import resample
from plpkit._utils.typing import FloatArray, IntArray

N_DRAWS = 4096
_N_PAIRS = 256  # of antithetic paths
_N_PAST, _N_AHEAD = 16, 4
# In the log of a share: of the overdispersion in a 24th of the log, and of the walk over all.
_OVERDISPERSION_SDS, _WALK_SDS = (0, 0.3, 0.7, 1.6), (0, 0.3, 0.8, 2.0)
# Before the kinds are seen, half the weight goes to a share that keeps to its trend.
_PLAIN = 0.5
# As the core reads them.
_VARIANCES = variance_grid(
    np.array(
        [
            [noise**2 / 24, 0, walk**2, 0, 0]
            for noise, walk in itertools.product(_OVERDISPERSION_SDS, _WALK_SDS)
        ]
    )
)
_IS_PLAIN = (_VARIANCES[:, OVERDISPERSION] < 1e-8) & (_VARIANCES[:, WALK] == 0)


class ForecastSetting(NamedTuple):
    """A log, and the windows that are forecast from it."""

    past: Timeline
    exposure: PooledExposure
    windows: CurveQuery
    weights: FloatArray  # each window's share of the failures expected

    @classmethod
    def of(cls, spells: Spells, windows: CurveQuery, expected: FloatArray) -> Self:
        """Take sorted spells."""
        past = Timeline.of(spells)
        windows = windows._replace(length=np.maximum(windows.length, 1e-9 * past.stops.max()))
        return cls(past, PooledExposure(spells), windows, softmax(np.log(expected + 1e-300)))

    def cells(self) -> tuple[FloatArray, FloatArray]:
        """Return edges on the log's clock, as shares of it, and the weight between each two."""
        spells, span, lengths = self.past.spells, self.past.stops.max(), self.windows.length
        # On the calendar, every window starts at the log's end.
        starts = self.windows.age - spells.start.min() if spells.calendar is None else span
        reach = max((starts + lengths).max() / span, 1.01)
        edges = np.append(np.linspace(0, 1, _N_PAST + 1), np.linspace(1, reach, _N_AHEAD + 1)[1:])
        done = [self.weights @ np.clip((x * span - starts) / lengths, 0, 1) for x in edges]
        return edges, np.diff(done)


class Shares:
    """Draws of the shares, which are made again when wanted so as to keep only one kind's."""

    def __init__(self, kinds: IntArray, setting: ForecastSetting) -> None:
        past, exposure, windows, weights = setting
        trends, (edges, self._cells) = ModeTrends.of(exposure, kinds), setting.cells()
        self._length = weights @ windows.length / past.stops.max()
        self._steps = _filter_steps(past, kinds, trends, edges)
        self._node_weights = _weigh_variances(self._steps)
        self._trend = _sum_shares(windows, weights, trends)
        # An error in β turns a share about the mean log age of its kind.
        some = kinds >= 0
        log_ages = np.log(exposure.scale * exposure.ages[some])
        levers = weights @ np.log(windows.age + windows.length / 2)
        levers -= np.bincount(kinds[some], log_ages) / trends.counts
        self._trend_sds = levers * (trends.betas(0.8413) - trends.betas(0.1587)) / 2
        self._kinds, self._setting, self._trends = kinds, setting, trends

    @cached_property
    def means(self) -> FloatArray:
        """The share that each kind is expected to have."""
        return np.array([(rates / self._total).mean() for rates in self._rates()])

    def lift(self, expected: float) -> float:
        """Return the factor by which a total with one trend falls short of the kinds' own.

        A sum of power laws bends upwards from the one law that fits it. That counts only where the
        trends clearly differ and the shares keep to them, and only as far as the total misses it.
        """
        trends, (_, exposure, windows, _) = self._trends, self._setting
        keeping = self._trend @ self._node_weights[:, _IS_PLAIN].sum(axis=1)
        trust = np.prod(
            np.clip([-2 - math.log10(trends.pvalue + 1e-99), 2.5 * keeping - 0.75], 0, 1)
        )
        if not (trust and expected):
            return 1.0
        own, pooled = (
            logsumexp([logsumexp(some.under(x.laws)) for some in windows.pieces(len(x.counts))])
            for x in (trends, ModeTrends.of(exposure, np.minimum(self._kinds, 0)))
        )
        return math.exp(trust * max(own - max(pooled, math.log(expected)), 0.0))

    @cached_property
    def _total(self) -> FloatArray:
        return sum(self._rates(), np.zeros(1))

    def draws(self) -> Iterator[FloatArray]:
        """Yield `N_DRAWS` of each kind's share. In each draw they add up to 1."""
        for rates in self._rates():
            yield np.resize(np.minimum(rates / self._total, 1), N_DRAWS)

    def _rates(self) -> Iterator[FloatArray]:
        rng = np.random.default_rng(0)
        for kind, steps in enumerate(self._steps):
            variances = _VARIANCES[resample(self._node_weights[kind], _N_PAIRS)]
            logs = draw_paths(steps, variances, rng)[:-2].T
            errors = self._trend_sds[kind] * rng.standard_normal((_N_PAIRS, 1))
            logs += np.vstack([errors, -errors])
            shapes = self._length / np.tile(variances[:, OVERDISPERSION], 2)
            rates = np.exp(np.minimum(logs, 50)) @ self._cells * rng.gamma(shapes, 1 / shapes)
            yield rng.permutation(self._trend[kind] * rates) + 1e-200


def _sum_shares(rates: CurveQuery, weights: FloatArray, trends: ModeTrends) -> FloatArray:
    """Return each kind's share of each of the rates, summed with these weights."""
    total, first = np.zeros(len(trends.counts)), 0
    for some in rates.pieces(len(total)):
        shares = softmax(some.under(trends.laws), axis=1)
        total += weights[first : (first := first + len(shares))] @ shares
    return total


def _filter_steps(
    past: Timeline, kinds: IntArray, trends: ModeTrends, edges: FloatArray
) -> FloatArray:
    """Return the core's steps for each kind: its counts, against those that its trend expects."""
    rows, size = np.flatnonzero(kinds >= 0), len(edges) - 1
    periods = np.clip(np.ceil(_N_PAST * past.stops[rows] / past.stops.max()) - 1, 0, _N_PAST - 1)
    ages = (past.spells.start + past.spells.gap)[rows]
    named = by_name(steps := np.zeros((len(trends.counts), size, STEP.itemsize // 8)))
    named["elapsed"] = np.diff(edges[:-1] + edges[1:], prepend=edges[1]) / 2
    named["length"], named["walk_load"] = np.diff(edges), 1.0
    np.add.at(named["count"], (kinds[rows], periods.astype(np.int64)), 1)
    named["offsets"][..., 0] = -math.inf
    for period in np.unique(periods):
        # Ages within a thousandth of each other are worked out once.
        logs, counts = np.unique(np.log(ages[periods == period]).round(3), return_counts=True)
        rates = CurveQuery(log_intensity, np.exp(logs), logs, NO_COVARIATES.as_rows(logs.shape))
        expected = _sum_shares(rates, counts.astype(np.float64), trends)
        named["offsets"][:, int(period), 0] = np.log(expected + 1e-9)
    return steps


def _weigh_variances(steps: FloatArray) -> FloatArray:
    """Return each kind's posterior over the variances, under an empirical Bayes prior."""
    logs = [filter_counts(x, _VARIANCES)[0] for x in steps]
    first = prior = (1 - _PLAIN) / len(_VARIANCES) + _PLAIN * _IS_PLAIN
    for _ in range(10):
        weights = softmax(logs + np.log(prior), axis=1)
        prior = 2 * first + weights.sum(axis=0) - weights
    return weights
