r"""A hierarchical power law for each kind of failure, by quadrature on a grid.

.. math::
    \Lambda_j(t) = \lambda_j t^{\beta_j}, \qquad \log \beta_j \sim c + s \, t_4

The centre c and the scale s are averaged out, so a rare kind is shrunk towards the others. Each
log-likelihood is divided by a dispersion, as in quasi-likelihood (Wedderburn, 1974).
"""

import itertools
import math
from typing import NamedTuple, Self

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import chdtrc, softmax

from plpkit import _core
from plpkit._data.histories import is_first_row
from plpkit._data.spells import Spells
from plpkit._processes.power_law import PowerLaw
from plpkit._utils.typing import FloatArray, IntArray

_LOG_BETAS, _FINE = np.linspace(-4, 4, 161), np.linspace(-4, 4, 4001)
# Each log β has Student's distribution about a common centre, so that one kind can stand apart from
# many that are alike. These are its degrees of freedom, its scales, and the centre's prior SD.
_FREEDOM, _SCALES, _CENTRE_SD = 4, (0.15, 0.3, 0.6, 1.2), 1.5
_N_BINS = 12
_FEWEST_TO_TEST = 10


class ModeTrends(NamedTuple):
    """The posterior of each β, a row for each kind."""

    counts: IntArray
    log_betas: FloatArray
    weights: FloatArray
    laws: PowerLaw  # at the medians, each expecting as many failures as its kind had
    pvalue: float  # against one β for all the kinds that have failures enough to test

    @classmethod
    def of(cls, pooled: "PooledExposure", kinds: IntArray) -> Self:
        """Fit kinds that are numbered from 0, with -1 for a spell that has none."""
        rows, exposure = np.flatnonzero(kinds >= 0), pooled.log_exposure
        rows = rows[np.argsort(kinds[rows], kind="stable")]
        counts = np.bincount(kinds[rows])
        means = np.bincount(kinds[rows], np.log(pooled.ages[rows])) / counts
        *mles, common = pooled.mles(np.append(means, counts @ means / counts.sum()))
        groups = np.split(rows, counts.cumsum()[:-1])
        n_effective = counts / [*map(pooled.dispersion, np.exp(mles), groups)]
        grid, log_widths = _around(np.array(mles), n_effective, 161)
        logs = n_effective[:, None] * (np.exp(grid) * means[:, None] - exposure(grid)) + log_widths
        weights = _pool(
            grid, logs, *_around(np.array([common]), n_effective.sum(keepdims=True), 41)
        )
        medians = _quantiles(grid, weights, 0.5)
        log_thetas = (exposure(medians) + medians - np.log(counts)) / np.exp(medians)
        laws = PowerLaw(np.exp(medians), math.log(pooled.scale) + log_thetas)
        return cls(counts, grid, weights, laws, _test_common(n_effective, means, pooled))

    def betas(self, probability: float) -> FloatArray:
        """Return a quantile of each β."""
        return np.exp(_quantiles(self.log_betas, self.weights, probability))


