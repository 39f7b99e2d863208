"""Bounds and forecasts under imperfect repair, from equally likely draws of β, θ and q."""

import math

import numpy as np
from scipy.special import expit, gammaincinv

from plpkit import _core
from plpkit._inference.counts import Counts, Visit, ignore
from plpkit._inference.mixture import Components, Mixture
from plpkit._inference.nodes import find_nodes, find_strata, resample
from plpkit._inference.uncertainty import Rates, scale
from plpkit._models.imperfect import Lives, Repairs
from plpkit._models.imperfect_fit import LOG_ODDS, RepairLikelihood
from plpkit._models.power_law import PowerLaw
from plpkit._utils.typing import FloatArray, IntArray

N_PATHS = 2048
_N_DRAWS = 2048
# A curve beyond what was observed needs paths for each draw, so it gets fewer of both.
_THINNING, _N_INNER_PATHS = 4, 64


def draw_nodes(
    likelihood: RepairLikelihood, q: float | None, n_failures: float, ends_in_failure: bool
) -> FloatArray:
    """Return rows of β, log θ and q from the posterior. β and θ have the matching prior."""
    qs, log_priors = _strata(likelihood) if q is None else (np.array([q]), np.zeros(1))

    def evaluate(points: FloatArray, strata: IntArray) -> FloatArray:
        """Return the log density, and the log θ at which one failure is expected in all."""
        results = np.empty((2, len(points)))
        for stratum in np.unique(strata):
            rows, tally = strata == stratum, likelihood.tally(qs[stratum])
            log_betas = np.clip(points[rows, 0], -30, 30)
            betas = np.exp(log_betas)
            log_exposures = _core.log_exposures(tally, betas)
            logs = (betas - 1) * tally.log_sum + tally.constant - n_failures * log_exposures
            logs += log_priors[stratum] - ends_in_failure * log_betas
            results[:, rows] = logs, math.log(tally.scale) + (log_exposures + log_betas) / betas
        return results

    starts = np.log([[likelihood.fit(each)[1] or 1.0] for each in qs])
    points, strata, weights = find_nodes(
        lambda *at: evaluate(*at)[0], np.nan_to_num(starts), n_failures
    )
    order = np.lexsort((points[:, 0], strata))
    chosen = order[resample(weights[order], _N_DRAWS)]
    betas, log_thetas = np.exp(points[chosen, 0]), evaluate(points, strata)[1, chosen]
    # Steps of the golden ratio spread the level evenly, along the draws and along every fourth.
    totals = gammaincinv(n_failures, (0.5 + np.arange(_N_DRAWS) * (math.sqrt(5) - 1) / 2) % 1)
    return np.column_stack([betas, log_thetas - np.log(totals) / betas, qs[strata[chosen]]])


def _strata(likelihood: RepairLikelihood) -> tuple[FloatArray, FloatArray]:
    """Give a quarter of the prior to each end of q, and spread the rest over its log odds."""

    def log_prior(x: FloatArray | float) -> FloatArray:
        return -2 * np.logaddexp(np.divide(x, 4), np.divide(x, -4)) - math.log(2)

    grid, log_widths = find_strata(
        lambda x: likelihood.height(expit(x)) + float(log_prior(x)), LOG_ODDS
    )
    ends = [q for q in (0.0, 1.0) if math.isfinite(likelihood.height(q))]
    log_priors = np.append(log_prior(grid) + log_widths, [-math.log(2)] * len(ends))
    return np.append(expit(grid), ends), log_priors


def curve_mixture(repairs: Repairs, nodes: FloatArray, estimate: FloatArray) -> Mixture:
    """Return the doubt about the parameters, and about the curves that average over futures."""
    some = nodes[::_THINNING]

    def components(rates: Rates) -> Components:
        systems = rates.covariates[:, -1:]
        lives, log_level = Lives(repairs, some, systems, _N_INNER_PATHS), np.zeros((1, 1))
        if rates.curve is not scale:
            # The draws share their few paths, whose luck is taken out.
            many, few = (
                np.clip(rates.under(Lives(repairs, estimate, systems, n_paths)), -1e3, 1e3)
                for n_paths in (N_PATHS, _N_INNER_PATHS)
            )
            log_level = many - few
        return Components(lives, log_level, None)

    by_name = {"beta": nodes[:, 0], "q": nodes[:, 2]}
    quantiles = {
        name: lambda p, values=values: np.quantile(values, p) for name, values in by_name.items()
    }
    return Mixture(np.full(len(some), 1 / len(some)), components, {}, quantiles)


class Futures(Mixture):
    """One simulated future for each draw."""

    def __init__(self, repairs: Repairs, nodes: FloatArray) -> None:
        super().__init__(np.full(len(nodes), 1 / len(nodes)), self._components, {})
        self._repairs, self._nodes = repairs, nodes

    def counts(self, windows: Rates) -> Counts:
        return Counts.simulated(self._simulate(windows))

    def total(self, windows: Rates, visit: Visit = ignore) -> Counts:
        sums = np.zeros((1, len(self.weights)))
        for some in windows.pieces(len(self.weights)):
            visit(Counts.simulated(drawn := self._simulate(some)))
            sums += drawn.sum(axis=0)
        return Counts.simulated(sums)

    def _simulate(self, windows: Rates) -> FloatArray:
        before, after = (self._follow(windows, windows.age + x)[2] for x in (0, windows.length))
        return after - np.where(np.isinf(before), 0.0, before)

    def _components(self, rates: Rates) -> Components:
        ages = np.minimum(self._follow(rates, rates.age)[0], 1e300)
        return Components(PowerLaw(self._nodes[:, 0], self._nodes[:, 1]), 0.0, None, ages=ages)

    def _follow(self, rates: Rates, ages: FloatArray) -> FloatArray:
        systems = rates.covariates[:, -1].astype(np.int64)
        return self._repairs.follow(systems, ages, self._nodes, 1)[..., 0]
