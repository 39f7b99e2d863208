r"""The share that each kind of failure will have of each entry of the table.

Kind j has its own power law in age, a latent state that all systems share, and in system i an
affinity. Only ratios are kept, so whatever the kinds have in common drops out.

.. math::
    p_{ij}(t) \propto \lambda_j \beta_j t^{\beta_j - 1} \exp(w_j(t)) \, a_{ij},
    \qquad \log \beta_j \sim c + s \, t_4

The centre c and the scale s are averaged out on a grid, so a rare kind is shrunk towards the
others. Each log-likelihood is divided by a dispersion, as in quasi-likelihood (Wedderburn, 1974).
"""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.sparse import csr_array
from scipy.special import softmax

from plpkit import _core
from plpkit._data.spells import Spells
from plpkit._data.timeline import is_first_row
from plpkit._models.marks.levels import N_PAST, Levels, MarkSetting
from plpkit._models.marks.strata import log_dirichlet_multinomial
from plpkit._numerics.elementary import apply
from plpkit._processes.power_law import PowerLaw
from plpkit._utils.parallel import chunks
from plpkit._utils.typing import FloatArray, Floats, IntArray

_LOG_BETAS, _FINE = np.linspace(-4, 4, 161), np.linspace(-4, 4, 4001)
# Each log β has Student's distribution on 4 degrees of freedom about a common centre, so that one
# kind can stand apart from many that are alike. These are its scales, and the centre's prior SD.
_SCALES, _CENTRE_SD = (0.15, 0.3, 0.6, 1.2), 1.5
_N_BINS = 12
_N_AGES, _N_STEPS = 64, 12
# Systems count as alike, unless a concentration gains this much log-likelihood on the last.
_CONCENTRATIONS, _CLEAR = np.geomspace(0.003, 1e4, 21), 4.0
_N_DRAWS, _CHUNK = 512, 2**14
_OVERDISPERSION_SDS, _WALK_SDS = (0, 0.3, 0.7, 1.6), (0, 0.3, 0.8, 2.0)


class ModeTrends(NamedTuple):
    """The posterior of each β, a row for each kind."""

    counts: IntArray
    log_betas: FloatArray
    weights: FloatArray
    laws: PowerLaw  # at the medians, each expecting as many failures as its kind had
    log_ages: FloatArray  # the mean of each kind's failures
    beta_sds: FloatArray

    @classmethod
    def of(cls, pooled: "PooledExposure", kinds: IntArray, concentration: float = math.inf) -> Self:
        """Fit kinds that are numbered from 0, with -1 for a spell that has none.

        The smaller the `concentration`, the more each kind keeps to some of the systems.
        """
        rows, exposure = np.flatnonzero(kinds >= 0), pooled.log_exposure
        rows = rows[np.argsort(kinds[rows], kind="stable")]
        counts = np.bincount(kinds[rows])
        means = np.bincount(kinds[rows], np.log(pooled.ages[rows])) / counts
        log_ages, common = (
            means + math.log(pooled.scale),
            pooled.mles(counts @ means / counts.sum()),
        )
        groups, shapes = np.split(rows, counts.cumsum()[:-1]), concentration * counts / counts.sum()
        mles, dispersions = np.transpose([*map(pooled.fit, pooled.mles(means), groups, shapes)])
        if concentration < math.inf:  # as if these had been the ages
            means = exposure(mles, 1) / np.exp(mles)
        grid, log_widths = _around(mles, n_effective := counts / dispersions, 161)
        logs = n_effective[:, None] * (np.exp(grid) * means[:, None] - exposure(grid)) + log_widths
        weights = _pool(
            grid, logs, *_around(np.array([common]), n_effective.sum(keepdims=True), 41)
        )
        low, medians, high = (_quantiles(grid, weights, x) for x in (0.1587, 0.5, 0.8413))
        log_thetas = (exposure(medians) + medians - np.log(counts)) / np.exp(medians)
        laws = PowerLaw(np.exp(medians), math.log(pooled.scale) + log_thetas)
        return cls(counts, grid, weights, laws, log_ages, (np.exp(high) - np.exp(low)) / 2)

    def betas(self, probability: float) -> FloatArray:
        """Return a quantile of each β."""
        return np.exp(_quantiles(self.log_betas, self.weights, probability))

    def shares(self, ages: FloatArray) -> FloatArray:
        """Return each kind's share of the failures at each age, a row each."""
        return softmax(self.laws._log_intensity(ages[:, None]), axis=1) + 1e-100


