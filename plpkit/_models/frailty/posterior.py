"""The posterior of the gamma-frailty model, by importance sampling in strata of σ."""

import math

import numpy as np

from plpkit._inference.heterogeneous import HeterogeneousMixture, greatest_frailty_sd
from plpkit._inference.mixture import Components
from plpkit._inference.queries import CurveQuery, log_cumulative_hazard, log_frailty
from plpkit._models.frailty.likelihood import FrailtyLikelihood
from plpkit._models.frailty.process import FrailtyProcess
from plpkit._numerics.elementary import apply
from plpkit._numerics.nodes import N_DRAWS, find_nodes, find_strata
from plpkit._numerics.skeleton import MANY_ROWS, Skeleton, sample_rows
from plpkit._numerics.solver import Expansions, maximize_batch
from plpkit._processes.exposure import Exposure
from plpkit._processes.power_law import PowerLaw
from plpkit._utils.typing import FloatArray, IntArray

# The prior probability that the systems are alike. Otherwise σ is half-Cauchy with scale 1.
_ALIKE = 0.2
_SWAMPS_THE_PRIOR = 1000  # failures, beyond which the likelihood's maxima are the posterior modes
Draws = tuple[FloatArray, FloatArray]  # points, a row each, and their weights


class FrailtyMixture(HeterogeneousMixture):
    """The mixture of drawn points. Given one, each system's frailty is gamma.

    Unless `spread_new`, a new system has the frailty 1: its rate is then the fleet's mean rate.
    """

    def __init__(
        self, likelihood: FrailtyLikelihood, draws: Draws, *, spread_new: bool = True
    ) -> None:
        points, weights = draws
        raw = likelihood.raw(points)
        super().__init__(weights, self._components, {"beta": raw[:, 1], "variance": raw[:, -1]})
        self._likelihood, self._points, self._spread_new = likelihood, points, spread_new
        self._law, self._coefs = PowerLaw(raw[:, 1], likelihood.log_thetas(points)), raw[:, 2:-1]
        self._variances = np.maximum(raw[:, -1], 1e-9)

    def at(self, nodes: IntArray, weights: FloatArray) -> "FrailtyMixture":
        return FrailtyMixture(self._likelihood, (self._points[nodes], weights))

    def _components(self, query: CurveQuery) -> Components:
        systems, variances = query.conditions.system, self._variances
        counts, expected = np.zeros((len(systems), 1)), np.zeros((len(systems), len(variances)))
        if (known := systems >= 0).any():
            counts[known, 0] = self._likelihood.counts[systems[known]]
            expected[known] = self._likelihood.expected(self._points, systems[known])
        log_baseline = apply("log", (1 + variances * counts) / (1 + variances * expected))
        if self._coefs.size and query.curve is not log_frailty:
            log_baseline += query.conditions.covariates @ self._coefs.T
        is_average = not (self._spread_new or known.any() or query.curve is log_frailty)
        if is_average and query.curve is log_cumulative_hazard:  # the share that will not fail
            law = self._law._beta, self._law._log_theta, log_baseline, 1 / variances
            return Components(FrailtyProcess(*law), 0.0, None)
        return Components(self._law, log_baseline, None if is_average else 1 / variances + counts)


def draw_points(likelihood: FrailtyLikelihood, mle: FloatArray) -> Draws:
    """Return points from the posterior of all the parameters, and their weights."""
    exposure = Exposure(likelihood.plain.tally)
    bests: dict[float, tuple[FloatArray, ...]] = {}

    def log_prior(sigmas: FloatArray) -> FloatArray:
        return math.log((1 - _ALIKE) * 2 / math.pi) - np.log1p(np.square(sigmas))

    def log_marginals(sigmas: FloatArray) -> FloatArray:
        def expand(points: FloatArray, rows: IntArray) -> Expansions:
            values, gradients, hessians = likelihood.expand(np.column_stack([points, sigmas[rows]]))
            return Expansions(values, gradients[:, :-1], hessians[:, :-1, :-1])

        points, best = maximize_batch(expand, np.tile(mle[:-1], (len(sigmas), 1)), tol=0.05)
        bests.update(zip(sigmas, zip(points, *best, strict=True), strict=True))
        return best.values - np.linalg.slogdet(best.hessians)[1] / 2 + log_prior(sigmas)

    limit = greatest_frailty_sd(likelihood.counts, likelihood.expected(mle[None])[:, 0])
    grid = np.sinh(np.linspace(0, min(math.asinh(limit), 3), 13))
    sigmas, log_widths = find_strata(log_marginals, grid)
    log_priors = log_prior(sigmas) + log_widths
    if sigmas[0] == 0:
        log_priors[0] = np.logaddexp(log_priors[0], math.log(_ALIKE))

    def log_density(points: FloatArray, strata: IntArray) -> FloatArray:
        values = _values(likelihood, np.column_stack([points, sigmas[strata]])) + log_priors[strata]
        return values + points[:, 1] + exposure.log_prior(np.exp(np.clip(points[:, 1], -30, 30)))

    starts, maxima, *slopes = map(np.array, zip(*(bests[x] for x in sigmas), strict=True))
    # In a large fleet each draw is slow, and the posterior so near normal that few will do.
    is_large = min(len(likelihood.counts), likelihood.plain.n) > 5000 and len(mle) < 7
    n_draws = N_DRAWS // 8 if is_large else N_DRAWS
    is_swamped = likelihood.plain.n > _SWAMPS_THE_PRIOR
    known = Expansions(maxima + log_priors, *slopes) if is_swamped else None
    points, strata, weights = find_nodes(log_density, starts, likelihood.plain.n, n_draws, known)
    return np.column_stack([points, sigmas[strata]]), weights


def _values(likelihood: FrailtyLikelihood, points: FloatArray) -> FloatArray:
    """Return the log-likelihood at each point; for a big fleet, from that at a few of them."""
    counts = likelihood.counts
    if len(counts) < MANY_ROWS:
        return likelihood.values(points)
    rows = sample_rows(FrailtyMixture._n_sampled, counts, likelihood.expected(points[:2]))
    expected = likelihood.expected(points, rows)
    variances = np.maximum(points[:, -1] ** 2, 1e-100)
    logs = np.log1p(variances * expected)
    ways = np.log1p(np.outer(np.geomspace(1, counts.max(), 12), variances))
    samples = np.vstack([logs, logs / variances, ways])
    if skeleton := Skeleton.of(samples, np.full(len(points), 1 / len(points)), 1e-7):
        terms = likelihood.system_terms(points[skeleton.nodes])
        if np.abs(terms @ skeleton.checks).max() < 1e-3:
            return terms @ skeleton.spread + likelihood.failure_terms(points)
    return likelihood.values(points)
