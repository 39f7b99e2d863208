"""The posterior under imperfect repair, as equally likely draws of the parameters."""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy.special import expit, gammaincinv, logsumexp, softmax

from plpkit import _core
from plpkit._inference.counts import CountDistribution
from plpkit._inference.mixture import Components, Mixture
from plpkit._inference.queries import CurveQuery, log_last_phase
from plpkit._models.imperfect_repair.likelihood import LOG_ODDS, RepairLikelihood
from plpkit._models.imperfect_repair.process import Repairs, VirtualAgeProcess
from plpkit._numerics.nodes import find_nodes, find_strata, resample
from plpkit._processes.power_law import PowerLaw
from plpkit._utils.typing import FloatArray, IntArray

_N_DRAWS = 2048
_MOST_STRATA = 256
# Priors: the scale of a logistic distribution of the log odds, and the weight of each end beside
# it. A tiny q can matter, since it adds up over many repairs. A tiny q_preventive cannot.
_Prior = tuple[float, float]
_PRIOR_OF_Q, _PRIOR_OF_PREVENTIVE = (2.0, 0.5), (1.0, 0.05)
# A curve beyond what was observed needs paths for each draw, so it gets fewer of both.
_THINNING, _N_INNER_PATHS = 4, 64


def draw_nodes(
    likelihood: RepairLikelihood, given: tuple[float | None, float | None], ends_in_failure: bool
) -> FloatArray:
    """Return rows of β, log θ, q and q_preventive from the posterior.

    The last two are `given`, or None. β and θ have the matching prior.
    """
    (qs, log_priors), n_failures = _strata(likelihood, *given), likelihood.n_failures

    def evaluate(points: FloatArray, strata: IntArray) -> FloatArray:
        """Return the log density, and the log θ at which one failure is expected in all."""
        results = np.empty((2, len(points)))
        for stratum in np.unique(strata):
            rows, tally = strata == stratum, likelihood.tally(*qs[stratum])
            log_betas = np.clip(points[rows, 0], -30, 30)
            betas = np.exp(log_betas)
            log_exposures = _core.log_exposures(tally, betas)
            logs = (betas - 1) * tally.log_sum + tally.constant - n_failures * log_exposures
            logs += log_priors[stratum] - ends_in_failure * log_betas
            results[:, rows] = logs, math.log(tally.scale) + (log_exposures + log_betas) / betas
        return results

    starts = np.nan_to_num(np.log([[likelihood.fit(*each)[1] or 1.0] for each in qs]))
    points, strata, weights = find_nodes(lambda *at: evaluate(*at)[0], starts, n_failures)
    order = np.lexsort((points[:, 0], strata))
    chosen = order[resample(weights[order], _N_DRAWS)]
    betas, log_thetas = np.exp(points[chosen, 0]), evaluate(points, strata)[1, chosen]
    # Steps of the golden ratio spread the scale evenly, along the draws and along every fourth.
    totals = gammaincinv(n_failures, (0.5 + np.arange(_N_DRAWS) * (math.sqrt(5) - 1) / 2) % 1)
    return np.column_stack([betas, log_thetas - np.log(totals) / betas, qs[strata[chosen]]])


def _strata(
    likelihood: RepairLikelihood, q: float | None, q_preventive: float | None
) -> tuple[FloatArray, FloatArray]:
    """Return rows of q and q_preventive that cover the posterior, and their log prior weights."""
    is_plane = q is None and q_preventive is None
    grid = LOG_ODDS[:: 4 if is_plane else 1]

    @functools.cache
    def line(left: float) -> FloatArray:
        """Return rows of q, q_preventive, the log prior weight and the height."""
        qs, log_priors = _axis(lambda x: likelihood.profile(x, left), q, grid, _PRIOR_OF_Q)
        profiled = [likelihood.profile(x, left) for x in qs]
        return np.column_stack([qs, np.full(len(qs), left), log_priors, profiled])

    def log_marginal(left: float) -> float:
        return float(logsumexp(line(left)[:, 2:].sum(axis=1)))

    lefts = _axis(log_marginal, q_preventive, grid, _PRIOR_OF_PREVENTIVE)
    rows = np.vstack([line(x) + np.array([0, 0, log, 0]) for x, log in zip(*lefts, strict=True)])
    if not is_plane:
        return rows[:, :2], rows[:, 2]
    weights = softmax(rows[:, 2:].sum(axis=1))
    kept, copies = np.unique(resample(weights, _MOST_STRATA), return_counts=True)
    return rows[kept, :2], np.log(copies) - rows[kept, 3]


