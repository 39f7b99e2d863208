"""The latent state of a mode's share or of prices, by the filter of `_inference.state_space`."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri, softmax

from plpkit._data.spells import Spells
from plpkit._data.timeline import Timeline
from plpkit._inference.state_space import (
    OVERDISPERSION,
    STEP,
    by_name,
    draw_paths,
    filter_counts,
    variance_grid,
)
from plpkit._models.marks.table import CELLS
from plpkit._numerics.nodes import resample
from plpkit._utils.typing import FloatArray, IntArray

N_PAST = 16
_EDGES = np.append(np.linspace(0, 1, N_PAST + 1), 1 + CELLS[1:])  # of the steps, in logs' lengths
N_STEPS = len(_EDGES) - 1
_N_PAIRS = 256  # of antithetic paths
_PLAIN = 0.5  # before the kinds are seen, the prior probability that nothing moves
_DAMPING = 0.5  # the share of the log over which a trend falls to 1/e


class MarkSetting(NamedTuple):
    """Where a log's spells and the table's entries lie."""

    spells: Spells
    span: float
    rows: IntArray  # by spell, its system's row of the table
    periods: IntArray  # by spell
    ages: FloatArray  # by row and cell, at the middle
    steps: IntArray  # the same: on the calendar the cell's own, and otherwise that of the age

    @classmethod
    def of(cls, past: Timeline, rows: IntArray, ages: FloatArray) -> Self:
        """Take sorted spells."""
        spells, span = past.spells, float(past.stops.max())
        periods = np.searchsorted(_EDGES[1:N_PAST], past.stops / span)
        steps = np.broadcast_to(N_PAST + np.arange(ages.shape[1]), ages.shape)
        if spells.calendar is None:
            steps = np.searchsorted(_EDGES[1:-1], (ages - spells.start.min()) / span)
        return cls(spells, span, rows, periods, np.maximum(ages, 1e-9 * span), steps)


class Levels(NamedTuple):
    """The posterior of each kind's factor, which is summed up as log-normal."""

    means: FloatArray  # by kind and step
    sds: FloatArray  # of the log, from its 90% interval
    overdispersions: FloatArray  # by kind

    @classmethod
    def of(cls, counts: FloatArray, expected: FloatArray, *sds: Sequence[float]) -> Self:
        """Take counts by kind and period, and the sizes that noise, a walk and a trend may have.

        The first are for a 24th of the log, and the others for the whole. The kinds share an
        empirical Bayes prior on them.
        """
        nodes = np.array([[x**2 / 24, 0, y**2, 0, z**2] for x, y, z in itertools.product(*sds)])
        variances, centres = variance_grid(nodes), (_EDGES[:-1] + _EDGES[1:]) / 2
        named = by_name(steps := np.zeros((len(counts), len(centres), STEP.itemsize // 8)))
        named["elapsed"], named["length"] = np.diff(centres, prepend=centres[0]), np.diff(_EDGES)
        named["count"][:, :N_PAST], named["walk_load"], named["offsets"] = counts, 1.0, -np.inf
        with np.errstate(divide="ignore"):
            named["offsets"][:, :N_PAST] = np.log(expected)[..., None]
        loads = centres.clip(max=1) - _DAMPING * np.expm1((1 - centres).clip(max=0) / _DAMPING)
        named["trend_load"] = loads = loads - 0.5
        logs = np.array([filter_counts(each, variances)[0] for each in steps])
        first = prior = (1 - _PLAIN) / len(nodes) + _PLAIN * ~nodes.any(axis=1)
        for _ in range(10):
            weights = softmax(logs + np.log(prior), axis=1)
            prior = 2 * first + weights.sum(axis=0) - weights
        means, spreads = np.empty((2, *steps.shape[:2]))
        for kind, own in enumerate(weights):
            rng = np.random.default_rng(0)
            paths = draw_paths(steps[kind], variances[resample(own, _N_PAIRS)], rng)
            drawn = np.sort(paths[:-2] + np.outer(loads, paths[-2]))
            low, high = drawn[:, [_N_PAIRS // 10, -1 - _N_PAIRS // 10]].T
            # A few wild paths must not carry off the mean.
            means[kind] = np.exp(np.minimum(drawn, high[:, None])).mean(axis=1)
            spreads[kind] = (high - low) / 2 / ndtri(0.95)
        return cls(means, spreads, weights @ variances[:, OVERDISPERSION])

    def variances(self, steps: IntArray, weights: FloatArray, length: float) -> FloatArray:
        """Return that of the log of each kind's mean factor over some entries of the table.

        `length` is that of their windows, as a share of the log.
        """
        shares = np.bincount(steps.ravel(), weights.ravel() + 1e-300, self.sds.shape[1])
        return (self.sds @ shares / shares.sum()) ** 2 + np.log1p(self.overdispersions / length)