class PooledExposure:
    """The time observed in sorted spells, whatever their covariates.

    Ages are shares of `scale`, the greatest.
    """

    def __init__(self, spells: Spells) -> None:
        spells = spells._replace(X=spells.X[:, :1])
        stops, firsts, tally = spells.start + spells.gap, is_first_row(spells), spells.tally()
        self.scale, self.ages = tally.scale, stops / tally.scale
        # As a function of log β.
        self.log_exposure = CubicSpline(_LOG_BETAS, _core.log_exposures(tally, np.exp(_LOG_BETAS)))
        opens = firsts | (spells.start > np.roll(stops, 1) * (1 + 1e-12))
        self._system_of = firsts.cumsum() - 1
        self._systems = np.tile(self._system_of[opens], 2)
        self._edges = np.append(spells.start[opens], stops[np.roll(opens, -1)]) / tally.scale
        self._signs = np.repeat([-1.0, 1.0], opens.sum())
        order = np.argsort(self._edges, kind="stable")
        self._systems, self._edges = self._systems[order], self._edges[order]
        self._signs = self._signs[order]
        self._logs = np.log(np.maximum(self._edges, 1e-300))

    def mles(self, means: FloatArray) -> FloatArray:
        """Return the MLE of log β for failures with each of these mean log ages."""
        # That mean is the slope of the log exposure in β.
        return np.interp(means, self.log_exposure(_FINE, 1) / np.exp(_FINE), _FINE)

    def dispersion(self, beta: float, rows: IntArray) -> float:
        """Return the factor by which clustering inflates the variance of β, from 1 to the count.

        It is the greater of Pearson's dispersion over bins of age and the sandwich's over systems,
        each less its standard error.
        """
        n, ages, powers = len(rows), self.ages[rows], self._signs * np.exp(beta * self._logs)
        before = np.searchsorted(self._edges, ages, "right") - 1
        so_far = powers.cumsum()[before] - self._signs.cumsum()[before] * ages**beta
        shares = so_far / powers.sum()
        bins = np.bincount(np.clip(_N_BINS * shares, 0, _N_BINS - 1).astype(int), None, _N_BINS)
        ratios = [1.0, _beyond_chance(_N_BINS**2 * bins.var() / n, _N_BINS - 2)]
        if n_others := self._system_of[-1]:
            logs, weights = self._logs - 1 / beta, powers / powers.sum()
            centre = weights @ logs
            variance = max(weights @ (logs - centre) ** 2 + beta**-2, 1e-12)
            scores = np.bincount(self._system_of[rows], np.log(ages) - centre, n_others + 1)
            scores -= n * np.bincount(self._systems, weights * (logs - centre))
            robust = (n_others + 1) ** 2 * scores.var() / (n * variance)
            ratios.append(_beyond_chance(robust, n_others, min(n_others, n)))
        return min(max(ratios), n)


def _test_common(n_effective: FloatArray, means: FloatArray, pooled: PooledExposure) -> float:
    """Return the likelihood ratio's p-value, given each kind's failures and their mean log age."""
    n_effective, means = n_effective[kept := n_effective >= _FEWEST_TO_TEST], means[kept]
    if len(n_effective) < 2:
        return 1.0
    mles = pooled.mles(means := np.append(means, np.average(means, weights=n_effective)))
    *own, common = np.exp(mles) * means - pooled.log_exposure(mles)
    return float(chdtrc(len(n_effective) - 1, max(2 * n_effective @ (np.array(own) - common), 0.0)))


def _beyond_chance(chi_square: float, freedom: int, effective: int | None = None) -> float:
    """Return a ratio of variances, less the standard error that it has if it is truly 1."""
    return chi_square / freedom - math.sqrt(2 / (effective or freedom))


def _around(
    mles: FloatArray, n_effective: FloatArray, n_nodes: int
) -> tuple[FloatArray, FloatArray]:
    """Return a grid of log β for each MLE, densest there; and the log of its widths."""
    steps = (1 + n_effective) ** -0.5
    first, last = (np.arcsinh((limit - mles) / steps) for limit in _LOG_BETAS[[0, -1]])
    turns = np.linspace(first, last, n_nodes, axis=1)
    return mles[:, None] + steps[:, None] * np.sinh(turns), np.log(np.cosh(turns))


def _pool(
    grid: FloatArray, logs: FloatArray, centres: FloatArray, log_widths: FloatArray
) -> FloatArray:
    """Turn log-likelihoods into posteriors, averaging over the centre and the scale."""
    likelihoods, weights, log_marginal = softmax(logs, axis=1), np.zeros_like(grid), -math.inf
    log_priors = (log_widths - (centres / _CENTRE_SD) ** 2 / 2)[0]
    for (centre, log), t_scale in itertools.product(
        zip(centres[0], log_priors, strict=True), _SCALES
    ):
        kernel = 1 + ((grid - centre) / t_scale) ** 2 / _FREEDOM
        joint = likelihoods * kernel ** (-(_FREEDOM + 1) / 2) / t_scale
        totals = joint.sum(axis=1, keepdims=True)
        own = log + np.log(totals).sum()
        log_marginal = np.logaddexp(log_marginal, own)
        weights += math.exp(own - log_marginal) * (joint / totals - weights)
    return weights


def _quantiles(grid: FloatArray, weights: FloatArray, probability: float) -> FloatArray:
    below = weights.cumsum(axis=1) - weights / 2
    return np.array([np.interp(probability, *row) for row in zip(below, grid, strict=True)])