def _axis(
    profile: Callable[[float], float], given: float | None, grid: FloatArray, prior: _Prior
) -> tuple[FloatArray, FloatArray]:
    """Return values of a share that cover its posterior, and their log prior weights."""
    if given is not None:
        return np.array([given]), np.zeros(1)
    scale, end = prior

    def log_prior(x: FloatArray) -> FloatArray:
        return -2 * np.logaddexp(x / scale / 2, -x / scale / 2) - math.log(scale)

    grid, log_widths = find_strata(
        lambda x: np.maximum([*map(profile, expit(x))], -1e100) + log_prior(x), grid
    )
    ends = [share for share in (0.0, 1.0) if math.isfinite(profile(share))]
    log_priors = np.append(log_prior(grid) + log_widths, [math.log(end)] * len(ends))
    return np.append(expit(grid), ends), log_priors


def curve_mixture(repairs: Repairs, nodes: FloatArray, estimate: FloatArray) -> Mixture:
    """Return the mixture for confidence bounds: on the parameters, and on the mean curves."""
    some = nodes[::_THINNING]

    def components(query: CurveQuery) -> Components:
        systems = query.conditions.system[:, None]
        process = VirtualAgeProcess(repairs, some, systems, _N_INNER_PATHS)
        if query.curve is log_last_phase:
            return Components(process, 0.0, None)
        # The draws share their few paths, so the estimate serves as a control variate.
        many = query.under(VirtualAgeProcess(repairs, estimate, systems))
        few = query.under(VirtualAgeProcess(repairs, estimate, systems, _N_INNER_PATHS))
        return Components(process, many.clip(-1e3, 1e3) - few.clip(-1e3, 1e3), None)

    by_name = {"beta": nodes[:, 0], "q": nodes[:, 2]}
    quantiles = {name: functools.partial(np.quantile, values) for name, values in by_name.items()}
    quantiles["q_preventive"] = functools.partial(_share_quantile, nodes[:, 3])
    return Mixture(np.full(len(some), 1 / len(some)), components, {}, quantiles)


def _share_quantile(draws: FloatArray, probability: float) -> float:
    """Interpolate between the strata of a share, apart from its ends, which stand for no others."""
    values, counts = np.unique(draws, return_counts=True)
    below = counts.cumsum() - counts * np.where(values % 1 == 0, values, 0.5)
    return float(np.interp(probability * len(draws), below, values))


class RepairPathMixture(Mixture):
    """The predictive mixture: one sample path for each draw of the parameters."""

    def __init__(self, repairs: Repairs, nodes: FloatArray) -> None:
        super().__init__(np.full(len(nodes), 1 / len(nodes)), self._components, {})
        self._repairs, self._nodes = repairs, nodes

    def counts(self, windows: CurveQuery) -> CountDistribution:
        return CountDistribution.simulated(self._simulate(windows))

    def total(self, windows: CurveQuery) -> CountDistribution:
        sums = (self._simulate(some).sum(axis=0) for some in windows.pieces(len(self.weights)))
        return CountDistribution.simulated(sum(sums, np.zeros((1, len(self.weights)))))

    def _simulate(self, windows: CurveQuery) -> FloatArray:
        before, after = (self._follow(windows, windows.age + x)[2] for x in (0, windows.length))
        return after - np.where(np.isinf(before), 0.0, before)

    def _components(self, query: CurveQuery) -> Components:
        ages = np.minimum(self._follow(query, query.age)[0], 1e300)
        return Components(PowerLaw(self._nodes[:, 0], self._nodes[:, 1]), 0.0, None, ages=ages)

    def _follow(self, query: CurveQuery, ages: FloatArray) -> FloatArray:
        return self._repairs.follow(query.conditions.system, ages, self._nodes, 1)[..., 0]