class Affinities:
    """Each system's own mix of the kinds: Dirichlet-multinomial, about what their trends expect."""

    def __init__(self, trends: ModeTrends, pooled: "PooledExposure", kinds: IntArray) -> None:
        ages, self.systems = pooled.ages[failed := kinds >= 0], pooled.system_of[failed]
        # Failures of about one age share their chances.
        self._bins = np.searchsorted(np.quantile(ages, np.arange(1, _N_AGES) / _N_AGES), ages)
        logs = np.bincount(self._bins, np.log(ages)) / np.bincount(self._bins).clip(1)
        self._chances = trends.shares(pooled.scale * np.exp(logs))
        size = pooled.system_of[-1] + 2  # the last row is for a new system
        counts = _tabulate(self.systems, kinds[failed], size, len(trends.counts)).tocoo()
        totals, by_age = counts.sum(axis=1), _tabulate(self.systems, self._bins, size, len(logs))
        expected = [
            np.vecdot(by_age[counts.row[i:j]].toarray(), self._chances.T[counts.col[i:j]])
            for i, j in chunks(counts.nnz, 512)
        ]
        chances = np.concatenate(expected) / totals[counts.row]
        fits = [
            log_dirichlet_multinomial(counts.data, x * chances, totals, x) for x in _CONCENTRATIONS
        ]
        is_alike = max(fits) < fits[-1] + _CLEAR or size == 2
        self.concentration = math.inf if is_alike else float(_CONCENTRATIONS[np.argmax(fits)])
        counts.data = counts.data / chances / self.concentration
        self._excess = counts.tocsr()

    def factors(self, systems: IntArray) -> Floats:
        """Return the factor on each kind's share in each system, or in a new one for -1."""
        return 1.0 if math.isinf(self.concentration) else 1 + self._excess[systems].toarray()

    def expected(self, periods: IntArray, size: int) -> FloatArray:
        """Return what the trends expect of each kind in each period, given that of each failure."""
        return _tabulate(periods, self._bins, size, len(self._chances)) @ self._chances


def fit_modes(spells: Spells, kinds: IntArray) -> tuple[ModeTrends, Affinities]:
    """Fit the trends, and again if the systems prove to have their own mixes of the kinds."""
    trends = ModeTrends.of(pooled := PooledExposure(spells), kinds)
    if (affinities := Affinities(trends, pooled, kinds)).concentration < math.inf:
        trends = ModeTrends.of(pooled, kinds, affinities.concentration)
        affinities = Affinities(trends, pooled, kinds)
    return trends, affinities


def _tabulate(rows: IntArray, columns: IntArray, *shape: int) -> csr_array:
    return csr_array((np.ones(len(rows)), (rows, columns)), shape)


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
        self.system_of = firsts.cumsum() - 1
        self._systems = np.tile(self.system_of[opens], 2)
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

    def fit(self, log_beta: float, rows: IntArray, shape: float) -> tuple[float, float]:
        """Return the MLE of log β, given that for like systems; and its dispersion.

        Each system has a gamma factor of this shape. The dispersion, from 1 to the count, inflates
        the variance of β. It is the greater of Pearson's over bins of age and the sandwich's over
        systems, each less its standard error, times what the factors cost in information.
        """
        n, ages, size = len(rows), self.ages[rows], self.system_of[-1] + 1
        counts, factors = np.bincount(self.system_of[rows], None, size), np.ones(size)
        for is_last in np.arange(0 if math.isinf(shape) else _N_STEPS, -1, -1) == 0:
            beta, signs = math.exp(log_beta), self._signs * factors[self._systems]
            weights = (powers := signs * np.exp(beta * self._logs)) / powers.sum()
            centre = weights @ (logs := self._logs - 1 / beta)
            variance = max(weights @ (logs - centre) ** 2 + beta**-2, 1e-12)
            shares = np.bincount(self._systems, weights).clip(1e-12)
            leans = np.bincount(self._systems, weights * (logs - centre))
            # The factors take up some of what the differences between systems say.
            known = 1 / (1 + shape * factors / (n * shares))
            within = max(variance - known @ (leans**2 / shares), 1e-3 * variance)
            if not is_last:
                factors = (shape + counts) / (shape + n * shares / factors)
                step = np.clip((np.log(ages).mean() - centre) / within / beta, -0.5, 0.5)
                log_beta = float(np.clip(log_beta + step / 2, *_LOG_BETAS[[0, -1]]))
        before = np.searchsorted(self._edges, ages, "right") - 1
        so_far = (powers.cumsum()[before] - signs.cumsum()[before] * ages**beta) / powers.sum()
        bins = np.bincount(np.clip(_N_BINS * so_far, 0, _N_BINS - 1).astype(int), None, _N_BINS)
        ratios = [1.0, _beyond_chance(_N_BINS**2 * bins.var() / n, _N_BINS - 2)]
        if size > 1:
            scores = np.bincount(self.system_of[rows], np.log(ages) - centre, size) - n * leans
            ratios.append(
                _beyond_chance(size**2 * scores.var() / (n * variance), size - 1, min(size - 1, n))
            )
        return log_beta, min(max(ratios) * variance / within, n)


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
    for centre, log in zip(centres[0], log_priors, strict=True):
        squares = (grid - centre) ** 2 / 4
        for t_scale in _SCALES:
            # Student's density on 4 degrees of freedom is proportional to scale⁴ / kernel^2.5.
            kernel = t_scale**2 + squares
            joint = likelihoods / (kernel * kernel * np.sqrt(kernel))
            totals = joint.sum(axis=1, keepdims=True)
            own = log + np.log(totals * t_scale**4).sum()
            log_marginal = np.logaddexp(log_marginal, own)
            if (share := math.exp(own - log_marginal)) > 1e-17:
                weights += share * (joint / totals - weights)
    return weights


def _quantiles(grid: FloatArray, weights: FloatArray, probability: float) -> FloatArray:
    below = weights.cumsum(axis=1) - weights / 2
    return np.array([np.interp(probability, *row) for row in zip(below, grid, strict=True)])


class Entries(NamedTuple):
    """Some systems' rows of the table, or of one that prices it."""

    rows: IntArray
    weights: FloatArray  # by row and cell
    length: float  # of a usual window, as a share of the log


class Shares:
    """The modes' shares."""

    def __init__(self, kinds: IntArray, setting: MarkSetting) -> None:
        self._trends, self._affinities = trends, affinities = fit_modes(setting.spells, kinds)
        self._setting, failed = setting, kinds >= 0
        # The table's rows are in another order than the systems, and new ones have no affinity.
        self._systems = np.full(len(setting.ages), -1)
        self._systems[setting.rows[failed]] = affinities.systems
        counts = np.zeros((len(trends.counts), N_PAST))
        np.add.at(counts, (kinds[failed], setting.periods[failed]), 1)
        expected = affinities.expected(setting.periods[failed], N_PAST).T
        self._levels = Levels.of(counts, expected, _OVERDISPERSION_SDS, _WALK_SDS, [0])

    def split(self, entries: Entries) -> FloatArray:
        """Return each kind's part of the sum of the entries."""
        (which, cells), parts = np.nonzero(entries.weights), np.zeros(len(self._trends.counts))
        for begin, end in chunks(len(which), max(_CHUNK // len(parts), 1)):
            own, cell = which[begin:end], cells[begin:end]
            rows = entries.rows[own]
            rates = self._trends.shares(self._setting.ages[rows, cell])
            rates *= self._levels.means.T[self._setting.steps[rows, cell]]
            rates *= self._affinities.factors(self._systems[rows])
            parts += entries.weights[own, cell] / rates.sum(axis=1) @ rates
        return parts

    def draws(self, entries: Entries, parts: FloatArray) -> FloatArray:
        """Return draws of each kind's share, given its part. Each column adds up to 1."""
        rows, weights, length = entries
        variances = self._levels.variances(self._setting.steps[rows], weights, length)
        # An error in β turns a share about the mean log age of its kind.
        log_age = np.average(np.log(self._setting.ages[rows]), weights=weights + 1e-300)
        variances += ((log_age - self._trends.log_ages) * self._trends.beta_sds) ** 2
        logs = np.random.default_rng(0).standard_normal((len(parts), _N_DRAWS // 2))
        logs = np.hstack([logs, -logs])
        logs *= np.sqrt(variances)[:, None]
        logs += (np.log(parts + 1e-300) - np.minimum(variances, 2) / 2)[:, None]
        shares = apply("exp", np.subtract(logs, logs.max(axis=0), out=logs))
        return np.divide(shares, shares.sum(axis=0), out=shares)
